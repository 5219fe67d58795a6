"""Find an order history that the settings do not name yet, and propose the settings that would."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..declare import Table
from ..errors import Fault
from ..layout.suggest_names import MAX_TRIED, in_yaml, tried
from ..settings import ReadSettings
from ..sources.sheet import Entry
from ..tables import Tables
from .suggest import likely_columns, looks_like_history


@dataclass(frozen=True)
class Proposal:
    table: Table
    files: list[str]
    columns: dict[str, str]

    def applied_to(self, settings: ReadSettings) -> ReadSettings:
        name = self.table.name
        tables = {name: self.files if self.files[1:] else self.files[0]} if self.files else {}
        columns = {name: settings.columns.get(name, {}) | self.columns}
        return settings.model_copy(
            update={"tables": settings.tables | tables, "columns": settings.columns | columns}
        )

    def advice(self, settings: ReadSettings) -> Fault:
        read = self.applied_to(settings)
        lines = ["read:", *[f"  tables: {in_yaml(read.tables)}"] * bool(read.tables), "  columns:"]
        lines += [f"    {name}: {in_yaml(pairs)}" for name, pairs in read.columns.items()]
        subject = (
            f"'{self.files[0]}' looks like an order history. To derive {self.table.stands_in_for} from it"
            if self.files
            else "If these are your names for ours"
        )
        return Fault("\n".join([f"{subject}, add this to the study:", *lines]))


def unnamed_history(found: Mapping[str, list[Entry]], spare: list[Entry], tables: Tables) -> Proposal | None:
    """Only tables that could not be used are looked at, so valid input is never read twice."""
    table = next((table for table in tables.declared.values() if table.stands_in_for), None)
    if table is None:
        return None
    if table.name in found:
        columns = tables.proposed.get(table.name)
        return (
            Proposal(table, [], columns)
            if columns and not tables.usable(table.name, *tables.parts.get(table.name, ()))
            else None
        )
    if tables.usable(table.stands_in_for):
        return None
    sheets = {}
    for entry in [*found.get(table.stands_in_for, ()), *spare[:MAX_TRIED]]:
        if (sheet := tried(entry, table)) and looks_like_history(sheet, table):
            sheets[entry.name] = sheet
    if not sheets:
        return None
    longest = max(sheets.values(), key=lambda sheet: len(sheet.cells))
    alike = [name for name, sheet in sheets.items() if sheet.header == longest.header]
    return Proposal(table, alike, likely_columns(longest, table))
