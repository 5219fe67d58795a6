"""`epsilon`: the Pareto front by augmented epsilon-constraint (AUGMECON2: Mavrotas and Florios, 2013).

One objective is minimised while limits on the others tighten. Suits seeing the whole trade-off,
including the points that no weighted sum finds. Honours `points`, `gap` and `epsilon.step`.
"""

import itertools
import math
from collections import deque

import numpy as np
from pydantic import Field

from ..solvers.clock import progress
from ..solvers.parallel import parallel_map
from ..solvers.program import Vector
from ..solvers.solver import Unsupported
from ..solvers.status import Solution, Status, out_of_time
from .cells import Cells, solved_in_turn
from .pareto import non_dominated
from .problem import Front, MethodSettings, Problem
from .strides import Strides
from .sweep import sweep

DEFAULT_POINTS = 10
MAX_CELLS = 1_000_000
MOST_TURNS = 12  # with too little time for a fine grid, some good points are worth more than many poor ones


class EpsilonSettings(MethodSettings):
    step: float | None = Field(
        default=None,
        gt=0,
        description="How far a limit moves under `points: all`: the step of the coefficients, or else at most 1",
    )


def epsilon(problem: Problem, settings: EpsilonSettings) -> Front:
    if problem.points == "all":
        strides = Strides(problem, settings.step)
        cells, doubts = sweep(problem, strides), strides.doubts()
        if any(plan.local for plan in cells.plans):
            doubts.append(
                "The front is not known to be complete: some of its solves were only locally optimal."
            )
    else:
        cells, doubts = _grid(problem, problem.points or DEFAULT_POINTS), []
    # Of equal plans the filter keeps the first, which should be the one with the proof.
    plans = sorted(cells.plans, key=lambda plan: plan.status is not Status.OPTIMAL)
    points = [plans[i] for i in non_dominated(np.array([problem.vector(plan) for plan in plans]))]
    points.sort(key=lambda plan: tuple(problem.vector(plan)))
    finished = cells.complete and problem.payoff.complete
    return Front(
        points[:1] if problem.points == 1 else points,
        finished and not doubts,
        notes=doubts,
        ran_to_its_end=finished,
        unfinished=[*cells.failures, *cells.plans],
    )


def _grid(problem: Problem, points: int) -> Cells:
    """Solve evenly spaced cells, coarse to fine, so that a front cut short is still evenly spread."""
    cells, payoff = Cells(problem, problem.quadratic_first()), problem.payoff
    if points ** len(cells.limited) > MAX_CELLS:
        raise Unsupported(f"a grid of {points} points on each objective has more than {MAX_CELLS:,} cells.")
    axes = []
    for name in cells.limited:
        levels = (
            np.linspace(payoff.worst(name), payoff.best(name), points) if payoff.range(name) else [math.inf]
        )
        axes.append([math.inf, *(levels[i] for i in coarse_to_fine(len(levels)))])
        if len(cells.limited) > 1:  # with two objectives, the tightest cell is a row of the payoff table
            axes[-1] += list(levels[1:][-1:])
    waiting = deque(np.array(limits) for limits in itertools.product(*axes))
    if not payoff.complete:
        waiting.popleft()  # the cell without limits is the payoff row that has had its time already

    # Cells are solved in waves of fixed sizes, each from what earlier waves found. The result is then
    # the same for any number of workers.
    unfinished, retrying = [], False
    for size in itertools.chain([2, 6], itertools.repeat(8)):
        if not waiting and unfinished and not retrying:  # time that the others left goes to those cut short
            waiting, retrying, cells.complete = deque(unfinished), True, len(unfinished) == cells.unfinished
        wave = []
        while waiting and len(wave) < size:
            if cells.settled(limits := waiting.popleft()) is None:
                wave.append(limits)
        if not wave:
            if retrying or not unfinished:
                break
            continue
        if problem.clock.expired:
            cells.complete = False
            break

        def solve(numbered: tuple[int, Vector], left: int = len(wave) + len(waiting)) -> Solution:
            position, limits = numbered
            progress.info(f"epsilon: {left - position} to go")
            clock = problem.clock.turn(
                min(math.ceil((left - position) / problem.parallel_solves), MOST_TURNS)
            )
            return solved_in_turn(cells, limits, cells.start_for(limits, cells.plans), clock)

        answers = parallel_map(solve, list(enumerate(wave)), problem.parallel_solves)
        for limits, answer in zip(wave, answers, strict=True):
            cells.record(limits, answer)
            unfinished += [limits] * (not answer.finished and out_of_time(answer.raw_status))
    return cells


def coarse_to_fine(count: int) -> list[int]:
    """The inner positions of `count`, each as far as it can be from the ends and from those before it."""
    distance = np.minimum(np.arange(count), np.arange(count)[::-1])
    order = []
    while distance.any():
        order.append(farthest := int(distance.argmax()))
        distance = np.minimum(distance, np.abs(np.arange(count) - farthest))
    return order
