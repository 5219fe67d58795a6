"""Clean up a sheet's header, and match its titles to the declared columns."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..declare import Table
from ..errors import Fault, InputError, hint, nearest
from ..sources.sheet import Sheet, fold, header_score, unit_in
from ..tables import Tables
from ..values.cells import as_text, cell_text
from ..values.header_units import is_unit

NEAR_MISS = 0.8
ROW_LABELS = (
    "rowlabels",
    "zeilenbeschriftungen",
    "étiquettesdelignes",
    "etiquetasdefila",
    "etichettediriga",
    "rijlabels",
)
UNIT_LABELS = ("", "unit", "units", "uom", "einheit", "unité", "unidad", "name", "text", "id")


def clean_header(sheet: Sheet, table: Table, theirs: Mapping[str, str], tables: Tables) -> Sheet:
    """Apply `read.columns` to the header, and drop any row of units and any repeats of the header."""
    sheet = _without_repeats(sheet, table, tables)
    sheet = _with_units_row(sheet, table, tables)
    header = _renamed(sheet, table, theirs, tables)
    unnamed = [key.name for key in table.keys if not key.optional and fold(key.name) not in map(fold, header)]
    if len(unnamed) == 1:
        header = [unnamed[0] if fold(title) in ROW_LABELS else title for title in header]
    return replace(sheet, header=header)


def _without_repeats(sheet: Sheet, table: Table, tables: Tables) -> Sheet:
    """Drop rows that repeat the header, as they do where pages were pasted together or files joined."""
    titled = [(at, title) for at, title in enumerate(sheet.header) if title]
    rows = sheet.cells
    for at, title in titled:
        if len(titled) < 2 or not (same := rows[at].isin([title])).any():
            return sheet
        rows = rows[same]
    if not titled:
        return sheet
    tables.tell(table.name, f"dropped {len(rows):,} repeats of the header, the first in row {rows.index[0]}")
    return replace(sheet, cells=sheet.cells.drop(rows.index))


def _with_units_row(sheet: Sheet, table: Table, tables: Tables) -> Sheet:
    """If the first row under the header holds units, move them into the titles."""
    if sheet.cells.empty:
        return sheet
    row = [cell_text(cell).strip() for cell in sheet.cells.iloc[0]]
    numeric = {fold(name) for c in table.values if c.numeric for name in (c.name, *c.stored_names)}
    if not header_score(sheet.header[1:], table) and table.matrix:
        return sheet
    units = {at: unit_in(cell) or cell for at, cell in enumerate(row) if is_unit(unit_in(cell) or cell)}
    bracketed = {at: cell[1:-1] for at, cell in enumerate(row) if re.fullmatch(r"\[.*\]|\([^\d].*\)", cell)}
    units |= bracketed
    keys = {fold(name) for name in table.key_names}
    if any(row) and all(set(cell) <= set("-–—=") for cell in row):
        tables.tell(table.name, f"row {sheet.cells.index[0]} holds only dashes")
        return replace(sheet, cells=sheet.cells.iloc[1:])
    # A customer may be called `t`, but then a number stands beside it.
    if all(fold(sheet.header[at]) in keys for at in units) or not numeric:
        return sheet
    if any(at not in units and fold(cell) not in UNIT_LABELS for at, cell in enumerate(row)):
        return sheet
    tables.tell(table.name, f"row {sheet.cells.index[0]} holds units")
    header = [
        f"{title} ({units[at]})" if title and at in units and not unit_in(title) else title
        for at, title in enumerate(sheet.header)
    ]
    return replace(sheet, header=header, cells=sheet.cells.iloc[1:])


def _renamed(sheet: Sheet, table: Table, theirs: Mapping[str, str], tables: Tables) -> list[str]:
    header = [f"your {title}" if fold(title) in map(fold, theirs) else title for title in sheet.header]
    faults = []
    for ours, name in theirs.items():
        exact = [at for at, title in enumerate(sheet.header) if title == name]
        found = exact or [at for at, title in enumerate(sheet.header) if title and fold(title) == fold(name)]
        if not found:
            message = f"read.columns takes {ours} from '{name}', and there is no such column.{hint(name, filter(None, sheet.header))}"
            faults.append(Fault(message, sheet.label, sheet.header_row))
        for at in found:
            unit = unit_in(sheet.header[at])
            header[at] = ours + f" ({unit})" * bool(unit)
            tables.titles[table.name, ours] = sheet.header[at]
            tables.tell(table.name, f"its column '{sheet.header[at]}' is {ours}")
    if faults:
        raise InputError(*faults)
    return header


def match_columns(sheet: Sheet, table: Table, tables: Tables) -> dict[str, int]:
    """Each known column's position in the sheet."""
    by_folded = {fold(column.name): column.name for column in table.columns}
    positions: dict[str, int] = {}
    faults = []
    for position, title in enumerate(sheet.header):
        if (name := by_folded.get(fold(title))) in positions:
            faults.append(Fault("the column appears twice.", sheet.label, sheet.header_row, title))
        elif name:
            positions[name] = position
    missing = {c.name: c for c in table.columns if c.name not in positions and not c.looked_up}
    for position, title in enumerate(sheet.header):
        if fold(title) in by_folded:
            continue
        if not title:
            if _holds_data(sheet.cells[position]):
                tables.warn(table.name, "ignored, as it has no title.", column=str(position + 1))
        elif meant := _near_miss(title, list(missing)):
            faults.append(
                Fault(f"unknown column. Did you mean '{meant}'?", sheet.label, sheet.header_row, title)
            )
            del missing[meant]
        else:
            tables.warn(table.name, "ignored, as the table has no such column.", column=title)
    for name, column in missing.items():
        if not column.optional:
            message = f"the column is missing. It holds: {column.meaning[0].lower()}{column.meaning[1:]}."
            faults.append(Fault(message, sheet.label, sheet.header_row, name))
    if faults:
        tables.faults += faults
        tables.unreadable.add(table.name)
    return positions


def _holds_data(cells: pd.Series) -> bool:
    """True if an untitled column holds data.

    The row numbers that pandas and R write as a first column do not count.
    """
    text = as_text(cells)
    filled = text[text != ""]
    return len(filled) > 0 and not (cells.name == 0 and filled.str.isdigit().all() and filled.is_unique)


def _near_miss(title: str, missing: list[str]) -> str | None:
    """The missing column that a title such as `fixed_c02` or `lead time days` was probably meant to be.

    Ignoring such a title would silently give that column its default.
    """
    words = re.sub(r"[\W_]+", "_", title.casefold())
    longer = (name for name in missing if "_" in name and words.startswith(f"{name}_"))
    return nearest(words, missing, NEAR_MISS) or next(longer, None)
