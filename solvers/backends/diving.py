"""A quick plan for a program with many integer variables of the fixed-charge kind, such as setups. It proves nothing.

Slope scaling (Kim and Pardalos, 1999) first spreads each fixed charge over the amount that the LP relaxation really
uses. A dive then rounds the variables in batches. Every solve starts from the basis of the one before.

A dive cannot undo an earlier batch, so it may reach a variable that fits in neither direction. HiGHS then branches on
the variables that were still fractional shortly before, with all other integers fixed. This is known as RENS.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..clock import Clock, Share
from ..program import Expression, Program, Vector
from ..status import OUT_OF_TIME, Solution, Status
from .highs_api import ModelStatus, load, load_relaxation, run, run_lp

SCALING_ROUNDS = 6
MAX_SOLVES = 200
LARGEST_BATCH = 0.6  # of the fractional variables
INTEGRALITY = 1e-6
FEW_FRACTIONAL, RENS_NODES = 100, 200
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


def dive(program: Program, cost: Expression, clock: Clock) -> Solution:
    return _Dive(program, cost).run(clock)


class _Dive:
    def __init__(self, program: Program, cost: Expression) -> None:
        self._program, self._cost, self._highs = program, cost, load_relaxation(program, cost)
        self._columns = columns = np.flatnonzero(program.integer).astype(np.int32)
        self._lower, self._upper = program.lower[columns].copy(), program.upper[columns].copy()
        self._entries: Any = sparse.csc_array(program.matrix[:, columns])
        self._only_integers = abs(program.matrix) @ (~program.integer * 1.0) == 0
        self._nearly_rounded: Vector | None = None
        """The first solution in which few variables were fractional."""

    def run(self, clock: Clock) -> Solution:
        if (x := self._solved(clock)) is None:
            infeasible = self._highs.getModelStatus() == ModelStatus.kInfeasible
            return Solution(
                Status.INFEASIBLE if infeasible else Status.UNKNOWN, raw_status=OUT_OF_TIME * clock.expired
            )
        bound = self._cost.value(x)
        x = self._rounded(self._scale_slopes(x, clock.portion(Share.SUPPORT)), clock)
        if x is None and self._nearly_rounded is not None and not clock.expired:
            x = self._rounded_by_branching(self._nearly_rounded, clock)
        if x is None:
            return Solution(Status.UNKNOWN, bound=bound, raw_status=OUT_OF_TIME * clock.expired)
        return Solution(Status.FEASIBLE, x, bound=bound)

    def _solved(self, clock: Clock) -> Vector | None:
        self._highs.changeColsBounds(len(self._columns), self._columns, self._lower, self._upper)
        optimal = run_lp(self._highs, clock) == ModelStatus.kOptimal
        return np.array(self._highs.getSolution().col_value) if optimal else None

    def _scale_slopes(self, x: Vector, clock: Clock) -> Vector:
        """A binary at 0.1 pays a tenth of its cost, so its cost is raised tenfold. An unused one keeps its last slope."""
        costs, is_binary = self._cost.linear[self._columns], self._upper <= 1
        shares, value = np.ones(len(costs)), math.inf
        for done in range(SCALING_ROUNDS):
            y = x[self._columns]
            used = is_binary & (y > INTEGRALITY)
            before, value = value, self._cost.value(x) + costs @ (np.ceil(y - INTEGRALITY) - y)
            if not used.any() or not clock.soft_remaining or abs(before - value) < 1e-4 * abs(value):
                break
            # Those never used start at the usual share, or each round would move on to the next of them.
            shares = np.where(used, y, shares if done else np.where(is_binary, np.median(y[used]), 1))
            self._highs.setOptionValue(
                "simplex_strategy", PRIMAL_SIMPLEX
            )  # new costs leave the basis feasible
            self._highs.changeColsCost(
                len(costs), self._columns, np.where(costs > 0, costs / np.maximum(shares, 1e-3), costs)
            )
            if (found := self._solved(clock)) is None:
                break
            x = found
        self._highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
        return x

    def _rounded(self, x: Vector, clock: Clock) -> Vector | None:
        batch = LARGEST_BATCH
        for _ in range(MAX_SOLVES):
            y = x[self._columns]
            if not len(fractional := np.flatnonzero(np.abs(y - y.round()) > INTEGRALITY)):
                return self._with_true_costs(x, clock)
            if self._nearly_rounded is None and len(fractional) <= FEW_FRACTIONAL:
                self._nearly_rounded = x
            chosen, up = self._next_batch(
                x, fractional, batch if clock.soft_remaining else batch / LARGEST_BATCH
            )
            before = self._lower.copy(), self._upper.copy()
            for direction in [up] if len(chosen) > 1 else [up, ~up]:
                self._lower[chosen[direction]] = np.ceil(y[chosen[direction]])
                self._upper[chosen[~direction]] = np.floor(y[chosen[~direction]])
                if (found := self._solved(clock)) is not None:
                    x, batch = found, min(LARGEST_BATCH, 2 * batch)
                    break
                self._lower, self._upper = before[0].copy(), before[1].copy()
            else:
                if len(chosen) == 1 or clock.expired:
                    return None
                batch /= 4
        return None

    def _rounded_by_branching(self, x: Vector, clock: Clock) -> Vector | None:
        program = self._program
        lower = np.where(program.integer, np.floor(x + INTEGRALITY), program.lower)
        upper = np.where(program.integer, np.ceil(x - INTEGRALITY), program.upper)
        highs = load(replace(program, lower=lower, upper=upper), self._cost)
        highs.setOptionValue("mip_max_improving_sols", 1)
        highs.setOptionValue("mip_max_nodes", RENS_NODES)
        found = run(highs, clock, None, mixed_integer=True).x
        return None if found is None else self._with_true_costs(found, clock)

    def _next_batch(self, x: Vector, fractional: Vector, share: float) -> tuple[Vector, Vector]:
        """The variables to round, and which of them go up. One goes up if its rows have room for half the way or more."""
        program, entries, y = (
            self._program,
            self._entries[:, fractional].tocoo(),
            x[self._columns[fractional]],
        )
        activity = (program.matrix @ x)[entries.row]
        side = np.where(entries.data > 0, program.row_upper[entries.row], program.row_lower[entries.row])
        reach = np.ones(len(y))
        np.minimum.at(reach, entries.col, y[entries.col] % 1 + (side - activity) / entries.data)
        order = np.lexsort([-(y % 1), -np.abs(reach - 0.5).round(6)])
        # Variables that exclude each other, such as a tariff's bands, must not be rounded in the same batch.
        shared = self._only_integers[entries.row]
        first_in_row = np.full(len(program.row_lower), len(y))
        rank = np.argsort(order)
        np.minimum.at(first_in_row, entries.row[shared], rank[entries.col[shared]])
        waits = (
            np.bincount(
                entries.col[shared], first_in_row[entries.row[shared]] < rank[entries.col[shared]], len(y)
            )
            > 0
        )
        order = order[~waits[order]]
        order = order[: max(1, math.ceil(share * len(order)))]
        return fractional[order], reach[order] >= 0.5

    def _with_true_costs(self, x: Vector, clock: Clock) -> Vector:
        """Solve once more with the integers fixed, so that the other variables fit them exactly."""
        self._lower = self._upper = x[self._columns].round()
        found = self._solved(clock.for_clean_up())
        return x if found is None else found
