"""Linear programs with far more columns than a solution needs.

HiGHS holds a working part, which columns join when their reduced cost asks for them. Every column needs finite
bounds, which is what gives a valid bound after each round.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..clock import Clock
from ..numerics.scaling import expression_factor, row_factors, units_of
from ..program import Matrix, Program, Vector
from .highs_api import Model, load

TOLERANCE = 1e-7


class Whole:
    """A program's linear relaxation, scaled, with a row for each objective. Sifters share it."""

    def __init__(self, program: Program, rows: Vector) -> None:
        self.program, self.units = program, units_of(program)
        self.rows = rows
        objectives = sparse.csr_array(
            np.array([objective.linear for objective in program.objectives.values()])
        )
        matrix = sparse.vstack([program.matrix[self.rows], objectives], format="csr") @ sparse.diags_array(
            self.units
        )
        self.factors = row_factors(matrix)
        self.by_column = (sparse.diags_array(self.factors) @ matrix).T.tocsr()
        self.limit_rows = dict(zip(program.objectives, range(len(self.rows), matrix.shape[0]), strict=True))
        unlimited = np.full(len(self.limit_rows), np.inf)
        self.row_lower = np.append(program.row_lower[self.rows], -unlimited) * self.factors
        self.row_upper = np.append(program.row_upper[self.rows], unlimited) * self.factors


@dataclass(frozen=True, eq=False)
class Sifted:
    """In the program's own units. With no `x`, a `bound` of infinity means that there is no solution."""

    bound: float
    value: float = math.inf
    x: Vector | None = None
    duals: Vector | None = None
    """By row of the program."""
    prices: Mapping[str, float] | None = None
    """What tightening each limit by one unit would cost."""


