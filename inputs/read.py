"""From a source to parsed, validated tables, collecting every fault on the way."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from . import cells
from .declare import Column, Table
from .errors import Fault, InputError, nearest, unreadable
from .fuzzy import as_given, complete_trapezoids
from .matrix import further_matrices, is_matrix, merge_matrices, unfolded
from .periods import canonical_periods, is_date, typed_periods
from .schema import failures
from .sheet import ReadSettings, Sheet, fold
from .source import Entry, Source, describe, entries
from .suspicious import warn_of_outliers
from .tables import Tables

NEAR_MISS = 0.8
OUR_OWN_SHEETS = ("sheet Guide", "sheet Summary", "sheet Front")  # for people, in templates and plans


def read_tables(source: Source, declared: Sequence[Table], settings: ReadSettings | None = None) -> Tables:
    """Faults are collected in the result, so that a model can add its own before any is raised."""
    settings = settings or ReadSettings()
    own, declared = (
        declared,
        [*declared, *(further for table in declared for further in further_matrices(table))],
    )
    tables = Tables(declared, describe(source))
    found = _match_tables(entries(source, settings), tables)
    for table in declared:
        tables.frames[table.name] = _no_rows(table)
        if entry := found.get(table.name):
            tables.labels[table.name] = entry.label
            try:
                tables.frames[table.name] = _parse_sheet(entry.read(table), table, tables, settings)
            except (InputError, OSError) as error:
                tables.faults += (
                    error.faults if isinstance(error, InputError) else [unreadable(error, entry.label)]
                )
                tables.unreadable.add(table.name)
        elif not table.optional and tables.usable(table.name):
            needed = ", ".join(column.name for column in table.columns if not column.optional)
            tables.fault(table.name, f"the table '{table.name}' is missing. It needs the columns {needed}.")
            tables.unreadable.add(table.name)
    for table in own:
        merge_matrices(table, tables)
    tables.declared = {table.name: table for table in own}
    _type_periods(tables)
    warn_of_outliers(tables)
    return tables


def _type_periods(tables: Tables) -> None:
    """Periods become numbers or dates, whichever most are, and so sort in their true order."""
    periodic = {name: frame for name, frame in tables.frames.items() if "period" in frame}
    dated = 2 * sum(is_date(frame["period"]).sum() for frame in periodic.values()) > sum(
        map(len, periodic.values())
    )
    advice = (
        f"is not a {'date' if dated else 'whole number'}, as the other periods are. Use one kind throughout."
    )
    for name, frame in periodic.items():
        odd = is_date(frame["period"]) != dated
        tables.reject(name, "period", "'" + frame.loc[odd, "period"] + f"' {advice}")
        tables.frames[name] = frame[~odd].assign(period=typed_periods(frame.loc[~odd, "period"], dated))


def _no_rows(table: Table) -> pd.DataFrame:
    """A table that was left out. It lacks the shared keys, so that it adds none to the instance."""
    columns = [column for column in table.columns if not (column.optional and column.default is None)]
    return pd.DataFrame(
        {name: pd.Series(dtype=float if c.numeric else "str") for c in columns for name in c.stored_names}
    )


def _match_tables(available: list[Entry], tables: Tables) -> dict[str, Entry]:
    by_folded = {fold(name): name for name in tables.declared}
    found: dict[str, Entry] = {}
    for entry in available:
        if (name := by_folded.get(fold(entry.name))) in found:
            tables.faults.append(Fault(f"'{name}' is also in {found[name].label}. Keep one.", entry.label))
        elif name:
            found[name] = entry
    missing = [name for name in tables.declared if name not in found]
    for entry in available:
        if fold(entry.name) in by_folded or entry.label.endswith(OUR_OWN_SHEETS):
            continue
        if meant := nearest(entry.name, missing, NEAR_MISS):
            tables.faults.append(Fault(f"unknown table '{entry.name}'. Did you mean '{meant}'?", entry.label))
            tables.unreadable.add(meant)
        else:
            tables.notes.append(Fault("ignored, as the model has no table of this name.", entry.label))
    return found


def _match_columns(sheet: Sheet, table: Table, tables: Tables) -> dict[str, int]:
    """Each known column's position in the sheet."""
    by_folded = {fold(column.name): column.name for column in table.columns}
    positions: dict[str, int] = {}
    faults = []
    for position, title in enumerate(sheet.header):
        if (name := by_folded.get(fold(title))) in positions:
            faults.append(Fault("the column appears twice.", sheet.label, sheet.header_row, title))
        elif name:
            positions[name] = position
    missing = {column.name: column for column in table.columns if column.name not in positions}
    for title in sheet.header:
        if not title or fold(title) in by_folded:
            continue
        if meant := _near_miss(title, list(missing)):
            faults.append(
                Fault(f"unknown column. Did you mean '{meant}'?", sheet.label, sheet.header_row, title)
            )
            del missing[meant]
        else:
            tables.notes.append(Fault("ignored, as the table has no such column.", sheet.label, None, title))
    for name, column in missing.items():
        if not column.optional:
            message = f"the column is missing. It holds: {column.meaning[0].lower()}{column.meaning[1:]}."
            faults.append(Fault(message, sheet.label, sheet.header_row, name))
    if faults:
        tables.faults += faults
        tables.unreadable.add(table.name)
    return positions


