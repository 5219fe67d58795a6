"""A plan as the search holds it, its objectives, and its way to and from the kernels' state."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.algebra import tidy
from ...models.delivery.arrays import DeliveryData
from ...models.delivery.extract import stops_table
from ...models.model import Plan
from ...solvers.program import Vector
from .kernels.state import Data, State, empty_state


class Trip(NamedTuple):
    period: int
    kind: int
    stops: tuple[int, ...]

    @property
    def arcs(self) -> tuple[list[int], list[int]]:
        return [0, *self.stops], [*self.stops, 0]


@dataclass(frozen=True, eq=False)
class Draft:
    trips: tuple[Trip, ...]
    sent: Vector
    bought: Vector
    made: Vector
    values: dict[str, float]


def drivable(net: DeliveryData, trip: Trip) -> bool:
    return bool(np.isfinite(net.arc_cost[trip.arcs].sum())) and net.timing.allows(trip.kind, trip.stops)


def trip_rates(net: DeliveryData, trip: Trip) -> tuple[Vector, Vector, Vector]:
    """The cost, risk and emissions of driving it empty; and by stop, the risk of value and emissions of load."""
    arcs, vehicle = trip.arcs, net.vehicle_rates[trip.kind]
    cost, hazard, emission_rate = net.arc_cost[arcs].sum(), net.hazard[arcs], net.emission_rate[arcs]
    empty = np.array(
        [
            cost * vehicle[3] if drivable(net, trip) else np.inf,
            hazard.sum() * vehicle[1],
            emission_rate.sum() * vehicle[2],
        ]
    )
    empty[0] += vehicle[0]
    return empty, hazard.cumsum()[:-1], emission_rate[:-1] if net.next_drop else emission_rate.cumsum()[:-1]


def _trip_values(net: DeliveryData, trip: Trip, sent: Vector) -> Vector:
    if not trip.stops:
        return np.zeros(3)
    empty, exposure, hauled = trip_rates(net, trip)
    dropped = sent[trip.period, list(trip.stops)]
    return empty + np.array([0, exposure @ (dropped @ net.value), hauled @ dropped.sum(axis=1)])


def _without_idle_stops(net: DeliveryData, trip: Trip, sent: Vector) -> Trip:
    """A stop that delivers nothing stays only where the detour pays in some objective that counts."""
    idle = [site for site in trip.stops if not sent[trip.period, site].any()]
    if len(idle) == len(trip.stops):
        return trip._replace(stops=())
    for site in idle:
        shorter = trip._replace(stops=tuple(stop for stop in trip.stops if stop != site))
        if (_trip_values(net, shorter, sent) <= _trip_values(net, trip, sent) * (1 + 1e-12)).all():
            trip = shorter
    return trip


def drafted(net: DeliveryData, trips: list[Trip], sent: Vector, bought: Vector, made: Vector) -> Draft | None:
    """None if it drives a missing arc or is late, buys what cannot be bought, or leaves the plant short or overfull."""
    sent, bought, made = (np.where(array > net.noise, array, 0) for array in (sent, bought, made))
    kept = [trip for trip in (_without_idle_stops(net, trip, sent) for trip in trips) if trip.stops]
    by_period = np.zeros((len(net.periods), 3))
    for trip in kept:
        by_period[trip.period] += _trip_values(net, trip, sent)
    change = sent + bought - net.demand
    change[:, 0] = made - sent.sum(axis=1)
    stock, outside = net.initial + change.cumsum(axis=0), bought.sum(axis=1)
    cost = by_period[:, 0].sum() + (np.maximum(stock, 0) * net.holding).sum() + (made * net.unit_cost).sum()
    cost += net.setup_cost[made > 0].sum() + net.outsource_cost[outside > 0] @ outside[outside > 0]
    slack = 9 * net.noise + 1e-12 * made.sum()
    if not np.isfinite(cost) or stock.min() < -slack or (stock.sum(axis=2) > net.stock_limit + slack).any():
        return None
    values = {
        "cost": float(cost),
        "risk": float(by_period[:, 1].max()),
        "emissions": float(by_period[:, 2].sum()),
    }
    return Draft(tuple(sorted(kept)), sent, bought, made, values)


def trips_of(data: Data, state: State) -> list[Trip]:
    used = zip(*np.nonzero(state.length), strict=True)
    return [
        Trip(int(t), int(data.kind[v]), tuple(state.stops[t, v, : state.length[t, v]].tolist()))
        for t, v in used
    ]


def state_of(data: Data, draft: Draft) -> State:
    state = empty_state(data)
    state.sent[:], state.bought[:], state.setups[:] = draft.sent, draft.bought, draft.made > 0
    for (t, kind), trips in itertools.groupby(draft.trips, key=lambda trip: trip[:2]):
        for v, trip in zip(np.flatnonzero(data.kind == kind), trips, strict=False):
            state.stops[t, v, : len(trip.stops)], state.length[t, v], state.where[t, list(trip.stops)] = (
                trip.stops,
                len(trip.stops),
                v,
            )
    return state


def plan_of(net: DeliveryData, draft: Draft) -> Plan:
    periods, vehicles, sites = list(net.periods), list(net.fleet["vehicle"]), list(net.sites)
    stops = [
        (periods[t], number, vehicles[trip.kind], position, sites[site])
        for t, trips in itertools.groupby(draft.trips, key=lambda trip: trip.period)
        for number, trip in enumerate(trips, start=1)
        for position, site in enumerate(trip.stops, start=1)
    ]

    def table(array: Vector, **axes: pd.Index) -> pd.DataFrame:
        keys = {key: names[at] for (key, names), at in zip(axes.items(), np.nonzero(array), strict=True)}
        return pd.DataFrame(keys | {"quantity": tidy(array[array != 0])})

    cell = {"period": net.periods, "customer": net.sites, "product": net.products}
    return {
        "stops": net.timing.with_times(stops_table(stops, net.periods.dtype)),
        "deliveries": table(draft.sent, **cell),
        "production": table(draft.made, period=net.periods, product=net.products),
        "outsourced": table(draft.bought, **cell),
    }
