"""The stages that run one method on one scenario."""

from dataclasses import replace

from ..methods.registry import run_method
from ..models.model import Brief, Candidate, Findings
from ..solvers.clock import Clock, progress
from ..solvers.status import Solution
from .payoff import Posed, pose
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


@stage("{method}: {case.name}")
def search(case: Case, method: str, workers: int, used: set[str]) -> Findings:
    """A model's own heuristic."""
    progress.info(method)
    settings = case.settings
    brief = Brief(
        objectives=settings.objectives_of(method),
        caps=settings.common.caps,
        seed=settings.common.seed,
        clock=Clock.of(settings.time_limit),
        spend_time=settings.common.time_limit is not None,
        workers=workers,
        gap=settings.gap,
        pose=lambda: pose(case, workers, used),
    )
    return settings.model.heuristics[method].run(
        case.instance, settings.options, brief, settings.per_method[method]
    )


def candidate(posed: Posed, point: Solution, figures: dict[str, float]) -> Candidate:
    assert point.x is not None
    program = posed.formulation.program
    claimed = {name: program.sign(name) * value for name, value in point.values.items()}
    return Candidate(posed.formulation.plan(point.x), claimed, point.status.value, point.gap, figures)
