"""Solving a mixed-integer program that falls into independent blocks, such as futures once the sites are fixed.

Branch-and-bound would have to search every combination of the blocks' trees.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..clock import Clock
from ..program import Program, Vector
from ..restriction import restricted
from ..solver import Solver
from ..status import Request, Solution, Status, relative_gap

FEWEST_INTEGERS = 200  # smaller blocks are solved together, as each solve has its overhead


def solved_in_blocks(
    solver: Solver, objective: str, gap: float, clock: Clock, **effort: Any
) -> Solution | None:
    """None if the program is one block. Columns that only measure another objective, such as CVaR, are left at a bound.

    `effort` has further fields for each block's request, such as a node limit.
    """
    program = _without_summing_rows(solver.program, objective)
    if program.is_quadratic or program.integer.sum() < 2 * FEWEST_INTEGERS:
        return None
    if (block := _blocks(program)).max(initial=0) < 1:
        return None
    x, count, cost = program.lower.copy(), int(block.max()) + 1, program.objectives[objective]
    # A row of fixed columns alone belongs to no block.
    fixed_rows = abs(program.matrix) @ (block >= 0) == 0
    activity, room = program.matrix @ x, 1e-9 * (abs(program.matrix) @ np.abs(x))
    if ((activity < program.row_lower - room) | (activity > program.row_upper + room))[fixed_rows].any():
        return Solution(Status.INFEASIBLE)
    shared = cost.value(np.where(block < 0, x, 0)) / count
    request, bound, proved = Request({objective: 1}, gap=gap, **effort), 0.0, True
    for at in range(count):
        part = restricted(program, block == at, x)[0]
        part = replace(part, objectives={objective: replace(part.objectives[objective], constant=shared)})
        answer = solver.for_program(part).solve(request, clock.turn(count - at))
        if answer.x is None:
            return Solution(answer.status, raw_status=answer.raw_status)
        x[block == at], bound, proved = answer.x, bound + answer.bound, proved and answer.proved
    found_gap = relative_gap(cost.value(x), bound)
    status = Status.OPTIMAL if proved and found_gap <= gap + 1e-7 else Status.FEASIBLE
    return Solution(status, x, program.values(x), bound=bound, gap=found_gap)


def _without_summing_rows(program: Program, objective: str) -> Program:
    if (stages := program.stages) is None or program.objectives[objective].linear[
        stages.summing_columns
    ].any():
        return program
    kept = np.setdiff1d(np.arange(len(program.row_lower)), stages.summing_rows)
    return replace(
        program.fixing(np.isin(np.arange(program.size), stages.summing_columns), program.lower),
        matrix=program.matrix[kept],
        row_lower=program.row_lower[kept],
        row_upper=program.row_upper[kept],
        rows={},
        stages=None,
    )


def _blocks(program: Program) -> Vector:
    """By column, its block, or -1 if it is fixed."""
    free = program.lower < program.upper
    entries = program.matrix != 0
    if roots := program.square_roots:  # a root ties its own column to those under it, as a row does
        under = roots.weights.copy()
        under.resize((len(roots.columns), program.size))
        own = sparse.eye_array(program.size, format="csr")[roots.columns]
        entries = sparse.vstack([entries, under + own != 0], format="csr")
    entries = entries[:, free]
    graph = sparse.block_array([[None, entries.T], [entries, None]])
    component = np.unique(connected_components(graph, directed=False)[1][: free.sum()], return_inverse=True)[
        1
    ]
    integers = np.bincount(component, program.integer[free])
    group = (
        np.minimum(integers.cumsum() - integers, max(integers.sum() - FEWEST_INTEGERS, 0)) // FEWEST_INTEGERS
    )
    block = np.full(program.size, -1)
    block[free] = np.unique(group, return_inverse=True)[1][component]
    return block
