"""Plain branch and bound on one warm linear program.

Where the relaxation is close, a tree has a few dozen nodes, and HiGHS spends ten times as long on presolve and
cuts as on the tree. This has neither. When its nodes run out, it hands over its plan and its bound.
"""

import heapq
import itertools
import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..clock import SECONDS_BETWEEN_REPORTS, Clock, progress
from ..program import Expression, Program, Vector
from ..status import Solution, Status, relative_gap
from .highs_api import Model, load

WHOLE = 1e-9


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    lower: Vector
    upper: Vector
    basis: Any = None
    """The parent's, for a node that is not solved straight after it."""
    branch: tuple[int, int, float] | None = None
    """The variable, whether it went up, and how far."""


def relaxation(program: Program, cost: Expression) -> Any:
    highs = load(replace(program, integer=np.zeros(program.size, dtype=bool)), cost)
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # exact weights cost more than a short solve
    return highs


def solved(highs: Any, clock: Clock) -> Any:
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    highs.run()
    return highs.getModelStatus()


class Tree:
    def __init__(self, program: Program, cost: Expression, gap: float, start: Vector | None) -> None:
        self._program, self._gap, self._highs = program, gap, relaxation(program, cost)
        self._whole = np.flatnonzero(program.integer).astype(np.int32)
        self._best, self._value = start, math.inf if start is None else cost.value(start)
        self._feasible, self._closed = False, math.inf
        """The lowest bound of anything that was given up as not worth the gap."""
        self._lower, self._upper = np.ceil(program.lower[self._whole]), np.floor(program.upper[self._whole])
        self._reach = np.bincount(program.matrix.indices, minlength=program.size)[self._whole] + 1.0
        self._gains, self._tries = np.zeros((2, len(self._whole))), np.zeros((2, len(self._whole)))
        self._highs.changeColsBounds(len(self._whole), self._whole, self._lower, self._upper)

    @property
    def _cutoff(self) -> float:
        return self._value - max(self._gap * abs(self._value), 1e-6) if self._best is not None else math.inf

    def searched(self, basis: Any, nodes: int, clock: Clock) -> Solution:
        """Dives from the open node with the lowest bound."""
        order, next_report = itertools.count(), time.monotonic() + SECONDS_BETWEEN_REPORTS
        waiting = [(-math.inf, next(order), _Node(-math.inf, self._lower, self._upper, basis))]
        while waiting and waiting[0][0] < self._cutoff:
            node: _Node | None = heapq.heappop(waiting)[2]
            if time.monotonic() > next_report:
                next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS
                gap = f"gap {relative_gap(self._value, node.bound):.2%}"
                progress.info(f"branching: {'no plan yet' if self._best is None else gap}")
            while node:
                in_time = clock.remaining if self._best is None else clock.soft_remaining
                children = self._children(node, clock) if nodes and in_time else None
                if children is None:
                    return self._answer(
                        min([node.bound, *(bound for bound, _, _ in waiting[:1])]), finished=False
                    )
                node, nodes = children[0] if children else None, nodes - 1
                for other in children[1:]:
                    heapq.heappush(waiting, (other.bound, next(order), other))
        if (
            self._best is not None and not self._feasible
        ):  # a start that fits only within tolerances proves nothing
            return self._answer(-math.inf, finished=False)
        return self._answer(waiting[0][0] if waiting else math.inf, finished=True)

    def _children(self, node: _Node, clock: Clock) -> list[_Node] | None:
        """The likelier one first. None if the linear program gave no clear answer."""
        highs, changed = (
            self._highs,
            np.flatnonzero((node.lower != self._lower) | (node.upper != self._upper)),
        )
        highs.changeColsBounds(len(changed), self._whole[changed], node.lower[changed], node.upper[changed])
        self._lower, self._upper = node.lower, node.upper
        if node.basis:
            highs.setBasis(node.basis)
        highs.setOptionValue("objective_bound", self._cutoff)
        status = solved(highs, clock)
        if status not in (Model.kOptimal, Model.kObjectiveBound):
            return [] if status == Model.kInfeasible else None
        bound = max(highs.getObjectiveValue(), self._cutoff if status == Model.kObjectiveBound else -math.inf)
        self._feasible = True
        if node.branch:
            at, up, distance = node.branch
            self._gains[up, at] += max(bound - node.bound, 0) / max(distance, 1e-3)
            self._tries[up, at] += 1
        if bound >= self._cutoff:
            self._closed = min(self._closed, bound)
            return []

        solution = highs.getSolution()
        x = np.array(solution.col_value)
        values = np.clip(x[self._whole], node.lower, node.upper)
        if not len(fractional := np.flatnonzero(np.abs(values - values.round()) > WHOLE)):
            self._best, self._value = x, bound
            return []
        lower, upper = node.lower.copy(), node.upper.copy()
        if (
            self._best is not None
        ):  # a variable stays at its bound if one step away would cost more than the plan
            reduced = np.array(solution.col_dual)[self._whole]
            dear = np.abs(reduced) > self._value - bound
            upper[dear & (reduced > 0)], lower[dear & (reduced < 0)] = (
                lower[dear & (reduced > 0)],
                upper[dear & (reduced < 0)],
            )
        at = self._to_branch_on(fractional, values[fractional] % 1)
        part, below, above = values[at] % 1, upper.copy(), lower.copy()
        below[at], above[at] = math.floor(values[at]), math.ceil(values[at])
        down, up = (
            _Node(bound, lower, below, None, (at, 0, part)),
            _Node(bound, above, upper, None, (at, 1, 1 - part)),
        )
        first, second = (up, down) if part > 0.3 else (down, up)
        return [first, replace(second, basis=highs.getBasis())]

    def _to_branch_on(self, fractional: Vector, parts: Vector) -> int:
        """By what branching on each has gained so far. An untried one is judged by how many rows it is in."""
        gains, tries = self._gains[:, fractional], self._tries[:, fractional]
        per_row = (self._gains / self._reach).sum() / self._tries.sum() if self._gains.any() else 1.0
        rates = np.where(tries > 0, gains / np.maximum(tries, 1), per_row * self._reach[fractional])
        expected = np.maximum(rates * [parts, 1 - parts], 1e-6 * per_row)
        return int(fractional[expected.prod(axis=0).argmax()])

    def _answer(self, open_bound: float, finished: bool) -> Solution:
        bound = min(open_bound, self._closed, self._value)
        if self._best is None:
            return (
                Solution(Status.INFEASIBLE, raw_status="Infeasible")
                if finished
                else Solution(Status.UNKNOWN, bound=bound)
            )
        return Solution(Status.OPTIMAL if finished else Status.FEASIBLE, self._best, bound=bound)
