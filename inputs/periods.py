"""Periods: whole numbers, or dates in the usual spellings."""

import datetime
import re
import unicodedata

import pandas as pd

MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
MIDNIGHT = re.compile(r"[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)(Z|\+00:?00)?$", re.IGNORECASE)
EITHER_ORDER = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")


def canonical_periods(text: pd.Series, order: str | None) -> tuple[pd.Series, pd.Series]:
    """Each period as a whole number or an ISO date, in text, and a complaint for each cell that is neither."""
    cells = {cell: _tidied(cell) for cell in text.unique() if cell}
    order = order or _order_shown(list(cells.values()))
    periods, complaints = {}, {}
    for cell, tidy in cells.items():
        try:
            periods[cell] = _period(tidy, order)
        except ValueError as error:
            complaints[cell] = f"'{cell}' {error}"
    return text.astype(object).map(periods).astype("str"), text.astype(object).map(complaints).dropna()


def typed_periods(text: pd.Series, dated: bool) -> pd.Series:
    return pd.to_datetime(text, format="%Y-%m-%d").astype("datetime64[us]") if dated else text.astype("int64")


def is_date(text: pd.Series) -> pd.Series:
    return text.str.contains("-", regex=False)


def _tidied(cell: str) -> str:
    return MIDNIGHT.sub("", "".join(str(unicodedata.decimal(c, c)) for c in cell))


def _order_shown(cells: list[str]) -> str | None:
    """The order of day and month, if a number above 12 or the dots of 31.12.2025 show it."""
    dates = [found for cell in cells if (found := EITHER_ORDER.fullmatch(cell))]
    shown = {"day_first" for d in dates if int(d[1]) > 12} | {"month_first" for d in dates if int(d[3]) > 12}
    if not shown and dates and all(date[2] == "." for date in dates):
        return "day_first"
    return shown.pop() if len(shown) == 1 else None


def _period(cell: str, order: str | None) -> str:
    if whole := re.fullmatch(r"\+?(\d{1,15})([.,]0{1,2})?", cell):
        return str(int(whole[1]))
    if found := re.fullmatch(r"(\d{4})([-/.])(\d{1,2})\2(\d{1,2})", cell):
        return _date(found[1], found[3], found[4])
    if found := re.fullmatch(r"(\d{4})[-/](\d{1,2})", cell):
        return _date(found[1], found[2], 1)
    if found := re.fullmatch(r"(\d{1,2})[-/](\d{4})", cell):
        return _date(found[2], found[1], 1)
    if found := EITHER_ORDER.fullmatch(cell):
        if order is None and int(found[1]) != int(found[3]):
            raise ValueError(
                "is ambiguous: day and month could be either way round. Set read.dates to day_first or month_first."
            )
        day, month = (found[3], found[1]) if order == "month_first" else (found[1], found[3])
        return _date(found[4], month, day)
    words, numbers = re.findall(r"(?<![\da-z])[a-z]{3,}", cell.lower()), re.findall(r"\d+", cell)
    months = [number for word in words for number, name in enumerate(MONTHS, 1) if name.startswith(word)]
    # "Jan-25" could be a day or a year, so a month without a day needs all four digits of its year.
    if len(months) == 1 and (len(numbers) == 2 or (len(numbers) == 1 and len(numbers[0]) == 4)):
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return _date(year, months[0], day[0] if day else 1)
    raise ValueError("is not a period. Use a whole number, or a date such as 2025-01-31.")


def _date(year: str, month: str | int, day: str | int) -> str:
    try:
        return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).isoformat()
    except (ValueError, OverflowError):
        raise ValueError("is not a date of the calendar.") from None
