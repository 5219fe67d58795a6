"""The heuristics of `routing`. Each imports its compiled kernels only when it runs."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...inputs.tables import Instance
from ...models.delivery.arrays import arrays_of
from ...models.delivery.formulate import whole_decisions
from ...models.delivery.prepare import far_too_large
from ...models.model import Candidate, Findings
from ...models.routing.tables import RoutingOptions
from ...solvers.clock import Clock
from ...solvers.solver import Unsupported
from ...solvers.status import relative_gap
from ..heuristic import Brief, Heuristic, Searches
from .findings import findings
from .settings import DEFAULT_ITERATIONS, EvolutionSettings, SearchSettings, too_large

if TYPE_CHECKING:
    from .engine import Engine

BONMIN_SHARE = 0.3


def _ends_with_bonmin(instance: Instance, options: RoutingOptions, brief: Brief) -> bool:
    if brief.solver != "bonmin" and options.form != "bilinear":
        return False
    if brief.solver == "highs":
        raise Unsupported(
            "solver: highs cannot take `form: bilinear`. Use auto or bonmin, or the linear form."
        )
    if far_too_large(instance):
        raise Unsupported(
            "this instance is far too large for Bonmin. Use `solver: auto` and `options.form: linear`."
        )
    return True


def _engine(instance: Instance, options: RoutingOptions, brief: Brief, iterations: float) -> "Engine":
    from .engine import Engine

    return Engine(arrays_of(instance, options), brief, iterations)


def _candidates(engine: "Engine", bound: float = -float("inf")) -> list[Candidate]:
    """`bound` is on cost, and so says something only of the cheapest plan."""
    from .draft import plan_of

    brief, candidates = engine.brief, []
    for draft in engine.archive.best(brief.most_points):
        cheapest = brief.objectives[0] == "cost" and draft is engine.archive.items[0]
        gap = relative_gap(draft.values["cost"], bound if cheapest else -float("inf"))
        status = "optimal" if gap <= brief.gap and len(brief.objectives) == 1 else "feasible"
        candidates.append(Candidate(plan_of(engine.net, draft), draft.values, status, gap))
    return candidates


def search(instance: Instance, options: RoutingOptions, brief: Brief, settings: SearchSettings) -> Findings:
    iterations = brief.iterations(settings.iterations, DEFAULT_ITERATIONS)
    by_bonmin = _ends_with_bonmin(instance, options, brief)
    kept = BONMIN_SHARE * brief.clock.remaining if by_bonmin and iterations == math.inf else 0
    engine = _engine(
        instance, options, replace(brief, clock=Clock.of(brief.clock.remaining - kept)), iterations
    )
    from . import lots, strategy
    from .bilinear import refined_by_bonmin

    bound = lots.lower_bound(engine.net, Clock.of(engine.seconds / 20))
    strategy.search(engine)
    candidates = _candidates(engine, bound)
    if by_bonmin:
        engine.clock = Clock.of(engine.clock.remaining + kept)
        candidates += refined_by_bonmin(engine, candidates)
    return findings(engine, candidates)


def evolve(
    algorithm: str, instance: Instance, options: RoutingOptions, brief: Brief, settings: EvolutionSettings
) -> Findings:
    generations = brief.iterations(settings.iterations, 1000)
    by_bonmin = _ends_with_bonmin(instance, options, brief)
    engine = _engine(instance, options, brief, generations)
    from .bilinear import refined_by_bonmin
    from .evolve import run_evolution

    stop = BONMIN_SHARE if by_bonmin and not engine.counted else 0.0
    run_evolution(engine, algorithm, generations, settings, stop=stop)
    candidates = _candidates(engine)
    return findings(engine, candidates + (refined_by_bonmin(engine, candidates) if by_bonmin else []))


FACTORS = {"population": (30, 70), "crossover": (0.6, 0.9), "mutation": (0.1, 0.3)}
HEURISTICS = {
    "search": Heuristic(search, SearchSettings),
    **{
        name: Heuristic(partial(evolve, name), EvolutionSettings, factors=FACTORS)
        for name in ("nsga2", "moga")
    },
}
SEARCHES = Searches(HEURISTICS, too_large, whole_decisions)
