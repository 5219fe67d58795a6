"""The stage that runs one method on one scenario."""

from dataclasses import replace

from ..methods.problem import Infeasible
from ..methods.registry import run_method
from ..models.model import Findings
from ..runtime.logbook import logbook
from ..runtime.stage import stage
from ..solvers.clock import Clock, progress
from ..solvers.solver import recorded
from ..studies.case import Case
from ..studies.pose import Posed, brief_for
from .explain import why_infeasible


def _nothing(method: str, **_: object) -> Findings:
    return Findings([], complete=False, repeatable=False, notes=[f"{method} found no plan."])


@stage("{method}: {case.name}", timed_as="{method}", without_plan=_nothing)
def solve(case: Case, method: str, posed: Posed | None, workers: int) -> Findings:
    progress.info(method)
    if method in case.settings.heuristics:
        return _by_heuristic(case, method, workers)
    return _exactly(case, method, posed) if posed else _nothing(method)


def _exactly(case: Case, method: str, posed: Posed) -> Findings:
    problem = posed.problem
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
        raise Infeasible(why_infeasible(case, posed.formulation, problem)) from reason
    figures = front.figures or [{}] * len(front.points)
    candidates = [posed.candidate(point, own) for point, own in zip(front.points, figures, strict=True)]
    return Findings(
        candidates, front.complete, front.complete or front.ran_to_its_end, front.notes, front.tables
    )


def _by_heuristic(case: Case, method: str, workers: int) -> Findings:
    settings = case.settings
    brief = brief_for(case, method, workers, logbook().solvers)
    recording = recorded.set(logbook().solvers)
    try:
        return settings.heuristics[method].run(
            case.instance, settings.options, brief, settings.per_method[method]
        )
    except Infeasible:
        formulation, problem = brief.pose()
        raise Infeasible(
            why_infeasible(case, formulation, replace(problem, clock=Clock.of(settings.time_limit)))
        ) from None
    finally:
        recorded.reset(recording)
