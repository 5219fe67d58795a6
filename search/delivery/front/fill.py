"""Filling a front between its ends."""

import math
from collections.abc import Mapping

import numpy as np

from ....methods.pareto import normalised
from ....solvers.clock import progress
from ..engine import Engine, Target
from ..solution import Draft, state_of
from ..subproblems.quantities import Quantities
from ..target import COLD, HOT, WARM, aimed

LEANINGS = (0.0007, 0.006)  # the share of cost worth paying to be rid of all risk or emissions


def _cheapest(engine: Engine) -> Draft:
    return min(engine.archive.items, key=lambda draft: draft.values["cost"])


def lean_from_the_cheapest(engine: Engine, rates: Mapping[str, float], share: float) -> None:
    """Long runs that mind the other objectives a little, which near the cheapest plan gains much for next to nothing.

    The short runs along the front cannot find those plans, as reheating loses more than they have time to regain.
    """
    cheapest, caps = _cheapest(engine), engine.params.caps
    effort = share / math.ceil(len(LEANINGS) / engine.lanes)

    def run(leaning: float, rng: np.random.Generator) -> list[Draft]:
        target = aimed(engine, ["cost"], caps, rates)
        weights = {name: leaning * rate * (name in engine.params.objectives) for name, rate in rates.items()}
        goal = target.goal._replace(risk_weight=weights["risk"], emission_weight=weights["emissions"])
        return engine.polished(
            target, engine.annealed(goal, state_of(engine.data, cheapest), rng, effort, (HOT, COLD))
        )

    for drafts in engine.each(run, LEANINGS, effort):
        engine.keep(drafts)


def fill_front(engine: Engine, rates: Mapping[str, float], stop: float = 0.0) -> None:
    """Aim run after run into the front's widest gaps, each from a neighbouring plan."""
    share = engine.share_of_one(150 if engine.small else 45)
    reserve = 0.06 if engine.small and not engine.counted else 0
    while engine.left > stop + reserve + share / 2 and engine.archive.items:
        progress.info(f"search: {len(engine.archive.items)} plans on the front")

        def run(job: tuple[Target, list[Draft]], rng: np.random.Generator) -> list[Draft]:
            target, near = job
            heat = (HOT if engine.small else WARM) * np.exp(rng.uniform(-1.5, 0.5)), COLD
            drafts = engine.polished(
                target, engine.annealed(target.goal, state_of(engine.data, near[0]), rng, share, heat)
            )
            if not drafts:
                return []
            if engine.tiny and "cost" not in target.limits and rng.random() < 0.5:
                drafts += engine.recombined(target, [drafts[-1], *near], rng)
            if engine.small:
                return drafts + swept(engine, drafts[-1], 5)
            return drafts + with_usual_setups(engine, target, drafts[-1])

        for drafts in engine.each(run, [next_target(engine, rates) for _ in range(engine.lanes)], share):
            engine.keep(drafts)
    if engine.small:
        sweep_archive(engine)


def next_target(engine: Engine, rates: Mapping[str, float]) -> tuple[Target, list[Draft]]:
    """Limits between a plan and a neighbour, and the plans to start from. Wide gaps are likelier."""
    names, items, rng = engine.params.objectives, engine.archive.items, engine.rng
    first = "cost" if "cost" in names else names[0]
    others, scaled = [name for name in names if name != first], normalised(engine.archive.values)
    distance = np.linalg.norm(scaled[:, None] - scaled, axis=2) + np.diag(np.full(len(items), 9.0))
    neighbour = (
        np.minimum(np.arange(len(items)) + 1, len(items) - 1)
        if len(names) == 2
        else distance.argsort(axis=1)[:, rng.integers(min(3, len(items)))]
    )
    width = np.linalg.norm(scaled - scaled[neighbour], axis=1) + 0.3 / len(items)
    a = int(rng.choice(len(items), p=width / width.sum()))
    pair, part = [items[a], items[neighbour[a]]], rng.random() if engine.small else rng.uniform(0.3, 0.7)
    limits = {name: part * pair[0].values[name] + (1 - part) * pair[1].values[name] for name in others}
    if pair[0] is pair[1]:
        limits = {name: limit * rng.uniform(0.8, 1) for name, limit in limits.items()}
    if a == 0 and names[0] == first and rng.random() < 0.4:
        limits = {}
    # A large front's slope varies a thousandfold, and its short runs cannot make up for a wrong price.
    nearby = not engine.small and len(names) == 2 and pair[0] is not pair[1]
    among = engine.archive.values[[a, neighbour[a]]] if nearby else engine.archive.values
    spread = dict(zip(names, np.ptp(among, axis=0), strict=True))
    local = {
        name: spread["cost"] / spread[name] if spread.get("cost") and spread.get(name) else rates[name]
        for name in rates
    }
    limits = {
        name: min(limits.get(name, np.inf), engine.params.caps.get(name, np.inf))
        for name in (*limits, *engine.params.caps)
    }
    near = [pair[i] for i in rng.permutation(2)] + [items[rng.integers(len(items))]]
    if engine.small:
        return aimed(engine, [first, *others], limits, local), near
    # Tightening a cheap plan is quicker than loosening a dear one.
    return aimed(engine, [first], limits, local), [min(pair, key=lambda draft: draft.values[first])]


def with_usual_setups(engine: Engine, target: Target, draft: Draft) -> list[Draft]:
    """The draft's trips under the cheapest plan's setups.

    Annealing can drop a setup in one step, but no step replans enough customers to pay for a new one.
    """
    usual = _cheapest(engine).made > 0
    if target.order[0] != "cost" or engine.clock.expired or draft.made[usual].all():
        return []
    found = Quantities(engine.net, draft.trips, usual).best(target.order, target.limits, engine.clock)
    return [found] if found else []


def swept(engine: Engine, draft: Draft, count: int) -> list[Draft]:
    """The same trips under a range of limits: between changes of route, a front is a continuous line."""
    names, quantities = engine.params.objectives, Quantities(engine.net, draft.trips, draft.made > 0)
    ends = [
        quantities.best(
            [name, *(other for other in names if other != name)], engine.params.caps, engine.clock
        )
        for name in names[:2]
    ]
    if ends[0] is None or ends[1] is None:
        return []
    between = np.linspace(ends[0].values[names[1]], ends[1].values[names[1]], count + 2)[1:-1]
    inner = (
        quantities.best(names[:1], {**engine.params.caps, names[1]: limit}, engine.clock)
        for limit in np.unique(between)
    )
    return [found for found in (*ends, *inner) if found]


def sweep_archive(engine: Engine) -> None:
    distinct = list(
        {(draft.trips, (draft.made > 0).tobytes()): draft for draft in engine.archive.items}.values()
    )
    for drafts in engine.each(
        lambda draft, rng: [] if engine.clock.expired else swept(engine, draft, 16), distinct, 0
    ):
        engine.keep(drafts)
