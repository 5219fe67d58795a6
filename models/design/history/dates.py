"""The dates that a study uses, and their periods and weeks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....inputs.lines.distinct import counted
from ....inputs.lines.parse import held_text
from ....inputs.tables import Tables
from ..data.periods import MONTH_DAYS
from .tables import ShipmentSettings

DAY = pd.Timedelta(days=1)
FREQUENCIES = {"year": "Y", "quarter": "Q", "month": "M", "week": "W"}
PERIOD_DAYS = {"year": 12 * MONTH_DAYS, "quarter": 3 * MONTH_DAYS, "month": MONTH_DAYS, "week": 7.0}
SLACK_DAYS = 7
"""The first or last line may be this far inside the chosen dates with no note, as a weekend or a holiday has none."""
STRAY_DAYS = 366
"""A date that is further than this from all others may be a slip, or a placeholder such as 1900-01-01."""


@dataclass(frozen=True)
class Dates:
    """The first and the last day that are used."""

    first: pd.Timestamp
    last: pd.Timestamp
    period: str

    @property
    def period_days(self) -> float:
        return PERIOD_DAYS.get(self.period) or float((self.last - self.first).days + 1)

    @property
    def periods(self) -> pd.PeriodIndex:
        return pd.period_range(self.first, self.last, freq=FREQUENCIES[self.period])

    @property
    def first_monday(self) -> pd.Timestamp:
        return self.first + (-self.first.weekday() % 7) * DAY

    @property
    def whole_weeks(self) -> int:
        return max(0, ((self.last - self.first_monday).days + 1) // 7)

    def week_of(self, days: pd.Series) -> pd.Series:
        """The number of each day's ISO week among the whole ones, or NaN if it is in none."""
        weeks = (days - self.first_monday).dt.days // 7
        return weeks.where((weeks >= 0) & (weeks < self.whole_weeks))

    def step_of(self, days: pd.Series) -> np.ndarray:
        """The position of each day's period."""
        if self.period == "all":
            return np.zeros(len(days), dtype=np.int32)
        starts = self.periods.start_time.to_numpy().astype("datetime64[us]")
        return np.searchsorted(starts, days.to_numpy(), side="right").astype(np.int32) - 1


def chosen_dates(lines: pd.DataFrame, tables: Tables, settings: ShipmentSettings) -> Dates | None:
    """None for a history with no dates. A line needs a date only if that decides whether or where it counts."""
    deciding = [name for name in ("start", "end") if getattr(settings, name)] + ["period"] * (
        settings.period != "all"
    )
    days = lines["date"] if "date" in lines else pd.Series(pd.NaT, lines.index[:0])
    blank = days[days.isna() & ~lines.get(held_text("date"), np.False_)] if "date" in lines else days
    undated = tables.unread_dates + counted(
        tables, "shipments", "date", pd.Series("", blank.index), lambda _: "the date is blank."
    )
    if deciding and "date" not in lines:
        tables.fault("shipments", f"shipments.{deciding[0]} needs a column date. Name yours in read.columns.")
        tables.propose_columns("shipments")
    elif deciding:
        tables.faults += undated
    elif undated:
        tables.notes += undated
        tables.warn("shipments", "lines with no date count in the demand, but not in its deviation.", "date")
    if days.isna().all():
        return None
    earliest, latest = days.min(), days.max()
    dates = Dates(
        pd.Timestamp(settings.start or earliest), pd.Timestamp(settings.end or latest), settings.period
    )
    span = f"The lines run from {earliest:%Y-%m-%d} to {latest:%Y-%m-%d}."
    if not days.between(dates.first, dates.last).any():
        tables.fault("shipments", f"no line is within shipments.start and shipments.end. {span}", "date")
    elif max(earliest - dates.first, dates.last - latest).days > SLACK_DAYS:
        tables.warn(
            "shipments",
            f"shipments.start or shipments.end takes in days that the history lacks, which count as having no demand. {span}",
        )
    _report_stray_dates(days[days.between(dates.first, dates.last)], tables, settings)
    return dates


def _report_stray_dates(days: pd.Series, tables: Tables, settings: ShipmentSettings) -> None:
    """Report the lines that a long gap parts from most others, as they stretch the horizon.

    A gap of over ten years is an error where the history is split, as it would fill with empty periods.
    """
    distinct = np.sort(days.unique())
    gaps = np.diff(distinct) / np.timedelta64(1, "D")
    if not (gaps > STRAY_DAYS).any():
        return
    starts = distinct[1:][gaps > STRAY_DAYS]
    stretch = np.searchsorted(starts, days.to_numpy(), side="right")
    is_main = stretch == np.bincount(stretch).argmax()
    main, stray = days[is_main], days[~is_main]
    message = (
        f"{stray.iloc[0]:%Y-%m-%d} is over a year from most lines, which run from {main.min():%Y-%m-%d} to {main.max():%Y-%m-%d}"
        + f", and so are the dates of {len(stray) - 1:,} more" * (len(stray) > 1)
        + ". The time between counts as having no demand. Correct such dates, or set shipments.start and shipments.end."
    )
    refused = settings.period != "all" and gaps.max() > 10 * STRAY_DAYS
    found = tables.located("shipments", message, int(stray.index[0]), "date")
    (tables.faults if refused else tables.notes).append(found)


def period_names(dates: Dates, tables: Tables) -> pd.Series:
    """Each period as the other tables name it. By default that is its first day, or the number of its year."""
    periods = dates.periods
    for period in dict.fromkeys([periods[0], periods[-1]]):
        first, last = period.start_time, period.end_time.normalize()
        covered, whole = (min(last, dates.last) - max(first, dates.first)).days + 1, (last - first).days + 1
        if covered < whole:
            message = (
                f"the dates cover only part of the {dates.period} that begins on {first:%Y-%m-%d}: {covered} of its {whole} days, "
                "so its demand may be too low. Set shipments.start and shipments.end to whole periods."
            )
            tables.warn("shipments", message, "date")
    theirs = {
        name: frame["period"].dropna()
        for name, frame in tables.frames.items()
        if "period" in frame and frame["period"].notna().any()
    }
    numbered = [name for name, given in theirs.items() if given.dtype.kind != "M"]
    if dates.period == "year" and (numbered or not theirs):
        names = pd.Series(periods.year, dtype="int64")
        numbered = [name for name in numbered if theirs[name].max() < names.min()]
    else:
        names = pd.Series(periods.start_time).astype("datetime64[us]")
        for given in (given for name, given in theirs.items() if name not in numbered):
            at = periods.get_indexer(pd.DatetimeIndex(given).to_period(periods.freq))
            names.iloc[at[at >= 0]] = given[at >= 0].to_numpy()
    for name in numbered:
        tables.fault(
            name,
            f"the periods of the history are its {dates.period}s, so give these as dates, such as {periods[0].start_time:%Y-%m-%d}.",
            "period",
        )
    return names
