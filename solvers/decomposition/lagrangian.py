"""Lagrangian decomposition, for blocks that only a few inequalities join, such as products that share a plant's hours.

With those rows dualised, the blocks' optima add up to a lower bound. Branching then costs the sum of the blocks' trees,
not their product.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..program import Expression, Program, Vector


def blocks_of(program: Program) -> tuple[list[Vector], Vector]:
    """The columns of each block, and which rows join blocks. Every block has integer variables."""
    touches = sparse.csr_array(program.matrix != 0)
    binding_together = touches[(program.row_lower == program.row_upper) | (np.diff(touches.indptr) <= 2)]
    links = sparse.block_array([[None, binding_together.T], [binding_together, None]])
    labels = connected_components(links, directed=False)[1][: program.size]
    chosen = np.unique(labels[program.integer & (program.lower < program.upper)])
    if len(chosen) < 2:
        return [np.arange(program.size)], np.zeros(len(program.row_lower), dtype=bool)
    labels = np.where(np.isin(labels, chosen), np.searchsorted(chosen, labels), 0)
    member = sparse.csr_array((np.ones(program.size), (np.arange(program.size), labels)))
    joining = np.diff((touches.astype(float) @ member).indptr) > 1
    return [np.flatnonzero(labels == n) for n in range(len(chosen))], joining


def block(program: Program, columns: Vector, joining: Vector, cost: Expression) -> Program:
    """Its one objective is named `cost`, and leaves out the constant."""
    matrix = program.matrix[:, columns]
    rows = ~joining & (abs(matrix).sum(axis=1) > 0)
    squares = None if cost.quadratic is None else cost.quadratic[columns][:, columns]
    own = Expression(cost.linear[columns], 0, squares if squares is not None and squares.nnz else None)
    bounds = program.row_lower[rows], program.row_upper[rows], program.lower[columns], program.upper[columns]
    return Program(matrix[rows], *bounds, program.integer[columns], {"cost": own})


def lagrangian(program: Program, cost: Expression, duals: Vector) -> Expression:
    """The Lagrangian, which is at most the cost wherever the rows hold."""
    sides = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, sides = (np.where(np.isfinite(sides), each, 0) for each in (duals, sides))
    return replace(cost, linear=cost.linear - duals @ program.matrix, constant=cost.constant + duals @ sides)
