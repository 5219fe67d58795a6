"""Sifting: column generation for linear programs that have far more columns than a solution uses.

HiGHS holds a working set of columns, and a column joins it when its reduced cost is negative. Every column needs finite
bounds, which give a valid lower bound after each round.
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
from .highs_api import ModelStatus, load, run_lp

TOLERANCE = 1e-7


class ScaledRelaxation:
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
        self.cap_rows = dict(zip(program.objectives, range(len(self.rows), matrix.shape[0]), strict=True))
        unlimited = np.full(len(self.cap_rows), np.inf)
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
    """What tightening each cap by one unit would cost."""


class Sifter:
    def __init__(
        self, relaxation: ScaledRelaxation, weights: Mapping[str, float], caps: Mapping[str, float]
    ) -> None:
        self._relaxation, program = relaxation, relaxation.program
        self._cost = program.weighted(weights)
        in_units = replace(self._cost, linear=self._cost.linear * relaxation.units)
        self._factor = expression_factor(in_units, high=1e3)
        self._costs = in_units.linear * self._factor
        self._lower, self._upper = program.lower / relaxation.units, program.upper / relaxation.units
        self._row_upper, self._caps = (
            relaxation.row_upper.copy(),
            {name: relaxation.cap_rows[name] for name in caps},
        )
        for name, row in self._caps.items():
            self._row_upper[row] = (caps[name] - program.objectives[name].constant) * relaxation.factors[row]

        nothing = np.empty(0)
        self._highs: Any = load(
            Program(sparse.csr_array((0, 0)), nothing, nothing, nothing, nothing, nothing, {})
        )
        self._highs.setOptionValue("presolve", "off")
        # Devex pricing, because computing exact edge weights takes longer than a short solve.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
        self._columns, self._column_at = np.empty(0, dtype=int), np.full(program.size, -1)
        self._rows = np.array([*range(len(relaxation.rows)), *self._caps.values()], dtype=int)
        self._row_at = np.full(len(self._row_upper), -1)
        self._row_at[self._rows] = np.arange(len(self._rows))
        none = np.empty(0, dtype=np.int32)
        starts = np.zeros(len(self._rows), dtype=np.int32)
        self._highs.addRows(
            len(starts),
            relaxation.row_lower[self._rows],
            self._row_upper[self._rows],
            0,
            starts,
            none,
            nothing,
        )
        self.include(np.flatnonzero(self._lower))
        self._usual_size = 0

    def bound(self, columns: Vector, lower: Vector, upper: Vector) -> None:
        units = self._relaxation.units[columns]
        self._lower[columns], self._upper[columns] = lower / units, upper / units
        held = columns[self._column_at[columns] >= 0]
        self._highs.changeColsBounds(
            len(held), self._column_at[held].astype(np.int32), self._lower[held], self._upper[held]
        )
        self.include(columns[self._lower[columns] != 0])

    def include(self, columns: Vector) -> None:
        new = np.unique(columns[self._column_at[columns] < 0])
        if len(new):
            entries = _within(self._relaxation.by_column, new, self._row_at)
            self._highs.addCols(len(new), self._costs[new], self._lower[new], self._upper[new], *entries)
            self._column_at[new] = len(self._columns) + np.arange(len(new))
            self._columns = np.append(self._columns, new)

    def solve(self, clock: Clock, cutoff: float = math.inf, gap: float = 0.0) -> Sifted:
        """It gives up once the bound passes `cutoff`."""
        relaxation, best = self._relaxation, Sifted(-math.inf)
        while not clock.expired:
            status = run_lp(self._highs, clock)
            if (
                status in (ModelStatus.kInfeasible, ModelStatus.kModelEmpty)
                and self._add_columns_for_feasibility()
            ):
                continue
            if status != ModelStatus.kOptimal:
                return Sifted(math.inf) if status == ModelStatus.kInfeasible else best

            solution, x, duals = (
                self._highs.getSolution(),
                np.zeros(len(self._costs)),
                np.zeros(len(self._row_at)),
            )
            x[self._columns], duals[self._rows] = solution.col_value, solution.row_dual
            reduced = self._costs - relaxation.by_column @ duals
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
                self._drop_idle_columns(x, reduced)
                return best
            self.include(wanted[np.argsort(gains, kind="stable")[: max(500, len(self._rows) // 2)]])
        return best

    def _add_columns_for_feasibility(self) -> bool:
        """The working set is infeasible, so add the columns that could invalidate its Farkas proof."""
        outside = (self._column_at < 0) & (self._upper > 0)
        _, has_ray, ray = self._highs.getDualRay()
        if has_ray:
            farkas = np.zeros(len(self._row_at))
            farkas[self._rows] = ray
            use = self._relaxation.by_column @ farkas
            helpful = np.flatnonzero(outside & (use > TOLERANCE))
            new = helpful[
                np.lexsort([self._costs[helpful], -use[helpful].round(6)])[: max(500, len(self._rows))]
            ]
        else:
            new = np.flatnonzero(outside)
        self.include(new)
        return bool(len(new))

    def _drop_idle_columns(self, x: Vector, reduced: Vector) -> None:
        """Once the working set has grown by half, drop the unused columns with the largest reduced costs."""
        self._usual_size = self._usual_size or len(self._columns)
        if len(self._columns) > 1.5 * self._usual_size + 200:
            held = self._columns
            idle = np.flatnonzero((x[held] == 0) & (np.abs(reduced[held]) > TOLERANCE))
            distance = np.where(self._upper[held[idle]] > 0, reduced[held[idle]], np.inf)
            gone = np.sort(idle[np.argsort(-distance, kind="stable")[: len(held) - self._usual_size]])
            self._highs.deleteCols(len(gone), gone.astype(np.int32))
            self._column_at[held[gone]], self._columns = -1, np.delete(held, gone)
            self._column_at[self._columns] = np.arange(len(self._columns))

    def _in_own_units(self, bound: float, value: float, x: Vector, duals: Vector) -> Sifted:
        relaxation = self._relaxation
        duals, by_row = duals * relaxation.factors / self._factor, np.zeros(len(relaxation.program.row_lower))
        by_row[relaxation.rows] = duals[: len(relaxation.rows)]
        prices = {name: -float(duals[row]) for name, row in self._caps.items()}
        x = np.clip(x, self._lower, self._upper) * relaxation.units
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
