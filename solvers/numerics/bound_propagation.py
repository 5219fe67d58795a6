"""Bound propagation: the bounds on variables that a program's rows imply, and the smallest valid big-Ms."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..program import Program, Vector

ROUNDING = 4 * np.finfo(float).eps
MAX_ROUNDS = 20
LOOSE = 1e3
"""A bound or a big-M that is this many times what it need be is worth replacing."""


@dataclass(frozen=True, eq=False)
class Inequalities:
    """The rows as inequalities `Σ coefficient × x[column] <= limit`, stored entry by entry. A two-sided row gives two."""

    side: Vector
    column: Vector
    coefficient: Vector
    limit: Vector
    row: Vector
    """The program's row, for each side."""

    @classmethod
    def of(cls, program: Program) -> "Inequalities":
        above, below = np.flatnonzero(program.row_upper < np.inf), np.flatnonzero(program.row_lower > -np.inf)
        row = np.concatenate([above, below])
        entries = program.matrix[row].tocoo()
        kept = entries.data != 0
        side = entries.row[kept]
        return cls(
            side,
            entries.col[kept],
            np.where(side < len(above), 1.0, -1.0) * entries.data[kept],
            np.concatenate([program.row_upper[above], -program.row_lower[below]]),
            row,
        )

    def total(self, terms: Vector) -> Vector:
        return np.bincount(self.side, terms, len(self.limit)).astype(float)

    def least(self, terms: Vector) -> Vector:
        least = np.full(len(self.limit), np.inf)
        np.minimum.at(least, self.side, terms)
        return least

    def lowest_terms(self, lower: Vector, upper: Vector) -> Vector:
        return self.coefficient * np.where(self.coefficient > 0, lower[self.column], upper[self.column])

    def room(self, lower: Vector, upper: Vector) -> Vector:
        """For each entry, the largest that its term can be. It is rounded up, so that it is always valid."""
        terms = self.lowest_terms(lower, upper)
        # An inequality's lowest term is kept out of the sum. If it is huge or infinite, subtracting it again would wipe
        # out the other terms.
        lowest = terms == self.least(terms)[self.side]
        lowest &= (self.total(lowest) == 1)[self.side]
        rest, apart = np.where(lowest, 0, terms), self.total(np.where(lowest, terms, 0))[self.side]
        error = ROUNDING * (np.bincount(self.side, minlength=len(self.limit)) + 1)
        error = (error * (np.abs(self.limit) + self.total(np.abs(rest))))[self.side]
        with np.errstate(invalid="ignore"):
            room = (self.limit - self.total(rest))[self.side] + np.where(lowest, 0, rest - apart)
            error += ROUNDING * np.abs(np.where(lowest, 0, apart))
            # Slack that is smaller than the rounding error counts as none.
            room = np.where((np.abs(room - terms) <= error) & (error < np.inf), terms, room + error)
        return np.where(np.isnan(room), np.inf, room)


def implied_bounds(program: Program, sides: Inequalities) -> tuple[Vector, Vector]:
    """Bounds that every plan meets. They cross only where there is no plan."""
    lower, upper, integer = program.lower.astype(float), program.upper.astype(float), program.integer
    rises = sides.coefficient > 0
    for _ in range(MAX_ROUNDS):
        width, ends = upper - lower, sides.room(lower, upper) / sides.coefficient
        ends += np.sign(sides.coefficient) * ROUNDING * np.abs(ends)
        np.minimum.at(upper, sides.column[rises], ends[rises])
        np.maximum.at(lower, sides.column[~rises], ends[~rises])
        lower[integer], upper[integer] = np.ceil(lower[integer]), np.floor(upper[integer])
        if (lower > upper).any() or not ((upper - lower < width / 2) & (width > 0)).any():
            break
    return lower, upper


def with_small_big_ms(program: Program, sides: Inequalities, lower: Vector, upper: Vector) -> Program:
    """Coefficient tightening: cut each big-M down to what it takes to switch its row off.

    A solver counts a millionth as zero, and a millionth of a loose big-M lets real flow through.
    """
    binary = (program.integer & (program.lower == 0) & (program.upper == 1))[sides.column]
    highest = -sides.lowest_terms(-upper, -lower)
    highest[binary] = np.maximum(sides.coefficient[binary], 0)
    error = ROUNDING * (np.abs(sides.limit) + sides.total(np.abs(highest)))
    needed = (np.maximum(sides.total(highest) - sides.limit, 0) * (1 + 1e-9) + error)[sides.side]
    one_sided = np.isinf(program.row_lower) | np.isinf(program.row_upper)
    cut = binary & one_sided[sides.row][sides.side] & (np.abs(sides.coefficient) > LOOSE * needed)
    # A redundant row would be left with only rounding error, which scaling would blow up into a real constraint.
    cut &= needed > 1e3 * error[sides.side]
    if not cut.any():
        return program
    row, column, old = sides.row[sides.side[cut]], sides.column[cut], sides.coefficient[cut]
    sense = np.where(np.isinf(program.row_upper[row]), -1.0, 1.0)

    def entries(values: Vector) -> sparse.csr_array:
        return sparse.csr_array((sense * values, (row, column)), shape=program.matrix.shape)

    def shifted(bound: Vector) -> Vector:
        """The old value is subtracted before the new one is added, so that the small number keeps its digits."""
        before, after = (np.bincount(row, sense * (old > 0) * v, len(bound)) for v in (old, needed[cut]))
        return bound - before + after

    return replace(
        program,
        matrix=program.matrix - entries(old) + entries(np.sign(old) * needed[cut]),
        row_lower=shifted(program.row_lower),
        row_upper=shifted(program.row_upper),
    )
