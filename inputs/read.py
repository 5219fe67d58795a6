"""From a source to parsed, validated tables, collecting every fault on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from .declare import Table, whole_name
from .errors import Fault, InputError, unreadable
from .layout.header import clean_header
from .layout.matrix import apply_matrix_conventions, extra_matrices, matrix_to_rows, merge_matrices
from .layout.parts import declare_parts, join_parts
from .layout.shared_files import note_ignored_columns, without_others_columns
from .layout.suggest_names import guessed_settings
from .layout.totals import drop_totals
from .layout.wide import wide_to_rows
from .lines.parse import parse_lines
from .lines.recognise import unnamed_history
from .params import parse_yaml
from .schema import failures
from .settings import ReadSettings
from .sources.open_source import Source, describe, opened
from .sources.sheet import Entry, Sheet, fold, is_matrix
from .sources.table_names import find_tables
from .tables import Instance, Tables
from .understood import understood
from .values.cells import as_text
from .values.header_units import Measure
from .values.names import unify_names
from .values.parse import Parsed, parse_sheet
from .values.suspicious import warn_of_blank_rates, warn_of_unusual_costs
from .values.timeline import type_periods, unify_periods
from .values.trapezoids import complete_trapezoids
from .values.unit_conversion import reconcile_units

AS_THEY_ARE = ReadSettings(totals="keep", units="ignore")
"""Settings for tables that we made or have already read, in which nothing is dropped or converted."""


def read_tables(
    source: Source,
    declared: Sequence[Table],
    settings: ReadSettings | None = None,
    like: Instance | None = None,
    measures: Mapping[str, Measure] | None = None,
) -> Tables:
    """Read, parse and validate the declared tables.

    Errors are collected in the result and not raised, so that a model can add its own. To read a plan, pass its
    instance as `like` and the instance's units as `measures`: the plan then takes their spellings and units.
    """
    settings = settings or ReadSettings()
    tables = Tables(with_matrices(declared), describe(source))
    with opened(source, settings, any(table.lines for table in declared)) as available:
        found = find_tables(available, tables, settings)
        sheets = without_others_columns(_read_sheets(declare_parts(found, tables), tables, settings), tables)
        lines = _parse_lines(sheets, tables, settings)
        parsed = _parse_sheets(
            {name: sheet for name, sheet in sheets.items() if name not in lines}, tables, settings
        )
        note_ignored_columns(tables)
        _report_missing(found, sheets, available, tables, settings)

    sound, lines = (
        {name: table for name, table in each.items() if tables.usable(name)} for each in (parsed, lines)
    )
    unify_names(sound, tables, like)
    drop_totals(sound, tables, settings.totals)
    if settings.units == "convert":
        reconcile_units(sound | lines, tables, measures or {})
    for name, table in parsed.items():
        for column, messages in table.errors.items():
            tables.reject(name, column, messages)
    unify_periods(parsed, tables, settings.dates, whole=like is None)

    for name, table in tables.declared.items():
        if name in sound and name in tables.matrices:
            apply_matrix_conventions(sound[name], tables, settings.zeros)
        tables.frames[name] = _validated(parsed[name], table, tables) if name in parsed else _no_rows(table)
    tables.frames |= {name: table.frame for name, table in lines.items()}
    type_periods(tables)
    tables.understood = [understood(table, tables) for table in (lines | sound).values()]
    for name in tables.parts:
        join_parts(tables.declared[name], tables)
    for table in declared:
        merge_matrices(table, tables)
    tables.declared = {table.name: table for table in declared}
    warn_of_unusual_costs(tables)
    warn_of_blank_rates(tables)
    return tables


def read_unchecked(source: Source, declared: Sequence[Table], settings: ReadSettings) -> dict[str, Sheet]:
    """The model's tables as the source has them, to be stored and read later."""
    tables = Tables(with_matrices(declared), describe(source))
    with opened(source, settings) as available:
        found = find_tables(available, tables, settings)
        sheets = _read_sheets(declare_parts(found, tables), tables, settings)
        _report_missing(found, {}, available, tables, settings)
    for name, sheet in sheets.items():
        for title in {title for title in sheet.header if sheet.header.count(title) > 1}:
            tables.fault(name, "the column appears twice.", title)
    tables.raise_faults()
    return sheets


def with_matrices(declared: Sequence[Table]) -> list[Table]:
    return [*declared, *(further for table in declared for further in extra_matrices(table))]


def _read_sheets(found: Mapping[str, Entry], tables: Tables, settings: ReadSettings) -> dict[str, Sheet]:
    sheets = {}
    for name, entry in found.items():
        theirs = settings.columns.get(whole_name(name), {})
        table = replace(tables.declared[name], user_titles=tuple(theirs.values()))
        try:
            assert entry.read
            sheets[name] = clean_header(entry.read(table), table, theirs, tables)
            tables.files[name] = sheets[name].files
        except (InputError, OSError) as error:
            tables.faults += (
                error.faults if isinstance(error, InputError) else [unreadable(error, entry.label)]
            )
            tables.unreadable.add(name)
    return sheets