class Sifter:
    def __init__(self, whole: Whole, weights: Mapping[str, float], limits: Mapping[str, float]) -> None:
        self._whole, program = whole, whole.program
        self._cost = program.weighted(weights)
        in_units = replace(self._cost, linear=self._cost.linear * whole.units)
        self._factor = expression_factor(in_units, high=1e3)
        self._costs = in_units.linear * self._factor
        self._lower, self._upper = program.lower / whole.units, program.upper / whole.units
        self._row_upper, self._limits = (
            whole.row_upper.copy(),
            {name: whole.limit_rows[name] for name in limits},
        )
        for name, row in self._limits.items():
            self._row_upper[row] = (limits[name] - program.objectives[name].constant) * whole.factors[row]

        nothing = np.empty(0)
        self._highs: Any = load(
            Program(sparse.csr_array((0, 0)), nothing, nothing, nothing, nothing, nothing, {})
        )
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue(
            "simplex_dual_edge_weight_strategy", 1
        )  # exact weights cost more than a short solve
        self._columns, self._column_at = np.empty(0, dtype=int), np.full(program.size, -1)
        self._rows = np.array([*range(len(whole.rows)), *self._limits.values()], dtype=int)
        self._row_at = np.full(len(self._row_upper), -1)
        self._row_at[self._rows] = np.arange(len(self._rows))
        none = np.empty(0, dtype=np.int32)
        starts = np.zeros(len(self._rows), dtype=np.int32)
        self._highs.addRows(
            len(starts), whole.row_lower[self._rows], self._row_upper[self._rows], 0, starts, none, nothing
        )
        self.include(np.flatnonzero(self._lower))
        self._lean = 0

    def bound(self, columns: Vector, lower: Vector, upper: Vector) -> None:
        units = self._whole.units[columns]
        self._lower[columns], self._upper[columns] = lower / units, upper / units
        held = columns[self._column_at[columns] >= 0]
        self._highs.changeColsBounds(
            len(held), self._column_at[held].astype(np.int32), self._lower[held], self._upper[held]
        )
        self.include(columns[self._lower[columns] != 0])

    def include(self, columns: Vector) -> None:
        new = np.unique(columns[self._column_at[columns] < 0])
        if len(new):
            entries = _within(self._whole.by_column, new, self._row_at)
            self._highs.addCols(len(new), self._costs[new], self._lower[new], self._upper[new], *entries)
            self._column_at[new] = len(self._columns) + np.arange(len(new))
            self._columns = np.append(self._columns, new)

    def solve(self, clock: Clock, cutoff: float = math.inf, gap: float = 0.0) -> Sifted:
        """It gives up once the bound passes `cutoff`."""
        whole, best = self._whole, Sifted(-math.inf)
        while not clock.expired:
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + clock.remaining)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (Model.kInfeasible, Model.kModelEmpty) and self._mend():
                continue
            if status != Model.kOptimal:
                return Sifted(math.inf) if status == Model.kInfeasible else best

            solution, x, duals = (
                self._highs.getSolution(),
                np.zeros(len(self._costs)),
                np.zeros(len(self._row_at)),
            )
            x[self._columns], duals[self._rows] = solution.col_value, solution.row_dual
            reduced = self._costs - whole.by_column @ duals
            wanted = np.flatnonzero((reduced < -TOLERANCE) & (self._column_at < 0) & (self._upper > 0))
            gains, value = (
                reduced[wanted] * self._upper[wanted],
                float(self._costs @ x) / self._factor + self._cost.constant,
            )
            bound = max(best.bound, value + gains.sum() / self._factor)
            if bound > cutoff:
                return Sifted(bound)
            best = self._in_own_units(bound, value, x, duals)
            if value - bound <= gap * abs(value) or not len(wanted):
                self._slim(x, reduced)
                return best
            self.include(wanted[np.argsort(gains, kind="stable")[: max(500, len(self._rows) // 2)]])
        return best

    def _mend(self) -> bool:
        """The working part has no solution: add the columns that could upset the proof of that."""
        outside = (self._column_at < 0) & (self._upper > 0)
        _, has_ray, ray = self._highs.getDualRay()
        if has_ray:
            proof = np.zeros(len(self._row_at))
            proof[self._rows] = ray
            use = self._whole.by_column @ proof
            helpful = np.flatnonzero(outside & (use > TOLERANCE))
            new = helpful[
                np.lexsort([self._costs[helpful], -use[helpful].round(6)])[: max(500, len(self._rows))]
            ]
        else:
            new = np.flatnonzero(outside)
        self.include(new)
        return bool(len(new))

    def _slim(self, x: Vector, reduced: Vector) -> None:
        """Drop the idle columns that are furthest from use, once the working part has doubled."""
        self._lean = self._lean or len(self._columns)
        if len(self._columns) > 1.5 * self._lean + 200:
            held = self._columns
            idle = np.flatnonzero((x[held] == 0) & (np.abs(reduced[held]) > TOLERANCE))
            distance = np.where(self._upper[held[idle]] > 0, reduced[held[idle]], np.inf)
            gone = np.sort(idle[np.argsort(-distance, kind="stable")[: len(held) - self._lean]])
            self._highs.deleteCols(len(gone), gone.astype(np.int32))
            self._column_at[held[gone]], self._columns = -1, np.delete(held, gone)
            self._column_at[self._columns] = np.arange(len(self._columns))

    def _in_own_units(self, bound: float, value: float, x: Vector, duals: Vector) -> Sifted:
        whole = self._whole
        duals, by_row = duals * whole.factors / self._factor, np.zeros(len(whole.program.row_lower))
        by_row[whole.rows] = duals[: len(whole.rows)]
        prices = {name: -float(duals[row]) for name, row in self._limits.items()}
        x = np.clip(x, self._lower, self._upper) * whole.units
        return Sifted(bound, value, x, by_row, prices)


def _within(matrix: Matrix, lines: Vector, position: Vector) -> tuple[int, Vector, Vector, Vector]:
    """Some rows of a CSR matrix in HiGHS's form, with only the entries that have a position."""
    counts = matrix.indptr[lines + 1] - matrix.indptr[lines]
    starts = counts.cumsum() - counts
    entries = np.repeat(matrix.indptr[lines] - starts, counts) + np.arange(counts.sum())
    at = position[matrix.indices[entries]]
    kept = at >= 0
    before = np.append(0, kept.cumsum())
    return (
        int(before[-1]),
        before[starts].astype(np.int32),
        at[kept].astype(np.int32),
        matrix.data[entries[kept]],
    )
