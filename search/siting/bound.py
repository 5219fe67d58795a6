"""A Lagrangian lower bound, which unlike the plain relaxation knows that a site sends nothing unless it is open.

Each need gets a price in place of its constraint, and each warehouse then decides alone whether opening pays.
Subgradient steps raise the bound. Plants' capacity and the limits keep the prices of the relaxation.
"""

from dataclasses import replace

import numpy as np

from ...solvers.clock import Clock
from ...solvers.program import Vector
from ...solvers.sifting import Sifted
from .anneal import Aim
from .moves import rents_of
from .tiers import Tier, Tiers

MOST_STEPS, PATIENCE, LEAST_PACE = 600, 15, 0.004


def lower_bound(tiers: Tiers, aim: Aim, relaxation: Sifted, known: float, clock: Clock) -> float:
    """`known` is the value of some plan, which sets the length of the steps."""
    if relaxation.duals is None or relaxation.prices is None:
        return relaxation.bound
    program, prices = tiers.program, {name: max(price, 0) for name, price in relaxation.prices.items()}
    costs = program.weighted(prices) + program.objectives[aim.objective]
    allowed = [program.upper[tier.switches] > 0 for tier in tiers.each]
    market, *upstream = tiers.markets(
        costs.linear, allowed, replace(relaxation, duals=np.minimum(relaxation.duals, 0))
    )

    def opening(tier: Tier, worth: Vector) -> Vector:
        return np.where(worth < 0, program.upper[tier.switches], program.lower[tier.switches])

    constant = costs.constant - sum(price * aim.limits[name] for name, price in prices.items())
    for tier, plants in zip(tiers.each[1:], upstream, strict=True):
        constant += (worth := plants.fixed - plants.rent * tier.room) @ opening(tier, worth)

    tier, amount, outside, share = (
        tiers.each[0],
        tiers.amount,
        tiers.outside_prices(costs.linear),
        tiers.outside_share,
    )
    value = (market.price + market.rent[:, None])[allowed[0]].min(axis=0, initial=np.inf)
    value = np.where(np.isinf(value) | (share == 1), np.minimum(value, outside), value)
    best, pace, idle, direction = relaxation.bound, 1.0, 0, np.zeros(len(amount))
    for _ in range(MOST_STEPS):
        if pace < LEAST_PACE or not clock.soft_remaining or not np.isfinite(value).all():
            break
        saving = np.maximum(value - market.price, 0)
        rent = rents_of(saving, amount, tier.room)
        saving -= rent[:, None]
        worth = market.fixed - np.maximum(saving, 0) @ amount - rent * tier.room
        is_open = opening(tier, worth)
        bound = constant + amount @ (value + share * np.minimum(outside - value, 0)) + worth @ is_open
        best, idle = (float(bound), 0) if bound > best else (best, idle + 1)
        pace, idle = (pace / 2, 0) if idle > PATIENCE else (pace, idle)
        # Keeping part of the last direction damps the zigzag.
        direction = 0.6 * direction + 1 - (saving[is_open > 0] > 0).sum(axis=0) - share * (outside < value)
        if not direction.any() or best >= known:
            break
        value = value + pace * (known - bound) / (direction @ direction) * direction / amount
    return best
