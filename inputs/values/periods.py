"""Periods: whole numbers, dates, and the names of weeks, months and quarters."""

import datetime
import functools
import importlib
import re
import unicodedata
from dataclasses import dataclass

import pandas as pd

from .period_spacing import evenly_spaced

MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
LANGUAGES = "de fr es it pt nl sv da nb fi pl cs hu ro tr ru uk el id".split()  # noqa: SIM905
WHOLE_DAY = re.compile(
    r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM|23:59(:59(\.\d+)?)?) ?(Z|UTC|[-+]\d\d(:?\d\d)?)?$",
    re.IGNORECASE,
)
EITHER_ORDER = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
COUNTED = {
    "week": r"w|wk|cw|kw|week|woche|semaine|semana|settimana",
    "month": r"m|month|monat|mois|mes",
    "quarter": r"q|qtr|quarter|quartal|trimestre",
    "number": r"p|t|per|period|periode|période|periodo|d|day|y|year|fy",
}
YEAR = r"(?:fy ?|')?(\d{4}|\d\d)"


@dataclass(frozen=True)
class Period:
    text: str
    """A whole number or an ISO date."""
    granularity: str = ""
    """`week`, `month` or `quarter`, where its spelling says so."""


def read_periods(text: pd.Series, order: str | None) -> tuple[dict[str, Period], dict[str, str]]:
    """The period that each distinct cell names, and an error message for each cell that names none."""
    cells = {cell: _tidied(cell) for cell in text.dropna().unique() if cell}
    periods, errors = _read_all(cells, order or _order_shown(list(cells.values())))
    if order is None and not errors and not _even(periods):
        for other, advice in (
            (
                "year_first",
                "may have its year first. Set read.dates to year_first, day_first or month_first.",
            ),
            ("no_year", "may name a day or a year. Write the year with four digits."),
        ):
            if (readings := _read_all(cells, other))[0] != periods and not readings[1] and _even(readings[0]):
                return {}, {cell: f"'{cell}' {advice}" for cell in cells}
    return periods, errors


def read_dates(cells: list[str], order: str | None) -> tuple[dict[str, str], dict[str, str]]:
    """The ISO date that each cell names, and an error message for each cell that names none."""
    tidy = {cell: _tidied(cell) for cell in cells}
    periods, errors = _read_all(tidy, order or _order_shown(list(tidy.values())))
    dates = {cell: period.text for cell, period in periods.items() if "-" in period.text}
    no_date = {cell: f"'{cell}' is not a date." for cell in cells if cell not in dates}
    return dates, no_date | {cell: error for cell, error in errors.items() if "is not a period" not in error}


def canonical_periods(text: pd.Series, order: str | None) -> tuple[pd.Series, pd.Series]:
    """Each period as the text of a whole number or an ISO date, and an error message for each cell that is neither."""
    periods, errors = read_periods(text, order)
    return text.map({cell: period.text for cell, period in periods.items()}).astype("str"), text.astype(
        object
    ).map(errors).dropna()


def half_converted(cells: pd.Series) -> pd.Series:
    """Error messages for dates whose day and month a spreadsheet has probably swapped.

    A spreadsheet that expects the other order converts the dates that it can, and leaves the rest as text.
    """
    kinds = cells.drop_duplicates() if cells.dtype == object else []
    dates = [cell for cell in kinds if isinstance(cell, datetime.date) and not pd.isna(cell)]
    left = [
        found for cell in kinds if isinstance(cell, str) and (found := EITHER_ORDER.fullmatch(cell.strip()))
    ]
    swapped = [date for date in dates if date.day != date.month]
    if (
        not left
        or not swapped
        or any(date.day > 12 for date in dates)
        or any(max(int(d[1]), int(d[3])) <= 12 for d in left)
    ):
        return pd.Series([], dtype=object)
    advice = f"is stored as a date, while '{left[0][0]}' is text, so its day and month may have been swapped. Write all as in 2025-01-31."
    return cells[[cell in swapped for cell in cells]].map(lambda date: f"{date:%Y-%m-%d} {advice}")


def _even(periods: dict[str, Period]) -> bool:
    dates = [period.text for period in periods.values() if "-" in period.text]
    return evenly_spaced(sorted(set(map(datetime.date.fromisoformat, dates))))


def _read_all(cells: dict[str, str], order: str | None) -> tuple[dict[str, Period], dict[str, str]]:
    periods, errors = {}, {}
    for cell, tidy in cells.items():
        try:
            periods[cell] = _numeric(tidy, order) or _counted(tidy) or _named(tidy, order)
        except ValueError as error:
            errors[cell] = f"'{cell}' {error}"
    return periods, errors


def _tidied(cell: str) -> str:
    digits = "".join(str(unicodedata.decimal(c, c)) for c in cell if unicodedata.category(c) != "Cf")
    return WHOLE_DAY.sub("", " ".join(digits.split())).lower()


