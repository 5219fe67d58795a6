"""From a solution of the delivery program to a plan's tables, and back."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...solvers.program import Vector
from ..algebra import Variables, look_up
from ..model import Plan
from .formulate import VISIT, Routes


def without_subtours(routes: Routes, x: Vector) -> Vector:
    """Zero out subtours. They deliver nothing, but a solver may keep one that is free or within its gap."""
    stops, x = _stops(routes, x).rename(columns={"site": "customer"}).assign(one=1), x.copy()
    for decision, end in ((routes.drive, "origin"), (routes.load, "origin"), (routes.visit, "customer")):
        places = decision.rows.assign(customer=decision.rows[end])
        on_a_trip = (look_up(places, stops, VISIT, "one") > 0) | (places["customer"] == routes.plant)
        x[decision.labels[~on_a_trip.to_numpy()]] = 0
    return x


def trips_and_deliveries(routes: Routes, x: Vector) -> Plan:
    return {"stops": routes.timing.with_times(_stops(routes, x)), "deliveries": routes.deliver.table(x)}


def _stops(routes: Routes, x: Vector) -> pd.DataFrame:
    """The table of stops, found by following the driven arcs from the plant."""
    driven, stops = routes.drive.table(x, above=0.5), []
    for period, arcs in driven.groupby("period"):
        onward = dict(zip(arcs["origin"], arcs["destination"], strict=True))
        for trip, first in enumerate(arcs[arcs["origin"] == routes.plant].itertuples(), start=1):
            site, positions = first.destination, itertools.count(1)
            while site != routes.plant:
                stops.append((period, trip, first.vehicle, next(positions), site))
                site = onward[site]
    return stops_table(stops, driven["period"].dtype)


def stops_table(stops: list[tuple], period_type: Any) -> pd.DataFrame:
    types = {"period": period_type, "trip": "int64", "vehicle": "str", "position": "int64", "site": "str"}
    return pd.DataFrame(stops, columns=list(types)).astype(types)


def integer_variables_of(decisions: Mapping[str, Variables], plan: Plan, size: int) -> Vector:
    """A solution vector with only a plan's integer variables filled in: its arcs, visits and setups."""
    x, stops, drive = np.zeros(size), plan["stops"], decisions["drive"]
    plant = next(iter(set(drive.rows["origin"]) - set(decisions["visit"].rows["customer"])), "")
    trips = stops.groupby(["period", "trip"])
    out = stops.assign(origin=trips["site"].shift(fill_value=plant), destination=stops["site"])
    back = trips.tail(1).assign(origin=lambda last: last["site"], destination=plant)
    chosen = {
        "drive": pd.concat([out, back]),
        "visit": stops.rename(columns={"site": "customer"}),
        "setup": plan["production"],
    }
    for name, rows in chosen.items():
        x[decisions[name].labels] = look_up(
            decisions[name].rows, rows.assign(one=1), decisions[name].keys, "one"
        )
    return x
