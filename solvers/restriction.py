"""A program with some of its columns fixed and left out."""

from dataclasses import replace

import numpy as np

from .program import Expression, Program, SquareRoots, Vector


def restricted(program: Program, free: Vector, x: Vector) -> tuple[Program, Vector]:
    """The program in the free columns alone, and which rows it keeps: those that they could break."""
    held = np.where(free, 0, x)
    matrix, shift = program.matrix[:, free], program.matrix @ held
    lower, upper = program.lower[free], program.upper[free]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    matrix, shift = matrix[rows], shift[rows]
    bounded = np.isfinite(upper - lower)
    least, most = np.where(bounded, lower, 0), np.where(bounded, upper, 0)
    weights = abs(matrix)
    middle, spread = matrix @ (least + most) / 2, weights @ (most - least) / 2
    low, high = (side[rows] - shift for side in (program.row_lower, program.row_upper))
    # A row that holds up to rounding error must not become a real requirement.
    noise = 1e-11 * (np.abs(shift) + spread)
    low, high = (np.where(np.abs(side) <= noise, 0, side) for side in (low, high))
    kept = (middle - spread < low) | (middle + spread > high) | (weights @ ~bounded > 0)
    objectives = {
        name: Expression(objective.linear[free], objective.value(held))
        for name, objective in program.objectives.items()
    }
    part = Program(matrix[kept], low[kept], high[kept], lower, upper, program.integer[free], objectives)
    roots = program.square_roots and _restricted_roots(program.square_roots, free, held)
    return replace(part, maximised=program.maximised, square_roots=roots), rows[kept]


def _restricted_roots(roots: SquareRoots, free: Vector, held: Vector) -> SquareRoots | None:
    if not len(kept := np.flatnonzero(free[roots.columns])):
        return None
    position = np.cumsum(free) - 1
    return SquareRoots(
        position[roots.columns[kept]], roots.weights[kept][:, free], roots.arguments(held)[kept]
    )
