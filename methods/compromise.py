"""What the compromise methods share: minimising a convex, piecewise-linear penalty on the objectives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solvers.program import Expression
from ..solvers.scaling import expression_factor
from ..solvers.solver import Unsupported
from ..solvers.status import Solution
from .problem import Problem, slackened

PENALTY = "(penalty)"


@dataclass(frozen=True)
class Line:
    """`slope × (objective − origin) + offset`, with a slope of 0 or more."""

    objective: str
    slope: float
    origin: float
    offset: float = 0.0

    def at(self, values: Mapping[str, float]) -> float:
        return self.slope * (values[self.objective] - self.origin) + self.offset


Term = Sequence[Line]
"""The largest of some lines."""


def minimise_penalty(
    problem: Problem, terms: Sequence[Term], limits: Mapping[str, float] | None = None
) -> Solution:
    """The plan with the least sum of terms, then improved until nothing dominates it.

    `limits` must hold for every row of the payoff table. The gap is relative to 1 + the penalty: the ideal
    is itself known only to within the gap, so a penalty near zero cannot be known more closely.
    """
    program, size = problem.program, problem.program.size
    # The penalty's unit keeps even its flattest line well above the solver's tolerances.
    scales = {
        name: expression_factor(problem.solver.scaled_program.objectives[name]) for name in program.objectives
    }
    unit = min(
        (line.slope / scales[line.objective] for term in terms for line in term if line.slope), default=1.0
    )

    def algebra(line: Line) -> Expression:
        shift = Expression(np.zeros(program.size), line.offset - line.slope * line.origin)
        return (program.objectives[line.objective] * line.slope + shift) * (1 / unit)

    bent = [term for term in terms if len(term) > 1]
    program = program.with_columns(np.full(len(bent), -np.inf), np.full(len(bent), np.inf))
    penalty = sum(
        (algebra(term[0]) for term in terms if len(term) == 1), Expression(np.zeros(program.size), 1 / unit)
    )
    for position, term in enumerate(bent, start=size):
        penalty += program.variable(position)
        for line in term:
            program = program.with_constraint(algebra(line) + program.variable(position) * -1)

    def heights(plan: Solution, among: Sequence[Term]) -> list[float]:
        return [max(line.at(plan.values) for line in term) / unit for term in among]

    start = min(problem.payoff.rows.values(), key=lambda row: sum(heights(row, terms)))
    assert start.x is not None
    extended = replace(problem, solver=problem.solver.for_program(program.with_objective(PENALTY, penalty)))
    start_x = np.concatenate([start.x, heights(start, bent)])
    plan = extended.minimise({PENALTY: 1}, limits or {}, start_x, problem.clock.portion(0.7))
    assert plan.x is not None
    plan = replace(plan, x=plan.x[:size], values=problem.program.values(plan.x[:size]))
    return problem.improve(plan, problem.curved_first(), problem.objectives, {}, problem.clock)


def hold_agreed(problem: Problem) -> dict[str, float]:
    """Limits for objectives that every payoff row has at their best. They have no range to divide by."""
    payoff = problem.payoff
    return {name: slackened(payoff.worst(name)) for name in problem.objectives if not payoff.range(name)}


def per_objective(setting: float | Mapping[str, float], problem: Problem) -> dict[str, float]:
    """A setting given once for all objectives, or by name with 1 for the rest."""
    if not isinstance(setting, Mapping):
        return dict.fromkeys(problem.objectives, setting)
    if strangers := set(setting) - set(problem.program.objectives):
        raise Unsupported(f"there is no objective named '{min(strangers)}'.")
    return {name: setting.get(name, 1.0) for name in problem.objectives}
