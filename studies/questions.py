"""Solving a scenario again to ask what if about its recommended plan. Each answer passes the model's `evaluate`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..inputs.tables import Instance
from ..methods.problem import Problem
from ..models.algebra import Formulation
from ..models.model import Candidate, Evaluation, Plan
from ..solvers.clock import Clock
from ..solvers.decomposition.blocks import solved_in_blocks
from ..solvers.parallel import pandas_lock
from ..solvers.program import Expression, Program
from ..solvers.solver import Solver
from ..solvers.status import Request, Solution, Status, relative_gap
from .settings import Settings

UNSERVED = "(unserved)"


@dataclass(frozen=True, eq=False)
class Answer:
    status: str
    """`optimal`, `feasible`, `infeasible` or `unknown`."""
    gap: float = np.nan
    plan: Plan | None = None
    evaluation: Evaluation | None = None
    unserved: float = 0.0
    """Units of demand that had to be met, and are not."""

    @property
    def finished(self) -> bool:
        return self.status in ("optimal", "infeasible")


def best_plan(
    settings: Settings,
    instance: Instance,
    formulation: Formulation,
    weights: Mapping[str, float],
    clock: Clock,
) -> Answer:
    """The least weighted sum of the objectives, under the scenario's caps."""
    solution = _problem(settings, formulation.program, settings.minimised_caps).minimise(
        weights, {}, None, clock
    )
    return _checked(settings, instance, formulation, solution)


def quick_plan(
    settings: Settings, instance: Instance, formulation: Formulation, money: str, clock: Clock
) -> Answer:
    """The cheapest plan with no caps. A dive comes first, so that the plan is a good one even if the time is short."""
    problem = _problem(settings, formulation.program, {})
    dived = problem.solver.solve(Request({money: 1}, gap=settings.gap, nodes=1, dive=True), clock)
    solution = dived if dived.proved else problem.minimise({money: 1}, {}, dived.x, clock)
    if solution.found:
        gap = relative_gap(solution.values[money], max(solution.bound, dived.bound))
        solution = replace(solution, gap=gap)
    return _checked(settings, instance, formulation, solution)


def best_flows(settings: Settings, instance: Instance, plan: Plan, money: str, clock: Clock) -> Answer:
    """The cheapest flows through a plan's sites. If they cannot meet all demand, they meet as much as they can."""
    assert settings.model.siting and settings.model.siting.held
    with pandas_lock:
        formulation = settings.model.siting.held(instance, settings.options, plan)
    problem = _problem(settings, formulation.program, {})
    solution = solved_in_blocks(problem.solver, money, problem.gap, clock)
    solution = solution or problem.minimise({money: 1}, {}, None, clock)
    if solution.status is Status.INFEASIBLE:
        elastic = _problem(settings, _with_unserved(formulation.program), {})
        solution = elastic.in_turn([UNSERVED, money], {}, None, clock)
    return _checked(settings, instance, formulation, solution)


def cheapest_plan(settings: Settings, formulation: Formulation, clock: Clock) -> tuple[str, Plan | None]:
    """The status and the plan of the least cost, or the most profit, with no caps. The plan is still to be checked."""
    money = settings.money
    problem = Problem(Solver(formulation.program, settings.common.solver), [money], {}, settings.gap)
    solution = problem.minimise({money: 1}, {}, None, clock)
    return solution.status.value, None if solution.x is None else Candidate.of(formulation, solution.x).plan


def _problem(settings: Settings, program: Program, caps: Mapping[str, float]) -> Problem:
    return Problem(Solver(program, settings.common.solver), settings.objectives, caps, settings.gap)


def _with_unserved(program: Program) -> Program:
    rows = np.ravel(program.rows["demand"])
    slack = sparse.csr_array(
        (np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(len(program.row_lower), len(rows))
    )
    relaxed = program.with_columns(np.zeros(len(rows)), program.row_upper[rows], slack)
    return relaxed.with_objective(UNSERVED, Expression((np.arange(relaxed.size) >= program.size) * 1.0))


def _checked(settings: Settings, instance: Instance, formulation: Formulation, solution: Solution) -> Answer:
    if solution.x is None:
        return Answer(solution.status.value)
    with pandas_lock:
        plan = Candidate.of(formulation, solution.x[: formulation.program.size]).plan
        evaluation = settings.model.evaluate(instance, settings.options, plan)
    unserved = solution.values.get(UNSERVED, 0.0)
    broken = [each for each in evaluation.violations if not (unserved and each.rule == "demand")]
    answer = Answer(solution.status.value, solution.gap, plan, evaluation, unserved)
    return replace(answer, status="unknown", plan=None, evaluation=None) if broken else answer
