"""Plain branch and bound on one warm-started linear program.

Where the LP relaxation is tight, the tree has a few dozen nodes, and HiGHS spends ten times as long on presolve and
cuts as on the tree. This has neither. When it runs out of nodes, it hands its plan and its bound on to HiGHS.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..branch_and_bound import SearchTree
from ..clock import SECONDS_BETWEEN_REPORTS, Clock, progress
from ..program import Expression, Program, Vector
from ..status import Solution, Status, relative_gap
from .highs_api import ModelStatus, load_relaxation, run_lp

INTEGRALITY_TOLERANCE = 1e-9
ROUND_UP_FROM = (
    0.3  # opening a site keeps a node feasible more often than closing it, so diving leans upwards
)


@dataclass(frozen=True, eq=False)
class _Node:
    bound: float
    lower: Vector
    upper: Vector
    """The bounds of the integer variables."""
    basis: Any = None
    """The parent's basis, for a node that is not solved straight after its parent."""
    branch: tuple[int, int, float] | None = None
    """The variable that was branched on, whether it went up, and how far it moved."""


class LpBranching:
    def __init__(self, program: Program, cost: Expression, gap: float, start: Vector | None) -> None:
        self._gap, self._highs = gap, load_relaxation(program, cost)
        self._integer = np.flatnonzero(program.integer).astype(np.int32)
        self._best, self._value = start, math.inf if start is None else cost.value(start)
        self._some_node_feasible = False
        self._lower, self._upper = (
            np.ceil(program.lower[self._integer]),
            np.floor(program.upper[self._integer]),
        )
        self._highs.changeColsBounds(len(self._integer), self._integer, self._lower, self._upper)
        self._row_counts = np.bincount(program.matrix.indices, minlength=program.size)[self._integer] + 1.0
        # Pseudo-costs: by direction and variable, how much branching has raised the bound, and how often it was tried.
        self._gains, self._tries = np.zeros((2, 2, len(self._integer)))
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS

    @property
    def _cutoff(self) -> float:
        return self._value - max(self._gap * abs(self._value), 1e-6) if self._best is not None else math.inf

    def solve(self, basis: Any, max_nodes: int, clock: Clock) -> Solution:
        tree = SearchTree(_Node(-math.inf, self._lower, self._upper, basis))
        finished = tree.search(
            lambda node: self._expand(node, tree, clock),
            lambda bound: bound >= self._cutoff,
            max_nodes,
            dive=True,
        )
        bound = min(tree.bound, self._value)
        if self._best is None:
            return (
                Solution(Status.INFEASIBLE, raw_status="Infeasible")
                if finished
                else Solution(Status.UNKNOWN, bound=bound)
            )
        if (
            finished and not self._some_node_feasible
        ):  # the start fits only within tolerances, which proves nothing
            return Solution(Status.FEASIBLE, self._best)
        return Solution(Status.OPTIMAL if finished else Status.FEASIBLE, self._best, bound=bound)

    def _expand(self, node: _Node, tree: SearchTree[_Node], clock: Clock) -> list[_Node] | None:
        """The node's children, the more promising one first. None if time is up, or the LP gave no clear answer."""
        if not clock.time_left(has_plan=self._best is not None):
            return None
        self._report(tree)
        status = self._solve_lp(node, clock)
        if status not in (ModelStatus.kOptimal, ModelStatus.kObjectiveBound):
            return [] if status == ModelStatus.kInfeasible else None
        bound = max(
            self._highs.getObjectiveValue(),
            self._cutoff if status == ModelStatus.kObjectiveBound else -math.inf,
        )
        self._some_node_feasible = True
        if node.branch:
            at, up, distance = node.branch
            self._gains[up, at] += max(bound - node.bound, 0) / max(distance, 1e-3)
            self._tries[up, at] += 1
        if bound >= self._cutoff:
            tree.close(bound)
            return []

        solution = self._highs.getSolution()
        x = np.array(solution.col_value)
        values = np.clip(x[self._integer], node.lower, node.upper)
        if not len(fractional := np.flatnonzero(np.abs(values - values.round()) > INTEGRALITY_TOLERANCE)):
            self._best, self._value = x, bound
            return []
        # Reduced-cost fixing: a variable stays at its bound if one step away would cost more than the best plan.
        reduced = np.array(solution.col_dual)[self._integer]
        fixed = np.abs(reduced) > self._value - bound
        lower = np.where(fixed & (reduced < 0), node.upper, node.lower)
        upper = np.where(fixed & (reduced > 0), node.lower, node.upper)

        at = self._branching_variable(fractional, values[fractional] % 1)
        fraction, below, above = values[at] % 1, upper.copy(), lower.copy()
        below[at], above[at] = math.floor(values[at]), math.ceil(values[at])
        down = _Node(bound, lower, below, branch=(at, 0, fraction))
        up = _Node(bound, above, upper, branch=(at, 1, 1 - fraction))
        first, second = (up, down) if fraction > ROUND_UP_FROM else (down, up)
        return [first, replace(second, basis=self._highs.getBasis())]

    def _solve_lp(self, node: _Node, clock: Clock) -> Any:
        changed = np.flatnonzero((node.lower != self._lower) | (node.upper != self._upper))
        self._highs.changeColsBounds(
            len(changed), self._integer[changed], node.lower[changed], node.upper[changed]
        )
        self._lower, self._upper = node.lower, node.upper
        if node.basis:
            self._highs.setBasis(node.basis)
        self._highs.setOptionValue("objective_bound", self._cutoff)
        return run_lp(self._highs, clock)

    def _branching_variable(self, fractional: Vector, fractions: Vector) -> int:
        """Chosen by pseudo-costs. A variable that has not been tried is judged by how many rows it is in."""
        gains, tries = self._gains[:, fractional], self._tries[:, fractional]
        per_row = (self._gains / self._row_counts).sum() / self._tries.sum() if self._gains.any() else 1.0
        rates = np.where(tries > 0, gains / np.maximum(tries, 1), per_row * self._row_counts[fractional])
        expected = np.maximum(rates * [fractions, 1 - fractions], 1e-6 * per_row)
        return int(fractional[expected.prod(axis=0).argmax()])

    def _report(self, tree: SearchTree[_Node]) -> None:
        if time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS
            gap = f"gap {relative_gap(self._value, tree.bound):.2%}"
            progress.info(f"branching: {'no plan yet' if self._best is None else gap}")
