"""The epsilon-constraint subproblems solved so far. A subproblem has a cap on every objective but one."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..solvers.clock import Clock
from ..solvers.program import Vector
from ..solvers.status import Solution, Status
from .problem import Problem


class Subproblems:
    def __init__(self, problem: Problem, order: Sequence[str]) -> None:
        """`order` has the minimised objective, and then the capped ones."""
        self.problem = problem
        self.minimised, *self.capped = order
        self.plans = list(problem.payoff.rows.values())
        self.complete, self.unfinished = True, 0
        self.failures: list[Solution] = []
        self._proved: list[Solution] = []
        self._caps = self._reached = np.empty((0, len(self.capped)))
        self._ideal = np.full(len(self.capped), -math.inf)
        for first, row in problem.payoff.rows.items():
            if row.finished and first == self.minimised:
                self._remember(np.full(len(self.capped), math.inf), row)
            elif row.status is Status.OPTIMAL:
                self._ideal[self.capped.index(first)] = row.bound - 1e-9 * abs(row.bound)

    def reached(self, plan: Solution) -> Vector:
        return np.array([plan.values[name] for name in self.capped])

    def known_answer(self, caps: Vector) -> Solution | None:
        """The answer, if it is known already: a looser subproblem was infeasible, or its plan meets these caps too."""
        if (caps < self._ideal).any():
            return Solution(Status.INFEASIBLE)
        same = np.flatnonzero(((self._reached <= caps) & (caps <= self._caps)).all(axis=1))
        return self._proved[same[0]] if len(same) else None

    def start_for(self, caps: Vector, plans: list[Solution]) -> Vector | None:
        fitting = [plan for plan in plans if (self.reached(plan) <= caps).all()]
        return min(fitting, key=lambda plan: plan.values[self.minimised]).x if fitting else None

    def named(self, caps: Vector) -> dict[str, float]:
        return dict(zip(self.capped, caps, strict=True))

    def record(self, caps: Vector, answer: Solution) -> None:
        if answer.found:
            self.plans.append(answer)
        if answer.finished:
            self._remember(caps, answer)
        else:
            self.complete = False
            self.unfinished += 1
            self.failures += [answer] * (not answer.found)

    def _remember(self, caps: Vector, answer: Solution) -> None:
        reached = np.minimum(self.reached(answer), caps) if answer.found else np.full(len(caps), -math.inf)
        self._proved.append(answer)
        self._caps, self._reached = np.vstack([self._caps, caps]), np.vstack([self._reached, reached])


def solve_subproblem(subproblems: Subproblems, caps: Vector, start: Vector | None, clock: Clock) -> Solution:
    plan = subproblems.problem.in_turn(
        [subproblems.minimised, *subproblems.capped], subproblems.named(caps), start, clock
    )
    # A solve that had no time to improve on its start has found nothing of its own.
    return replace(plan, x=None, status=Status.UNKNOWN) if plan.x is start and not plan.finished else plan
