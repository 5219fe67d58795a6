"""The stage that runs one method on one scenario."""

from dataclasses import replace

from ..methods.problem import Infeasible
from ..methods.registry import run_method
from ..models.model import MethodResult
from ..runtime.logbook import logbook
from ..runtime.stage import stage
from ..solvers.clock import Clock, progress
from ..solvers.solver import recorded
from ..studies.build import Built, search_params_for
from ..studies.case import Case
from .explain import why_infeasible


def _nothing(method: str, **_: object) -> MethodResult:
    return MethodResult([], complete=False, repeatable=False, notes=[f"{method} found no plan."])


@stage("{method}: {case.name}", timed_as="{method}", without_plan=_nothing)
def solve(case: Case, method: str, built: Built | None, workers: int) -> MethodResult:
    progress.info(method)
    if method in case.settings.heuristics:
        return _by_heuristic(case, method, workers)
    return _exactly(case, method, built) if built else _nothing(method)


def _exactly(case: Case, method: str, built: Built) -> MethodResult:
    problem = built.problem
    problem = replace(
        problem,
        # A solver of its own, so that a method's result does not depend on what ran before it.
        solver=problem.solver.for_program(problem.program),
        clock=Clock.of(case.settings.time_limit - problem.payoff.seconds),
    )
    try:
        front = run_method(method, problem, case.settings.per_method[method])
    except Infeasible as reason:  # from a method that had no payoff table to find this out
        if replace(problem, workers=1).minimise({}, {}, None, problem.clock).found:
            raise
        raise Infeasible(why_infeasible(case, built.formulation, problem)) from reason
    figures = front.figures or [{}] * len(front.points)
    candidates = [built.candidate(point, own) for point, own in zip(front.points, figures, strict=True)]
    return MethodResult(
        candidates, front.complete, front.complete or front.ran_to_its_end, front.notes, front.tables
    )


def _by_heuristic(case: Case, method: str, workers: int) -> MethodResult:
    settings = case.settings
    params = search_params_for(case, method, workers, logbook().solvers)
    recording = recorded.set(logbook().solvers)
    try:
        return settings.heuristics[method].run(
            case.instance, settings.options, params, settings.per_method[method]
        )
    except Infeasible:
        formulation, problem = params.build()
        raise Infeasible(
            why_infeasible(case, formulation, replace(problem, clock=Clock.of(settings.time_limit)))
        ) from None
    finally:
        recorded.reset(recording)
