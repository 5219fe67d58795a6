"""A solution of the delivery search: its objective values, and its conversion to a kernel state or to tables."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.algebra import tidy
from ...models.delivery.arrays import DeliveryArrays
from ...models.delivery.extract import stops_table
from ...models.model import Plan
from ...solvers.program import Vector
from .kernels.state import KernelData, State, empty_state


class Trip(NamedTuple):
    """One vehicle's route in one period. All fields are indices, and the plant is not among the stops."""

    period: int
    vehicle_type: int
    stops: tuple[int, ...]

    @property
    def arcs(self) -> tuple[list[int], list[int]]:
        return [0, *self.stops], [*self.stops, 0]


@dataclass(frozen=True, eq=False)
class DeliverySolution:
    """A feasible solution. `sent` is delivered by vehicle, `bought` is outsourced, and `values` are the objectives."""

    trips: tuple[Trip, ...]
    sent: Vector
    bought: Vector
    made: Vector
    values: dict[str, float]


def is_feasible_trip(arrays: DeliveryArrays, trip: Trip) -> bool:
    return bool(np.isfinite(arrays.arc_cost[trip.arcs].sum())) and arrays.timing.allows(
        trip.vehicle_type, trip.stops
    )


def trip_rates(arrays: DeliveryArrays, trip: Trip) -> tuple[Vector, Vector, Vector]:
    """The coefficients of a trip in the three objectives.

    Returns the cost, risk and emissions of driving it empty; for each stop, the risk of a unit of value delivered
    there; and for each stop, the emissions of a unit delivered there.
    """
    arcs, vehicle = trip.arcs, arrays.vehicle_rates[trip.vehicle_type]
    cost, hazard, emission_rate = arrays.arc_cost[arcs].sum(), arrays.hazard[arcs], arrays.emission_rate[arcs]
    empty = np.array(
        [
            cost * vehicle[3] if is_feasible_trip(arrays, trip) else np.inf,
            hazard.sum() * vehicle[1],
            emission_rate.sum() * vehicle[2],
        ]
    )
    empty[0] += vehicle[0]
    return (
        empty,
        hazard.cumsum()[:-1],
        emission_rate[:-1] if arrays.next_drop else emission_rate.cumsum()[:-1],
    )


def _trip_values(arrays: DeliveryArrays, trip: Trip, sent: Vector) -> Vector:
    if not trip.stops:
        return np.zeros(3)
    empty, exposure, load_emissions = trip_rates(arrays, trip)
    dropped = sent[trip.period, list(trip.stops)]
    return empty + np.array([0, exposure @ (dropped @ arrays.value), load_emissions @ dropped.sum(axis=1)])


def _without_idle_stops(arrays: DeliveryArrays, trip: Trip, sent: Vector) -> Trip:
    """Drop each stop that delivers nothing, unless the direct arc is worse in some objective."""
    idle = [site for site in trip.stops if not sent[trip.period, site].any()]
    if len(idle) == len(trip.stops):
        return trip._replace(stops=())
    for site in idle:
        shorter = trip._replace(stops=tuple(stop for stop in trip.stops if stop != site))
        if (_trip_values(arrays, shorter, sent) <= _trip_values(arrays, trip, sent) * (1 + 1e-12)).all():
            trip = shorter
    return trip


def make_solution(
    arrays: DeliveryArrays, trips: list[Trip], sent: Vector, bought: Vector, made: Vector
) -> DeliverySolution | None:
    """Compute the objectives, or return None if the solution is infeasible in its trips, outsourcing or stock."""
    sent, bought, made = (np.where(array > arrays.noise, array, 0) for array in (sent, bought, made))
    kept = [trip for trip in (_without_idle_stops(arrays, trip, sent) for trip in trips) if trip.stops]
    by_period = np.zeros((len(arrays.periods), 3))
    for trip in kept:
        by_period[trip.period] += _trip_values(arrays, trip, sent)
    change = sent + bought - arrays.demand
    change[:, 0] = made - sent.sum(axis=1)
    stock, outside = arrays.initial + change.cumsum(axis=0), bought.sum(axis=1)
    cost = (
        by_period[:, 0].sum()
        + (np.maximum(stock, 0) * arrays.holding).sum()
        + (made * arrays.unit_cost).sum()
    )
    cost += arrays.setup_cost[made > 0].sum() + arrays.outsource_cost[outside > 0] @ outside[outside > 0]
    slack = 9 * arrays.noise + 1e-12 * made.sum()
    if (
        not np.isfinite(cost)
        or stock.min() < -slack
        or (stock.sum(axis=2) > arrays.stock_limit + slack).any()
    ):
        return None
    values = {
        "cost": float(cost),
        "risk": float(by_period[:, 1].max()),
        "emissions": float(by_period[:, 2].sum()),
    }
    return DeliverySolution(tuple(sorted(kept)), sent, bought, made, values)


def trips_of(data: KernelData, state: State) -> list[Trip]:
    used = zip(*np.nonzero(state.length), strict=True)
    return [
        Trip(int(t), int(data.vehicle_type[v]), tuple(state.stops[t, v, : state.length[t, v]].tolist()))
        for t, v in used
    ]


def state_of(data: KernelData, solution: DeliverySolution) -> State:
    state = empty_state(data)
    state.sent[:], state.bought[:], state.setups[:] = solution.sent, solution.bought, solution.made > 0
    for (t, vehicle_type), trips in itertools.groupby(solution.trips, key=lambda trip: trip[:2]):
        for v, trip in zip(np.flatnonzero(data.vehicle_type == vehicle_type), trips, strict=False):
            (
                state.stops[t, v, : len(trip.stops)],
                state.length[t, v],
                state.vehicle_of[t, list(trip.stops)],
            ) = (
                trip.stops,
                len(trip.stops),
                v,
            )
    return state


def plan_of(arrays: DeliveryArrays, solution: DeliverySolution) -> Plan:
    periods, vehicles, sites = list(arrays.periods), list(arrays.fleet["vehicle"]), list(arrays.sites)
    stops = [
        (periods[t], number, vehicles[trip.vehicle_type], position, sites[site])
        for t, trips in itertools.groupby(solution.trips, key=lambda trip: trip.period)
        for number, trip in enumerate(trips, start=1)
        for position, site in enumerate(trip.stops, start=1)
    ]

    def table(array: Vector, **axes: pd.Index) -> pd.DataFrame:
        keys = {key: names[at] for (key, names), at in zip(axes.items(), np.nonzero(array), strict=True)}
        return pd.DataFrame(keys | {"quantity": tidy(array[array != 0])})

    cell = {"period": arrays.periods, "customer": arrays.sites, "product": arrays.products}
    return {
        "stops": arrays.timing.with_times(stops_table(stops, arrays.periods.dtype)),
        "deliveries": table(solution.sent, **cell),
        "production": table(solution.made, period=arrays.periods, product=arrays.products),
        "outsourced": table(solution.bought, **cell),
    }
