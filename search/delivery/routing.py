"""The heuristics of `routing`. Each imports its compiled kernels only when it runs."""

from functools import partial
from typing import TYPE_CHECKING

from ...inputs.tables import Instance
from ...models.delivery.arrays import arrays_of
from ...models.delivery.formulate import whole_decisions
from ...models.model import Candidate, Findings
from ...models.routing.tables import RoutingOptions
from ...solvers.clock import Clock
from ...solvers.status import relative_gap
from ..heuristic import Brief, Heuristic, Searches
from .findings import findings
from .settings import DEFAULT_ITERATIONS, EvolutionSettings, SearchSettings, too_large

if TYPE_CHECKING:
    from .engine import Engine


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
    engine = _engine(instance, options, brief, brief.iterations(settings.iterations, DEFAULT_ITERATIONS))
    from . import lots, strategy

    bound = lots.lower_bound(engine.net, Clock.of(engine.seconds / 20))
    strategy.search(engine)
    return findings(engine, _candidates(engine, bound))


def evolve(
    algorithm: str, instance: Instance, options: RoutingOptions, brief: Brief, settings: EvolutionSettings
) -> Findings:
    generations = brief.iterations(settings.iterations, 1000)
    engine = _engine(instance, options, brief, generations)
    from .bilinear import refined_by_bonmin
    from .evolve import run_evolution

    bilinear = options.form == "bilinear"
    run_evolution(
        engine, algorithm, generations, settings, stop=0.3 if bilinear and not engine.counted else 0.0
    )
    candidates = _candidates(engine)
    return findings(engine, candidates + (refined_by_bonmin(engine, candidates) if bilinear else []))


FACTORS = {"population": (30, 70), "crossover": (0.6, 0.9), "mutation": (0.1, 0.3)}
HEURISTICS = {
    "search": Heuristic(search, SearchSettings),
    **{
        name: Heuristic(partial(evolve, name), EvolutionSettings, factors=FACTORS)
        for name in ("nsga2", "moga")
    },
}
SEARCHES = Searches(HEURISTICS, too_large, whole_decisions)
