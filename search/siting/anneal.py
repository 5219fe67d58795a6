"""Simulated annealing over the open sites of `location`. A linear program sets the flows.

Where capacities must fit together like a knapsack, it gets past plans that no region improves.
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
from .tiers import Market, Tiers

FIRST_LANES, LANES_PER_MOVE = 4, 2
HOT, COLD = 0.05, 0.002  # shares of a site's fixed cost
FEWEST_MOVES_TO_BE_STUCK = 15


@dataclass(frozen=True)
class Aim:
    objective: str
    limits: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Siting:
    opened: list[Vector]
    flows: Sifted


def annealed_sites(
    tiers: Tiers,
    objective: str,
    limits: Mapping[str, float],
    x: Vector,
    moves: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Vector | None:
    """The best flows and sites that are met, cooling from the sites of `x`, whose first columns are the tiers'."""
    annealer = Annealer(tiers, Aim(objective, limits), rng)
    if not (start := annealer.siting([x[tier.switches] > 0.5 for tier in tiers.each], clock)):
        return None
    flows = annealer.annealed(start, moves, clock).flows.x
    return None if flows is None else np.pad(flows, (0, len(x) - len(flows)))


def _seed(tiers: Tiers, sifter: Sifter, aim: Aim, opened: list[Vector]) -> None:
    for name in dict.fromkeys([aim.objective, *aim.limits]):
        markets = tiers.markets(tiers.program.objectives[name].linear, opened)
        sifter.include(tiers.likely_lanes(markets, opened, FIRST_LANES))


class Annealer:
    def __init__(self, tiers: Tiers, aim: Aim, rng: np.random.Generator) -> None:
        self._tiers, self._aim, self._rng = tiers, aim, rng
        self._sifter = Sifter(tiers.relaxation, {aim.objective: 1}, aim.limits)
        self._posed: list[Vector] | None = None
        self._at_least: dict[bytes, float] = {}
        """What is known of the value of each choice of sites that was tried."""

    def siting(self, opened: list[Vector], clock: Clock) -> Siting | None:
        _seed(self._tiers, self._sifter, self._aim, opened)
        return self._priced(opened, math.inf, clock)

    def annealed(self, start: Siting, moves: float, clock: Clock) -> Siting:
        """It cools over the moves, or else over the clock."""
        tiers, rng, current, best = self._tiers, self._rng, start, start
        markets, started, seconds, made = self._markets(start), time.monotonic(), clock.soft_remaining, 0
        choice, stuck = np.array([tier.free.sum() for tier in tiers.each]), 0
        banned = b""
        while made < moves and choice.any() and clock.soft_remaining:
            part = made / moves if moves < math.inf else (time.monotonic() - started) / seconds
            at, made, stuck = int(rng.choice(len(choice), p=choice / choice.sum())), made + 1, stuck + 1
            warmth = float(markets[at].fixed.mean()) * HOT * (COLD / HOT) ** part
            # A better plant may pay only with other warehouses, so a search that is stuck takes any step at all.
            kick = stuck > FEWEST_MOVES_TO_BE_STUCK + choice.sum()
            allowed = math.inf if kick else warmth * rng.exponential()
            is_open, market, guess = proposed(tiers.each[at], markets[at], current.opened[at], warmth, rng)
            opened, cutoff = (
                [*current.opened[:at], is_open, *current.opened[at + 1 :]],
                current.flows.value + allowed,
            )
            key = np.concatenate(opened).tobytes()
            if (
                guess >= allowed
                or self._at_least.get(key, -math.inf) >= cutoff
                or (is_open == current.opened[at]).all()
            ):
                continue
            if key == banned:
                continue
            self._sifter.include(tiers.likely_lanes([market], [is_open], LANES_PER_MOVE))
            if found := self._priced(opened, cutoff, clock):
                banned = (
                    np.concatenate(current.opened).tobytes() if kick else banned
                )  # or it would step straight back
                current, markets, stuck = found, self._markets(found), 0
                best = min(best, found, key=lambda siting: siting.flows.value)
        return best

    def _priced(self, opened: list[Vector], cutoff: float, clock: Clock) -> Siting | None:
        """None if these sites cannot do it for less than the cutoff."""
        upper = self._tiers.program.upper
        for at, (tier, is_open) in enumerate(zip(self._tiers.each, opened, strict=True)):
            changed = np.flatnonzero(is_open != self._posed[at]) if self._posed else np.arange(len(is_open))
            self._sifter.bound(tier.switches[changed], is_open[changed], is_open[changed])
            lanes = tier.lanes[:, changed]
            self._sifter.bound(
                lanes[lanes >= 0], np.zeros(1), (upper[lanes] * is_open[changed, None])[lanes >= 0]
            )
        self._posed = opened
        flows = self._sifter.solve(clock, cutoff)
        self._at_least[np.concatenate(opened).tobytes()] = flows.bound
        return Siting(opened, flows) if flows.x is not None and flows.value <= cutoff else None

    def _markets(self, siting: Siting) -> list[Market]:
        costs = self._tiers.program.weighted({**(siting.flows.prices or {}), self._aim.objective: 1}).linear
        return self._tiers.markets(costs, siting.opened, siting.flows)
