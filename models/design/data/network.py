"""The tables of `design` as the formulation reads them: with coded keys, and each row with all the figures it needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ....solvers.program import Vector
from ...algebra import compact, value_of
from .arcs import NODE, Arcs, with_next_period
from .groups import Names
from .lane_costs import of_demand, priced_lanes
from .options import DesignOptions
from .periods import ROUNDING, WHEN, futures_of, period_days_of, periods_of, with_arrival
from .tables import CUSTOMERS

LINK = ["site", "destination", "to", "product", *WHEN, "arrives"]
"""The keys of a flow between two places, whatever its mode. A lane's origin is called its `site`."""
CODED_KEYS = ("site", "destination", "customer", "product", "input", "period", "future")
CODED_KEYS += ("mode", "process", "to", "resource", "level")
SHARED_CODES = {"site": "place", "destination": "place", "customer": "place", "input": "product"}


@dataclass(frozen=True)
class Network:
    """Every table with a period has its `discount`, and every table with a product has its `size`."""

    futures: pd.DataFrame
    periods: pd.DataFrame
    sites: pd.DataFrame
    """By period."""
    levels: pd.DataFrame
    """By period."""
    operations: pd.DataFrame
    """Sites by period and future, with the share that is `available`, and their largest `capacity`."""
    demand: pd.DataFrame
    """With the part that is `in_transit` already, the rest that is `due`, and the customer's longest lane."""
    production: pd.DataFrame
    """Its `capacity` is what outages leave, as is that of `resources`."""
    lanes: pd.DataFrame
    """Those that arrive in time, with the period in which each `arrives`, and the `cost` and `co2` of one unit.

    That cost has all that is the same for every unit. It leaves out a `tariff` per period, and trips that are counted.
    """
    stock: pd.DataFrame
    """By period and future."""
    initial: pd.DataFrame
    """The goods that are there without being made or sent, by the node that gets them."""
    recipes: pd.DataFrame
    resources: pd.DataFrame
    usage: pd.DataFrame
    limits: pd.DataFrame
    measures: pd.DataFrame
    tariffs: pd.DataFrame
    names: Names
    options: DesignOptions
    period_days: float | None

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs.of(self.production, self.lanes, self.stock, self.initial, self.recipes)

    @cached_property
    def has_lags(self) -> bool:
        return bool((self.lanes["arrives"] != self.lanes["period"]).any())

    def counted_by(self, limit: Any, rows: pd.DataFrame) -> Vector:
        """Which of the rows a limit counts."""
        chosen = self.names.selects(limit, rows)
        return chosen if pd.isna(limit.period) else chosen & (rows["period"] == limit.period).to_numpy()

    def sites_of(self, limit: Any) -> pd.DataFrame:
        sites = self.sites[["site"]].drop_duplicates()
        return sites[sites["site"].isin(self.names.sites_of_limit(limit))]

    def measured(self, measure: str, of: str, rows: pd.DataFrame) -> Vector:
        """What each row adds to a measure."""
        own = self.measures[(self.measures["measure"] == measure) & (self.measures["of"] == of)]
        return sum(
            (rule.value * self.names.selects(rule, rows) for rule in own.itertuples()), np.zeros(len(rows))
        )


def network_of(instance: Instance, options: DesignOptions) -> Network:
    periods = pd.DataFrame({"period": periods_of(instance)})
    periods["discount"] = (1 + options.discount_rate) ** -np.arange(len(periods), dtype=float)
    tables = _coded(instance | {"periods": periods, "futures": futures_of(instance)})
    periods = tables["periods"]
    futures = tables["futures"]
    period_days = period_days_of(instance, options.period_days)

    def completed(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            discount=periods["discount"].to_numpy()[rows["period"].cat.codes],
            size=value_of(rows, tables["products"], ["product"], "size", 1),
        )

    sites = tables["sites"].merge(periods, how="cross")
    stock = tables["stock"].merge(periods[["period"]], how="cross").merge(futures[["future"]], how="cross")
    lanes = completed(
        with_arrival(tables["all_lanes"], tables["modes"], periods["period"], period_days, options.cyclic)
    )
    demand = completed(_demand(tables, lanes))
    return Network(
        futures=futures,
        periods=periods,
        sites=sites,
        levels=tables["levels"].merge(periods, how="cross"),
        operations=_operations(sites.merge(futures[["future"]], how="cross"), tables),
        demand=demand,
        production=completed(_after_outages(tables["production"], tables)),
        lanes=compact(priced_lanes(_in_time(lanes, demand), demand, tables, options)),
        stock=completed(with_next_period(stock, periods["period"], options.cyclic)),
        initial=_initial(stock, tables),
        recipes=tables["recipes"][tables["recipes"]["quantity"] != 0],
        resources=_after_outages(tables["resources"], tables),
        usage=tables["usage"][tables["usage"]["per_unit"] > 0],
        limits=instance["limits"],
        measures=instance["measures"],
        tariffs=instance["tariffs"],
        names=Names(instance),
        options=options,
        period_days=period_days,
    )


