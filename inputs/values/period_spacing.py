"""Whether periods follow one another at even steps."""

import contextlib
import datetime
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


def is_month_end(date: datetime.date) -> bool:
    return date == datetime.date.max or (date + datetime.timedelta(days=1)).day == 1


def wraps_round(numbers: Sequence[int]) -> bool:
    """True if the numbers ascend except for one return to the lowest, as the months from July to June do."""
    return numbers[0] != min(numbers) and list(numbers) == sorted(numbers, key=lambda n: (n < numbers[0], n))


def evenly_spaced(periods: Sequence[Any]) -> bool:
    return first_gap(periods) is None


def first_gap(periods: Sequence[Any]) -> int | None:
    """The position of the first period that follows a longer step than the shortest, or None.

    The periods must be sorted.
    """
    if len(periods) < 3:
        return None
    gaps = [np.flatnonzero((steps := np.diff(count)) != steps.min()) for count in _counts(periods)]
    fewest = min(gaps, key=len)
    return int(fewest[0]) + 1 if len(fewest) else None


def _counts(periods: Sequence[Any]) -> Iterator[Sequence[int]]:
    """The periods as integers, on each scale that they could be on: plain numbers, months, days or working days."""
    if not isinstance(periods[0], datetime.date):
        yield periods
        for dated in (
            lambda n: datetime.date(n // 100, n % 100, 1),
            lambda n: datetime.date.fromisocalendar(n // 100, n % 100, 1),
            lambda n: datetime.date(n // 10, 3 * (n % 10), 1),
            lambda n: datetime.date(n // 10000, n // 100 % 100, n % 100),
        ):
            with contextlib.suppress(ValueError, OverflowError):
                if (dates := [dated(int(number)) for number in periods])[0].year > 1900:
                    yield from _counts(dates)
        return
    if len({date.day for date in periods}) == 1 or all(map(is_month_end, periods)):
        yield [12 * date.year + date.month for date in periods]
    yield [date.toordinal() for date in periods]
    for week in ("1111100", "1111110"):
        if np.is_busday(periods, weekmask=week).all():
            yield np.busday_count(periods[0], periods, weekmask=week).tolist()
