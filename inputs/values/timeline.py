"""The periods of all tables as one sequence."""

import datetime
from collections.abc import Mapping

import pandas as pd

from ..declare import whole_name
from ..tables import Tables
from .parse import Parsed
from .period_spacing import evenly_spaced, first_gap, is_month_end, wraps_round
from .periods import Period, read_periods

CYCLES = {"week": (52, 53), "month": (12,), "quarter": (4,), "": (12, 13, 52, 53)}
Spellings = dict[str, dict[str, Period]]
"""For each table, the period of each spelling, in the order of its rows."""


def unify_periods(parsed: Mapping[str, Parsed], tables: Tables, order: str | None, whole: bool) -> None:
    """Give each period one spelling in all tables.

    Gaps get a note only if `whole` is set, as it is for an instance but not for a plan.
    """
    spellings: Spellings = {}
    for name, table in parsed.items():
        if "period" in table.frame:
            text = table.frame["period"]
            spellings[name], errors = read_periods(text, order)
            tables.reject(name, "period", text[text.isin(errors)].astype(object).map(errors))
    _refuse_mixed_granularity(spellings, tables)
    spellings = _continue_past_year_end(_unify_month_ends(spellings, tables), tables)
    for name, periods in spellings.items():
        frame = parsed[name].frame
        frame["period"] = (
            frame["period"].map({cell: period.text for cell, period in periods.items()}).astype("str")
        )
    if whole and not tables.faults:
        _warn_of_gaps(spellings, tables)


def type_periods(tables: Tables) -> None:
    """Periods become numbers or dates, whichever most are, and so sort in their true order."""
    periodic = {name: frame for name, frame in tables.frames.items() if "period" in frame}
    # Where the period is not a key, as in a limit, it may be blank.
    blank = {name: frame["period"] == "" for name, frame in periodic.items()}
    is_date = {name: frame["period"].str.contains("-", regex=False) for name, frame in periodic.items()}
    dated = 2 * sum(found.sum() for found in is_date.values()) > sum((~each).sum() for each in blank.values())
    advice = (
        f"is not a {'date' if dated else 'whole number'}, as the other periods are. Use one kind throughout."
    )
    for name, frame in periodic.items():
        odd = (is_date[name] != dated) & ~blank[name]
        tables.reject(name, "period", "'" + frame.loc[odd, "period"] + f"' {advice}")
        text = frame["period"].mask(blank[name])[~odd]
        if dated:
            typed = pd.to_datetime(text, format="%Y-%m-%d").astype("datetime64[us]")
        else:
            typed = text.astype("int64" if "period" in tables.declared[name].key_names else "Int64")
        tables.frames[name] = frame[~odd].assign(period=typed)


def _dates(periods: Mapping[str, Period]) -> list[datetime.date]:
    return [datetime.date.fromisoformat(period.text) for period in periods.values() if "-" in period.text]


def _refuse_mixed_granularity(spellings: Spellings, tables: Tables) -> None:
    granularities = {
        period.granularity: (name, cell)
        for name, periods in spellings.items()
        for cell, period in periods.items()
        if period.granularity
    }
    if len(granularities) > 1:
        (granularity, (name, cell)), (other, (other_name, other_cell)) = list(granularities.items())[:2]
        tables.fault(
            other_name,
            f"'{other_cell}' is a {other}, and '{cell}' in {name} is a {granularity}. Use periods of one length.",
            "period",
        )


def _unify_month_ends(spellings: Spellings, tables: Tables) -> Spellings:
    """Treat a month's last day as its first, where one table names months by their first days and another by their
    last.
    """
    dates = {name: found for name, periods in spellings.items() if (found := _dates(periods))}
    starts = [name for name, found in dates.items() if all(date.day == 1 for date in found)]
    ends = [name for name, found in dates.items() if all(map(is_month_end, found))]
    if not starts or not ends or len(starts) + len(ends) < len(dates):
        return spellings
    if not {date.replace(day=1) for name in ends for date in dates[name]} & {
        date for name in starts for date in dates[name]
    }:
        return spellings
    for name in ends:
        tables.warn(
            name,
            f"each month's last day is taken for the same period as its first day in {starts[0]}.",
            column="period",
        )
    moved = {
        name: {cell: Period(p.text[:8] + "01") if "-" in p.text else p for cell, p in spellings[name].items()}
        for name in ends
    }
    return spellings | moved


def _continue_past_year_end(spellings: Spellings, tables: Tables) -> Spellings:
    """Renumber periods that run past the end of a year, so that Nov, Dec, Jan become 11, 12, 13."""
    if not spellings or any(map(_dates, spellings.values())):
        return spellings
    by_table: dict[str, dict[int, None]] = {}
    for name, periods in spellings.items():
        by_table.setdefault(whole_name(name), {}).update(
            (int(period.text), None) for period in periods.values()
        )
    name = max(by_table, key=lambda name: len(by_table[name]))
    listed = list(by_table[name])
    numbers = sorted({int(period.text) for periods in spellings.values() for period in periods.values()})
    granularity = max(
        (period.granularity for periods in spellings.values() for period in periods.values()), default=""
    )
    if len(numbers) < 2 or numbers[0] != 1 or (last := numbers[-1]) not in CYCLES[granularity]:
        return spellings
    after_gaps = [number for number in numbers[1:] if number - 1 not in numbers]
    if wraps_round(listed) and after_gaps in ([], listed[:1]):
        start = listed[0]
    elif granularity and len(after_gaps) == 1 and 2 * len(numbers) <= last:
        start = after_gaps[0]
    else:
        return spellings
    if not granularity:
        message = (
            f"the periods run from {start} to {last} and then from 1, and would be solved from 1 upwards. "
            f"If a new year begins there, give dates or go on counting at {last + 1}. If not, sort the rows."
        )
        (tables.fault if after_gaps else tables.warn)(name, message, column="period")
        return spellings
    tables.warn(
        name,
        f"a new year is taken to begin after {granularity} {last}, so its {granularity} 1 is period {last + 1}. Add the years to be sure.",
        column="period",
    )
    return {
        name: {cell: Period(str(int(p.text) + last * (int(p.text) < start))) for cell, p in periods.items()}
        for name, periods in spellings.items()
    }


def _warn_of_gaps(spellings: Spellings, tables: Tables) -> None:
    homes = {period.text: name for name, periods in spellings.items() for period in periods.values()}
    if len({"-" in text for text in homes}) != 1:
        return
    periods = sorted(datetime.date.fromisoformat(text) if "-" in text else int(text) for text in homes)
    if (at := first_gap(periods)) is None:
        return
    advice = "If a period lies between, give it a row, with a demand of 0: as it is, nothing is made or held in it."
    dates = [period for period in periods if isinstance(period, datetime.date) and period.day <= 12]
    if len(dates) == len(periods) and evenly_spaced(
        sorted(d.replace(month=d.day, day=d.month) for d in dates)
    ):
        advice = "They would be if day and month were swapped, as a spreadsheet may have done. Write them as in 2025-01-31."
    tables.warn(
        homes[str(periods[at])],
        f"the periods are not evenly spaced: {periods[at]} follows {periods[at - 1]}. {advice}",
        column="period",
    )
