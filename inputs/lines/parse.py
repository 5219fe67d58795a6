"""A sheet of lines as categories, numbers and dates."""

import numpy as np
import pandas as pd

from ..declare import Column, Table
from ..errors import Fault
from ..layout.header import SET_ASIDE
from ..settings import ReadSettings
from ..sources.sheet import Sheet, fold, unit_in, without_unit
from ..tables import Tables
from ..values import cells
from ..values.degrees import decimal_degrees
from ..values.header_units import measures_in
from ..values.parse import Parsed, notation_of
from .dates import days_of
from .distinct import categorical, counted, factorized
from .qualifiers import note_qualifiers
from .suggest import likely_columns
from .totals import total_rows

IS_TOTAL = "is_total"
"""The column that marks each row which is a sum of others."""
NO_NAME = ("null", "n/a", "#n/a", "\\n")
WITH_UNIT = r"^([-+]?[\d.,' ]*\d) ?([A-Za-z]+[3³]?)$"
EXAMPLES = 3
TITLES_NAMED = 12


def held_text(column: str) -> str:
    """The name of the column that marks the rows in which this one held text and no number or date."""
    return f"{column}_held_text"


def parse_lines(sheet: Sheet, table: Table, tables: Tables, settings: ReadSettings) -> Parsed:
    """The frame has only the columns that the sheet has. A blank name is "", and an unknown number NaN."""
    positions = _positions(sheet, table, tables)
    tables.stated[table.name] = list(positions)
    note_qualifiers(sheet, positions, tables)
    columns = [column for column in table.columns if column.name in positions]
    distinct = {name: factorized(sheet.cells[at]) for name, at in positions.items()}
    split = {c.name: cells.split_typed(distinct[c.name][1]) for c in columns if c.numeric}
    units = {name: unit_in(sheet.header[positions[name]]) for name in split}
    for name, (typed, text) in split.items():
        if found := _unit_in_cells(typed, text, units[name]):
            units[name], split[name] = found, (typed, text.str.replace(WITH_UNIT, r"\1", regex=True))
    notation, index = notation_of(split, sheet, settings), sheet.cells.index
    parsed, problems, blank = Parsed(table, pd.DataFrame(index=index)), {}, np.ones(len(index), dtype=bool)
    for column in columns:
        name, (codes, values) = column.name, distinct[column.name]
        if column.numeric:
            read, errors = _numbers(column, *split[name], notation)
            parsed.units[name] = units[name]
            parsed.signs[name] = _signs(split[name][1].drop(errors.index), codes, index)
        elif column.kind == "date":
            read, errors = days_of(values, settings.dates)
        else:
            read, errors = cells.as_text(values), cells.NO_TEXT
            read = read.mask(read.str.lower().isin(NO_NAME), "")
        parsed.frame[name] = categorical(codes, read) if column.kind == "text" else read.to_numpy()[codes]
        wrong = values.index.isin(errors.index)
        blank &= (((read == "") if column.kind == "text" else read.isna()).to_numpy() & ~wrong)[codes]
        if len(errors):
            rows = wrong[codes]
            problems[name] = pd.Series(
                categorical(codes[rows], errors.reindex(values.index).fillna("")), index[rows]
            )
            parsed.frame[held_text(name)] = rows
    parsed.frame = parsed.frame[~blank] if blank.any() else parsed.frame
    if tables.usable(table.name):
        parsed.frame[IS_TOTAL] = is_total = total_rows(parsed.frame, table, tables, settings.totals)
        totals = parsed.frame.index[is_total]
        for column in columns:
            found = problems.get(column.name)
            _report(
                table.name,
                column,
                None if found is None else found.drop(totals, errors="ignore"),
                parsed.frame,
                tables,
            )
        _note_repeats(sheet, [codes for codes, _ in distinct.values()], blank, table.name, tables)
    return parsed


def _positions(sheet: Sheet, table: Table, tables: Tables) -> dict[str, int]:
    """An export has many columns that are not ours, so they share one note, and none is taken for a misspelling."""
    positions: dict[str, int] = {}
    ours = {fold(column.name): column.name for column in table.columns}
    for at, title in enumerate(sheet.header):
        if (name := ours.get(fold(title))) in positions:
            tables.faults.append(Fault("the column appears twice.", sheet.label, sheet.header_row, title))
        elif name:
            positions[name] = at
            tables.titles.setdefault((table.name, name), without_unit(title))
    for column in table.columns:
        if not column.optional and column.name not in positions:
            message = f"the column is missing. It holds: {column.meaning[0].lower()}{column.meaning[1:]}."
            tables.faults.append(Fault(message, sheet.label, sheet.header_row, column.name))
            tables.unreadable.add(table.name)
    likely = likely_columns(sheet, table)
    tables.proposed.setdefault(table.whole_name, likely)
    spare = [title.removeprefix(SET_ASIDE) for title in sheet.header if title and fold(title) not in ours]
    if spare and tables.usable(table.name):
        more = f" and {len(spare) - TITLES_NAMED} more" * (len(spare) > TITLES_NAMED)
        pairs = ", ".join(f"'{title}' is {name}" for name, title in likely.items() if name not in positions)
        advice = f" If {pairs}, say so in read.columns.{table.whole_name}." * bool(pairs)
        tables.warn(
            table.name, f"these columns are not used: {', '.join(spare[:TITLES_NAMED])}{more}.{advice}"
        )
    return positions


