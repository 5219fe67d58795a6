"""The heuristics of `routing`. Each imports its compiled kernels only when it runs."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ...inputs.tables import Instance
from ...models.delivery.arrays import delivery_arrays
from ...models.delivery.extract import integer_variables_of
from ...models.delivery.prepare import far_too_large
from ...models.model import Candidate, MethodResult
from ...models.routing.tables import RoutingOptions
from ...solvers.clock import Clock, Share
from ...solvers.parallel import parallel_map
from ...solvers.solver import Unsupported
from ...solvers.status import Request, relative_gap
from ..heuristic import Heuristic, Searches, SearchParams
from .result import method_result
from .settings import DEFAULT_ITERATIONS, EvolutionSettings, SearchSettings, too_large

if TYPE_CHECKING:
    from .engine import Engine

MAX_ARCS_FOR_CONCURRENT_MIP = 3000  # over all periods and types of vehicle


def _ends_with_bonmin(instance: Instance, options: RoutingOptions, params: SearchParams) -> bool:
    if params.solver != "bonmin" and options.form != "bilinear":
        return False
    if params.solver == "highs":
        raise Unsupported(
            "solver: highs cannot take `form: bilinear`. Use auto or bonmin, or the linear form."
        )
    if far_too_large(instance):
        raise Unsupported(
            "this instance is far too large for Bonmin. Use `solver: auto` and `options.form: linear`."
        )
    return True


def _engine(instance: Instance, options: RoutingOptions, params: SearchParams, iterations: float) -> "Engine":
    from .engine import Engine

    return Engine(delivery_arrays(instance, options), params, iterations)


def _solves_mip_concurrently(instance: Instance, params: SearchParams) -> bool:
    arcs = len(instance["sites"]) ** 2 * len(instance["periods"]) * len(instance["vehicles"])
    return len(params.objectives) == 1 < params.workers and arcs <= MAX_ARCS_FOR_CONCURRENT_MIP


def _search_with_bound(engine: "Engine") -> float:
    """Fill the engine's archive, and return a lower bound on the first objective."""
    from . import strategy
    from .subproblems import lot_sizing

    bound = lot_sizing.lower_bound(engine.arrays, engine.clock.strict_portion(Share.TRIAL))
    strategy.search(engine)
    return bound if engine.params.objectives[0] == "cost" else -math.inf


def _solve_mip(params: SearchParams, clock: Clock) -> tuple[float, list[Candidate]]:
    """Solve the full MIP with HiGHS. Its lower bound is far tighter than that of aggregated lot sizing."""
    formulation, problem = params.build()
    answer = problem.solver.solve(
        Request({params.objectives[0]: 1}, problem.caps, params.gap, plain=True), clock
    )
    return answer.bound, [] if answer.x is None else [Candidate.of(formulation, answer.x)]


def _candidates(
    engine: "Engine", bound: float = -math.inf, other_plans: Sequence[Candidate] = ()
) -> list[Candidate]:
    """The archive's plans. `bound` is on the first objective, so only the plan that is best in that gets a gap."""
    from .solution import plan_of

    params, first = engine.params, engine.params.objectives[0]
    found = [
        Candidate(plan_of(engine.arrays, solution), solution.values)
        for solution in engine.archive.best(params.most_points)
    ]
    if not (
        found := [min([*found, *other_plans], key=lambda candidate: candidate.claimed[first])]
        if other_plans
        else found
    ):
        return []
    gap = relative_gap(found[0].claimed[first], bound)
    status = "optimal" if gap <= params.gap and len(params.objectives) == 1 else "feasible"
    return [replace(found[0], status=status, gap=gap), *found[1:]]


def search(
    instance: Instance, options: RoutingOptions, params: SearchParams, settings: SearchSettings
) -> MethodResult:
    iterations = params.iterations(settings.iterations, DEFAULT_ITERATIONS)
    by_bonmin = _ends_with_bonmin(instance, options, params)
    seconds_for_bonmin = Share.SUPPORT * params.clock.remaining if by_bonmin and iterations == math.inf else 0
    with_highs = iterations == math.inf and not by_bonmin and _solves_mip_concurrently(instance, params)
    search_params = replace(
        params,
        clock=Clock.of(params.clock.remaining - seconds_for_bonmin),
        workers=params.workers - with_highs,
    )
    engine = _engine(instance, options, search_params, iterations)
    from .subproblems.bonmin_polish import refined_by_bonmin

    if with_highs:
        both: list[Callable[[], Any]] = [
            partial(_search_with_bound, engine),
            partial(_solve_mip, params, engine.clock),
        ]
        bound, (mip_bound, mip_plans) = parallel_map(operator.call, both, 2)
        candidates = _candidates(engine, max(bound, mip_bound), mip_plans)
    else:
        candidates = _candidates(engine, _search_with_bound(engine))
    if by_bonmin:
        engine.clock = Clock.of(engine.clock.remaining + seconds_for_bonmin)
        candidates += refined_by_bonmin(engine, candidates)
    return method_result(engine, candidates)


def evolve(
    algorithm: str,
    instance: Instance,
    options: RoutingOptions,
    params: SearchParams,
    settings: EvolutionSettings,
) -> MethodResult:
    generations = params.iterations(settings.iterations, 1000)
    by_bonmin = _ends_with_bonmin(instance, options, params)
    engine = _engine(instance, options, params, generations)
    from .front.evolution import run_evolution
    from .subproblems.bonmin_polish import refined_by_bonmin

    stop = Share.SUPPORT if by_bonmin and not engine.has_iteration_limit else 0.0
    run_evolution(engine, algorithm, generations, settings, stop=stop)
    candidates = _candidates(engine)
    return method_result(engine, candidates + (refined_by_bonmin(engine, candidates) if by_bonmin else []))


FACTORS = {"population": (30, 70), "crossover": (0.6, 0.9), "mutation": (0.1, 0.3)}
HEURISTICS = {
    "search": Heuristic(search, SearchSettings),
    **{
        name: Heuristic(partial(evolve, name), EvolutionSettings, factors=FACTORS)
        for name in ("nsga2", "moga")
    },
}
SEARCHES = Searches(HEURISTICS, too_large, integer_variables_of)
