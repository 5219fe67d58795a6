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


def with_cuts(
    program: Program,
    request: Request,
    separators: Sequence[Separator],
    clock: Clock,
    guards: Sequence[Separator] = (),
) -> Tightened:
    """Add cuts until none is violated, the bound stalls, or the time is up. Those of `guards` need not be violated."""
    cost, capped = program.weighted(request.weights), replace(program, square_roots=None)
    for name, cap in request.caps.items():
        row = capped.objectives[name] + Expression(np.zeros(capped.size), -cap)
        capped = capped.with_constraint(row * expression_factor(row))
    factor, balances = expression_factor(cost), np.flatnonzero(capped.row_lower == capped.row_upper)
    highs, bounds, x = load_relaxation(capped, cost * factor), [-math.inf] * STALL_ROUNDS, None
    pool, pool_upper, duals = sparse.csr_array((0, program.size)), np.empty(0), np.empty(0)
    if guards:  # each round then takes so many pivots that exact edge weights pay
        highs.setOptionValue("simplex_dual_edge_weight_strategy", 2)
    for done in range(MAX_ROUNDS):
        if run_lp(highs, clock) != ModelStatus.kOptimal:
            break
        solution = highs.getSolution()
        x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        bounds.append(highs.getObjectiveValue() / factor)
        if not separators or bounds[-1] - bounds[-1 - STALL_ROUNDS] <= max(request.gap, 1e-7) / 10 * abs(
            bounds[-1]
        ):
            break
        prices = cost.linear - duals[balances] @ capped.matrix[balances] / factor
        matrices, uppers = zip(*(separate(x, prices) for separate in separators), strict=True)
        matrix, upper = sparse.vstack(matrices, format="csr"), np.concatenate(uppers)
        if not (violated := matrix @ x - upper > 1e-6 * (1 + abs(matrix) @ x)).any():
            break
        chosen = np.flatnonzero(violated | (done < EAGER_ROUNDS and not guards))
        matrices, uppers = zip(
            (matrix[chosen], upper[chosen]), *(guard(x, prices) for guard in guards), strict=True
        )
        matrix, upper = sparse.vstack(matrices, format="csr"), np.concatenate(uppers)
        entries = matrix.nnz, matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, *entries)
        pool, pool_upper = sparse.vstack([pool, matrix], format="csr"), np.append(pool_upper, upper)
    if x is None:
        return Tightened(program, -math.inf, None)
    has_dual = np.zeros(len(pool_upper), dtype=bool)
    has_dual[np.flatnonzero(duals[len(capped.row_lower) :])] = True
    kept = np.flatnonzero(has_dual | (pool_upper - pool @ x < 0.002 * (abs(pool) @ x)))
    return Tightened(
        program.with_rows(pool[kept], np.full(len(kept), -np.inf), pool_upper[kept]), bounds[-1], x
    )
