"""Choosing in which periods to produce, by racing patterns of setups with short runs."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ....solvers.program import Vector
from ..engine import Engine, Target
from ..kernels.overload_penalty import LEEWAY
from ..kernels.state import State
from ..target import HOT
from .lot_sizing import varied_setups

LONG_HORIZON = 8  # periods
TRIAL_STEPS = 4  # for each customer and period. That is enough to rank patterns.
TRIAL_HEAT = 1.5 * HOT, 0.1


def race_setups(engine: Engine, target: Target, stop: float) -> list[State]:
    """The best state for each pattern of setups tried, the most promising first. It takes a part of the effort down to `stop`."""
    net, tried, seen = engine.net, dict[bytes, State](), set[bytes]()
    long = len(net.periods) > LONG_HORIZON
    share = (engine.left - stop) * (0.3 if long else 0.18)
    stop, trial = engine.left - share, share / (3 if engine.counted else 10)
    free_to_set_up = not net.setup_cost[np.isfinite(net.setup_cost)].any()
    # A tight pattern starts out infeasible, and annealing would add a setup before it had tried to do without.
    goal = target.goal._replace(keep_setups=long)
    leeway, enough = (
        (0, math.inf) if engine.small else (1.5 * LEEWAY, TRIAL_STEPS * max(net.demand[..., 0].size, 2000))
    )

    def run(job: Vector | float, rng: np.random.Generator) -> State:
        setups = (
            job if isinstance(job, np.ndarray) else varied_setups(net, rng, job, engine.clock.portion(0.05))
        )
        return engine.annealed(goal, engine.built(goal, setups, rng), rng, trial, TRIAL_HEAT, leeway, enough)

    jobs: list = (
        [np.isfinite(net.setup_cost)] * engine.lanes
        if free_to_set_up
        else [0.3 * lane for lane in range(engine.lanes)]
    )
    if engine.counted:
        trial = min(trial, enough * engine.lanes / engine.steps)
    while True:
        before = engine.left
        for state in engine.each(run, jobs, trial):
            seen.add(key := state.setups.tobytes())
            tried[key] = min(tried.get(key, state), state, key=lambda other: other.total[0])
        ranked = sorted(tried.values(), key=lambda state: state.total[0])
        if free_to_set_up or engine.left - (before - engine.left) / 2 <= stop:
            break
        jobs = []
        evenly = _able(engine, _evenly_spaced(ranked[0].setups))
        for pattern in itertools.chain(
            evenly, *(_able(engine, _neighbours(engine, state.setups)) for state in ranked[:3])
        ):
            if len(jobs) < engine.lanes and pattern.tobytes() not in seen:
                seen.add(pattern.tobytes())
                jobs.append(pattern)
        jobs += [0.4] * (engine.lanes - len(jobs))
    # Short runs flatter loose patterns, so the best for each number of setups comes before any second best.
    leaders = {state.setups.sum(): state for state in reversed(ranked)}
    close = math.inf if engine.small else 1.015 * ranked[0].total[0]
    return sorted(
        ranked, key=lambda state: state is not leaders[state.setups.sum()] or state.total[0] > close
    )


def _with_lots(setups: Vector, product: int, periods: Vector) -> Vector:
    changed = setups.copy()
    changed[:, product] = np.isin(np.arange(len(setups)), periods)
    return changed


def _evenly_spaced(setups: Vector) -> Iterator[Vector]:
    """Each product's lots spread evenly from its first: as many as now, one fewer, and one more."""
    for more in (0, -1, 1):
        pattern = setups
        for p in np.flatnonzero(setups.any(axis=0)).tolist():
            lots = np.flatnonzero(setups[:, p])
            pattern = _with_lots(
                pattern,
                p,
                np.linspace(lots[0], len(setups), max(len(lots) + more, 0), endpoint=False).astype(int),
            )
        yield pattern


def _neighbours(engine: Engine, setups: Vector) -> Iterator[Vector]:
    """In random order: one product's lot, or all from it on, moved by a period; or one dropped or added."""
    options = []
    for p in range(setups.shape[1]):
        lots = np.flatnonzero(setups[:, p])
        runs = [(first, last) for first in range(len(lots)) for last in {first + 1, len(lots)}]
        options += [(p, np.r_[lots[:a], lots[a:b] + shift, lots[b:]]) for a, b in runs for shift in (-1, 1)]
        options += [(p, np.delete(lots, k)) for k in range(len(lots))]
        options += [(p, np.append(lots, t)) for t in range(len(setups)) if len(setups) <= LONG_HORIZON]
    return (_with_lots(setups, *options[i]) for i in engine.rng.permutation(len(options)))


def _able(engine: Engine, patterns: Iterator[Vector]) -> Iterator[Vector]:
    """The patterns under which the plant can make in time all that cannot be bought."""
    net = engine.net
    due = np.maximum(
        (net.net_demand.sum(axis=1) * np.isinf(net.outsource_cost)).cumsum(axis=0) - net.initial[0], 0
    ).sum(axis=1)
    for pattern in (pattern & np.isfinite(net.setup_cost) for pattern in patterns):
        if (np.where(pattern.any(axis=1), net.production_capacity, 0).cumsum() >= due - net.noise).all():
            yield pattern
