"""Turning cells into names and numbers, however they were typed."""

import datetime
import decimal
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

UNSAVED_FORMULA = "#FORMULA-WITH-NO-SAVED-VALUE"
PADDING = " \t\n\xa0\u200b\u200e\u200f\u202f\ufeff"
PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
# One mark before exactly three digits is a fraction in some countries and thousands in others.
AMBIGUOUS = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
CODES = "EUR|USD|GBP|CHF|IRR|JPY|CNY|CAD|AUD|INR|BRL|MXN|PLN|CZK|HUF|SEK|NOK|DKK|TRY|ZAR|AED"
CURRENCY = re.compile(rf"^(?:{CODES}|US|R(?=\$))|(?:{CODES}|zł|Kč|kr\.?|ریال|تومان)$")
SPREADSHEET_ERROR = r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|" + UNSAVED_FORMULA + ".*"
UNLIMITED = ("inf", "+inf", "infinity", "unlimited", "∞")
# With the words that spreadsheets in other languages write for TRUE and FALSE, and PostgreSQL's t and f.
YES = ("true", "t", "yes", "y", "open", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro")
NO = ("false", "f", "no", "n", "closed", "falsch", "faux", "falso", "onwaar")
YES_OR_NO = dict.fromkeys(YES, 1) | dict.fromkeys(NO, 0)
FULL_WIDTH = str.maketrans("．，－", ".,-")
SIGNS = str.maketrans({"−": "-", "٫": ".", "٬": " ", "’": " ", "'": " "})
NO_NUMBERS, NO_TEXT = pd.Series([], dtype=float), pd.Series([], dtype=object)


class FormattedNumber(float):
    """A number from a workbook, with what its format says about it and any warning about its cell."""

    digits = 0
    percent = False
    currency = ""
    warning = ""

    @classmethod
    def of(cls, number: float, **traits: Any) -> "FormattedNumber":
        shown = cls(number)
        vars(shown).update(getattr(number, "__dict__", {}), **traits)
        return shown


def as_text(cells: pd.Series) -> pd.Series:
    """Names, with blanks as empty strings. A name that a workbook stored as 7.0 is "7"."""
    if not isinstance(cells.dtype, pd.StringDtype) and cells.dtype.kind != "i":
        cells = cells.astype(object).map(cell_text)
    text = cells.astype("str").fillna("").str.strip(PADDING)
    return text if text.str.isascii().all() else text.str.normalize("NFC").astype("str")


def mostly_numbers(cells: pd.Series) -> bool:
    """True if most of the first cells that are not blank have digits and no letters."""
    text = as_text(cells.head(50))
    return bool(text[text != ""].str.fullmatch(r"[^A-Za-z]*\d[^A-Za-z]*").mean() > 0.5)


def yes_or_no(text: pd.Series) -> pd.Series:
    """Convert the cells that say yes or no to 1 or 0. The others are left out."""
    return text.str.casefold().astype(object).map(YES_OR_NO).dropna().astype(float)


def cell_text(cell: object) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell)).zfill(getattr(cell, "digits", 0))
    if isinstance(cell, decimal.Decimal) and cell.is_finite() and cell == cell.to_integral_value():
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def split_typed(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The cells that are stored as numbers, and the text of the others that are not blank."""
    if is_numeric_dtype(cells) and not is_bool_dtype(cells):
        return cells.astype(float), pd.Series([], dtype="str")
    numbers = pd.Series(np.nan, index=cells.index)
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = cells.astype(object)
        typed = cells.map(_is_number).astype(bool)
        numbers[typed] = cells[typed].astype(float)
        cells = cells[~typed]
    text = as_text(cells)
    return numbers, text[text != ""]


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float | np.number | decimal.Decimal) and not isinstance(cell, bool)


def decimal_mark(columns: Iterable[pd.Series], dot_by_default: bool) -> tuple[str | None, bool]:
    """The decimal mark that a file's unambiguous numbers use, if they agree, and whether `1.234` is to be read as a
    fraction.
    """
    marks = set()
    for text in filter(len, columns):
        plain = text.str.fullmatch(PLAIN)
        if (plain & text.str.contains(".", regex=False) & ~text.str.fullmatch(AMBIGUOUS)).any():
            marks.add(".")
        marks |= {_mark_shown(_bare(cell)) for cell in text[~plain].unique()} - {None}
    if len(marks) == 1:
        return (mark := marks.pop()), mark == "."
    return None, dot_by_default and not marks


def parse_numbers(text: pd.Series, mark: str | None, dot_is_decimal: bool) -> tuple[pd.Series, pd.Series]:
    """The numbers in a column of text, and an error message for each cell that is not a number."""
    if text.empty:
        return NO_NUMBERS, NO_TEXT
    plain = text.str.fullmatch(PLAIN)
    if not dot_is_decimal:
        plain &= ~text.str.fullmatch(AMBIGUOUS)
    numbers, errors = {}, {}
    for cell in text[~plain].unique():
        try:
            numbers[cell] = _parse(cell, mark, dot_is_decimal)
        except ValueError as error:
            errors[cell] = str(error)
    rest = text[~plain].astype(object)
    values = pd.concat([text[plain].astype(float), rest.map(numbers).astype(float)])
    return values, rest.map(errors).dropna()


def spreadsheet_error_message(cell: str) -> str:
    if cell.startswith(UNSAVED_FORMULA):
        formula = cell.removeprefix(UNSAVED_FORMULA).rstrip("=")
        return (
            f"the formula has no calculated value{': ' * bool(formula)}{formula}. "
            "Open the workbook in a spreadsheet program and save it."
        )
    return f"the cell holds the spreadsheet error {cell}."


def _bare(cell: str) -> str:
    """The cell's text without currency signs, and with Western digits."""
    cell = CURRENCY.sub("", cell.translate(FULL_WIDTH)).translate(SIGNS)
    kept = (str(unicodedata.decimal(c, c)) for c in cell if unicodedata.category(c) not in ("Sc", "Cf"))
    bare = re.sub(r"\s+", " ", "".join(kept)).strip()
    # Accounts write a negative as (5) or 5-.
    return re.sub(r"^([-+]) ", r"\1", re.sub(r"^\((.*)\)$|^(\d.*?) ?-$", r"-\1\2", bare))


def currency_in(cell: str) -> str:
    found = CURRENCY.search(cell)
    sign = next((c for c in cell if unicodedata.category(c) == "Sc"), "")
    return {"US": "USD", "R": "BRL"}.get(found[0], found[0]) if found else sign


def signs(text: pd.Series, shown: pd.Series) -> pd.Series:
    """The percent or currency sign of each cell that has one, in its text or in its format."""
    if shown.empty and (text.empty or text.str.fullmatch(PLAIN).all()):
        return NO_TEXT
    marked = text[~text.str.fullmatch(PLAIN)].astype(object)
    found = marked.map({cell: "%" if cell.endswith("%") else currency_in(cell) for cell in marked.unique()})
    formatted = pd.Series(
        ["%" if cell.percent else cell.currency for cell in shown], shown.index, dtype=object
    )
    found = pd.concat([found.astype(object), formatted])
    return found[found != ""]


def is_dash(cell: str) -> bool:
    return _bare(cell) in ("-", "–", "—", "-??")


def _read_with(bare: str, mark: str) -> float | None:
    group = "[, ]" if mark == "." else "[. ]"
    whole = rf"[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}|\d*"
    if re.fullmatch(rf"[-+]?({whole})({re.escape(mark)}\d*)?([eE][-+]?\d+)?", bare):
        digits = re.sub(group, "", bare).replace(mark, ".")
        return float(digits) if re.fullmatch(PLAIN, digits) else None
    return None


def _mark_shown(bare: str) -> str | None:
    possible = [mark for mark in ".," if _read_with(bare.rstrip("% "), mark) is not None]
    return possible[0] if len(possible) == 1 else None


def _parse(cell: str, mark: str | None, dot_is_decimal: bool) -> float:
    if cell.casefold() in UNLIMITED:
        return math.inf
    if re.fullmatch(SPREADSHEET_ERROR, cell):
        raise ValueError(spreadsheet_error_message(cell))
    if is_dash(cell) and currency_in(cell):
        return 0.0  # as the accounting format shows it
    if is_dash(cell):
        raise ValueError(
            f"'{cell}' could mean 0 or none. Write 0, or leave the cell blank, or delete the row."
        )
    bare = _bare(cell)
    divisor = 100 if bare.endswith("%") else 1
    bare = bare.removesuffix("%").strip()
    readings = {m: value / divisor for m in ".," if (value := _read_with(bare, m)) is not None}
    if not readings:
        raise ValueError(f"'{cell}' is not a number.")
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if "٫" in cell or (mark is None and dot_is_decimal and "." in bare):
        mark = "."
    if mark is None:
        small, large = sorted(readings.values(), key=abs)
        raise ValueError(f"'{cell}' could be {small:g} or {large:g}. Set read.decimal to point or comma.")
    return readings[mark]
