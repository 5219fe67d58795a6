"""How the search spends its effort: on one best plan, or along a front."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...solvers.clock import progress
from .engine import Engine, Target
from .front.fill import fill_front, lean_from_the_cheapest
from .front.trace import trace_front, traceable
from .kernels.overload_penalty import LEEWAY
from .kernels.state import Goal
from .solution import Draft
from .subproblems.setups import race_setups
from .target import COLD, HOT, aimed


def search(engine: Engine) -> None:
    several = len(engine.params.objectives) > 1
    if (rates := find_ends(engine, 0.25 if several else 1.0)) and several:
        if not engine.small and engine.archive.items and "cost" in engine.params.objectives:
            lean_from_the_cheapest(engine, rates, 0.16)
        if traceable(engine):
            trace_front(engine)
        else:
            fill_front(engine, rates)


def find_ends(engine: Engine, share: float) -> dict[str, float] | None:
    """The best plan in each objective. Returns how the others trade against cost, or None if there is no plan."""
    objectives, caps = engine.params.objectives, engine.params.caps
    further = [name for name in objectives if name != "cost" or caps]
    first_share = share * (1 if not further else 0.65 if objectives[1:] else 0.15)
    if not (found := best_plan(engine, Target(["cost"], {}, Goal()), first_share)):
        return None
    base = min(found, key=lambda draft: draft.values["cost"]).values
    rates = {name: (base["cost"] or 1) / (base[name] or 1) for name in ("risk", "emissions")}
    for first in further:
        order = list(dict.fromkeys([first, *objectives, "cost"]))
        best_plan(engine, aimed(engine, order, caps, rates), (share - first_share) / len(further))
    return rates


def best_plan(engine: Engine, target: Target, share: float) -> list[Draft]:
    """Race patterns of setups with short runs, then anneal the best few at length."""
    stop, found = max(0.0, engine.left - share), []

    def record(drafts: Sequence[Sequence[Draft]]) -> None:
        found.extend(draft for group in drafts for draft in group)
        engine.keep(found[-sum(map(len, drafts)) :])
        progress.info(
            f"search: best {target.order[0]} {min((d.values[target.order[0]] for d in found), default=np.inf):,.7g}"
        )

    ranked = race_setups(engine, target, stop)
    record([[draft] for state in ranked[:1] if (draft := engine.as_drafted(state))])
    # Small instances are annealed through in moments, and gain more from starting again.
    rounds = 6 if engine.small and share > 0.5 else 1
    for turn in range(rounds):
        states = [ranked[(turn * engine.lanes + lane) % len(ranked)] for lane in range(engine.lanes)]
        effort = (
            (engine.left - stop) / (rounds - turn) * (1 if engine.counted else 0.8 if engine.small else 0.96)
        )
        for stage, (part, heat, leeway) in enumerate(_stages(engine)):
            starts = [min(states, key=lambda state: state.total[0])] * engine.lanes if stage else states
            states = engine.each(
                partial(engine.annealed, target.goal, share=part * effort, heat=heat, leeway=leeway),
                starts,
                part * effort,
            )
        record(engine.each(lambda state, rng: engine.polished(target, state), states, 0))
        if (
            (engine.tiny or (engine.small and share > 0.5))
            and found
            and target.order[0] == "cost"
            and not engine.clock.expired
        ):
            elite = sorted(found, key=lambda draft: draft.values["cost"])[:4]
            record(
                engine.each(
                    lambda _, rng, elite=elite: engine.recombined(target, elite, rng),
                    range(min(engine.lanes, 2)),
                    0,
                )
            )
    return found


def _stages(engine: Engine) -> list[tuple[float, tuple[float, float], float]]:
    """Each one's part of the effort, its heat and its leeway. After each, all lanes go on from the best."""
    # Moving a visit between periods changes more than moving it within one, and takes more heat.
    several = len(engine.net.periods) > 1
    if engine.small:
        hot = 4 * HOT if several else HOT
        return [(0.6, (hot, hot / 8), 0), (0.4, (hot / 8, COLD * hot), 0)]
    hot, cold = (1.5 * HOT, 5 * COLD) if several else (HOT, COLD)
    return [(0.95, (hot, cold), LEEWAY), (0.05, (cold, COLD / 2), 0)]
