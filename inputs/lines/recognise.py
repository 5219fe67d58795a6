"""Find an order history that the settings do not name yet, and propose the settings that would."""

from collections.abc import Mapping

from ..layout.suggest_names import MAX_TRIED, tried
from ..sources.sheet import Entry
from ..tables import Tables
from .proposal import Proposal
from .suggest import likely_columns, looks_like_history


def unnamed_history(found: Mapping[str, list[Entry]], spare: list[Entry], tables: Tables) -> Proposal | None:
    """Only tables that could not be used are looked at, so valid input is never read twice."""
    table = next((table for table in tables.declared.values() if table.stands_in_for), None)
    if table is None or table.name in found or tables.usable(table.stands_in_for):
        return None
    sheets = {}
    for entry in [*found.get(table.stands_in_for, ()), *spare[:MAX_TRIED]]:
        if (sheet := tried(entry, table)) and looks_like_history(sheet, table):
            sheets[entry.name] = sheet
    if not sheets:
        return None
    longest = max(sheets.values(), key=lambda sheet: len(sheet.cells))
    alike = [name for name, sheet in sheets.items() if sheet.header == longest.header]
    return Proposal(table.name, alike, likely_columns(longest, table))
