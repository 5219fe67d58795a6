"""What the compromise methods share: minimising a convex, piecewise-linear penalty on the objectives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..solvers.program import Expression
from ..solvers.solver import Unsupported
from ..solvers.status import Solution, Status
from .problem import Problem, slackened

PENALTY = "(penalty)"
PARTS = 1000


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
    problem: Problem,
    terms: Sequence[Term],
    limits: Mapping[str, float] | None = None,
    start: Solution | None = None,
) -> Solution:
    """The plan with the least sum of terms, then improved until nothing dominates it.

    `limits` must hold for `start`, or else for every row of the payoff table. The gap is relative to 1 + the penalty: the ideal
    is itself known only to within the gap, so a penalty near zero cannot be known more closely.
    """
    program, payoff, size = problem.program, problem.payoff, problem.program.size
    bent = [term for term in terms if len(term) > 1]
    # Bent terms are stated on a variable for each objective, in thousandths of its range. That keeps steep
    # lines, which solvers find hard, out of the long rows.
    names = list(dict.fromkeys(line.objective for term in bent for line in term))
    step = {name: (payoff.range(name) or abs(payoff.best(name)) or 1) / PARTS for name in names}
    added = len(names) + len(bent)

    def heights(plan: Solution, among: Sequence[Term]) -> list[float]:
        return [PARTS * max(line.at(plan.values) for line in term) for term in among]

    start = start or min(payoff.rows.values(), key=lambda row: sum(heights(row, terms)))
    # No term need go far above the start's whole penalty, which tells the solver their size under a steep line.
    ceiling = 2 * (PARTS + sum(map(abs, heights(start, terms))))
    program = program.with_columns(
        np.full(added, -np.inf), np.repeat([np.inf, ceiling], [len(names), len(bent)])
    )

    def constant(value: float) -> Expression:
        return Expression(np.zeros(program.size), value)

    def height(line: Line, objective: Expression) -> Expression:
        return (objective * line.slope + constant(line.offset - line.slope * line.origin)) * PARTS

    proxy = {
        name: program.variable(at) * step[name] + constant(payoff.best(name))
        for at, name in enumerate(names, size)
    }
    for name in names:
        program = program.with_constraint(program.objectives[name] + proxy[name] * -1)
    straight = (height(line, program.objectives[line.objective]) for line, *others in terms if not others)
    penalty = sum(straight, constant(PARTS))
    for at, term in enumerate(bent, size + len(names)):
        penalty += program.variable(at)
        for line in term:
            program = program.with_constraint(height(line, proxy[line.objective]) + program.variable(at) * -1)

    assert start.x is not None
    extended = replace(problem, solver=problem.solver.for_program(program.with_objective(PENALTY, penalty)))
    start_x = np.concatenate(
        [start.x, [(start.values[k] - payoff.best(k)) / step[k] for k in names], heights(start, bent)]
    )
    if not bent:  # every objective has a weight, so no plan can dominate this one by more than the gap
        problem = problem.with_loose_ties()
    clock = problem.clock.portion(0.95 if problem.loose_ties else 0.7)
    plan = extended.minimise({PENALTY: 1}, limits or {}, start_x, clock)
    assert plan.x is not None
    plan = replace(plan, x=plan.x[:size], values=problem.program.values(plan.x[:size]))
    if not payoff.complete:  # the penalty is then measured from goals that are not proved
        plan = replace(plan, status=Status.FEASIBLE, local=False)
    return problem.improve(plan, problem.quadratic_first(), problem.objectives, {}, problem.clock)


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
