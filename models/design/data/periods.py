"""The periods and the futures of a network. Everything else in `design` takes them from here."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY, Instance
from ...algebra import value_of

WHEN = ["period", "future"]
ROUNDING = 1e-9
MONTH_DAYS = 365.25 / 12
DATED_TABLES = ("demand", "production", "lanes", "resources")


def periods_of(tables: Instance) -> list:
    """Every period that the tables name, in order. Tables that name none have the one period 1."""
    for names in (DATED_TABLES, ("outages",)):
        named = {
            period for name in names if "period" in tables[name] for period in tables[name]["period"].unique()
        }
        if named:
            return sorted(named)
    return [1]


def futures_of(tables: Instance) -> pd.DataFrame:
    """Each future with its probability. Without the table `futures` there is one, which is certain."""
    return (
        tables["futures"] if len(tables["futures"]) else pd.DataFrame({"future": [ONLY], "probability": 1.0})
    )


def periods_and_futures(tables: Instance) -> pd.DataFrame:
    return pd.DataFrame({"period": periods_of(tables)}).merge(futures_of(tables)[["future"]], how="cross")


def period_days_of(tables: Instance, given: float | None) -> float | None:
    """The length of a period: as given, or else from dates or calendar years. Months, quarters and years take their mean length."""
    periods = periods_of(tables)
    if given or len(periods) < 2:
        return given
    if not isinstance(periods[0], pd.Timestamp):
        are_years = 1990 <= periods[0] <= 2100 and periods[-1] - periods[0] == len(periods) - 1
        return 12 * MONTH_DAYS if are_years else None
    days = float(pd.Series(periods).diff().dt.days.median())
    months = round(days / MONTH_DAYS)
    by_month = len({period.day for period in periods}) == 1 or all(period.is_month_end for period in periods)
    return months * MONTH_DAYS if by_month and months else days


def has_lags(tables: Instance) -> bool:
    """Whether goods may arrive in a later period than the one in which they are sent."""
    slow = any(tables[name]["lead_time"].any() for name in ("lanes", "lane_rules"))
    return bool(slow or (tables["modes"]["speed"] < math.inf).any()) and len(periods_of(tables)) > 1


def later(sent: pd.Series, lag: Any, periods: pd.Series, cyclic: bool) -> Any:
    """The period that comes `lag` periods after each. Beyond the last one it is blank, unless the horizon repeats."""
    position = pd.Index(periods).get_indexer(sent) + lag
    position = position % len(periods) if cyclic else np.where(position < len(periods), position, -1)
    return periods.convert_dtypes().array.take(position, allow_fill=True)


def with_arrival(
    lanes: pd.DataFrame, modes: pd.DataFrame, periods: pd.Series, period_days: float | None, cyclic: bool
) -> pd.DataFrame:
    """Each lane with its `days` on the way, and the period in which it `arrives`, if that is within the horizon."""
    speed = value_of(lanes, modes, ["mode", "product"], "speed", math.inf)
    speed = np.where(speed > 0, speed, math.inf)  # a speed of 0 has been reported as an error
    days = lanes["lead_time"].to_numpy() + lanes["distance"].fillna(0).to_numpy() / speed
    if len(periods) == 1 or not period_days or not days.any():
        return lanes.assign(days=days, arrives=lanes["period"])
    # 0.1 + 0.2 days must count as 0.3, although floating point makes it a little more or less.
    lag = np.floor(days / period_days + ROUNDING).clip(max=2**31).astype(int)
    return lanes.assign(days=days, arrives=later(lanes["period"], lag, periods, cyclic))
