"""Simulated annealing over the open sites of `location`. A linear program sets the flows.

Where capacities must fit together as in a knapsack, it escapes plans that no neighbourhood improves.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...solvers.backends.sifting import Sifted, Sifter
from ...solvers.clock import Clock
from ...solvers.program import Vector
from .moves import proposed
from .tiers import TierPrices, Tiers

FIRST_LANES, LANES_PER_MOVE = 4, 2
HOT, COLD = 0.05, 0.002  # shares of a site's fixed cost
FEWEST_MOVES_TO_BE_STUCK = 15


@dataclass(frozen=True)
class Target:
    objective: str
    caps: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class OpenSites:
    opened: list[Vector]
    flows: Sifted


def annealed_sites(
    tiers: Tiers,
    objective: str,
    caps: Mapping[str, float],
    x: Vector,
    moves: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Vector | None:
    """The best sites and flows found by annealing from the sites of `x`. The tiers' program has the first columns of `x`."""
    annealer = Annealer(tiers, Target(objective, caps), rng)
    if not (start := annealer.siting([x[tier.site_columns] > 0.5 for tier in tiers.each], clock)):
        return None
    flows = annealer.annealed(start, moves, clock).flows.x
    return None if flows is None else np.pad(flows, (0, len(x) - len(flows)))


def _seed(tiers: Tiers, sifter: Sifter, target: Target, opened: list[Vector]) -> None:
    for name in dict.fromkeys([target.objective, *target.caps]):
        tier_prices = tiers.tier_prices(tiers.program.objectives[name].linear, opened)
        sifter.include(tiers.likely_lanes(tier_prices, opened, FIRST_LANES))


class Annealer:
    def __init__(self, tiers: Tiers, target: Target, rng: np.random.Generator) -> None:
        self._tiers, self._target, self._rng = tiers, target, rng
        self._sifter = Sifter(tiers.relaxation, {target.objective: 1}, target.caps)
        self._loaded: list[Vector] | None = None
        self._known_bounds: dict[bytes, float] = {}
        """A lower bound for each choice of sites that has been tried."""

    def siting(self, opened: list[Vector], clock: Clock) -> OpenSites | None:
        _seed(self._tiers, self._sifter, self._target, opened)
        return self._best_flows(opened, math.inf, clock)

    def annealed(self, start: OpenSites, moves: float, clock: Clock) -> OpenSites:
        """The temperature falls over the given moves, or over the clock's time if they are unlimited."""
        tiers, rng, current, best = self._tiers, self._rng, start, start
        tier_prices, started, seconds, made = (
            self._tier_prices(start),
            time.monotonic(),
            clock.soft_remaining,
            0,
        )
        choice, stuck = np.array([tier.free.sum() for tier in tiers.each]), 0
        tabu = b""
        while made < moves and choice.any() and clock.soft_remaining:
            part = made / moves if moves < math.inf else (time.monotonic() - started) / seconds
            at, made, stuck = int(rng.choice(len(choice), p=choice / choice.sum())), made + 1, stuck + 1
            temperature = float(tier_prices[at].fixed.mean()) * HOT * (COLD / HOT) ** part
            # A better plant may pay only together with other warehouses, so a search that is stuck accepts any move.
            perturb = stuck > FEWEST_MOVES_TO_BE_STUCK + choice.sum()
            allowed = math.inf if perturb else temperature * rng.exponential()
            is_open, prices, guess = proposed(
                tiers.each[at], tier_prices[at], current.opened[at], temperature, rng
            )
            opened, cutoff = (
                [*current.opened[:at], is_open, *current.opened[at + 1 :]],
                current.flows.value + allowed,
            )
            key = np.concatenate(opened).tobytes()
            if (
                guess >= allowed
                or self._known_bounds.get(key, -math.inf) >= cutoff
                or (is_open == current.opened[at]).all()
            ):
                continue
            if key == tabu:
                continue
            self._sifter.include(tiers.likely_lanes([prices], [is_open], LANES_PER_MOVE))
            if found := self._best_flows(opened, cutoff, clock):
                # Otherwise the next move would simply undo the perturbation.
                tabu = np.concatenate(current.opened).tobytes() if perturb else tabu
                current, tier_prices, stuck = found, self._tier_prices(found), 0
                best = min(best, found, key=lambda siting: siting.flows.value)
        return best

    def _best_flows(self, opened: list[Vector], cutoff: float, clock: Clock) -> OpenSites | None:
        """None if these sites have no plan below the cutoff."""
        upper = self._tiers.program.upper
        for at, (tier, is_open) in enumerate(zip(self._tiers.each, opened, strict=True)):
            changed = np.flatnonzero(is_open != self._loaded[at]) if self._loaded else np.arange(len(is_open))
            self._sifter.bound(tier.site_columns[changed], is_open[changed], is_open[changed])
            lanes = tier.lanes[:, changed]
            self._sifter.bound(
                lanes[lanes >= 0], np.zeros(1), (upper[lanes] * is_open[changed, None])[lanes >= 0]
            )
        self._loaded = opened
        flows = self._sifter.solve(clock, cutoff)
        self._known_bounds[np.concatenate(opened).tobytes()] = flows.bound
        return OpenSites(opened, flows) if flows.x is not None and flows.value <= cutoff else None

    def _tier_prices(self, siting: OpenSites) -> list[TierPrices]:
        costs = self._tiers.program.weighted(
            {**(siting.flows.prices or {}), self._target.objective: 1}
        ).linear
        return self._tiers.tier_prices(costs, siting.opened, siting.flows)
