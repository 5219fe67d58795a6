"""Taking out of a solver's answer what a plan's tables cannot show, so that its claimed values are the plan's own."""

import numpy as np
from scipy import sparse

from ..solvers.numerics.feasibility import RELATIVE, flattened
from ..solvers.numerics.magnitudes import magnitudes_of
from ..solvers.program import Program, Vector
from ..solvers.status import Request

MAX_ROUNDS = 6


def remove_waste(program: Program, x: Vector) -> Vector:
    """Each variable that gains no objective anything is lowered as far as the rows let it.

    Within its gap, or in an objective that it was not asked about, a solver may pay for a site that sends nothing,
    a setup with no lot, or an empty vehicle.
    """
    x, rows = x.copy(), flattened(program, Request({}), x)
    useless = np.isfinite(program.lower)
    for objective in program.objectives.values():
        useless &= objective.linear >= 0
        if objective.quadratic is not None:
            useless &= (program.lower >= 0) & (objective.quadratic.data >= 0).all()
    matrix = sparse.csc_array(rows.matrix, copy=True)
    matrix.eliminate_zeros()
    column_of, weights = np.repeat(np.arange(program.size), np.diff(matrix.indptr)), abs(matrix)
    activity, sizes = matrix @ x, magnitudes_of(program)
    noise = RELATIVE * (weights @ np.abs(x * ~program.integer))

    def falls(entries: slice) -> Vector:
        """How far each entry lets its variable fall."""
        row, weight = matrix.indices[entries], matrix.data[entries]
        room = np.where(weight > 0, activity[row] - rows.row_lower[row], rows.row_upper[row] - activity[row])
        whole = program.integer[column_of[entries]]
        return np.where(whole, np.floor((room + noise[row]) / np.abs(weight)), room / np.abs(weight))

    for _ in range(MAX_ROUNDS):
        most = np.where(useless, x - program.lower, 0)
        np.minimum.at(most, column_of, falls(slice(None)))
        if not len(movable := np.flatnonzero(most > np.maximum(sizes.noise, 1e-8 * np.abs(x)))):
            break
        for column in movable:  # one at a time, as they may share the room of a row
            entries = slice(*matrix.indptr[column : column + 2])
            fall = max(falls(entries).min(initial=most[column]), 0)
            x[column] -= fall
            activity[matrix.indices[entries]] -= fall * matrix.data[entries]
    return x
