"""Faults in the terms of lanes. Each check takes the lanes of the table `name`, under that table's row numbers."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Tables
from ...algebra import value_of
from ..history.pricing import has_real_shipments
from .blanks import joined
from .options import DesignOptions
from .periods import WHEN, period_days_of, periods_of, with_arrival
from .tables import CUSTOMERS, YES

LANE = ["origin", "destination", "mode", *WHEN]


def check_lanes(tables: Tables, options: DesignOptions, name: str, lanes: pd.DataFrame) -> None:
    if lanes.empty:
        return
    rebate = "{0.unit_cost:,.10g} must be 0 or more. Only a lane to a customer may have a rebate.".format
    tables.reject_rows(name, "unit_cost", lanes[(lanes["unit_cost"] < 0) & (lanes["to"] == "site")], rebate)
    _shared_terms(tables, name, lanes)
    _distances(tables, name, lanes)
    _modes(tables, name, lanes)
    _period_length(tables, options, name, lanes)
    _shipment_sizes(tables, options, name, lanes)


def _tariffs_per(tables: Tables, per: str) -> pd.Series:
    return tables["tariffs"].loc[tables["tariffs"]["per"] == per, "tariff"]


def _shared_terms(tables: Tables, name: str, lanes: pd.DataFrame) -> None:
    """Products share a lane's capacity, contract, volume discount and vehicles."""
    modes = tables["modes"]
    by_trip = modes.loc[modes["whole_trips"].isin(YES) | (modes["min_trips"] > 0), "mode"]
    tariff = lanes["tariff"].where(lanes["tariff"].isin(_tariffs_per(tables, "period")), "")
    shared = {
        "capacity": (lanes["capacity"], np.inf),
        "fixed_cost": (lanes["fixed_cost"], 0),
        "min_flow": (lanes["min_flow"], 0),
        "tariff": (tariff, ""),
        "distance": (lanes["distance"].where(lanes["mode"].isin(by_trip) | (tariff != "")).fillna(0), 0),
    }

    def say(row: Any) -> str:
        own, first = (
            f"'{cell}'" if isinstance(cell, str) else f"{cell:,.10g}" for cell in (row.own, row.first)
        )
        return (
            f"{own} differs from the {first} of another product from '{row.origin}' to "
            f"'{row.destination}'. Products share a lane, so its rows must agree."
        )

    for column, (own, default) in shared.items():
        if (own != default).any():
            rows = lanes[LANE].assign(own=own.array)
            rows["first"] = rows.groupby(LANE)["own"].transform("first").array
            tables.reject_rows(name, column, rows[(rows["own"] != rows["first"]).to_numpy()], say)


def _distances(tables: Tables, name: str, lanes: pd.DataFrame) -> None:
    modes, tariffs, placed = tables["modes"], tables["tariffs"], set(tables["coordinates"]["site"])
    unmeasured = lanes[lanes["distance"].isna()]

    def by_modes(chosen: pd.Series) -> pd.DataFrame:
        return joined(unmeasured, modes.loc[chosen, ["mode", "product"]], ["mode", "product"])

    by_km = tariffs.loc[tariffs["cost_per_km"] > 0, "tariff"]
    needs = {
        "modes gives a rate per km": by_modes((modes["cost_per_km"] > 0) | (modes["co2_per_km"] > 0)),
        "modes gives a speed": by_modes(np.isfinite(modes["speed"])),
        "its tariff has a rate per km": unmeasured[unmeasured["tariff"].isin(by_km)],
    }
    for why, lacking in needs.items():

        def say(row: Any, why: str = why) -> str:
            place = row.destination if row.origin in placed else row.origin
            return (
                f"{why}, but the lane from '{row.origin}' to '{row.destination}' has no distance, "
                f"and '{place}' has no coordinates to take one from."
            )

        tables.reject_rows(name, "distance" if name == "lanes" else "origin_kind", lacking, say)


def _modes(tables: Tables, name: str, lanes: pd.DataFrame) -> None:
    if len(modes := tables["modes"][["mode", "product"]]):
        used = lanes[["mode", "product"]].drop_duplicates()
        unrated = used[~pd.MultiIndex.from_frame(used).isin(pd.MultiIndex.from_frame(modes))]
        say = "modes has no row for '{0.product}' by this mode, so its distance costs and emits nothing."
        tables.warn_rows(name, "product", unrated, say.format)


def _timed(tables: Tables, options: DesignOptions, lanes: pd.DataFrame) -> pd.DataFrame:
    periods, days = pd.Series(periods_of(tables.frames)), period_days_of(tables.frames, options.period_days)
    return with_arrival(lanes, tables["modes"], periods, days, options.cyclic)


def _period_length(tables: Tables, options: DesignOptions, name: str, lanes: pd.DataFrame) -> None:
    if len(periods_of(tables.frames)) > 1 and not period_days_of(tables.frames, options.period_days):
        slow = (timed := _timed(tables, options, lanes))[timed["days"] > 0].sort_index()[:1]
        say = (
            "the lane from '{0.origin}' to '{0.destination}' takes {0.days:,.3g} days, and the length of a period is "
            "not known. Set options.period_days, or give the periods as dates."
        )
        tables.reject_rows(name, "lead_time" if slow["lead_time"].any() else "mode", slow, say.format)


def _shipment_sizes(tables: Tables, options: DesignOptions, name: str, lanes: pd.DataFrame) -> None:
    lanes = lanes[lanes["tariff"].isin(_tariffs_per(tables, "shipment")) & lanes["shipment_size"].isna()]
    lanes = lanes[~has_real_shipments(lanes, tables["shipment_sizes"])]
    if lanes.empty:
        return
    demand = tables["demand"].rename(columns={"customer": "destination", "period": "arrives"})
    unsized = demand[demand["shipment_size"].isna()]
    ordered = value_of(
        _timed(tables, options, lanes), unsized, ["destination", "product", "arrives", "future"], "quantity"
    )

    def say(row: Any) -> str:
        where = "here" if row.to == "site" else "here, or in demand"
        return (
            f"the tariff '{row.tariff}' prices each shipment, but the lane from '{row.origin}' to '{row.destination}' "
            f"has no shipment_size. Give one {where}."
        )

    tables.reject_rows(name, "tariff", lanes[(lanes["to"] != CUSTOMERS).to_numpy() | (ordered > 0)], say)