def _coded(instance: Instance) -> Instance:
    """Keys become categories that all tables share, because a join on those is several times faster."""
    unused = ("lanes", "lane_rules", "limits", "measures", "duties", "coordinates")
    tables = {name: table for name, table in instance.items() if name not in unused}
    tables["all_lanes"] = tables["all_lanes"].rename(columns={"origin": "site"})
    names: dict[str, set] = {}
    for table in tables.values():
        for key in (key for key in CODED_KEYS if key in table):
            names.setdefault(SHARED_CODES.get(key, key), set()).update(table[key].unique())
    types = {
        key: pd.CategoricalDtype(sorted(names.get(SHARED_CODES.get(key, key), ()))) for key in CODED_KEYS
    }
    return {
        name: table.astype({key: types[key] for key in CODED_KEYS if key in table})
        for name, table in tables.items()
    }


def _operations(sites: pd.DataFrame, tables: Instance) -> pd.DataFrame:
    largest = tables["levels"].groupby("site", as_index=False)["capacity"].max()
    of_levels = value_of(sites, largest, ["site"], "capacity", np.nan)
    available = value_of(sites, tables["outages"], ["site", *WHEN], "available", np.nan)
    return sites.assign(
        has_levels=~np.isnan(of_levels),
        capacity=np.where(np.isnan(of_levels), sites["capacity"], of_levels),
        available=np.nan_to_num(available, nan=1),
        min_throughput=sites["min_throughput"].where(np.isnan(available), 0),
    )


def _after_outages(rows: pd.DataFrame, tables: Instance) -> pd.DataFrame:
    available = value_of(rows, tables["outages"], ["site", *WHEN], "available", 1)
    return rows.assign(capacity=rows["capacity"].where(available > 0, 0) * available)


def _demand(tables: Instance, lanes: pd.DataFrame) -> pd.DataFrame:
    demand = tables["demand"][tables["demand"]["quantity"] > 0].reset_index(drop=True)
    coming = tables["in_transit"]
    coming = coming[coming["to"] == CUSTOMERS].rename(columns={"destination": "customer"})
    in_transit = np.minimum(
        value_of(demand, coming, ["customer", "product", "period"], "quantity"), demand["quantity"]
    )
    last = lanes.loc[lanes["to"] == CUSTOMERS, ["destination", "distance", "days"]]
    longest = last.rename(columns={"destination": "customer"}).groupby("customer", as_index=False).max()
    return demand.assign(
        in_transit=in_transit,
        due=demand["quantity"] - in_transit,
        longest_distance=value_of(demand, longest, ["customer"], "distance"),
        longest_days=value_of(demand, longest, ["customer"], "days"),
    )


def _in_time(lanes: pd.DataFrame, demand: pd.DataFrame) -> pd.DataFrame:
    """The lanes that arrive within the horizon, and within their customer's `max_days`."""
    if not lanes["days"].any():
        return lanes
    lanes = lanes[lanes["arrives"].notna()]
    too_slow = lanes["days"] > of_demand(lanes, demand, "max_days", np.inf) * (1 + ROUNDING)
    return lanes[~too_slow].reset_index(drop=True)


def _initial(stock: pd.DataFrame, tables: Instance) -> pd.DataFrame:
    first = stock[stock["period"].cat.codes == 0].rename(columns={"initial": "quantity"})
    coming = tables["in_transit"][tables["in_transit"]["to"] == "site"].rename(
        columns={"destination": "site"}
    )
    coming = coming.merge(tables["futures"][["future"]], how="cross")
    goods = pd.concat([rows.loc[rows["quantity"] > 0, [*NODE, "quantity"]] for rows in (first, coming)])
    return goods.groupby(NODE, as_index=False, sort=False)["quantity"].sum()
