"""Clean up a sheet's header, and match its titles to the declared columns."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..declare import Table
from ..errors import Fault, InputError, hint, nearest
from ..sources.sheet import Sheet, fold, header_score, is_matrix, unit_in, without_unit
from ..tables import Tables
from ..values.cells import as_text, cell_text, mostly_numbers
from ..values.header_units import is_unit, measures_in
from .suggest_names import header_is_data, sounds_like

NEAR_MISS = 0.8
SET_ASIDE = "set aside: "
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
    _warn_of_skipped_data(sheet, table, tables)
    sheet = _without_repeats(sheet, table, tables)
    sheet = _with_units_row(sheet, table, tables)
    sheet = _with_shared_columns(sheet, theirs)
    header = _renamed(sheet, table, theirs, tables)
    unnamed = [key.name for key in table.keys if not key.optional and fold(key.name) not in map(fold, header)]
    if len(unnamed) == 1:
        for at, title in enumerate(header):
            if fold(title) in ROW_LABELS:
                header[at], tables.titles[table.name, unnamed[0]] = unnamed[0], title
    return replace(sheet, header=header)


def _with_shared_columns(sheet: Sheet, theirs: Mapping[str, str]) -> Sheet:
    """Add a copy of a column for each further one of ours that `read.columns` takes from it."""
    wanted = [fold(title) for title in theirs.values() if title]
    for at, title in enumerate(sheet.header):
        if (
            title
            and (copies := wanted.count(fold(title)) - list(map(fold, sheet.header)).count(fold(title))) > 0
        ):
            more = pd.DataFrame({len(sheet.header) + n: sheet.cells[at] for n in range(copies)})
            sheet = replace(sheet, header=[*sheet.header, *[title] * copies], cells=sheet.cells.join(more))
    return sheet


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
    more = f", with {len(rows) - 1:,} more like it" * (len(rows) > 1)
    tables.tell(table.name, f"row {rows.index[0]} repeats the header and is dropped{more}")
    return replace(sheet, cells=sheet.cells.drop(rows.index))


def _with_units_row(sheet: Sheet, table: Table, tables: Tables) -> Sheet:
    """If the first row under the header holds units, move them into the titles."""
    if sheet.cells.empty:
        return sheet
    row = [cell_text(cell).strip() for cell in sheet.cells.iloc[0]]
    if not header_score(sheet.header[1:], table) and table.matrix:
        return sheet
    if any(row) and all(set(cell) <= set("-–—=") for cell in row):
        tables.tell(table.name, f"row {sheet.cells.index[0]} holds only dashes")
        return replace(sheet, cells=sheet.cells.iloc[1:])
    # A site may be called `A` and a note may say `T`, so a bare unit counts only above numbers or periods.
    measured = {at for at in range(len(row)) if _holds_numbers(sheet, at, table)}
    may_have_unit = measured | {at for at, title in enumerate(sheet.header) if sounds_like("period", title)}
    units = {at: unit for at in may_have_unit if is_unit(unit := unit_in(row[at]) or row[at])}
    units |= {at: cell[1:-1] for at, cell in enumerate(row) if re.fullmatch(r"\[.*\]|\([^\d].*\)", cell)}
    if measured.isdisjoint(units) or any(
        at not in units and fold(cell) not in UNIT_LABELS for at, cell in enumerate(row)
    ):
        return sheet
    tables.tell(table.name, f"row {sheet.cells.index[0]} holds units")
    header = [
        f"{title} ({units[at]})" if title and at in units and not unit_in(title) else title
        for at, title in enumerate(sheet.header)
    ]
    return replace(sheet, header=header, cells=sheet.cells.iloc[1:])


def _holds_numbers(sheet: Sheet, at: int, table: Table) -> bool:
    """True if the column is declared as numbers, or is not declared and has numbers below its first row."""
    for column in table.columns:
        if fold(sheet.header[at]) in map(fold, (column.name, *column.stored_names)):
            return column.numeric
    return mostly_numbers(sheet.cells[at].iloc[1:])


def _warn_of_skipped_data(sheet: Sheet, table: Table, tables: Tables) -> None:
    """Warn if the row above the header is as full as the header, and has a number where the table has numbers."""
    above, filled = sheet.row_above, [at for at, title in enumerate(sheet.header) if title]
    if above and len(filled) > 1 and all(above[at] for at in filled) and not is_matrix(sheet, table):
        numbers = [at for at in filled if mostly_numbers(sheet.cells[at])]
        if (
            numbers
            and len(numbers) < len(filled)
            and mostly_numbers(pd.Series([above[at] for at in numbers]))
        ):
            message = "this row is taken for the header. The row above it looks like data, and is skipped as a title."
            sheet.notes.append(Fault(message, sheet.label, sheet.header_row))


def _renamed(sheet: Sheet, table: Table, theirs: Mapping[str, str], tables: Tables) -> list[str]:
    # A column that has one of our names, for which `read.columns` takes another column, must not match that name.
    header = [f"{SET_ASIDE}{title}" if fold(title) in map(fold, theirs) else title for title in sheet.header]
    faults = []
    for ours, name in theirs.items():
        exact = [
            at
            for at, title in enumerate(sheet.header)
            if title == name and (name or (as_text(sheet.cells[at]) != "").any())
        ]
        found = exact or [at for at, title in enumerate(sheet.header) if title and fold(title) == fold(name)]
        if not found:
            message = f"read.columns takes {ours} from '{name}', and there is no such column.{hint(name, filter(None, sheet.header))}"
            faults.append(Fault(message, sheet.label, sheet.header_row))
        sharing = [other for other, title in theirs.items() if fold(title) == fold(name)]
        for at in found[sharing.index(ours) :][:1] if name and len(sharing) > 1 else found:
            unit = unit_in(sheet.header[at]) or (_last_word_if_unit(sheet.header[at]) if table.lines else "")
            header[at] = ours + f" ({unit})" * bool(unit)
            tables.titles[table.name, ours] = sheet.header[at] or str(at + 1)
            tables.tell(table.name, f"its column '{sheet.header[at]}' is {ours}")
    if faults:
        raise InputError(*faults)
    return header


def _last_word_if_unit(title: str) -> str:
    """An export seldom has brackets in its titles, and writes `Weight lbs` or `freight_usd`."""
    *others, word = re.split(r"[\s_]+", title.strip())
    measure = measures_in(word)[0] if others and word.casefold() != "to" else None
    return word if measure and (measure.family in ("mass", "volume") or measure.is_money) else ""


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
            tables.titles.setdefault((table.name, name), without_unit(title))
    missing = {c.name: c for c in table.columns if c.name not in positions and not c.looked_up}
    for position, title in enumerate(sheet.header):
        if fold(title) in by_folded:
            continue
        if not title:
            if _holds_data(sheet.cells[position]):
                tables.warn(table.name, "ignored, as it has no title.", column=str(position + 1))
        elif title.startswith(SET_ASIDE):
            message = "ignored, as read.columns takes another column in its place."
            tables.notes.append(Fault(message, sheet.label, None, title.removeprefix(SET_ASIDE)))
        elif meant := _near_miss(title, [name for name in missing if not missing[name].added_later]):
            faults.append(
                Fault(f"unknown column. Did you mean '{meant}'?", sheet.label, sheet.header_row, title)
            )
            del missing[meant]
        elif meant := _near_miss(title, list(missing)):
            message = f"ignored, as the table has no such column. Did you mean '{meant}'?"
            tables.notes.append(Fault(message, sheet.label, None, title))
        else:
            tables.ignored.append((table.name, title))
    for name, column in missing.items():
        if not column.optional:
            message = f"the column is missing. It holds: {column.meaning[0].lower()}{column.meaning[1:]}."
            message += " This row looks like data: add a row of column names above it." * header_is_data(
                sheet, table
            )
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
