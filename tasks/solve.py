"""The stages that run one method on one scenario."""

from dataclasses import replace

from ..methods.problem import Infeasible
from ..methods.registry import run_method
from ..models.model import Candidate, Findings
from ..runtime.stage import stage
from ..solvers.clock import Clock, progress
from ..solvers.status import Solution
from ..solvers.threads import table_work
from ..studies.pose import brief_for
from .explain import why_infeasible
from .payoff import Posed
from .validate import Case


@stage("{method}: {case.name}")
def solve(case: Case, method: str, posed: Posed) -> Findings:
    progress.info(method)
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
    candidates = [candidate(posed, point, own) for point, own in zip(front.points, figures, strict=True)]
    return Findings(candidates, front.complete, front.complete, front.notes, front.tables)


@stage("{method}: {case.name}")
def search(case: Case, method: str, workers: int, used: set[str]) -> Findings:
    """A model's own heuristic."""
    progress.info(method)
    settings = case.settings
    brief = brief_for(case, method, workers, used)
    try:
        return settings.heuristics[method].run(
            case.instance, settings.options, brief, settings.per_method[method]
        )
    except Infeasible:
        formulation, problem = brief.pose()
        raise Infeasible(
            why_infeasible(case, formulation, replace(problem, clock=Clock.of(settings.time_limit)))
        ) from None


def candidate(posed: Posed, point: Solution, figures: dict[str, float]) -> Candidate:
    assert point.x is not None
    program = posed.formulation.program
    claimed = {name: program.sign(name) * value for name, value in point.values.items()}
    with table_work:
        plan = posed.formulation.plan(point.x)
    return Candidate(plan, claimed, point.status.value, point.gap, figures)
