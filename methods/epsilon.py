"""`epsilon`: the Pareto front by the augmented epsilon-constraint method (AUGMECON2: Mavrotas and Florios, 2013).

One objective is minimised while caps on the others tighten. It suits seeing the whole trade-off, including the plans
that no weighted sum finds. It honours `points`, `gap` and `epsilon.step`.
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
from .complete_front import complete_front
from .epsilon_steps import Steps
from .epsilon_subproblems import Subproblems, solve_subproblem
from .pareto import non_dominated
from .problem import Front, MethodSettings, Problem

DEFAULT_POINTS = 10
MAX_GRID_SIZE = 1_000_000
MAX_TURNS = 12  # With too little time for a fine grid, a few good plans are worth more than many poor ones.


class EpsilonSettings(MethodSettings):
    step: float | None = Field(
        default=None,
        gt=0,
        description="How far a limit moves under `points: all`: the step of the coefficients, or else at most 1",
    )


def epsilon(problem: Problem, settings: EpsilonSettings) -> Front:
    if problem.points == "all":
        steps = Steps(problem, settings.step)
        subproblems, doubts = complete_front(problem, steps), steps.doubts()
        if any(plan.local for plan in subproblems.plans):
            doubts.append(
                "The front is not known to be complete: some of its solves were only locally optimal."
            )
    else:
        subproblems, doubts = _grid(problem, problem.points or DEFAULT_POINTS), []
    # Of equal plans the filter keeps the first, which should be the one with the proof.
    plans = sorted(subproblems.plans, key=lambda plan: plan.status is not Status.OPTIMAL)
    points = [plans[i] for i in non_dominated(np.array([problem.vector(plan) for plan in plans]))]
    points.sort(key=lambda plan: tuple(problem.vector(plan)))
    finished = subproblems.complete and problem.payoff.complete
    return Front(
        points[:1] if problem.points == 1 else points,
        finished and not doubts,
        notes=doubts,
        ran_to_its_end=finished,
        unfinished=[*subproblems.failures, *subproblems.plans],
    )


def _grid(problem: Problem, points: int) -> Subproblems:
    """Solve a grid of evenly spaced caps from coarse to fine, so that a front that is cut short is still evenly spread."""
    subproblems, payoff = Subproblems(problem, problem.quadratic_first()), problem.payoff
    if points ** len(subproblems.capped) > MAX_GRID_SIZE:
        raise Unsupported(
            f"a grid of {points} points on each objective has more than {MAX_GRID_SIZE:,} subproblems."
        )
    axes = []
    for name in subproblems.capped:
        levels = (
            np.linspace(payoff.worst(name), payoff.best(name), points) if payoff.range(name) else [math.inf]
        )
        axes.append([math.inf, *(levels[i] for i in coarse_to_fine(len(levels)))])
        # With two objectives, the tightest cap gives a row of the payoff table.
        if len(subproblems.capped) > 1:
            axes[-1] += list(levels[1:][-1:])
    waiting = deque(np.array(caps) for caps in itertools.product(*axes))
    if not payoff.complete:
        waiting.popleft()  # with no caps it is a payoff row, which has had its time

    # Subproblems are solved in batches of fixed sizes, each starting from what earlier batches found. The result is
    # then the same for any number of workers.
    unfinished, retrying = [], False
    for size in itertools.chain([2, 6], itertools.repeat(8)):
        # Time that is left over goes to the subproblems that were cut short.
        if not waiting and unfinished and not retrying:
            waiting, retrying, subproblems.complete = (
                deque(unfinished),
                True,
                len(unfinished) == subproblems.unfinished,
            )
        wave = []
        while waiting and len(wave) < size:
            if subproblems.known_answer(caps := waiting.popleft()) is None:
                wave.append(caps)
        if not wave:
            if retrying or not unfinished:
                break
            continue
        if problem.clock.expired:
            subproblems.complete = False
            break

        def solve(numbered: tuple[int, Vector], left: int = len(wave) + len(waiting)) -> Solution:
            position, caps = numbered
            progress.info(f"epsilon: {left - position} to go")
            clock = problem.clock.turn(min(math.ceil((left - position) / problem.parallel_solves), MAX_TURNS))
            return solve_subproblem(subproblems, caps, subproblems.start_for(caps, subproblems.plans), clock)

        answers = parallel_map(solve, list(enumerate(wave)), problem.parallel_solves)
        for caps, answer in zip(wave, answers, strict=True):
            subproblems.record(caps, answer)
            unfinished += [caps] * (not answer.finished and out_of_time(answer.raw_status))
    return subproblems


def coarse_to_fine(count: int) -> list[int]:
    """The inner positions of `count`, each as far as it can be from the ends and from those before it."""
    distance = np.minimum(np.arange(count), np.arange(count)[::-1])
    order = []
    while distance.any():
        order.append(farthest := int(distance.argmax()))
        distance = np.minimum(distance, np.abs(np.arange(count) - farthest))
    return order
