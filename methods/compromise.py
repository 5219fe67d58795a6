"""What the compromise methods share: minimising a convex, piecewise-linear penalty on the objectives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solvers.clock import Share
from ..solvers.program import Expression
from ..solvers.solver import Unsupported
from ..solvers.status import Solution, Status
from .problem import Problem, with_slack

PENALTY = "(penalty)"
SCALE = 1000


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
"""A convex piecewise-linear term: the maximum of some lines."""


def minimise_penalty(
    problem: Problem,
    terms: Sequence[Term],
    caps: Mapping[str, float] | None = None,
    start: Solution | None = None,
) -> Solution:
    """The plan with the least sum of terms, improved until no plan dominates it.

    `caps` must hold for `start`, or else for every row of the payoff table. The gap is relative to 1 + the penalty. The
    ideal is itself known only to within the gap, so a penalty near zero cannot be known more closely.
    """
    program, payoff, size = problem.program, problem.payoff, problem.program.size
    piecewise = [term for term in terms if len(term) > 1]
    # Piecewise terms are stated on one new variable for each objective, in thousandths of its range. That keeps steep
    # slopes, which are numerically hard, out of the long rows.
    names = list(dict.fromkeys(line.objective for term in piecewise for line in term))
    step = {name: (payoff.range(name) or abs(payoff.best(name)) or 1) / SCALE for name in names}
    added = len(names) + len(piecewise)

    def heights(plan: Solution, among: Sequence[Term]) -> list[float]:
        return [SCALE * max(line.at(plan.values) for line in term) for term in among]

    start = start or min(payoff.rows.values(), key=lambda row: sum(heights(row, terms)))
    # No term needs to go far above the start's whole penalty. This bound tells the scaling how large the terms get.
    ceiling = 2 * (SCALE + sum(map(abs, heights(start, terms))))
    program = program.with_columns(
        np.full(added, -np.inf), np.repeat([np.inf, ceiling], [len(names), len(piecewise)])
    )

    def constant(value: float) -> Expression:
        return Expression(np.zeros(program.size), value)

    def height(line: Line, objective: Expression) -> Expression:
        return (objective * line.slope + constant(line.offset - line.slope * line.origin)) * SCALE

    proxy = {
        name: program.variable(at) * step[name] + constant(payoff.best(name))
        for at, name in enumerate(names, size)
    }
    for name in names:
        program = program.with_constraint(program.objectives[name] + proxy[name] * -1)
    linear_terms = (height(line, program.objectives[line.objective]) for line, *others in terms if not others)
    penalty = sum(linear_terms, constant(SCALE))
    for at, term in enumerate(piecewise, size + len(names)):
        penalty += program.variable(at)
        for line in term:
            program = program.with_constraint(height(line, proxy[line.objective]) + program.variable(at) * -1)

    assert start.x is not None
    extended = replace(problem, solver=problem.solver.for_program(program.with_objective(PENALTY, penalty)))
    start_x = np.concatenate(
        [start.x, [(start.values[k] - payoff.best(k)) / step[k] for k in names], heights(start, piecewise)]
    )
    if not piecewise:  # every objective has a weight, so no plan can dominate this one by more than the gap
        problem = problem.with_continuous_tie_break()
    clock = problem.clock.portion(Share.NEARLY_ALL if problem.continuous_tie_break else Share.MAIN)
    plan = extended.minimise({PENALTY: 1}, caps or {}, start_x, clock)
    assert plan.x is not None
    plan = replace(plan, x=plan.x[:size], values=problem.program.values(plan.x[:size]))
    if not payoff.complete:  # the penalty is then measured from goals that are not proved
        plan = replace(plan, status=Status.FEASIBLE, local=False)
    return problem.improve(plan, problem.quadratic_first(), problem.objectives, {}, problem.clock)


def hold_agreed(problem: Problem) -> dict[str, float]:
    """Caps for the objectives that are at their best in every payoff row. They have no range to divide by."""
    payoff = problem.payoff
    return {name: with_slack(payoff.worst(name)) for name in problem.objectives if not payoff.range(name)}


def per_objective(setting: float | Mapping[str, float], problem: Problem) -> dict[str, float]:
    """A setting given once for all objectives, or by name with 1 for the rest."""
    if not isinstance(setting, Mapping):
        return dict.fromkeys(problem.objectives, setting)
    if strangers := set(setting) - set(problem.program.objectives):
        raise Unsupported(f"there is no objective named '{min(strangers)}'.")
    return {name: setting.get(name, 1.0) for name in problem.objectives}
