"""Tracing the front of a large instance, for cost against one other objective.

Routes with low risk or emissions take long to find, but stay good over a range of limits. The runs therefore tighten
the limit in small steps, and each starts from the best plan so far at the front's local slope.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....solvers.clock import Share, progress
from ..engine import Engine, Target
from ..kernels.state import Penalties
from ..solution import DeliverySolution, state_of
from ..subproblems.quantities import Quantities
from ..target import COLD, WARM, target_for
from .fill import with_incumbent_setups
from .shape import Curve

RUNS = 60  # for each chain, if the whole effort went to tracing
PASSES = 2  # from the loosest limit to the tightest
CAP_EXPONENT = 3.0
LOAD_DEPENDENT_COOLING = (
    2.0,
    0.3,
)  # for the part of an arc's penalised cost that comes from the other objective
WIDEST_GAP = 0.04  # as a share of the range of cost


class Step(NamedTuple):
    """One annealing run. `score` is cost plus the other objective at its local price."""

    target: Target
    start: DeliverySolution
    score: Callable[[DeliverySolution], float]


def traceable(engine: Engine) -> bool:
    names, items = {*engine.params.objectives, *engine.params.caps}, engine.archive.items
    return not engine.is_small and len(names) == 2 and "cost" in engine.params.objectives and len(items) > 1


def trace_front(engine: Engine) -> None:
    share = engine.effort_per_run(RUNS)
    reserve = 0 if engine.has_iteration_limit else Share.TRIAL  # for `_fill_weak_spots`
    total = engine.effort_left - reserve
    while (left := engine.effort_left - reserve) > share / 2 and traceable(engine):
        progress.info(f"search: {len(engine.archive.items)} plans on the front")
        curve = _curve(engine)
        positions = (left - share * (np.arange(engine.chains) + 0.5) / engine.chains) / total * PASSES
        steps = [_step(engine, curve, curve.limit(max(position, 0.01) % 1), 0.7) for position in positions]
        for solutions in engine.run_parallel(
            lambda step, rng: _run_step(engine, step, rng, share), steps, share
        ):
            engine.keep(solutions)
    if traceable(engine):
        _fill_weak_spots(engine)


def _other(engine: Engine) -> str:
    return next(name for name in engine.params.objectives if name != "cost")


def _curve(engine: Engine) -> Curve:
    items = engine.archive.items
    return Curve(
        *(np.array([solution.values[name] for solution in items]) for name in ("cost", _other(engine)))
    )


def _step(engine: Engine, curve: Curve, limit: float, tightest: float) -> Step:
    """The run for one limit. Its start has at least `tightest` times the limit in the other objective.

    Annealing converges faster from above a limit than from below it.
    """
    other, price = _other(engine), curve.price(limit)

    def score(solution: DeliverySolution) -> float:
        return solution.values["cost"] + price * solution.values[other]

    target = target_for(engine, ["cost"], {other: limit}, {"risk": price, "emissions": price})
    starts = (solution for solution in engine.archive.items if solution.values[other] >= tightest * limit)
    return Step(target, min(starts, key=score), score)


def _run_step(engine: Engine, step: Step, rng: np.random.Generator, share: float) -> list[DeliverySolution]:
    penalties = step.target.penalties._replace(cap_exponent=CAP_EXPONENT)
    state = engine.recomputed(penalties, state_of(engine.data, step.start), rng)
    cost_share = engine.temperature(Penalties(), state) / engine.temperature(penalties, state)
    hot, cold = cost_share * np.array([WARM, COLD]) + (1 - cost_share) * np.array(LOAD_DEPENDENT_COOLING)
    state = engine.anneal(
        penalties, state, rng, share, (hot * np.exp(rng.uniform(-0.7, 0.5)), cold), second_half_only=True
    )
    if not (solutions := engine.with_best_quantities(step.target, state)):
        return []
    return [min(solutions + with_incumbent_setups(engine, step.target, solutions[-1]), key=step.score)]


def _fill_weak_spots(engine: Engine) -> None:
    """Add plans in the widest gaps and above the hull, by solving for a neighbouring plan's quantities again."""

    def tightened(step: Step, rng: np.random.Generator) -> list[DeliverySolution]:
        quantities = Quantities(engine.arrays, step.start.trips, step.start.made > 0)
        found = quantities.best(["cost"], step.target.limits, engine.clock)
        return [found] if found else []

    tried: list[float] = []
    while len(tried) < engine.params.most_points and traceable(engine) and not engine.clock.expired:
        curve = _curve(engine)
        if not (limits := [at for at in curve.weak_spots(WIDEST_GAP) if at not in tried][: engine.chains]):
            break
        tried += limits
        for solutions in engine.run_parallel(tightened, [_step(engine, curve, at, 1) for at in limits], 0):
            engine.keep(solutions)
