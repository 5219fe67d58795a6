"""A sheet's cells as names and numbers, before any table is compared with another."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..declare import Column, Table
from ..layout.header import match_columns
from ..settings import ReadSettings
from ..sources.sheet import Sheet, unit_in
from ..tables import Tables
from . import cells
from .degrees import decimal_degrees
from .header_units import measures_in
from .periods import half_converted
from .times import hours_in
from .trapezoids import as_given

IN_THOUSANDS = re.compile(
    r"\b(thousands|millions|000s|tsd|mio|milliers|teur|keur|kusd)\b|'000", re.IGNORECASE
)


@dataclass
class Parsed:
    table: Table
    """The declaration, with each trapezoid as one column or as four, as the file has it."""
    frame: pd.DataFrame
    """NaN for a blank or a bad cell. Periods are still text."""
    errors: dict[str, pd.Series] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """The unit that each column's title states."""
    signs: dict[str, pd.Series] = field(default_factory=dict)
    """The currency or percent sign of each cell that shows one."""

    @property
    def keys(self) -> list[str]:
        return [name for name in self.table.key_names if name in self.frame]

    @property
    def numbers(self) -> list[Column]:
        return [column for column in self.table.values if column.numeric and column.name in self.frame]

    def drop(self, rows: pd.Index) -> None:
        self.frame = self.frame.drop(rows)
        for by_column in (self.errors, self.signs):
            by_column |= {name: found[~found.index.isin(rows)] for name, found in by_column.items()}


def parse_sheet(sheet: Sheet, declared: Table, tables: Tables, settings: ReadSettings) -> Parsed:
    table = as_given(declared, sheet.header)
    positions = match_columns(sheet, table, tables)
    tables.stated[table.name] = list(positions)
    raw = sheet.cells[list(positions.values())].set_axis(list(positions), axis=1)
    parsed = Parsed(table, pd.DataFrame(index=raw.index))
    columns = [column for column in table.columns if column.name in positions]
    split = {column.name: cells.split_typed(raw[column.name]) for column in columns if column.numeric}
    notation = notation_of(split, sheet, settings)
    for column in columns:
        name = column.name
        if not column.numeric:
            parsed.frame[name], parsed.errors[name] = _names(raw[name], column)
            continue
        typed, text = split[name]
        if column.yes_or_no:
            typed = typed.fillna(answers := cells.yes_or_no(text))
            text = text.drop(answers.index)
        if column.unit == "degrees":
            typed = typed.fillna(angles := decimal_degrees(text, name))
            text = text.drop(angles.index)
        parsed.units[name] = unit_in(sheet.header[positions[name]])
        if column.unit == "time" and len(text) and len(hours := hours_in(text)):
            stated = measures_in(parsed.units[name])[0]
            size, parsed.units[name] = (
                (stated.size, stated.text) if stated and stated.family == "clock" else (1, "h")
            )
            typed, text = typed.fillna(hours / size), text.drop(hours.index)
        numbers, parsed.errors[name] = cells.parse_numbers(text, *notation)
        parsed.frame[name] = typed.fillna(numbers).astype(np.float64)
        formatted = _formatted_numbers(raw[name]) if sheet.typed else cells.NO_TEXT
        parsed.signs[name] = cells.signs(text, formatted)
        if len(formatted):
            _warn_of_cells(tables, table.name, name, formatted)
        if len(text) and notation == (None, True):
            _warn_of_thousands(tables, table.name, name, text)
    if settings.units == "convert":
        for title in filter(IN_THOUSANDS.search, sheet.titles):
            advice = "The numbers are used as they stand. Put each unit in its column's title, as in `fixed_cost (kEUR)`."
            tables.warn(table.name, f"the title says '{title[:80]}'. {advice}")

    filled = parsed.frame.notna().any(axis=1)
    for messages in parsed.errors.values():
        filled[messages.index] = True
    parsed.frame = parsed.frame[filled]
    return parsed


def notation_of(
    split: dict[str, tuple[pd.Series, pd.Series]], sheet: Sheet, settings: ReadSettings
) -> tuple[str | None, bool]:
    """The sheet's decimal mark, if it can be told, and whether `1.234` is to be read as a fraction."""
    if settings.decimal:
        return {"point": (".", True), "comma": (",", False)}[settings.decimal]
    # Text among a workbook's numbers was not recognised by the spreadsheet, so it may use the other decimal mark.
    left_over = sheet.typed and any(typed.notna().any() and len(text) for typed, text in split.values())
    return cells.decimal_mark((text for _, text in split.values()), sheet.dot_is_decimal and not left_over)


def _names(raw: pd.Series, column: Column) -> tuple[pd.Series, pd.Series]:
    text = cells.as_text(raw)
    errors = cells.NO_TEXT
    if (marked := text.str.startswith("#")).any():
        broken = text[marked & text.str.fullmatch(cells.SPREADSHEET_ERROR)]
        errors = broken.astype(object).map(cells.spreadsheet_error_message)
    if column.kind == "period":
        errors = pd.concat([errors, half_converted(raw)])
    text = text.str.lower() if column.choices else text
    return text.mask(text.index.isin(errors.index) | (text == "")), errors


def _formatted_numbers(raw: pd.Series) -> pd.Series:
    return raw[[isinstance(cell, cells.FormattedNumber) for cell in raw]] if len(raw) else raw


def _warn_of_cells(tables: Tables, table: str, column: str, formatted: pd.Series) -> None:
    warnings = pd.Series([cell.warning for cell in formatted], index=formatted.index, dtype=object)
    warnings = warnings[warnings != ""].drop_duplicates()
    tables.warn_rows(table, column, warnings.to_frame("warning"), lambda row: row.warning)


def _warn_of_thousands(tables: Tables, table: str, column: str, text: pd.Series) -> None:
    """Warn of a `1.900` among large whole numbers, in a file where nothing else has a decimal point."""
    dotted = text.str.contains(".", regex=False)
    if dotted.any() and not dotted.all() and (text[~dotted].str.len() >= 3).mean() >= 0.5:
        say = "'{0.cell}' is read as a fraction, among much larger whole numbers. If the point marks thousands, set read.decimal to comma."
        tables.warn_rows(
            table, column, text[text.str.fullmatch(cells.AMBIGUOUS)].to_frame("cell"), say.format
        )
