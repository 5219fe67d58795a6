"""Tracing a large front of cost against one other objective.

Routes that keep risk or emissions low take long to find, and serve at many limits. So the runs go down the front in
small steps, each from the best plan so far at its price, and what one gains the next inherits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....solvers.clock import progress
from ..engine import Engine, Target
from ..kernels.state import Goal
from ..solution import Draft, state_of
from ..subproblems.quantities import Quantities
from ..target import COLD, WARM, aimed
from .fill import with_usual_setups
from .shape import Curve

RUNS = 60  # that a lane would make in the whole time
PASSES = 2
BEND = 3.0
LOADED_HEAT = (2.0, 0.3)  # for the part of an arc's cost that is the other objective's
KEPT_FOR_FLAWS = 0.06
WIDEST_HOLE = 0.04


class Step(NamedTuple):
    target: Target
    start: Draft
    merit: Callable[[Draft], float]


def traceable(engine: Engine) -> bool:
    names, items = {*engine.params.objectives, *engine.params.caps}, engine.archive.items
    return not engine.small and len(names) == 2 and "cost" in engine.params.objectives and len(items) > 1


def trace_front(engine: Engine) -> None:
    share = engine.share_of_one(RUNS)
    kept = 0 if engine.counted else KEPT_FOR_FLAWS
    whole = engine.left - kept
    while (left := engine.left - kept) > share / 2 and traceable(engine):
        progress.info(f"search: {len(engine.archive.items)} plans on the front")
        curve = _curve(engine)
        places = (left - share * (np.arange(engine.lanes) + 0.5) / engine.lanes) / whole * PASSES
        steps = [_step(engine, curve, curve.limit(max(place, 0.01) % 1), 0.7) for place in places]
        for drafts in engine.each(lambda step, rng: _annealed(engine, step, rng, share), steps, share):
            engine.keep(drafts)
    if traceable(engine):
        _mend_flaws(engine)


def _other(engine: Engine) -> str:
    return next(name for name in engine.params.objectives if name != "cost")


def _curve(engine: Engine) -> Curve:
    items = engine.archive.items
    return Curve(*(np.array([draft.values[name] for draft in items]) for name in ("cost", _other(engine))))


def _step(engine: Engine, curve: Curve, limit: float, tightest: float) -> Step:
    """It starts from a plan with at least `tightest` times the limit: tightening is quicker than loosening."""
    other, price = _other(engine), curve.price(limit)

    def merit(draft: Draft) -> float:
        return draft.values["cost"] + price * draft.values[other]

    target = aimed(engine, ["cost"], {other: limit}, {"risk": price, "emissions": price})
    starts = (draft for draft in engine.archive.items if draft.values[other] >= tightest * limit)
    return Step(target, min(starts, key=merit), merit)


def _annealed(engine: Engine, step: Step, rng: np.random.Generator, share: float) -> list[Draft]:
    goal = step.target.goal._replace(bend=BEND)
    state = engine.settled(goal, state_of(engine.data, step.start), rng)
    plain = engine.temperature(Goal(), state) / engine.temperature(goal, state)
    hot, cold = plain * np.array([WARM, COLD]) + (1 - plain) * np.array(LOADED_HEAT)
    state = engine.annealed(
        goal, state, rng, share, (hot * np.exp(rng.uniform(-0.7, 0.5)), cold), afresh=True
    )
    if not (drafts := engine.polished(step.target, state)):
        return []
    return [min(drafts + with_usual_setups(engine, step.target, drafts[-1]), key=step.merit)]


def _mend_flaws(engine: Engine) -> None:
    """A neighbour's trips with other quantities, in the widest holes and where a plan lags."""

    def tightened(step: Step, rng: np.random.Generator) -> list[Draft]:
        quantities = Quantities(engine.net, step.start.trips, step.start.made > 0)
        found = quantities.best(["cost"], step.target.limits, engine.clock)
        return [found] if found else []

    tried: list[float] = []
    while len(tried) < engine.params.most_points and traceable(engine) and not engine.clock.expired:
        curve = _curve(engine)
        if not (limits := [at for at in curve.flaws(WIDEST_HOLE) if at not in tried][: engine.lanes]):
            break
        tried += limits
        for drafts in engine.each(tightened, [_step(engine, curve, at, 1) for at in limits], 0):
            engine.keep(drafts)
