"""Dominance, and the choice of one plan to recommend. Rows are plans, and columns are objectives to minimise."""

import numpy as np

from ..solvers.program import Vector


def non_dominated(values: Vector) -> list[int]:
    """The positions, in order, of the rows that no other beats. Of equal rows the first stays."""
    values = np.asarray(values, dtype=float)
    if not len(values):
        return []
    # Values count as equal within rounding, which is judged in each column's own unit.
    size = np.abs(values)
    tolerance = np.minimum(1e-9 * size, np.maximum(1e-2, 1e-13 * size)) + 1e-13 * size.max(axis=0)
    kept: list[int] = []
    for position, row in enumerate(values):
        if (values[kept] <= row + tolerance[position]).all(axis=1).any():
            continue
        beaten = (row <= values[kept] + tolerance[kept]).all(axis=1)
        kept = [other for other, lost in zip(kept, beaten, strict=True) if not lost] + [position]
    return kept


def normalised(values: Vector) -> Vector:
    """Each column from 0 at its best to 1 at its worst."""
    spread = np.ptp(values, axis=0)
    return (values - values.min(axis=0)) / np.where(spread > 0, spread, 1)


def knee(values: Vector) -> tuple[int, bool]:
    """The plan where a front bends most towards the ideal, and whether it bends that way at all.

    That is the plan with the least sum of normalised values. With two objectives, it lies farthest below the line
    between the two ends. A front with no such bend gives its most balanced plan.
    """
    scaled = normalised(values)
    total, ends = scaled.sum(axis=1), scaled.argmin(axis=0)
    bends = bool(total.min() < total[ends].min() - 1e-6)
    criteria = [total, scaled.max(axis=1)] if bends else [scaled.max(axis=1), total]
    ranking = np.lexsort(np.round([*criteria, *scaled.T], 9)[::-1])
    return int(ranking[0]), bends
