"""Lot sizing with all customers aggregated into one. It gives setup patterns to start from, and a bound on cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from ....models.delivery.arrays import DeliveryArrays
from ....solvers.clock import Clock
from ....solvers.program import Vector
from ..solution import Trip
from .quantities import Quantities

NODES = 300


def _aggregated(arrays: DeliveryArrays, holding: Vector) -> DeliveryArrays:
    """One customer with everyone's net demand and room, served at no cost by the whole fleet as one vehicle."""
    need = arrays.net_demand.sum(axis=1)
    fleet = {
        "count": [1.0],
        "capacity": float(arrays.fleet["capacity"] @ arrays.fleet["count"]),
        "fixed_cost": 0.0,
        "value": 0.0,
        "empty_weight": 0.0,
        "cost_factor": 1.0,
    }
    return replace(
        arrays,
        sites=arrays.sites[:2],
        fleet=pd.DataFrame(fleet),
        timing=replace(
            arrays.timing, closes=np.full(2, np.inf), shift=np.full(1, np.inf), admits=np.ones((1, 2), bool)
        ),
        storage_rule="end_of_period",
        demand=np.stack([np.zeros_like(need), need], axis=1),
        initial=np.stack([arrays.initial[0], np.zeros(len(arrays.products))]),
        holding=np.stack([arrays.holding[0], holding]),
        storage=np.array([arrays.storage[0], np.maximum(arrays.room[:, 1:], 0).sum(axis=1).max()]),
        **dict.fromkeys(("arc_cost", "hazard", "emission_rate"), np.zeros((2, 2))),
    )


def _lot_sizing_program(aggregated: DeliveryArrays) -> Quantities:
    return Quantities(aggregated, [Trip(t, 0, (1,)) for t in range(len(aggregated.periods))], None)


def _min_transport_cost(arrays: DeliveryArrays) -> Vector:
    """By customer, a lower bound on the cost of delivering a unit: its share of a full vehicle's shortest round trip."""
    graph = csgraph_from_dense(arrays.arc_cost, null_value=np.inf)
    round_trip = dijkstra(graph, indices=0) + dijkstra(graph.T, indices=0)
    capacity = np.minimum(arrays.fleet["capacity"].to_numpy(), 1e300)
    driving = round_trip[:, None] * np.maximum(arrays.fleet["cost_factor"].to_numpy(), 1e-300)
    return ((driving + arrays.fleet["fixed_cost"].to_numpy()) / capacity).min(axis=1, initial=np.inf)


def lower_bound(arrays: DeliveryArrays, clock: Clock) -> float:
    """A lower bound on cost. Aggregation is a relaxation, with the lowest holding cost and with full vehicles."""
    need, rates = arrays.net_demand.sum(axis=(0, 2)), _min_transport_cost(arrays)
    leftover = (np.maximum(arrays.initial - arrays.demand.cumsum(axis=0), 0) * arrays.holding)[:, 1:].sum()
    aggregated = _aggregated(arrays, arrays.holding[1:].min(axis=0))
    if np.isfinite(arrays.outsource_cost).any():
        # We cannot tell which units are outsourced. Every unit is charged the lowest transport cost,
        # and the price of outsourcing is reduced by as much.
        rates = np.full(len(rates), min(rates[need > 0].min(initial=np.inf), arrays.outsource_cost.min()))
        aggregated = replace(aggregated, outsource_cost=arrays.outsource_cost - rates[0])
    return float(
        _lot_sizing_program(aggregated).cheapest({}, clock, NODES).bound
        + leftover
        + rates[need > 0] @ need[need > 0]
    )


def perturbed_setups(arrays: DeliveryArrays, rng: np.random.Generator, noise: float, clock: Clock) -> Vector:
    """The optimal setups of the aggregated problem, after random changes to its setup costs and storage."""
    weights = arrays.net_demand[:, 1:].sum(axis=0) + arrays.noise
    aggregated = _aggregated(arrays, (arrays.holding[1:] * weights).sum(axis=0) / weights.sum(axis=0))
    perturbed = replace(
        aggregated,
        setup_cost=arrays.setup_cost
        * np.exp(noise * (rng.normal() + 0.2 * rng.normal(size=arrays.setup_cost.shape))),
    )
    for room in (1 - min(0.8, abs(noise * rng.normal())), 1):
        lots = _lot_sizing_program(replace(perturbed, storage=aggregated.storage * [1, room]))
        if (x := lots.cheapest({}, clock, NODES).x) is not None:
            return x[lots.setups] > 0.5
    return np.isfinite(arrays.setup_cost)
