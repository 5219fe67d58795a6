"""Removing fixed variables and redundant rows, because interior-point solvers need a strictly feasible interior."""

from dataclasses import dataclass

import numpy as np

from ..program import Expression, Matrix, Program, Vector

TOLERANCE = 1e-9
MAX_ROUNDS = 50


@dataclass(frozen=True, eq=False)
class Reduced:
    program: Program
    free: Vector
    fixed_values: Vector
    """The full vector, with zeros in the free places."""

    def restored(self, x: Vector) -> Vector:
        full = self.fixed_values.copy()
        full[self.free] = x
        return full


def reduced(program: Program) -> Reduced | None:
    """None if the bounds alone show that there is no plan."""
    lower, upper, matrix = program.lower.copy(), program.upper.copy(), program.matrix
    for _ in range(MAX_ROUNDS):
        free = upper - lower > TOLERANCE
        if not _tighten(program, lower, upper, free):
            return None
        if np.array_equal(free, upper - lower > TOLERANCE):
            break
    free = upper - lower > TOLERANCE
    fixed_values = np.where(free, 0, lower)
    active, shift = matrix[:, free], matrix @ fixed_values
    least, most = _activity(active, lower[free], upper[free])
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    if (least > row_upper + 1e-6).any() or (most < row_lower - 1e-6).any():
        return None
    kept = (np.diff(active.indptr) > 0) & ((least < row_lower - TOLERANCE) | (most > row_upper + TOLERANCE))

    def restricted(expression: Expression) -> Expression:
        if expression.quadratic is None:
            return Expression(expression.linear[free], expression.value(fixed_values))
        linear, quadratic = (
            expression.linear + 2 * (expression.quadratic @ fixed_values),
            expression.quadratic[free][:, free],
        )
        return Expression(linear[free], expression.value(fixed_values), quadratic if quadratic.nnz else None)

    smaller = Program(
        *(active[kept], row_lower[kept], row_upper[kept], lower[free], upper[free], program.integer[free]),
        objectives={name: restricted(objective) for name, objective in program.objectives.items()},
    )
    for row in program.quadratic_rows:
        smaller = smaller.with_constraint(restricted(row))
    return Reduced(smaller, free, fixed_values)


def _activity(matrix: Matrix, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
    """The least and the most that each row can be."""
    # In scipy 1.14 and 1.15 `maximum(0)` shares its index arrays with the matrix, which dropping zeros rewrites.
    positive, negative = matrix.maximum(0).copy(), matrix.minimum(0).copy()
    for part in (positive, negative):
        part.eliminate_zeros()  # or 0 × ∞ would spoil a row
    return positive @ lower + negative @ upper, positive @ upper + negative @ lower


def _tighten(program: Program, lower: Vector, upper: Vector, free: Vector) -> bool:
    """One round, in place. A row with one variable becomes a bound, and a row with no slack fixes its variables."""
    columns, active = np.flatnonzero(free), program.matrix[:, free]
    active.eliminate_zeros()
    shift = program.matrix @ np.where(free, 0, lower)
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    least, most = _activity(active, lower[free], upper[free])
    entries = active.tocoo()
    row, column, coefficient = entries.row, columns[entries.col], entries.data
    old_lower, old_upper = lower[column], upper[column]

    alone = np.diff(active.indptr)[row] == 1
    ends = np.sort([row_lower[row] / coefficient, row_upper[row] / coefficient], axis=0)
    np.maximum.at(lower, column[alone], ends[0, alone])
    np.minimum.at(upper, column[alone], ends[1, alone])

    at_least, at_most = (least >= row_upper - TOLERANCE)[row], (most <= row_lower + TOLERANCE)[row]
    down = ~alone & np.where(coefficient > 0, at_least, at_most)
    up = ~alone & np.where(coefficient > 0, at_most, at_least)
    np.minimum.at(upper, column[down], old_lower[down])
    np.maximum.at(lower, column[up], old_upper[up])

    integer = program.integer
    lower[integer], upper[integer] = np.ceil(lower[integer] - 1e-6), np.floor(upper[integer] + 1e-6)
    crossed = lower - upper
    np.minimum(lower, upper, out=lower)
    return bool((crossed <= 1e-6).all())
