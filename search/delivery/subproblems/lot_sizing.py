"""Lot sizing for all customers as one: varied setups to start from, and a lower bound on cost."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from ....models.delivery.arrays import DeliveryData
from ....solvers.clock import Clock
from ....solvers.program import Vector
from ..solution import Trip
from .quantities import Quantities

NODES = 300


def _pooled(net: DeliveryData, holding: Vector) -> DeliveryData:
    """One customer with everyone's net demand and room, served at no cost by the whole fleet as one vehicle."""
    need = net.net_demand.sum(axis=1)
    fleet = {
        "count": [1.0],
        "capacity": float(net.fleet["capacity"] @ net.fleet["count"]),
        "fixed_cost": 0.0,
        "value": 0.0,
        "empty_weight": 0.0,
        "cost_factor": 1.0,
    }
    return replace(
        net,
        sites=net.sites[:2],
        fleet=pd.DataFrame(fleet),
        timing=replace(
            net.timing, closes=np.full(2, np.inf), shift=np.full(1, np.inf), admits=np.ones((1, 2), bool)
        ),
        storage_rule="end_of_period",
        demand=np.stack([np.zeros_like(need), need], axis=1),
        initial=np.stack([net.initial[0], np.zeros(len(net.products))]),
        holding=np.stack([net.holding[0], holding]),
        storage=np.array([net.storage[0], np.maximum(net.room[:, 1:], 0).sum(axis=1).max()]),
        **dict.fromkeys(("arc_cost", "hazard", "burn"), np.zeros((2, 2))),
    )


def _lots(pooled: DeliveryData) -> Quantities:
    return Quantities(pooled, [Trip(t, 0, (1,)) for t in range(len(pooled.periods))], None)


def _haul_rates(net: DeliveryData) -> Vector:
    """By customer, the least driving for each unit: its share of a full vehicle's shortest round trip."""
    graph = csgraph_from_dense(net.arc_cost, null_value=np.inf)
    round_trip = dijkstra(graph, indices=0) + dijkstra(graph.T, indices=0)
    capacity = np.minimum(net.fleet["capacity"].to_numpy(), 1e300)
    driving = round_trip[:, None] * np.maximum(net.fleet["cost_factor"].to_numpy(), 1e-300)
    return ((driving + net.fleet["fixed_cost"].to_numpy()) / capacity).min(axis=1, initial=np.inf)


def lower_bound(net: DeliveryData, clock: Clock) -> float:
    """Pooling only relaxes. Holding is at the lowest customer's rate, and driving at full loads."""
    need, rates = net.net_demand.sum(axis=(0, 2)), _haul_rates(net)
    leftover = (np.maximum(net.initial - net.demand.cumsum(axis=0), 0) * net.holding)[:, 1:].sum()
    pooled = _pooled(net, net.holding[1:].min(axis=0))
    if np.isfinite(net.outsource_cost).any():
        # Any unit may be outsourced, so all pay the lowest rate, which comes off the outside price.
        rates = np.full(len(rates), min(rates[need > 0].min(initial=np.inf), net.outsource_cost.min()))
        pooled = replace(pooled, outsource_cost=net.outsource_cost - rates[0])
    return float(_lots(pooled).cheapest({}, clock, NODES).bound + leftover + rates[need > 0] @ need[need > 0])


def varied_setups(net: DeliveryData, rng: np.random.Generator, noise: float, clock: Clock) -> Vector:
    """The setups of the pooled problem, with its costs shaken and its customers' room counted in part."""
    weights = net.net_demand[:, 1:].sum(axis=0) + net.noise
    pooled = _pooled(net, (net.holding[1:] * weights).sum(axis=0) / weights.sum(axis=0))
    shaken = replace(
        pooled,
        setup_cost=net.setup_cost
        * np.exp(noise * (rng.normal() + 0.2 * rng.normal(size=net.setup_cost.shape))),
    )
    for room in (1 - min(0.8, abs(noise * rng.normal())), 1):
        lots = _lots(replace(shaken, storage=pooled.storage * [1, room]))
        if (x := lots.cheapest({}, clock, NODES).x) is not None:
            return x[lots.setups] > 0.5
    return np.isfinite(net.setup_cost)
