"""The tables of `design` as the formulation wants them: coded keys, and each row with all that it needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ....solvers.program import Vector
from ...algebra import value_of
from ..data.options import DesignOptions
from ..data.tables import CUSTOMERS

WHEN = ["period", "future"]
NODE = ["site", "product", *WHEN]
"""Where goods balance."""
LINK = ["site", "destination", "to", "product", *WHEN]
"""A flow, whatever its mode. In this folder's formulation a lane's origin is its `site`."""
DOMAINS = {"site": "place", "destination": "place", "customer": "place", "input": "product"}


@dataclass(frozen=True)
class Network:
    """Every table with a period has its `discount`, and every one with a product its `size`."""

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
    """With the `cost` and `co2` of a unit, those of its site's handling included."""
    stock: pd.DataFrame
    """By period and future."""
    recipes: pd.DataFrame
    resources: pd.DataFrame
    usage: pd.DataFrame
    limits: pd.DataFrame
    kinds: pd.Series
    """By site."""

    def at(self, limit: Any, rows: pd.DataFrame) -> Vector:
        """Which rows a limit counts."""
        chosen = self._named(rows["site"], limit.site)
        if limit.destination:
            to_customer = (rows["to"] == CUSTOMERS).to_numpy()
            customers = (rows["destination"] == limit.destination).to_numpy() | (
                limit.destination == CUSTOMERS
            )
            chosen &= np.where(to_customer, customers, self._named(rows["destination"], limit.destination))
        for key in ("product", "mode"):
            if wanted := getattr(limit, key):
                chosen &= (rows[key] == wanted).to_numpy()
        return chosen

    def sites_of(self, limit: Any) -> pd.DataFrame:
        sites = self.sites[["site"]].drop_duplicates()
        return sites[self._named(sites["site"], limit.site)]

    def _named(self, places: pd.Series, word: str) -> Vector:
        sites = self.kinds.index[(self.kinds == word) | (self.kinds.index == word) | (word == "")]
        return places.isin(sites).to_numpy(copy=True)


def network_of(instance: Instance, options: DesignOptions) -> Network:
    tables = _coded(instance)
    kinds = tables["demand"].dtypes

    def every(key: str) -> pd.DataFrame:
        return pd.DataFrame({key: pd.Categorical(kinds[key].categories, dtype=kinds[key])})

    futures = tables["futures"] if len(tables["futures"]) else every("future").assign(probability=1.0)
    periods = every("period")
    periods["discount"] = (1 + options.discount_rate) ** -np.arange(len(periods), dtype=float)
    sizes = value_of(every("product"), tables["products"], ["product"], "size", 1)

    def complete(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            discount=periods["discount"].to_numpy()[rows["period"].cat.codes],
            size=sizes[rows["product"].cat.codes],
        )

    sites = tables["sites"].merge(periods, how="cross")
    throughout = periods[["period"]].merge(futures[["future"]], how="cross")
    return Network(
        futures=futures,
        periods=periods,
        sites=sites,
        levels=tables["levels"].merge(periods, how="cross"),
        operations=_operations(sites.merge(futures[["future"]], how="cross"), tables),
        demand=complete(tables["demand"][tables["demand"]["quantity"] > 0].reset_index(drop=True)),
        production=complete(tables["production"]),
        lanes=complete(_priced(tables)),
        stock=complete(tables["stock"].merge(throughout, how="cross")),
        recipes=tables["recipes"][tables["recipes"]["quantity"] > 0],
        resources=tables["resources"],
        usage=tables["usage"][tables["usage"]["per_unit"] > 0],
        limits=instance["limits"],
        kinds=instance["sites"].set_index("site")["kind"],
    )


def _coded(instance: Instance) -> Instance:
    """Keys become categories that all tables share, as a join on those is several times faster."""
    tables = {
        name: table for name, table in instance.items() if name not in ("lanes", "lane_rules", "limits")
    }
    tables["all_lanes"] = tables["all_lanes"].rename(columns={"origin": "site"})
    del tables["coordinates"]
    keys = ("site", "destination", "customer", "product", "input", "period", "future")
    keys += ("mode", "process", "to", "resource", "level")
    names: dict[str, set] = {}
    for table in tables.values():
        for key in (key for key in keys if key in table):
            names.setdefault(DOMAINS.get(key, key), set()).update(table[key].unique())
    kinds = {key: pd.CategoricalDtype(sorted(names.get(DOMAINS.get(key, key), ()))) for key in keys}
    return {
        name: table.astype({key: kinds[key] for key in keys if key in table})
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


def _priced(tables: Instance) -> pd.DataFrame:
    lanes, modes = tables["all_lanes"], tables["modes"]
    rates = modes[["mode", "product"]].assign(
        cost=modes["cost_per_km"] / modes["vehicle_capacity"],
        co2=modes["co2_per_km"] / modes["vehicle_capacity"],
    )
    km = lanes["distance"].fillna(0)
    return lanes.assign(
        cost=lanes["unit_cost"]
        + km * value_of(lanes, rates, ["mode", "product"], "cost")
        + value_of(lanes, tables["sites"], ["site"], "handling_cost"),
        co2=km * value_of(lanes, rates, ["mode", "product"], "co2")
        + value_of(lanes, tables["sites"], ["site"], "co2_per_unit"),
    )
