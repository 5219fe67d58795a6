"""The dates of lines. Unlike a period, such a date may have a time of day, which is dropped."""

import datetime
import re

import pandas as pd

from ..values.cells import as_text
from ..values.periods import read_dates

TIME_OF_DAY = r"(?i)(?:,? +|T)(?:\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?|\d{6}) ?(?:[AP]M)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$"
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
SERIAL_DAYS = range(25_569, 73_051)
"""The numbers under which a spreadsheet stores the days from 1970 to 2099."""
SERIAL_ZERO = datetime.date(1899, 12, 30)


def days_of(cells: pd.Series, order: str | None) -> tuple[pd.Series, pd.Series]:
    """Each cell's day, and a message for each cell that is not blank and names no day."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells.dt.tz_localize(None).dt.normalize().astype("datetime64[us]"), pd.Series([], dtype=object)
    text = as_text(cells).str.replace(TIME_OF_DAY, "", regex=True)
    spelt = {cell: _spelt_out(cell) for cell in text.unique() if cell}
    dates, errors = read_dates(list(spelt.values()), order)
    days = text.astype(object).map({cell: dates.get(full) for cell, full in spelt.items()})
    messages = {cell: errors[full] for cell, full in spelt.items() if full in errors}
    return pd.to_datetime(days, format="%Y-%m-%d").astype("datetime64[us]"), text.astype(object).map(
        messages
    ).dropna()


def _spelt_out(cell: str) -> str:
    if compact := COMPACT.fullmatch(cell):
        return "-".join(compact.groups())
    if sas := re.fullmatch(r"(\d\d)([A-Za-z]{3})(\d{4})(?::[\d:.]+)?", cell):
        return " ".join(sas.groups())
    if (serial := re.fullmatch(r"(\d{5})([.,]\d+)?", cell)) and int(serial[1]) in SERIAL_DAYS:
        return (SERIAL_ZERO + datetime.timedelta(int(serial[1]))).isoformat()
    return cell
