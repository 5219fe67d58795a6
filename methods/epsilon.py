"""`epsilon`: the Pareto front by augmented epsilon-constraint (AUGMECON2: Mavrotas and Florios, 2013).

One objective is minimised while limits on the others tighten. Suits seeing the whole trade-off,
including the points that no weighted sum finds. Honours `points`, `gap` and `epsilon.step`.
"""

import itertools
import math
from collections import deque
from dataclasses import replace

import numpy as np
from pydantic import Field

from ..solvers.clock import Clock, progress
from ..solvers.program import Vector
from ..solvers.solver import Unsupported
from ..solvers.status import Solution, Status
from ..solvers.threads import side_by_side
from .pareto import non_dominated
from .problem import Front, MethodSettings, Problem

DEFAULT_POINTS = 10
MAX_CELLS = 1_000_000
MAX_FAILURES = 10


class EpsilonSettings(MethodSettings):
    step: float = Field(default=1, gt=0, description="How far a limit moves under `points: all`")


def epsilon(problem: Problem, settings: EpsilonSettings) -> Front:
    cells = _Cells(problem)
    if problem.points == "all":
        _sweep(cells, np.full(len(cells.limited), math.inf), len(cells.limited) - 1, settings.step)
    else:
        _grid(cells, problem.points or DEFAULT_POINTS)
    # Of equal plans the filter keeps the first, which should be the one with the proof.
    plans = sorted(cells.plans, key=lambda plan: plan.status is not Status.OPTIMAL)
    points = [plans[i] for i in non_dominated(np.array([problem.vector(plan) for plan in plans]))]
    points.sort(key=lambda plan: tuple(problem.vector(plan)))
    return Front(points[:1] if problem.points == 1 else points, cells.complete and problem.payoff.complete)


