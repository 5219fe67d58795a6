"""Tightening a program's LP relaxation with cuts, before any branching."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..backends.highs_api import ModelStatus, load_relaxation, run_lp
from ..clock import Clock
from ..numerics.scaling import expression_factor
from ..program import Expression, Matrix, Program, Vector
from ..status import Request

MAX_ROUNDS = 200
EAGER_ROUNDS = 4
"""In the first rounds, cuts are added whether they are violated or not. That stops unused sites from looking cheap in turn."""
STALL_ROUNDS = 3

Separator = Callable[[Vector, Vector], tuple[Matrix, Vector]]
"""From an LP solution and its columns' prices to the most promising cuts, as `matrix·x <= upper`."""


@dataclass(frozen=True, eq=False)
class Tightened:
    program: Program
    """With the cuts that bind at the last LP solution, or nearly."""
    bound: float
    x: Vector | None


class _LazyLp:
    """An LP relaxation whose variable upper bounds, `x <= u·y`, are loaded only once they are violated.

    They are most of the rows of a location problem, and few of them ever bind.
    """

    def __init__(self, program: Program, cost: Expression) -> None:
        lazy = (np.diff(program.matrix.indptr) == 2) & np.isinf(program.row_lower) & (program.row_upper == 0)
        lazy &= (program.matrix < 0) @ (program.integer * 1.0) == 1
        self.program = replace(
            program,
            matrix=program.matrix[~lazy],
            row_lower=program.row_lower[~lazy],
            row_upper=program.row_upper[~lazy],
            rows={},
        )
        self.highs, self._waiting = load_relaxation(self.program, cost), program.matrix[lazy]

    def add_rows(self, matrix: Matrix, upper: Vector) -> Vector:
        """Add `matrix·x <= upper`, and return the numbers of the new rows."""
        first = self.highs.getNumRow()
        entries = matrix.nnz, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self.highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, *entries)
        return first + np.arange(len(upper))

    def solve(self, clock: Clock) -> bool:
        """Whether an optimum was found that meets every row, loaded or not."""
        while run_lp(self.highs, clock) == ModelStatus.kOptimal:
            x = np.array(self.highs.getSolution().col_value)
            if not (violated := self._waiting @ x > 1e-7 * (1 + abs(self._waiting) @ x)).any():
                return True
            self.add_rows(self._waiting[violated], np.zeros(violated.sum()))
            self._waiting = self._waiting[~violated]
        return False


def with_cuts(program: Program, request: Request, separators: Sequence[Separator], clock: Clock) -> Tightened:
    """Add cuts until none is violated, the bound stalls, or the time is up."""
    cost, capped = program.weighted(request.weights), replace(program, square_roots=None)
    for name, cap in request.caps.items():
        row = capped.objectives[name] + Expression(np.zeros(capped.size), -cap)
        capped = capped.with_constraint(row * expression_factor(row))
    factor = expression_factor(cost)
    lp, bounds, x = _LazyLp(capped, cost * factor), [-math.inf] * STALL_ROUNDS, None
    highs, balances = lp.highs, np.flatnonzero(lp.program.row_lower == lp.program.row_upper)
    pool_rows = np.empty(0, dtype=int)
    pool, pool_upper, duals = sparse.csr_array((0, program.size)), np.empty(0), np.empty(0)
    for done in range(MAX_ROUNDS):
        if not lp.solve(clock):
            break
        solution = highs.getSolution()
        x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        bounds.append(highs.getObjectiveValue() / factor)
        gain = bounds[-1] - bounds[-1 - STALL_ROUNDS]
        if not separators or gain <= max(request.gap, 1e-7) / 10 * abs(bounds[-1]):
            break
        prices = cost.linear - duals[balances] @ lp.program.matrix[balances] / factor
        matrices, uppers = zip(*(separate(x, prices) for separate in separators), strict=True)
        matrix, upper = sparse.vstack(matrices, format="csr"), np.concatenate(uppers)
        if not (violated := matrix @ x - upper > 1e-6 * (1 + abs(matrix) @ x)).any():
            break
        if done >= EAGER_ROUNDS:
            matrix, upper = matrix[violated], upper[violated]
        pool_rows = np.append(pool_rows, lp.add_rows(matrix, upper))
        pool, pool_upper = sparse.vstack([pool, matrix], format="csr"), np.append(pool_upper, upper)
    if x is None:
        return Tightened(program, -math.inf, None)
    has_dual = np.isin(pool_rows, np.flatnonzero(duals))
    kept = np.flatnonzero(has_dual | (pool_upper - pool @ x < 0.002 * (abs(pool) @ x)))
    return Tightened(
        program.with_rows(pool[kept], np.full(len(kept), -np.inf), pool_upper[kept]), bounds[-1], x
    )
