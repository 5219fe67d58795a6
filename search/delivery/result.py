"""Turning a delivery heuristic's plans into a method's result."""

from typing import TYPE_CHECKING

from ...methods.problem import Infeasible, NoPlan
from ...models.model import Candidate, MethodResult
from ...solvers.clock import Clock, interrupted
from ...solvers.status import Status
from ..heuristic import SearchParams

if TYPE_CHECKING:
    from .engine import Engine

MAX_ARCS_FOR_A_PROOF = 3000
MAX_SECONDS_FOR_A_PROOF = 10


def method_result(
    engine: "Engine", candidates: list[Candidate], ask_exact_program: bool = True
) -> MethodResult:
    cut_short = engine.has_iteration_limit and engine.clock.expired
    complete = not interrupted.is_set() and (engine.params.spend_time or not cut_short)
    repeatable = engine.has_iteration_limit and not cut_short
    if not (
        candidates := candidates or (_by_exact_program(engine, engine.params) if ask_exact_program else [])
    ):
        raise NoPlan("the heuristic met no feasible plan, which does not prove that there is none.")
    return MethodResult(candidates, complete, repeatable)


def _by_exact_program(engine: "Engine", params: SearchParams) -> list[Candidate]:
    """Solve the MIP when the heuristic found no plan. On a small instance it finds one, or proves infeasibility."""
    if engine.arrays.arc_cost.size * len(engine.arrays.periods) <= MAX_ARCS_FOR_A_PROOF:
        formulation, problem = params.build()
        answer = problem.minimise(
            {params.objectives[0]: 1}, {}, None, Clock.of(min(MAX_SECONDS_FOR_A_PROOF, engine.seconds))
        )
        if answer.status is Status.INFEASIBLE:
            raise Infeasible
        if answer.x is not None:
            return [Candidate.of(formulation, answer.x)]
    return []