def _parse_lines(sheets: dict[str, Sheet], tables: Tables, settings: ReadSettings) -> dict[str, Parsed]:
    parsed = {}
    for name, sheet in sheets.items():
        if (table := tables.declared[name]).lines:
            tables.notes += sheet.notes
            if len(sheet.cells) > table.max_rows:
                tables.fault(name, f"it has {len(sheet.cells):,} lines, and {table.max_rows:,} is the most.")
                tables.raise_faults()
            parsed[name] = parse_lines(sheet, table, tables, settings)
            sheets[name] = replace(sheet, cells=sheet.cells[:0])  # the text of millions of lines is not kept
    return parsed


def _parse_sheets(sheets: Mapping[str, Sheet], tables: Tables, settings: ReadSettings) -> dict[str, Parsed]:
    columns = (
        sheet.cells[at]
        for sheet in sheets.values()
        for at, title in enumerate(sheet.header)
        if fold(title) == "product"
    )
    products = {name for cells in columns for name in as_text(cells.drop_duplicates())} - {""}
    parsed = {}
    # Matrices come last, as they use the other tables' names to tell their origins from their destinations.
    for name in sorted(sheets, key=lambda name: is_matrix(sheets[name], tables.declared[name])):
        sheet, table = sheets[name], tables.declared[name]
        sheet = (
            matrix_to_rows(sheet, table, tables)
            if is_matrix(sheet, table)
            else wide_to_rows(sheet, table, products, tables)
        )
        tables.notes += sheet.notes
        parsed[name] = parse_sheet(sheet, table, tables, settings)
        tables.frames[name] = parsed[name].frame
    return {name: parsed[name] for name in sheets}


def _report_missing(
    found: Mapping[str, list[Entry]],
    sheets: Mapping[str, Sheet],
    available: list[Entry],
    tables: Tables,
    settings: ReadSettings,
) -> None:
    stood_in_for = {tables.declared[name].stands_in_for for name in found}
    missing = [
        table
        for name, table in tables.declared.items()
        if whole_name(name) not in found and not table.optional and name not in stood_in_for
    ]
    for table in missing:
        if tables.usable(table.name):
            needed = ", ".join(column.name for column in table.columns if not column.optional)
            tables.fault(table.name, f"the table '{table.name}' is missing. It needs the columns {needed}.")
            tables.unreadable.add(table.name)
    spare = [entry for entry in available if not any(entry in files for files in found.values())]
    misnamed = {whole_name(name): sheet for name, sheet in sheets.items() if not tables.usable(name)}
    lacking = [*missing, *(tables.declared[name] for name in misnamed if not tables.declared[name].lines)]
    if history := unnamed_history(found, spare, tables):
        tables.propose(history)
        lacking = [table for table in lacking if table.name != tables.declared[history.table].stands_in_for]
        spare = [entry for entry in spare if entry.name not in history.files]
    for name in misnamed:
        tables.propose_columns(name)
    if lacking and (guess := guessed_settings(lacking, misnamed, spare, settings, _names_in(tables))):
        tables.guessed_names = parse_yaml(guess, "the guess")["read"]
        advice = "If these are your names for ours, add this to the study. With --set, write read.tables.demand=Orders."
        tables.advice.append(Fault(f"{advice}\n{guess}"))


def _names_in(tables: Tables) -> set[str]:
    """Every key of the tables that could be read."""
    return {
        value
        for name, frame in tables.frames.items()
        for key in tables.declared[name].key_names
        if key in frame and key != "period"
        for value in frame[key].dropna().unique()
    }


def _no_rows(table: Table) -> pd.DataFrame:
    """An empty frame for a table that was left out.

    It has no product, period or mode column, so it adds none of those to the instance.
    """
    columns = [column for column in table.columns if not (column.optional and column.default is None)]
    return pd.DataFrame(
        {name: pd.Series(dtype=float if c.numeric else "str") for c in columns for name in c.stored_names}
    )


def _validated(parsed: Parsed, declared: Table, tables: Tables) -> pd.DataFrame:
    table, frame = parsed.table, parsed.frame
    with_default = [column.name for column in table.columns if column.default is not None]
    tables.blank[table.name] = frame.reindex(columns=with_default).isna()
    for column in table.columns:
        if column.default is not None:
            given = frame.get(column.name)
            frame[column.name] = column.default if given is None else given.fillna(column.default)
            frame[column.name] = frame[column.name].astype(float if column.numeric else "str")

    for name, messages in failures(table, frame):
        tables.reject(table.name, name, messages)
    keys = parsed.keys
    unique = tables.usable(table.name) and not table.rows_add_up
    if unique and keys:
        tables.reject_repeats(table.name, frame[keys])
    elif unique and len(frame) > 1:
        tables.fault(table.name, f"a column {table.key_names[0]} is needed to tell the rows apart.")
    if not tables.usable(table.name):
        return _no_rows(declared)
    complete_trapezoids(declared, frame, tables)
    frame = frame.dropna(subset=keys)
    return frame.drop_duplicates(keys) if unique and keys and tables.faults else frame