def _near_miss(title: str, missing: list[str]) -> str | None:
    """`fixed_c02` and `lead time days` are slips for known columns, whose defaults must not step in."""
    words = re.sub(r"[\W_]+", "_", title.casefold())
    longer = (name for name in missing if "_" in name and words.startswith(f"{name}_"))
    return nearest(words, missing, NEAR_MISS) or next(longer, None)


def _parse_sheet(sheet: Sheet, table: Table, tables: Tables, settings: ReadSettings) -> pd.DataFrame:
    if is_matrix(sheet, table):
        sheet = unfolded(sheet, table, tables)
    tables.notes += sheet.notes
    declared, table = table, as_given(table, sheet.header)
    positions = _match_columns(sheet, table, tables)
    tables.stated[table.name] = list(positions)
    present = [column for column in table.columns if column.name in positions]
    raw = sheet.cells[list(positions.values())].set_axis(list(positions), axis=1)
    frame, complaints = _parse_cells(raw, present, sheet, settings)

    filled = frame.notna().any(axis=1)
    for name, messages in complaints.items():
        tables.reject(table.name, name, messages)
        filled[messages.index] = True
    frame = frame[filled]
    for column in table.columns:
        if column.default is not None:
            given = frame.get(column.name)
            frame[column.name] = column.default if given is None else given.fillna(column.default)
            frame[column.name] = frame[column.name].astype(float if column.numeric else "str")

    for name, messages in failures(table, frame):
        tables.reject(table.name, name, messages)
    keys = [name for name in table.key_names if name in frame]
    if not keys and len(frame) > 1 and tables.usable(table.name):
        tables.fault(table.name, "the column is needed to tell the rows apart.", table.key_names[0])
    if not tables.usable(table.name):
        return _no_rows(declared)
    complete_trapezoids(declared, frame, tables)
    frame = frame.dropna(subset=keys)
    return frame.drop_duplicates(keys) if keys and tables.faults else frame


def _parse_cells(
    raw: pd.DataFrame, columns: list[Column], sheet: Sheet, settings: ReadSettings
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Typed columns, with NaN for a blank or a bad cell, and the complaints about the bad ones."""
    split = {column.name: cells.split_typed(raw[column.name]) for column in columns if column.numeric}
    if settings.decimal:
        notation = {"point": (".", True), "comma": (",", False)}[settings.decimal]
    else:
        notation = cells.decimal_mark((text for _, text in split.values()), sheet.point_is_decimal)
    frame, complaints = pd.DataFrame(index=raw.index), {}
    for column in columns:
        if column.kind == "period":
            frame[column.name], complaints[column.name] = canonical_periods(
                cells.as_text(raw[column.name]), settings.dates
            )
        elif column.kind == "text":
            text = cells.as_text(raw[column.name])
            broken = text.str.fullmatch(cells.SPREADSHEET_ERROR)
            complaints[column.name] = text[broken].map(cells.spreadsheet_complaint)
            frame[column.name] = (text.str.lower() if column.choices else text).mask(broken | (text == ""))
        else:
            typed, text = split[column.name]
            parsed, complaints[column.name] = cells.parse_numbers(text, *notation)
            frame[column.name] = typed.fillna(parsed).astype(np.float64)
    return frame, complaints
