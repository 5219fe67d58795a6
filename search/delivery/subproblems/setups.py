"""Choosing the periods in which to produce, by comparing setup patterns in short annealing runs."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ....solvers.clock import Share
from ....solvers.program import Vector
from ..engine import Engine, Target
from ..kernels.overload_penalty import OVERLOAD_SHARE
from ..kernels.state import State
from ..target import HOT
from .lot_sizing import perturbed_setups

LONG_HORIZON = 8  # periods
SHORT_HORIZON_SHARE = 0.18  # of the effort; a short horizon has few patterns to compare
ROUNDS, ROUNDS_WITH_ITERATION_LIMIT = 10, 3  # into which that effort is divided
TRIAL_STEPS = 4  # for each customer and period. That is enough to rank patterns.
TRIAL_COOLING = 1.5 * HOT, 0.1


def race_setups(engine: Engine, target: Target, stop: float) -> list[State]:
    """Returns the best state for each setup pattern tried, the most promising first.

    It spends a share of the effort that lies between what is left now and `stop`.
    """
    arrays, tried, seen = engine.arrays, dict[bytes, State](), set[bytes]()
    long = len(arrays.periods) > LONG_HORIZON
    share = (engine.effort_left - stop) * (Share.SUPPORT if long else SHORT_HORIZON_SHARE)
    stop, trial = (
        engine.effort_left - share,
        share / (ROUNDS_WITH_ITERATION_LIMIT if engine.has_iteration_limit else ROUNDS),
    )
    no_setup_costs = not arrays.setup_cost[np.isfinite(arrays.setup_cost)].any()
    # A pattern with few setups starts out infeasible. If setups were free to change, annealing would add one at once.
    penalties = target.penalties._replace(keep_setups=long)
    overload_share, max_steps = (
        (0, math.inf)
        if engine.is_small
        else (1.5 * OVERLOAD_SHARE, TRIAL_STEPS * max(arrays.demand[..., 0].size, 2000))
    )

    def run(job: Vector | float, rng: np.random.Generator) -> State:
        """A job is a pattern, or the amount of noise with which to draw one."""
        setups = (
            job
            if isinstance(job, np.ndarray)
            else perturbed_setups(arrays, rng, job, engine.clock.portion(Share.TRIAL))
        )
        return engine.anneal(
            penalties,
            engine.construct(penalties, setups, rng),
            rng,
            trial,
            TRIAL_COOLING,
            overload_share,
            max_steps,
        )

    jobs: list = (
        [np.isfinite(arrays.setup_cost)] * engine.chains
        if no_setup_costs
        else [0.3 * chain for chain in range(engine.chains)]
    )
    if engine.has_iteration_limit:
        trial = min(trial, max_steps * engine.chains / engine.steps)
    while True:
        before = engine.effort_left
        for state in engine.run_parallel(run, jobs, trial):
            seen.add(key := state.setups.tobytes())
            tried[key] = min(tried.get(key, state), state, key=lambda other: other.total[0])
        ranked = sorted(tried.values(), key=lambda state: state.total[0])
        if no_setup_costs or engine.effort_left - (before - engine.effort_left) / 2 <= stop:
            break
        jobs = []
        evenly = _with_enough_capacity(engine, _evenly_spaced(ranked[0].setups))
        for pattern in itertools.chain(
            evenly,
            *(_with_enough_capacity(engine, _neighbours(engine, state.setups)) for state in ranked[:3]),
        ):
            if len(jobs) < engine.chains and pattern.tobytes() not in seen:
                seen.add(pattern.tobytes())
                jobs.append(pattern)
        jobs += [0.4] * (engine.chains - len(jobs))
    # Short runs favour patterns with many setups. So the best pattern for each number of setups is ranked first.
    best_by_count = {state.setups.sum(): state for state in reversed(ranked)}
    close = math.inf if engine.is_small else 1.015 * ranked[0].total[0]
    return sorted(
        ranked, key=lambda state: state is not best_by_count[state.setups.sum()] or state.total[0] > close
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
    """The neighbouring patterns, in random order.

    For one product, a setup is dropped, added, or moved by one period, either alone or with all later ones.
    """
    options = []
    for p in range(setups.shape[1]):
        lots = np.flatnonzero(setups[:, p])
        runs = [(first, last) for first in range(len(lots)) for last in {first + 1, len(lots)}]
        options += [(p, np.r_[lots[:a], lots[a:b] + shift, lots[b:]]) for a, b in runs for shift in (-1, 1)]
        options += [(p, np.delete(lots, k)) for k in range(len(lots))]
        options += [(p, np.append(lots, t)) for t in range(len(setups)) if len(setups) <= LONG_HORIZON]
    return (_with_lots(setups, *options[i]) for i in engine.rng.permutation(len(options)))


def _with_enough_capacity(engine: Engine, patterns: Iterator[Vector]) -> Iterator[Vector]:
    """The patterns under which the plant can make in time all that cannot be bought."""
    arrays = engine.arrays
    due = np.maximum(
        (arrays.net_demand.sum(axis=1) * np.isinf(arrays.outsource_cost)).cumsum(axis=0) - arrays.initial[0],
        0,
    ).sum(axis=1)
    for pattern in (pattern & np.isfinite(arrays.setup_cost) for pattern in patterns):
        if (
            np.where(pattern.any(axis=1), arrays.production_capacity, 0).cumsum() >= due - arrays.noise
        ).all():
            yield pattern
