"""The tables of `design` as the formulation reads them: with coded keys, and each row with all the figures it needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ....solvers.program import Vector
from ...algebra import value_of
from .arcs import Arcs, with_next_period
from .options import DesignOptions
from .periods import WHEN, futures_of, periods_of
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
    production: pd.DataFrame
    lanes: pd.DataFrame
    """With the `cost` and `co2` of a unit, which include handling at the origin, and the period in which it `arrives`."""
    stock: pd.DataFrame
    """By period and future."""
    initial: pd.DataFrame
    """The goods that are there without being made or sent, by the node that gets them."""
    recipes: pd.DataFrame
    resources: pd.DataFrame
    usage: pd.DataFrame
    limits: pd.DataFrame
    kinds: pd.Series
    """By site."""

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs.of(self.production, self.lanes, self.stock, self.initial, self.recipes)

    def counted_by(self, limit: Any, rows: pd.DataFrame) -> Vector:
        """Which of the rows a limit counts."""
        chosen = self._matches(rows["site"], limit.site)
        if limit.destination:
            to_customer = (rows["to"] == CUSTOMERS).to_numpy()
            customers = (rows["destination"] == limit.destination).to_numpy() | (
                limit.destination == CUSTOMERS
            )
            chosen &= np.where(to_customer, customers, self._matches(rows["destination"], limit.destination))
        for key in ("product", "mode"):
            if wanted := getattr(limit, key):
                chosen &= (rows[key] == wanted).to_numpy()
        return chosen

    def sites_of(self, limit: Any) -> pd.DataFrame:
        sites = self.sites[["site"]].drop_duplicates()
        return sites[self._matches(sites["site"], limit.site)]

    def _matches(self, places: pd.Series, word: str) -> Vector:
        sites = self.kinds.index[(self.kinds == word) | (self.kinds.index == word) | (word == "")]
        return places.isin(sites).to_numpy(copy=True)


def network_of(instance: Instance, options: DesignOptions) -> Network:
    periods = pd.DataFrame({"period": periods_of(instance)})
    periods["discount"] = (1 + options.discount_rate) ** -np.arange(len(periods), dtype=float)
    tables = _coded(instance | {"periods": periods, "futures": futures_of(instance)})
    periods, futures = tables["periods"], tables["futures"]

    def completed(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            discount=periods["discount"].to_numpy()[rows["period"].cat.codes],
            size=value_of(rows, tables["products"], ["product"], "size", 1),
        )

    sites = tables["sites"].merge(periods, how="cross")
    stock = tables["stock"].merge(periods[["period"]], how="cross").merge(futures[["future"]], how="cross")
    initial = stock[(stock["initial"] > 0) & (stock["period"].cat.codes == 0)]
    return Network(
        futures=futures,
        periods=periods,
        sites=sites,
        levels=tables["levels"].merge(periods, how="cross"),
        operations=_operations(sites.merge(futures[["future"]], how="cross"), tables),
        demand=completed(tables["demand"][tables["demand"]["quantity"] > 0].reset_index(drop=True)),
        production=completed(tables["production"]),
        lanes=completed(_priced_lanes(tables)),
        stock=completed(with_next_period(stock, periods["period"])),
        initial=initial.rename(columns={"initial": "quantity"}).reset_index(drop=True),
        recipes=tables["recipes"][tables["recipes"]["quantity"] > 0],
        resources=tables["resources"],
        usage=tables["usage"][tables["usage"]["per_unit"] > 0],
        limits=instance["limits"],
        kinds=instance["sites"].set_index("site")["kind"],
    )


def _coded(instance: Instance) -> Instance:
    """Keys become categories that all tables share, because a join on those is several times faster."""
    unused = ("lanes", "lane_rules", "limits", "coordinates")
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


def _priced_lanes(tables: Instance) -> pd.DataFrame:
    lanes, modes = tables["all_lanes"], tables["modes"]
    rates = modes[["mode", "product"]].assign(
        cost=modes["cost_per_km"] / modes["vehicle_capacity"],
        co2=modes["co2_per_km"] / modes["vehicle_capacity"],
    )
    km = lanes["distance"].fillna(0)
    return lanes.assign(
        arrives=lanes["period"],
        cost=lanes["unit_cost"]
        + km * value_of(lanes, rates, ["mode", "product"], "cost")
        + value_of(lanes, tables["sites"], ["site"], "handling_cost"),
        co2=km * value_of(lanes, rates, ["mode", "product"], "co2")
        + value_of(lanes, tables["sites"], ["site"], "co2_per_unit"),
    )
