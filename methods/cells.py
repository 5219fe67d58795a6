"""What both forms of `epsilon` keep: the cells solved so far. A cell is a limit on each objective but one."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..solvers.clock import Clock
from ..solvers.program import Vector
from ..solvers.status import Solution, Status
from .problem import Problem


class Cells:
    def __init__(self, problem: Problem, order: Sequence[str]) -> None:
        """`order` has the minimised objective, and then the limited ones."""
        self.problem = problem
        self.minimised, *self.limited = order
        self.plans = list(problem.payoff.rows.values())
        self.complete, self.unfinished = True, 0
        self.failures: list[Solution] = []
        self._proved: list[Solution] = []
        self._limits = self._reached = np.empty((0, len(self.limited)))
        self._ideal = np.full(len(self.limited), -math.inf)
        for first, row in problem.payoff.rows.items():
            if row.finished and first == self.minimised:
                self._remember(np.full(len(self.limited), math.inf), row)
            elif row.status is Status.OPTIMAL:
                self._ideal[self.limited.index(first)] = row.bound - 1e-9 * abs(row.bound)

    def reached(self, plan: Solution) -> Vector:
        return np.array([plan.values[name] for name in self.limited])

    def settled(self, limits: Vector) -> Solution | None:
        """The cell's answer, if a looser cell had no plan, or had one that fits this cell too."""
        if (limits < self._ideal).any():
            return Solution(Status.INFEASIBLE)
        same = np.flatnonzero(((self._reached <= limits) & (limits <= self._limits)).all(axis=1))
        return self._proved[same[0]] if len(same) else None

    def start_for(self, limits: Vector, plans: list[Solution]) -> Vector | None:
        fitting = [plan for plan in plans if (self.reached(plan) <= limits).all()]
        return min(fitting, key=lambda plan: plan.values[self.minimised]).x if fitting else None

    def named(self, limits: Vector) -> dict[str, float]:
        return dict(zip(self.limited, limits, strict=True))

    def record(self, limits: Vector, answer: Solution) -> None:
        if answer.found:
            self.plans.append(answer)
        if answer.finished:
            self._remember(limits, answer)
        else:
            self.complete = False
            self.unfinished += 1
            self.failures += [answer] * (not answer.found)

    def _remember(self, limits: Vector, answer: Solution) -> None:
        reached = (
            np.minimum(self.reached(answer), limits) if answer.found else np.full(len(limits), -math.inf)
        )
        self._proved.append(answer)
        self._limits, self._reached = np.vstack([self._limits, limits]), np.vstack([self._reached, reached])


def solved_in_turn(cells: Cells, limits: Vector, start: Vector | None, clock: Clock) -> Solution:
    plan = cells.problem.in_turn([cells.minimised, *cells.limited], cells.named(limits), start, clock)
    # With no time to improve on its start, a solve has only another cell's plan to show.
    return replace(plan, x=None, status=Status.UNKNOWN) if plan.x is start and not plan.finished else plan
