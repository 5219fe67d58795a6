"""Proposing other open sites: close a few at random, and open what the duals say would best fill the hole."""

from dataclasses import replace

import numpy as np

from ...solvers.program import Vector
from .tiers import Market, Tier

CLOSINGS = (0.08, 0.47, 0.35, 0.1)  # the chances of closing none, one, two and three
BLIND = 0.15  # the chance of opening any site: duals know nothing of a limit that does not bind yet
CELLS_TO_RANK = 15_000


def proposed(
    tier: Tier, market: Market, is_open: Vector, noise: float, rng: np.random.Generator
) -> tuple[Vector, Market, float]:
    """The new open sites, their market, and a hopeful guess at the change: the Lagrangian one."""
    closable = np.flatnonzero(is_open & tier.free)
    closed = rng.permutation(closable)[: rng.choice(len(CLOSINGS), p=CLOSINGS)]
    after, rent, closed_before = is_open.copy(), market.rent.copy(), np.flatnonzero(~is_open & tier.free)
    after[closed] = False

    def cheapest(sites: Vector) -> Vector:
        return np.minimum(
            (market.price[sites] + rent[sites, None]).min(axis=0, initial=np.inf), market.elsewhere
        )

    before = cheapest(is_open)
    # A need that loses its last site is priced so high that some site opens for it.
    stranded = np.where(np.isfinite(before), before, 0) + 100 * (market.fixed.max() + noise) / np.maximum(
        market.amount, 1e-9
    )
    before, now = np.minimum(before, stranded), np.minimum(cheapest(after), stranded)
    change = market.amount @ (now - before) + rent[closed] @ tier.room[closed] - market.fixed[closed].sum()

    while len(candidates := closed_before[~after[closed_before]]) and after.sum() < tier.most_open:
        candidates, worth, rents = _worth_of_opening(tier, market, candidates, now)
        missing = tier.must_carry - tier.room[after].sum()
        score = (
            worth + _completion(worth, tier.room[candidates], missing) - noise * rng.gumbel(size=len(worth))
        )
        best = int(rng.integers(len(score)) if rng.random() < BLIND else score.argmin())
        if missing <= 0 and worth[best] >= noise * rng.normal() and (after != is_open).any():
            break
        site = candidates[best]
        after[site], rent[site], change = True, rents[best], change + worth[best]
        now = np.minimum(now, market.price[site] + rent[site])
    enough = tier.room[after].sum() >= tier.must_carry * (1 - 1e-9)
    return after, replace(market, rent=rent), float(change) if enough else np.inf


def _worth_of_opening(
    tier: Tier, market: Market, sites: Vector, now: Vector
) -> tuple[Vector, Vector, Vector]:
    """The most promising sites; each one's fixed cost less the savings that fit in it; and its rent."""
    saving = np.maximum(now - market.price[sites], 0)
    if len(sites) > (ranked := max(10, CELLS_TO_RANK // len(now))):
        hope = np.minimum(saving @ market.amount, saving.max(axis=1) * tier.room[sites]) - market.fixed[sites]
        top = np.argpartition(-hope, ranked)[:ranked]
        sites, saving = sites[top], saving[top]
    rent = rents_of(saving, market.amount, tier.room[sites])
    gain = np.maximum(saving - rent[:, None], 0) @ market.amount + rent * tier.room[sites]
    return sites, market.fixed[sites] - gain, rent


def rents_of(saving: Vector, amount: Vector, room: Vector) -> Vector:
    """For each site, the saving on the first need that no longer fits when it takes the best ones first."""
    rent, full = np.zeros(len(room)), np.flatnonzero((saving > 0) @ amount > room)
    if len(full):
        order = np.argsort(-saving[full], axis=1)
        last = (amount[order].cumsum(axis=1) > room[full, None]).argmax(axis=1)
        rent[full] = saving[full, order[np.arange(len(full)), last]]
    return rent


def _completion(worth: Vector, room: Vector, missing: float) -> Vector | float:
    """For each site, what it would then take to reach the capacity that is missing."""
    if missing <= 0:
        return 0.0
    left, price = missing - room, np.maximum(worth, 0)
    partner = np.where((room >= left[:, None]) & ~np.eye(len(room), dtype=bool), price, np.inf).min(axis=1)
    by_the_unit = (price / np.maximum(room, 1e-9)).min() * np.maximum(left + room.mean() / 2, 0)
    return np.where(left <= 0, 0, np.where(np.isfinite(partner), partner, by_the_unit))
