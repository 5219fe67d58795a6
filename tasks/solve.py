"""The stage that runs one method on one scenario."""

from dataclasses import replace

from ..methods.registry import run_method
from ..models.model import Candidate, Findings
from ..solvers.clock import Clock, progress
from ..solvers.status import Solution
from .payoff import Posed
from .stage import stage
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
    front = run_method(method, problem, case.settings.per_method[method])
    figures = front.figures or [{}] * len(front.points)
    candidates = [candidate(posed, point, own) for point, own in zip(front.points, figures, strict=True)]
    return Findings(candidates, front.complete, front.complete, front.notes, front.tables)


def candidate(posed: Posed, point: Solution, figures: dict[str, float]) -> Candidate:
    assert point.x is not None
    program = posed.formulation.program
    claimed = {name: program.sign(name) * value for name, value in point.values.items()}
    return Candidate(posed.formulation.plan(point.x), claimed, point.status.value, point.gap, figures)
