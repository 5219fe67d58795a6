"""How the search spends its effort: on one best plan, or along a front."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...solvers.clock import Share, progress
from .engine import Engine, Target
from .front.fill import fill_front, improve_near_cheapest
from .front.trace import trace_front, traceable
from .kernels.overload_penalty import OVERLOAD_SHARE
from .kernels.state import Penalties
from .solution import DeliverySolution
from .subproblems.setups import race_setups
from .target import COLD, HOT, target_for

# Shares of the effort, tuned together. With an iteration limit, changing one changes the seeded results.
EXTREMES_SHARE = 0.25  # most of the effort is left for the many plans between the extremes
NEAR_CHEAPEST_SHARE = 0.16  # these runs must be long to match the cheapest plan's routes
COST_SHARE_ON_A_FRONT = 0.65  # of the extremes' effort, since other runs start from the cheapest plan
COST_SHARE_AS_REFERENCE = 0.15  # where the cheapest plan only gives the rates for another objective
RESTARTS_IF_SMALL = 6


class Stage(NamedTuple):
    share: float
    cooling: tuple[float, float]
    overload_share: float


def search(engine: Engine) -> None:
    several = len(engine.params.objectives) > 1
    if (rates := find_extremes(engine, EXTREMES_SHARE if several else 1.0)) and several:
        if not engine.is_small and engine.archive.items and "cost" in engine.params.objectives:
            improve_near_cheapest(engine, rates, NEAR_CHEAPEST_SHARE)
        if traceable(engine):
            trace_front(engine)
        else:
            fill_front(engine, rates)


def find_extremes(engine: Engine, share: float) -> dict[str, float] | None:
    """Search for the best plan in each objective.

    Returns the cheapest plan's cost for each unit of risk and of emissions, or None if no plan was found.
    """
    objectives, caps = engine.params.objectives, engine.params.caps
    further = [name for name in objectives if name != "cost" or caps]
    first_share = share * (
        1 if not further else COST_SHARE_ON_A_FRONT if objectives[1:] else COST_SHARE_AS_REFERENCE
    )
    if not (found := best_plan(engine, Target(["cost"], {}, Penalties()), first_share)):
        return None
    base = min(found, key=lambda solution: solution.values["cost"]).values
    rates = {name: (base["cost"] or 1) / (base[name] or 1) for name in ("risk", "emissions")}
    for first in further:
        order = list(dict.fromkeys([first, *objectives, "cost"]))
        best_plan(engine, target_for(engine, order, caps, rates), (share - first_share) / len(further))
    return rates


def best_plan(engine: Engine, target: Target, share: float) -> list[DeliverySolution]:
    """Compare setup patterns in short runs, and then anneal the best few at length."""
    stop, found = max(0.0, engine.effort_left - share), []

    def record(solutions: Sequence[Sequence[DeliverySolution]]) -> None:
        found.extend(solution for group in solutions for solution in group)
        engine.keep(found[-sum(map(len, solutions)) :])
        progress.info(
            f"search: best {target.order[0]} {min((d.values[target.order[0]] for d in found), default=np.inf):,.7g}"
        )

    ranked = race_setups(engine, target, stop)
    record([[solution] for state in ranked[:1] if (solution := engine.solution_of(state))])
    # Annealing converges quickly on a small instance, so restarts gain more than one long run.
    restart = engine.is_small and share > Share.HALF
    rounds = RESTARTS_IF_SMALL if restart else 1
    # Under a time limit, some time is left for the exact quantities, and on a small instance for recombining.
    for_annealing = 1 if engine.has_iteration_limit else Share.MAIN if engine.is_small else Share.NEARLY_ALL
    for turn in range(rounds):
        states = [ranked[(turn * engine.chains + chain) % len(ranked)] for chain in range(engine.chains)]
        effort = (engine.effort_left - stop) / (rounds - turn) * for_annealing
        for stage, (part, cooling, overload_share) in enumerate(_stages(engine)):
            starts = [min(states, key=lambda state: state.total[0])] * engine.chains if stage else states
            states = engine.run_parallel(
                partial(
                    engine.anneal,
                    target.penalties,
                    share=part * effort,
                    cooling=cooling,
                    overload_share=overload_share,
                ),
                starts,
                part * effort,
            )
        record(engine.run_parallel(lambda state, rng: engine.with_best_quantities(target, state), states, 0))
        if (engine.is_tiny or restart) and found and target.order[0] == "cost" and not engine.clock.expired:
            elite = sorted(found, key=lambda solution: solution.values["cost"])[:4]
            record(
                engine.run_parallel(
                    lambda _, rng, elite=elite: engine.recombine(target, elite, rng),
                    range(min(engine.chains, 2)),
                    0,
                )
            )
    return found


def _stages(engine: Engine) -> list[Stage]:
    """The cooling schedule. After each stage, all chains continue from the best state."""
    # Moving a visit to another period changes the cost more than moving it within one, so needs a higher temperature.
    several_periods = len(engine.arrays.periods) > 1
    if engine.is_small:
        hot = 4 * HOT if several_periods else HOT
        return [Stage(0.6, (hot, hot / 8), 0), Stage(0.4, (hot / 8, COLD * hot), 0)]
    hot, cold = (1.5 * HOT, 5 * COLD) if several_periods else (HOT, COLD)
    # A large instance gets one long run that may overload vehicles, and a short one that may not.
    return [Stage(0.95, (hot, cold), OVERLOAD_SHARE), Stage(0.05, (cold, COLD / 2), 0)]
