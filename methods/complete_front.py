"""The complete front: caps tighten step by step, each time to just below the last plan (AUGMECON2's bypass).

Each subproblem follows from the answer before it, so the walk along the front is sequential. To use more cores, other
threads look ahead: they start the same walk further along, and soon reach the very subproblems that it will need. The
main walk runs last, and finds their answers ready. An answer depends only on its subproblem, so the result is the same
for any number of threads.
"""

import math
import threading
import time
from dataclasses import dataclass

import numpy as np

from ..solvers.clock import Share, progress
from ..solvers.parallel import parallel_map
from ..solvers.program import Vector
from ..solvers.status import Solution
from .epsilon_steps import Steps
from .epsilon_subproblems import Subproblems, solve_subproblem
from .problem import Problem

MAX_FAILURES = 10


def complete_front(problem: Problem, steps: Steps) -> Subproblems:
    walk, subproblems = _Walk(problem, steps), Subproblems(problem, steps.order)
    if all(name in problem.payoff.rows for name in problem.objectives):
        look_ahead = _LookAhead(walk, subproblems.capped[-1])
        parallel_map(lambda _: look_ahead.explore(), range(problem.parallel_solves), problem.parallel_solves)
    walk.along(subproblems, np.full(len(subproblems.capped), math.inf), len(subproblems.capped) - 1)
    if not subproblems.complete:
        subproblems.plans += [answer for answer in walk.answers.values() if answer.found]
    return subproblems


class _Walk:
    def __init__(self, problem: Problem, steps: Steps) -> None:
        self.problem, self.steps = problem, steps
        self.answers: dict[bytes, Solution] = {}
        self._weights = steps.weights()

    def along(self, subproblems: Subproblems, caps: Vector, axis: int) -> Vector | None:
        """Tighten one cap to its end, walking the lower axes at each step. Returns the worst values seen.

        Caps start at infinity. Starting at the payoff table's worst would hide plans when there are three objectives.
        """
        if axis < 0:
            return self._visit(subproblems, caps)
        caps, worst = caps.copy(), None
        while (seen := self.advance(subproblems, caps, axis)) is not None:
            worst = seen if worst is None else np.maximum(worst, seen)
        return worst

    def advance(self, subproblems: Subproblems, caps: Vector, axis: int) -> Vector | None:
        """Walk the lower axes once. Then move this axis's cap, in place, to just below the worst value seen."""
        if (seen := self.along(subproblems, caps, axis - 1)) is not None:
            step = self.steps.each[axis]
            # A failed solve with no cap gives no value to go on from, so the payoff table's worst stands in.
            anywhere = self.problem.payoff.worst(subproblems.capped[axis]) + step.length
            caps[axis] = step.below(min(anywhere if seen[axis] == math.inf else seen[axis], caps[axis]))
        return seen

    def _visit(self, subproblems: Subproblems, caps: Vector) -> Vector | None:
        answer = subproblems.known_answer(caps)
        if answer is None:
            if (answer := self.answers.get(caps.tobytes())) is None:
                if self.problem.clock.expired or len(subproblems.failures) >= MAX_FAILURES:
                    subproblems.complete = False
                    return None
                progress.info(f"epsilon: {len(self.answers)} solves so far")
                answer = self.answers[caps.tobytes()] = self._solved(subproblems, caps)
            subproblems.record(caps, answer)
        if answer.finished and not answer.found:
            return None
        # An unproved subproblem may hide any plan within its caps, so the walk does not skip ahead.
        return subproblems.reached(answer) if answer.finished else caps.copy()

    def _solved(self, subproblems: Subproblems, caps: Vector) -> Solution:
        clock, start = (
            self.problem.clock.portion(Share.HALF),
            subproblems.start_for(caps, list(self.problem.payoff.rows.values())),
        )
        if self._weights:
            return self.problem.minimise(self._weights, subproblems.named(caps), start, clock)
        return solve_subproblem(subproblems, caps, start, clock)


@dataclass(eq=False)
class _Interval:
    """A part of the last objective's range that is still to be walked."""

    subproblems: Subproblems
    caps: Vector
    floor: float
    step: float = 0.0
    """A running average of how far a round moves the cap."""
    first_round: int = 1
    """How many solves a first round takes. A thread that starts a new interval has to repeat them."""
    rounds: int = 0
    busy: bool = False


class _LookAhead:
    def __init__(self, walk: _Walk, outer: str) -> None:
        self._walk, self._problem, self._outer = walk, walk.problem, walk.steps.each[-1]
        self._top, self._bottom = self._problem.payoff.worst(outer), self._problem.payoff.best(outer)
        self._intervals = [self._interval(math.inf, -math.inf)]
        self._lock, self._started = threading.Lock(), time.monotonic()

    def explore(self) -> None:
        while interval := self._take():
            before, caps = self._width(interval), interval.caps.copy()
            seen = self._walk.advance(interval.subproblems, caps, len(caps) - 1)
            with self._lock:
                moved = min(interval.caps[-1], self._top) - min(caps[-1], self._top)
                if interval.rounds == 0:
                    interval.first_round = max(
                        1, len(interval.subproblems.plans) - len(self._problem.objectives)
                    )
                elif before:
                    interval.step = 0.7 * (interval.step or moved) + 0.3 * moved
                interval.caps, interval.rounds, interval.busy = caps, interval.rounds + 1, False
                if seen is None or caps[-1] + self._outer.length <= interval.floor:
                    self._intervals.remove(interval)

    def _take(self) -> _Interval | None:
        """The next interval to work on. If none is free, or time will not suffice, the widest is split in two."""
        with self._lock:
            if self._problem.clock.expired or not self._intervals:
                return None
            free = max((each for each in self._intervals if not each.busy), key=self._width, default=None)
            halved = max(self._intervals, key=self._width)
            if not self._out_of_reach():
                worth_it = (
                    each for each in self._intervals if self._width(each) > (2 + each.first_round) * each.step
                )
                halved = None if free else max(worth_it, key=self._width, default=None)
            if halved and self._width(halved) > 2 * self._outer.length:
                middle = min(halved.caps[-1], self._top) - self._width(halved) / 2
                free = self._interval(self._outer.below(middle + self._outer.length / 2), halved.floor)
                free.step, halved.floor = halved.step, free.caps[-1]
                self._intervals.append(free)
            if free:
                free.busy = True
            return free

    def _interval(self, cap: float, floor: float) -> _Interval:
        subproblems = Subproblems(self._problem, self._walk.steps.order)
        return _Interval(subproblems, np.append(np.full(len(subproblems.capped) - 1, math.inf), cap), floor)

    def _width(self, interval: _Interval) -> float:
        return max(0.0, min(interval.caps[-1], self._top) - max(interval.floor, self._bottom))

    def _out_of_reach(self) -> bool:
        """Whether, at the pace so far, time will run out well before the end."""
        spent, remaining = time.monotonic() - self._started, self._problem.clock.remaining
        left = sum(map(self._width, self._intervals))
        return spent > 0.1 * remaining and spent * left > 1.5 * remaining * (self._top - self._bottom - left)