def _unit_in_cells(typed: pd.Series, text: pd.Series, of_title: str) -> str:
    """The unit of weight or volume that follows the numbers, as in `21.5 kg`, if they all have the same one.

    A number without it agrees only where the title has that unit too.
    """
    has_unit = text.str.fullmatch(WITH_UNIT)
    words = set(text[has_unit].str.extract(WITH_UNIT)[1].str.casefold())
    measures = [measures_in(word)[0] for word in (*words, *filter(None, [of_title]))]
    if not words or not all(measure and measure.family in ("mass", "volume") for measure in measures):
        return ""
    if len({(measure.family, measure.size, measure.scale) for measure in measures if measure}) > 1:
        return ""
    has_bare_numbers = typed.notna().any() or text[~has_unit].str.fullmatch(r"[-+\d.,' ]*\d").any()
    return of_title or ("" if has_bare_numbers else min(words))


def _numbers(
    column: Column, typed: pd.Series, text: pd.Series, notation: tuple[str | None, bool]
) -> tuple[pd.Series, pd.Series]:
    if column.unit == "degrees":
        typed = typed.fillna(angles := decimal_degrees(text, column.name))
        text = text.drop(angles.index)
    numbers, errors = cells.parse_numbers(text, *notation)
    values = typed.fillna(numbers).astype(float)
    outside = values[np.isinf(values) | (values < column.minimum) | (values > column.maximum)]
    if len(outside):
        errors = pd.concat(
            [errors, outside.map(lambda value: f"'{value:.10g}' is out of range. {column.advice}".strip())]
        )
    return values.mask(values.index.isin(outside.index)), errors


def _signs(text: pd.Series, codes: np.ndarray, index: pd.Index) -> pd.Series:
    """Each currency sign that occurs, at its first row."""
    signs = cells.signs(text, cells.NO_TEXT).drop_duplicates()
    return signs.set_axis([index[np.argmax(codes == code)] for code in signs.index])


def _report(
    table: str, column: Column, problems: pd.Series | None, frame: pd.DataFrame, tables: Tables
) -> None:
    name = column.name
    if not column.optional:
        blank = frame.index[frame[name].isna() & ~frame.get(held_text(name), np.False_)]
        if len(blank):
            tables.faults += counted(
                tables, table, name, pd.Series("the cell is blank, and needs a value.", blank), str
            )
    if problems is None:
        return
    # Where a setting would settle how a cell is read, taking it for unknown would lose good data.
    messages = problems.cat.categories
    unsettled = problems.isin(messages[messages.str.contains("Set read.", regex=False)])
    refused = problems if not column.optional else problems[unsettled]
    if len(refused):
        tables.faults += counted(tables, table, name, refused, str)[: EXAMPLES if unsettled.all() else None]
    if len(rest := problems.drop(refused.index)) == 0:
        return
    if column.kind == "date":
        tables.unread_dates += counted(tables, table, name, rest, str)
        return
    common = rest.value_counts().head(EXAMPLES)
    examples = ", ".join(
        "'" + message.partition("'")[2].rpartition("'")[0] + "'" for message in common[common > 0].index
    )
    count = f"{len(rest):,} lines have" if len(rest) > 1 else "1 line has"
    tables.warn(
        table, f"{count} no usable number here, which counts as unknown. For example: {examples}.", name
    )


def _note_repeats(
    sheet: Sheet, used: list[np.ndarray], blank: np.ndarray, table: str, tables: Tables
) -> None:
    """Note the rows that repeat an earlier one in every column, also in those that are not used."""
    digest = np.zeros(len(blank), dtype=np.uint64)
    for codes in used:
        digest = pd.util.hash_array(digest + codes.astype(np.uint64))
    rows = np.flatnonzero(pd.Series(digest).duplicated(keep=False).to_numpy() & ~blank)
    for at in sheet.cells if len(rows) else ():
        digest[rows] = pd.util.hash_array(
            digest[rows] + factorized(sheet.cells[at])[0][rows].astype(np.uint64)
        )
    if len(again := rows[pd.Series(digest[rows]).duplicated().to_numpy()]):
        more = f", as do {len(again) - 1:,} more lines" * (len(again) > 1)
        message = f"this line repeats an earlier one in every column{more}. Such lines are kept."
        tables.notes.append(tables.located(table, message, int(sheet.cells.index[again[0]]), None))
