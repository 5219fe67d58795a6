"""The complete front: limits that tighten step by step, each jumping past what was found (AUGMECON2's bypass).

Each cell follows from the answer before it, so one walk cannot be shared out. Instead scouts start the same walk
at other places, and soon fall into its steps. The walk itself comes last and finds its answers waiting. As an
answer depends on its cell alone, the result is the same for any number of scouts.
"""

import math
import threading
import time
from dataclasses import dataclass

import numpy as np

from ..solvers.clock import progress
from ..solvers.parallel import parallel_map
from ..solvers.program import Vector
from ..solvers.status import Solution
from .cells import Cells, solved_in_turn
from .problem import Problem
from .strides import Strides

MAX_FAILURES = 10


def sweep(problem: Problem, strides: Strides) -> Cells:
    walk, cells = _Walk(problem, strides), Cells(problem, strides.order)
    if all(name in problem.payoff.rows for name in problem.objectives):
        scouts = _Scouts(walk, cells.limited[-1])
        parallel_map(lambda _: scouts.explore(), range(problem.parallel_solves), problem.parallel_solves)
    walk.along(cells, np.full(len(cells.limited), math.inf), len(cells.limited) - 1)
    if not cells.complete:
        cells.plans += [answer for answer in walk.answers.values() if answer.found]
    return cells


class _Walk:
    def __init__(self, problem: Problem, strides: Strides) -> None:
        self.problem, self.strides = problem, strides
        self.answers: dict[bytes, Solution] = {}
        self._weights = strides.weights()

    def along(self, cells: Cells, limits: Vector, axis: int) -> Vector | None:
        """Tighten one limit to its end, sweeping the lower axes at each step; return the worst values seen.

        Limits start at infinity, not at the payoff table's worst, which with three objectives hides points.
        """
        if axis < 0:
            return self._visit(cells, limits)
        limits, worst = limits.copy(), None
        while (seen := self.advance(cells, limits, axis)) is not None:
            worst = seen if worst is None else np.maximum(worst, seen)
        return worst

    def advance(self, cells: Cells, limits: Vector, axis: int) -> Vector | None:
        """One round of the lower axes. The limit then moves, in place, to just below what the round needed."""
        if (seen := self.along(cells, limits, axis - 1)) is not None:
            stride = self.strides.each[axis]
            # A failed solve under no limit gives no place to go on from.
            anywhere = self.problem.payoff.worst(cells.limited[axis]) + stride.length
            limits[axis] = stride.below(min(anywhere if seen[axis] == math.inf else seen[axis], limits[axis]))
        return seen

    def _visit(self, cells: Cells, limits: Vector) -> Vector | None:
        answer = cells.settled(limits)
        if answer is None:
            if (answer := self.answers.get(limits.tobytes())) is None:
                if self.problem.clock.expired or len(cells.failures) >= MAX_FAILURES:
                    cells.complete = False
                    return None
                progress.info(f"epsilon: {len(self.answers)} solves so far")
                answer = self.answers[limits.tobytes()] = self._solved(cells, limits)
            cells.record(limits, answer)
        if answer.finished and not answer.found:
            return None
        # A cell without a proof may hide any point within its limits, so the walk skips none of them.
        return cells.reached(answer) if answer.finished else limits.copy()

    def _solved(self, cells: Cells, limits: Vector) -> Solution:
        clock, start = (
            self.problem.clock.portion(0.5),
            cells.start_for(limits, list(self.problem.payoff.rows.values())),
        )
        if self._weights:
            return self.problem.minimise(self._weights, cells.named(limits), start, clock)
        return solved_in_turn(cells, limits, start, clock)


@dataclass(eq=False)
class _Stretch:
    """A part of the last objective's range that is still to be walked."""

    cells: Cells
    limits: Vector
    floor: float
    stride: float = 0.0
    """How far a round has been moving the limit."""
    first_round: int = 1
    """The solves of a first round, which a new scout would have to repeat."""
    rounds: int = 0
    busy: bool = False


class _Scouts:
    def __init__(self, walk: _Walk, outer: str) -> None:
        self._walk, self._problem, self._outer = walk, walk.problem, walk.strides.each[-1]
        self._top, self._bottom = self._problem.payoff.worst(outer), self._problem.payoff.best(outer)
        self._stretches = [self._stretch(math.inf, -math.inf)]
        self._lock, self._started = threading.Lock(), time.monotonic()

    def explore(self) -> None:
        while stretch := self._take():
            before, limits = self._width(stretch), stretch.limits.copy()
            seen = self._walk.advance(stretch.cells, limits, len(limits) - 1)
            with self._lock:
                moved = min(stretch.limits[-1], self._top) - min(limits[-1], self._top)
                if stretch.rounds == 0:
                    stretch.first_round = max(1, len(stretch.cells.plans) - len(self._problem.objectives))
                elif before:
                    stretch.stride = 0.7 * (stretch.stride or moved) + 0.3 * moved
                stretch.limits, stretch.rounds, stretch.busy = limits, stretch.rounds + 1, False
                if seen is None or limits[-1] + self._outer.length <= stretch.floor:
                    self._stretches.remove(stretch)

    def _take(self) -> _Stretch | None:
        """Go on with a stretch. With none free, or too little time for all, halve the widest."""
        with self._lock:
            if self._problem.clock.expired or not self._stretches:
                return None
            free = max((each for each in self._stretches if not each.busy), key=self._width, default=None)
            halved = max(self._stretches, key=self._width)
            if not self._out_of_reach():
                worth_it = (
                    each
                    for each in self._stretches
                    if self._width(each) > (2 + each.first_round) * each.stride
                )
                halved = None if free else max(worth_it, key=self._width, default=None)
            if halved and self._width(halved) > 2 * self._outer.length:
                middle = min(halved.limits[-1], self._top) - self._width(halved) / 2
                free = self._stretch(self._outer.below(middle + self._outer.length / 2), halved.floor)
                free.stride, halved.floor = halved.stride, free.limits[-1]
                self._stretches.append(free)
            if free:
                free.busy = True
            return free

    def _stretch(self, limit: float, floor: float) -> _Stretch:
        cells = Cells(self._problem, self._walk.strides.order)
        return _Stretch(cells, np.append(np.full(len(cells.limited) - 1, math.inf), limit), floor)

    def _width(self, stretch: _Stretch) -> float:
        return max(0.0, min(stretch.limits[-1], self._top) - max(stretch.floor, self._bottom))

    def _out_of_reach(self) -> bool:
        """Whether, at the pace so far, time will run out well before the end."""
        spent, remaining = time.monotonic() - self._started, self._problem.clock.remaining
        left = sum(map(self._width, self._stretches))
        return spent > 0.1 * remaining and spent * left > 1.5 * remaining * (self._top - self._bottom - left)
