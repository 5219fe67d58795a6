"""Filling in a front between its extremes, by short annealing runs under limits on the objectives."""

import math
from collections.abc import Mapping

import numpy as np

from ....methods.pareto import normalised
from ....solvers.clock import Share, progress
from ..engine import Engine, Target
from ..solution import DeliverySolution, state_of
from ..subproblems.quantities import Quantities
from ..target import COLD, HOT, WARM, target_for

SIDE_WEIGHTS = (0.0007, 0.006)  # the weight of all risk or emissions, as a share of cost
RUNS_IF_SMALL, RUNS_IF_LARGE = 150, 45  # for each chain; a larger instance needs longer runs


def _cheapest(engine: Engine) -> DeliverySolution:
    return min(engine.archive.items, key=lambda solution: solution.values["cost"])


def improve_near_cheapest(engine: Engine, rates: Mapping[str, float], share: float) -> None:
    """Long runs from the cheapest plan, with a small weight on the other objectives.

    They often reduce those objectives a lot at almost no cost. The short runs along the front cannot find such
    plans, because they have no time to regain the cost that reheating loses.
    """
    cheapest, caps = _cheapest(engine), engine.params.caps
    effort = share / math.ceil(len(SIDE_WEIGHTS) / engine.chains)

    def run(side_weight: float, rng: np.random.Generator) -> list[DeliverySolution]:
        target = target_for(engine, ["cost"], caps, rates)
        weights = {
            name: side_weight * rate * (name in engine.params.objectives) for name, rate in rates.items()
        }
        penalties = target.penalties._replace(
            risk_weight=weights["risk"], emission_weight=weights["emissions"]
        )
        return engine.with_best_quantities(
            target, engine.anneal(penalties, state_of(engine.data, cheapest), rng, effort, (HOT, COLD))
        )

    for solutions in engine.run_parallel(run, SIDE_WEIGHTS, effort):
        engine.keep(solutions)


def fill_front(engine: Engine, rates: Mapping[str, float], stop: float = 0.0) -> None:
    """Aim runs at the front's widest gaps, each starting from a neighbouring plan, until the effort is spent."""
    share = engine.effort_per_run(RUNS_IF_SMALL if engine.is_small else RUNS_IF_LARGE)
    reserve = Share.TRIAL if engine.is_small and not engine.has_iteration_limit else 0  # for `sweep_archive`
    while engine.effort_left > stop + reserve + share / 2 and engine.archive.items:
        progress.info(f"search: {len(engine.archive.items)} plans on the front")

        def run(
            job: tuple[Target, list[DeliverySolution]], rng: np.random.Generator
        ) -> list[DeliverySolution]:
            target, near = job
            cooling = (HOT if engine.is_small else WARM) * np.exp(rng.uniform(-1.5, 0.5)), COLD
            solutions = engine.with_best_quantities(
                target, engine.anneal(target.penalties, state_of(engine.data, near[0]), rng, share, cooling)
            )
            if not solutions:
                return []
            if engine.is_tiny and "cost" not in target.limits and rng.random() < 0.5:
                solutions += engine.recombine(target, [solutions[-1], *near], rng)
            if engine.is_small:
                return solutions + sweep_limits(engine, solutions[-1], 5)
            return solutions + with_incumbent_setups(engine, target, solutions[-1])

        for solutions in engine.run_parallel(
            run, [next_target(engine, rates) for _ in range(engine.chains)], share
        ):
            engine.keep(solutions)
    if engine.is_small:
        sweep_archive(engine)


def next_target(engine: Engine, rates: Mapping[str, float]) -> tuple[Target, list[DeliverySolution]]:
    """Pick a gap between two neighbouring plans, at random by width. Returns limits within it, and starting plans."""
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
    pair, part = [items[a], items[neighbour[a]]], rng.random() if engine.is_small else rng.uniform(0.3, 0.7)
    limits = {name: part * pair[0].values[name] + (1 - part) * pair[1].values[name] for name in others}
    if pair[0] is pair[1]:
        limits = {name: limit * rng.uniform(0.8, 1) for name, limit in limits.items()}
    if a == 0 and names[0] == first and rng.random() < 0.4:
        limits = {}
    # On a large instance the price comes from the front's local slope. That varies a thousandfold along
    # the front, and a short run cannot recover from a wrong price.
    nearby = not engine.is_small and len(names) == 2 and pair[0] is not pair[1]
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
    if engine.is_small:
        return target_for(engine, [first, *others], limits, local), near
    # Annealing converges faster from the cheaper plan, which is above the limit, than from the dearer one.
    return target_for(engine, [first], limits, local), [
        min(pair, key=lambda solution: solution.values[first])
    ]


def with_incumbent_setups(
    engine: Engine, target: Target, solution: DeliverySolution
) -> list[DeliverySolution]:
    """Solve for the solution's quantities again, with the setups of the cheapest plan.

    Annealing drops setups easily but seldom adds one, as no single move replans enough customers to pay for it.
    """
    setups = _cheapest(engine).made > 0
    if target.order[0] != "cost" or engine.clock.expired or solution.made[setups].all():
        return []
    found = Quantities(engine.arrays, solution.trips, setups).best(target.order, target.limits, engine.clock)
    return [found] if found else []


def sweep_limits(engine: Engine, solution: DeliverySolution, count: int) -> list[DeliverySolution]:
    """The optimal quantities for fixed trips and setups, under `count` limits on the second objective.

    With the integer decisions fixed, the front is continuous, and LPs can trace it.
    """
    names, quantities = engine.params.objectives, Quantities(engine.arrays, solution.trips, solution.made > 0)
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
        {
            (solution.trips, (solution.made > 0).tobytes()): solution for solution in engine.archive.items
        }.values()
    )
    for solutions in engine.run_parallel(
        lambda solution, rng: [] if engine.clock.expired else sweep_limits(engine, solution, 16), distinct, 0
    ):
        engine.keep(solutions)
