"""The trips of lanes whose vehicles are whole, or must run a least number of times."""

import numpy as np

from ....solvers.program import Vector
from ...algebra import Variables
from .variables import LANE, DesignModel

OVERLOAD = 1e-6
"""A load that passes a whole number of vehicles by less than this share, as a solver's answer may, still fits in them."""


def count_trips(model: DesignModel) -> None:
    counted = model.sent.where(model.sent.rows["counted"])
    for whole in (True, False):
        if len((flows := counted.where(counted.rows["whole_trips"] == whole)).rows):
            _count(model, flows, whole)


def _count(model: DesignModel, flows: Variables, whole: bool) -> None:
    builder, name = model.builder, "whole_trips" if whole else "trips"
    lanes = flows.rows.drop_duplicates(LANE).drop(columns=["product", "to", "arrives"])
    load, least = flows.per(lanes, flows.rows["load"]), lanes["min_trips"].to_numpy()
    upper = np.maximum(np.ceil(builder.upper_bound(load)), least)
    trips = builder.add_variables(name, lanes, LANE, upper=upper, integer=whole)
    if whole:
        model.add_linking("load_within_whole_trips", load, trips.times(), 1)
        # A flow that cannot fill a vehicle still needs a whole one. Saying so makes the relaxation far tighter.
        small = flows.where(flows.rows["upper"] * flows.rows["load"] < 1)
        model.add_linking("sent_if_trip", small.times(), trips.per(small.rows), small.rows["upper"])
    else:
        builder.add_constraints("load_within_trips", load - trips.times() <= 0)
    builder.add_constraints(
        f"min of {name}", (model.in_use.per(lanes) * least - trips.times()).where(least > whole) <= 0
    )
    model.charges.append((trips, lanes["trip_cost"]))
    model.emissions.append((trips, lanes["trip_co2"]))

    def set_exactly(x: Vector) -> None:
        vehicles = load.at(x)
        x[trips.labels] = np.maximum(
            np.ceil(vehicles * (1 - OVERLOAD)) if whole else vehicles, least * (vehicles > 0)
        )

    model.exact_values.append(set_exactly)
