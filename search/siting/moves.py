"""The annealer's move: close a few sites at random, and open those that the duals suggest in their place."""

from dataclasses import replace

import numpy as np

from ...solvers.program import Vector
from .tiers import Tier, TierPrices

CLOSINGS = (0.08, 0.47, 0.35, 0.1)  # the chances of closing none, one, two and three
# The chance of opening a site at random. It is needed because duals say nothing about a cap that is not yet binding.
RANDOM_OPENING = 0.15
CELLS_TO_RANK = 15_000


def proposed(
    tier: Tier, prices: TierPrices, is_open: Vector, noise: float, rng: np.random.Generator
) -> tuple[Vector, TierPrices, float]:
    """The new open sites, their prices, and an optimistic Lagrangian estimate of the change in cost."""
    closable = np.flatnonzero(is_open & tier.free)
    closed = rng.permutation(closable)[: rng.choice(len(CLOSINGS), p=CLOSINGS)]
    after, capacity_dual, closed_before = (
        is_open.copy(),
        prices.capacity_dual.copy(),
        np.flatnonzero(~is_open & tier.free),
    )
    after[closed] = False

    def cheapest(sites: Vector) -> Vector:
        return np.minimum(
            (prices.price[sites] + capacity_dual[sites, None]).min(axis=0, initial=np.inf), prices.elsewhere
        )

    before = cheapest(is_open)
    # A need that loses its last site is priced so high that some site opens for it.
    stranded = np.where(np.isfinite(before), before, 0) + 100 * (prices.fixed.max() + noise) / np.maximum(
        prices.amount, 1e-9
    )
    before, now = np.minimum(before, stranded), np.minimum(cheapest(after), stranded)
    change = (
        prices.amount @ (now - before)
        + capacity_dual[closed] @ tier.room[closed]
        - prices.fixed[closed].sum()
    )

    while len(candidates := closed_before[~after[closed_before]]) and after.sum() < tier.most_open:
        candidates, worth, capacity_duals = _worth_of_opening(tier, prices, candidates, now)
        missing = tier.must_carry - tier.room[after].sum()
        score = (
            worth + _completion(worth, tier.room[candidates], missing) - noise * rng.gumbel(size=len(worth))
        )
        best = int(rng.integers(len(score)) if rng.random() < RANDOM_OPENING else score.argmin())
        if missing <= 0 and worth[best] >= noise * rng.normal() and (after != is_open).any():
            break
        site = candidates[best]
        after[site], capacity_dual[site], change = True, capacity_duals[best], change + worth[best]
        now = np.minimum(now, prices.price[site] + capacity_dual[site])
    enough = tier.room[after].sum() >= tier.must_carry * (1 - 1e-9)
    return after, replace(prices, capacity_dual=capacity_dual), float(change) if enough else np.inf


def _worth_of_opening(
    tier: Tier, prices: TierPrices, sites: Vector, now: Vector
) -> tuple[Vector, Vector, Vector]:
    """The most promising sites, with the net cost of opening each, and the dual of its capacity."""
    saving = np.maximum(now - prices.price[sites], 0)
    if len(sites) > (ranked := max(10, CELLS_TO_RANK // len(now))):
        optimistic_gain = (
            np.minimum(saving @ prices.amount, saving.max(axis=1) * tier.room[sites]) - prices.fixed[sites]
        )
        top = np.argpartition(-optimistic_gain, ranked)[:ranked]
        sites, saving = sites[top], saving[top]
    capacity_dual = capacity_duals_of(saving, prices.amount, tier.room[sites])
    gain = np.maximum(saving - capacity_dual[:, None], 0) @ prices.amount + capacity_dual * tier.room[sites]
    return sites, prices.fixed[sites] - gain, capacity_dual


def capacity_duals_of(saving: Vector, amount: Vector, room: Vector) -> Vector:
    """Each site's capacity dual in a fractional knapsack: the saving per unit on the first need that no longer fits."""
    capacity_dual, full = np.zeros(len(room)), np.flatnonzero((saving > 0) @ amount > room)
    if len(full):
        order = np.argsort(-saving[full], axis=1)
        last = (amount[order].cumsum(axis=1) > room[full, None]).argmax(axis=1)
        capacity_dual[full] = saving[full, order[np.arange(len(full)), last]]
    return capacity_dual


def _completion(worth: Vector, room: Vector, missing: float) -> Vector | float:
    """For each site, an estimate of what the capacity that is still missing would cost after opening it."""
    if missing <= 0:
        return 0.0
    left, price = missing - room, np.maximum(worth, 0)
    partner = np.where((room >= left[:, None]) & ~np.eye(len(room), dtype=bool), price, np.inf).min(axis=1)
    by_the_unit = (price / np.maximum(room, 1e-9)).min() * np.maximum(left + room.mean() / 2, 0)
    return np.where(left <= 0, 0, np.where(np.isfinite(partner), partner, by_the_unit))