def _order_shown(cells: list[str]) -> str | None:
    """The order of day and month, if a number above 12 or the dots of 31.12.2025 show it."""
    dates = [found for cell in cells if (found := EITHER_ORDER.fullmatch(cell))]
    shown = {"day_first" for d in dates if int(d[1]) > 12} | {"month_first" for d in dates if int(d[3]) > 12}
    if not shown and dates and all(date[2] == "." for date in dates):
        return "day_first"
    return shown.pop() if len(shown) == 1 else None


def _numeric(cell: str, order: str | None) -> Period | None:
    if whole := re.fullmatch(r"\+?(\d{1,15})([.,]0{1,2})?", cell):
        return Period(str(int(whole[1])))
    if found := re.fullmatch(r"(\d{4})(?:[-/.]|年)(\d{1,2})(?:[-/.]|月)(\d{1,2})日?", cell):
        return _date(found[1], found[2], found[3])
    if found := re.fullmatch(r"(\d{4})[-/年](\d{1,2})月?", cell):
        return _date(found[1], found[2], 1, "month")
    if found := re.fullmatch(r"(\d{1,2})[-/.](\d{4})", cell):
        return _date(found[2], found[1], 1, "month")
    if found := EITHER_ORDER.fullmatch(cell):
        if order == "year_first" and len(found[4]) == 2:
            return _date(found[1].zfill(2), found[3], found[4])
        if order not in ("day_first", "month_first") and int(found[1]) != int(found[3]):
            raise ValueError(
                "is ambiguous: day and month could be either way round. Set read.dates to day_first or month_first."
            )
        day, month = (found[3], found[1]) if order == "month_first" else (found[1], found[3])
        return _date(found[4], month, day)
    if re.search(r"\d:\d\d", cell):
        raise ValueError(
            "has a time of day, which may be midnight of another date in another time zone. Give the date alone."
        )
    return None


def _counted(cell: str) -> Period | None:
    """Parse a numbered week, month, quarter or period, such as `Q4 2025`, `2025-W07` or `Week 7`."""
    for granularity, words in COUNTED.items():
        if found := re.fullmatch(rf"(?:{YEAR}[-/ ]*)?(?:{words})[-_. ]*(\d{{1,4}})(?:[-/, ]+{YEAR})?", cell):
            year, number = found[1] or found[3], int(found[2])
            if not year:
                return Period(str(number), granularity * (granularity != "number"))
            if granularity == "week":
                try:
                    return Period(
                        datetime.date.fromisocalendar(_year(year), number, 1).isoformat(), granularity
                    )
                except ValueError:
                    raise ValueError("is not a week of the calendar.") from None
            if granularity != "number":
                return _date(year, number if granularity == "month" else 3 * number - 2, 1, granularity)
    return None


def _named(cell: str, order: str | None) -> Period:
    """Parse a date with the name of a month, such as `Jan-26` or `3 März 2026`."""
    words, numbers = re.findall(r"(?<![^\W_])[^\W\d_]{3,}", cell), re.findall(r"\d+", cell)
    months = [number for word in words for number, name in enumerate(MONTHS, 1) if name.startswith(word)]
    months = months or [number for word in words if (number := _foreign_months().get(word))]
    if len(months) == 1 and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _date(year, months[0], day)
    if len(months) == len(words) == 1 and not numbers:
        return Period(str(months[0]), "month")
    if len(months) == 1 and len(numbers) == 1 and len(numbers[0]) in (2, 4):
        return (
            _date("2024", months[0], numbers[0])
            if order == "no_year"
            else _date(numbers[0], months[0], 1, "month")
        )
    raise ValueError(
        "is not a period. Use a whole number, or a date such as 2025-01-31, Jan 2025, 2025-W05 or Q1 2025."
    )


@functools.cache
def _foreign_months() -> dict[str, int]:
    """Month numbers by their names in `LANGUAGES`.

    A name that means different months in two languages is left out.
    """
    meanings: dict[str, set[int]] = {}
    for language in LANGUAGES:
        names = importlib.import_module(f"dateparser.data.date_translation_data.{language}").info
        for number, month in enumerate(MONTHS, 1):
            for name in names[month]:
                meanings.setdefault(name.lower().rstrip("."), set()).add(number)
    return {name: numbers.pop() for name, numbers in meanings.items() if len(numbers) == 1}


def _year(year: str) -> int:
    return int(year) + 2000 * (len(year) == 2)


def _date(year: str, month: str | int, day: str | int, granularity: str = "") -> Period:
    try:
        return Period(datetime.date(_year(year), int(month), int(day)).isoformat(), granularity)
    except (ValueError, OverflowError):
        raise ValueError("is not a date of the calendar.") from None
