"""Times of day and lengths of time, such as 08:30, as hours."""

import re

import pandas as pd

CLOCK = re.compile(
    r"(?:(\d+) days?,? |1900-01-0(\d) )?(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]\.?m\.?)?",
    re.IGNORECASE,
)
# A workbook stores 24:00 as the number 1, which it also uses for the date 1900-01-01.
WHOLE_DAYS = re.compile(r"1900-01-0(\d)")


def hours_in(text: pd.Series) -> pd.Series:
    """Convert the cells that are written as times to hours. The others are left out."""
    return text[text.str.contains("[:h]|^1900-")].astype(object).map(_hours).dropna().astype(float)


def _hours(cell: str) -> float | None:
    if days := WHOLE_DAYS.fullmatch(cell):
        return 24 * int(days[1])
    if not (found := CLOCK.fullmatch(cell)) or (found[6] and not 1 <= int(found[3]) <= 12):
        return None
    hour = int(found[3]) % 12 + 12 * found[6].lower().startswith("p") if found[6] else int(found[3])
    return 24 * int(found[1] or found[2] or 0) + hour + int(found[4]) / 60 + float(found[5] or 0) / 3600