class _Cells:
    """The solves so far. A cell is one vector of limits on all objectives but the minimised one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.minimised, *self.limited = problem.curved_first()
        self.plans = list(problem.payoff.rows.values())
        self.complete = True
        self.failures = 0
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

    def solve(self, limits: Vector, clock: Clock, weights: dict[str, float] | None = None) -> Solution:
        named = dict(zip(self.limited, limits, strict=True))
        fitting = [plan for plan in self.plans if (self.reached(plan) <= limits).all()]
        start = min(fitting, key=lambda plan: plan.values[self.minimised]).x if fitting else None
        if weights:
            return self.problem.minimise(weights, named, start, clock)
        plan = self.problem.in_turn([self.minimised, *self.limited], named, start, clock)
        # With no time to improve on its start, a solve has only another cell's plan to show.
        return replace(plan, x=None, status=Status.UNKNOWN) if plan.x is start and not plan.finished else plan

    def record(self, limits: Vector, answer: Solution) -> None:
        if answer.found:
            self.plans.append(answer)
        if answer.finished:
            self._remember(limits, answer)
        else:
            self.complete = False
            self.failures += not answer.found

    def _remember(self, limits: Vector, answer: Solution) -> None:
        reached = (
            np.minimum(self.reached(answer), limits) if answer.found else np.full(len(limits), -math.inf)
        )
        self._proved.append(answer)
        self._limits, self._reached = np.vstack([self._limits, limits]), np.vstack([self._reached, reached])


def _grid(cells: _Cells, points: int) -> None:
    """Solve evenly spaced cells, coarse to fine, so that a front cut short is still evenly spread."""
    problem, payoff = cells.problem, cells.problem.payoff
    if points ** len(cells.limited) > MAX_CELLS:
        raise Unsupported(f"a grid of {points} points on each objective has more than {MAX_CELLS:,} cells.")
    axes = []
    for name in cells.limited:
        levels = (
            np.linspace(payoff.worst(name), payoff.best(name), points) if payoff.range(name) else [math.inf]
        )
        axes.append([math.inf, *(levels[i] for i in _coarse_to_fine(len(levels)))])
        if len(cells.limited) > 1:  # with two objectives, the tightest cell is a row of the payoff table
            axes[-1] += list(levels[1:][-1:])
    waiting = deque(np.array(limits) for limits in itertools.product(*axes))
    if not payoff.complete:
        waiting.popleft()  # the cell without limits is the payoff row that has had its time already

    # Cells are solved in waves of fixed sizes, each from what earlier waves found. The result is then
    # the same for any number of workers.
    for size in itertools.chain([2, 6], itertools.repeat(8)):
        wave = []
        while waiting and len(wave) < size:
            if cells.settled(limits := waiting.popleft()) is None:
                wave.append(limits)
        if not wave:
            return
        if problem.clock.expired:
            cells.complete = False
            return

        def solve(numbered: tuple[int, Vector], left: int = len(wave) + len(waiting)) -> Solution:
            position, limits = numbered
            progress.info(f"epsilon: {left - position} to go")
            return cells.solve(
                limits, problem.clock.turn(math.ceil((left - position) / problem.parallel_solves))
            )

        answers = side_by_side(solve, list(enumerate(wave)), problem.parallel_solves)
        for limits, answer in zip(wave, answers, strict=True):
            cells.record(limits, answer)


def _coarse_to_fine(count: int) -> list[int]:
    """The inner positions of `count`, each as far as it can be from the ends and from those before it."""
    distance = np.minimum(np.arange(count), np.arange(count)[::-1])
    order = []
    while distance.any():
        order.append(farthest := int(distance.argmax()))
        distance = np.minimum(distance, np.abs(np.arange(count) - farthest))
    return order


def _sweep(cells: _Cells, limits: Vector, axis: int, step: float) -> Vector | None:
    """Tighten one limit step by step, sweeping the lower axes at each; return the worst values seen.

    Limits start at infinity, not at the payoff table's worst, which with three objectives hides points.
    Each limit then jumps to just below the worst value that the last round needed: AUGMECON2's bypass.
    """
    if axis < 0:
        return _visit(cells, limits, step)
    limits, worst = limits.copy(), None
    while (seen := _sweep(cells, limits, axis - 1, step)) is not None:
        worst = seen if worst is None else np.maximum(worst, seen)
        if seen[axis] == math.inf:  # a failed solve under no limit gives no place to go on from
            seen[axis] = cells.problem.payoff.worst(cells.limited[axis]) + step
        limits[axis] = min(seen[axis], limits[axis]) - step
    return worst


def _visit(cells: _Cells, limits: Vector, step: float) -> Vector | None:
    answer = cells.settled(limits)
    if answer is None:
        if cells.problem.clock.expired or cells.failures >= MAX_FAILURES:
            cells.complete = False
            return None
        progress.info(f"epsilon: {len(cells.plans)} plans so far")
        answer = cells.solve(limits, cells.problem.clock.portion(0.5), _augmented(cells, step))
        cells.record(limits, answer)
    if answer.finished and not answer.found:
        return None
    # A cell without a proof may hide any point within its limits, so the sweep skips none of them.
    return cells.reached(answer) if answer.finished else limits.copy()


def _augmented(cells: _Cells, step: float) -> dict[str, float] | None:
    """Weights that break ties in the same solve, too small to outweigh one step of the minimised objective.

    None where that objective does not move in steps, or a gap would swamp the weights.
    """
    problem = cells.problem
    objective = problem.program.objectives[cells.minimised]
    in_steps = objective.linear / step
    if (
        problem.gap > 0
        or objective.quadratic is not None
        or not np.allclose(in_steps, in_steps.round(), 0, 1e-9)
    ):
        return None
    reach = sum(problem.payoff.worst(name) - problem.payoff.best(name) for name in cells.limited)
    return {cells.minimised: math.ceil(4 * reach / step) + 1, **dict.fromkeys(cells.limited, 1.0)}
