"""The heuristics of `routing`. Each imports its compiled kernels only when it runs."""

from functools import partial
from typing import TYPE_CHECKING

from pydantic import Field

from ...inputs.tables import Instance
from ...methods.problem import MethodSettings
from ...solvers.clock import Clock, progress
from ...solvers.status import relative_gap
from ..delivery.arrays import arrays_of
from ..delivery.heuristic import DEFAULT_ITERATIONS, SearchSettings, findings
from ..model import Brief, Candidate, Findings, Heuristic
from .tables import RoutingOptions

if TYPE_CHECKING:
    from ..delivery.search.engine import Engine


class EvolutionSettings(MethodSettings):
    population: int = Field(default=50, ge=4, le=10_000, description="Individuals in a generation")
    crossover: float = Field(default=0.8, ge=0, le=1, description="The chance that two parents cross")
    mutation: float = Field(default=0.2, ge=0, le=1, description="The chance that a child mutates")
    iterations: int | None = Field(default=None, ge=1, description="Generations: 1,000")
    plain: bool = Field(
        default=False, description="The paper's form, with no seeding, local search or exact quantities"
    )


def _engine(instance: Instance, options: RoutingOptions, brief: Brief, iterations: float) -> "Engine":
    progress.info("loading the compiled kernels, which takes a minute on first use")
    from ..delivery.search.engine import Engine

    return Engine(arrays_of(instance, options), brief, iterations)


def _candidates(engine: "Engine", bound: float = -float("inf")) -> list[Candidate]:
    """`bound` is on cost, and so says something only of the cheapest plan."""
    from ..delivery.search.draft import plan_of

    brief, candidates = engine.brief, []
    for draft in engine.archive.best(brief.most_points):
        cheapest = brief.objectives[0] == "cost" and draft is engine.archive.items[0]
        gap = relative_gap(draft.values["cost"], bound if cheapest else -float("inf"))
        status = "optimal" if gap <= brief.gap and len(brief.objectives) == 1 else "feasible"
        candidates.append(Candidate(plan_of(engine.net, draft), draft.values, status, gap))
    return candidates


def search(instance: Instance, options: RoutingOptions, brief: Brief, settings: SearchSettings) -> Findings:
    engine = _engine(instance, options, brief, brief.iterations(settings.iterations, DEFAULT_ITERATIONS))
    from ..delivery.search import lots, strategy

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
