"""Removing from a solution what it pays for and does not use, so that its objective values match its plan's tables."""

import numpy as np
from scipy import sparse

from ..solvers.numerics.feasibility import RELATIVE, flattened
from ..solvers.numerics.magnitudes import magnitudes_of
from ..solvers.program import Program, Vector
from ..solvers.status import Request

MAX_ROUNDS = 6


def remove_waste(program: Program, x: Vector) -> Vector:
    """Lower each variable that improves no objective, as far as the constraints allow.

    Within its gap, or in an objective that it was not minimising, a solver may pay for a site that sends nothing, a
    setup with no lot, or an empty vehicle.
    """
    x, rows = x.copy(), flattened(program, Request({}), x)
    only_costs = np.isfinite(program.lower)
    for objective in program.objectives.values():
        only_costs &= objective.linear >= 0
        if objective.quadratic is not None:
            only_costs &= (program.lower >= 0) & (objective.quadratic.data >= 0).all()
    matrix = sparse.csc_array(rows.matrix, copy=True)
    matrix.eliminate_zeros()
    column_of, weights = np.repeat(np.arange(program.size), np.diff(matrix.indptr)), abs(matrix)
    activity, sizes = matrix @ x, magnitudes_of(program)
    noise = RELATIVE * (weights @ np.abs(x * ~program.integer))

    def max_decrease(entries: slice) -> Vector:
        """For each matrix entry, how far its variable can decrease before the entry's row is violated."""
        row, weight = matrix.indices[entries], matrix.data[entries]
        slack = np.where(weight > 0, activity[row] - rows.row_lower[row], rows.row_upper[row] - activity[row])
        integer = program.integer[column_of[entries]]
        return np.where(integer, np.floor((slack + noise[row]) / np.abs(weight)), slack / np.abs(weight))

    for _ in range(MAX_ROUNDS):
        decreases = np.where(only_costs, x - program.lower, 0)
        np.minimum.at(decreases, column_of, max_decrease(slice(None)))
        if not len(movable := np.flatnonzero(decreases > np.maximum(sizes.noise, 1e-8 * np.abs(x)))):
            break
        for column in movable:  # one at a time, as they may share a row's slack
            entries = slice(*matrix.indptr[column : column + 2])
            decrease = max(max_decrease(entries).min(initial=decreases[column]), 0)
            x[column] -= decrease
            activity[matrix.indices[entries]] -= decrease * matrix.data[entries]
    return x
