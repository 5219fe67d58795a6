"""Mixed-integer programs with sums of squares, by outer approximation (Duran and Grossmann, 1986).

Each square is replaced by a variable that lies above its tangents. HiGHS solves this master program, which gives the
integers and a bound. A quadratic solver then gives the best plan for those integers, and the next tangents. Where a
binary switches a variable off, the tangent's constant is multiplied by that binary. This is the perspective cut of
Frangioni and Gentile (2006), which is far tighter.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..backends.casadi import Casadi
from ..backends.highs import BARE_BRANCHING
from ..backends.highs_api import load, run
from ..clock import Clock, Share, progress
from ..numerics.scaling import cost_factor, expression_factor
from ..program import Expression, Matrix, Program, Vector
from ..status import OUT_OF_TIME, Request, Solution, Status, relative_gap
from .lagrangian import block, blocks_of, lagrangian

ROOT_ROUNDS = 40
MIN_GAP = 1e-6
"""Below this gap, the tangents differ by less than the solvers' tolerances."""
MAX_REPEATS = 5
# With this few integers, HiGHS's heuristics and strong branching take three times as long as its tree.
FEW_INTEGERS = 150
EXTRA_TANGENTS_AT = (0.6, 1.5)


def separable(program: Program) -> bool:
    """Whether every quadratic part is a sum of squares of single variables."""
    parts = (e.quadratic for e in (*program.objectives.values(), *program.quadratic_rows))
    return all(part is None or (part.diagonal() > 0).sum() == part.count_nonzero() for part in parts)


class OuterApproximation:
    def __init__(self, program: Program) -> None:
        self._program = program

    def solve(self, request: Request, clock: Clock) -> Solution:
        answer = _Search(self._program, request).run(clock)
        if answer.finished or not clock.time_left(answer.found) or request.nodes:
            return answer
        # Tangents cannot bound every program, or tell every two plans apart.
        other = Casadi(self._program, "piqp").solve(replace(request, start=answer.x), clock)
        return replace(
            other if other.found or not answer.found else answer, bound=max(answer.bound, other.bound)
        )


class _Search:
    def __init__(self, program: Program, request: Request) -> None:
        self._program, self._request, self._cost = program, request, program.weighted(request.weights)
        self._factor = cost_factor(program, self._cost, request.gap)
        rows = [*program.quadratic_rows]
        rows += [
            program.objectives[k] + Expression(np.zeros(program.size), -v) for k, v in request.caps.items()
        ]
        rows, cost = [row * expression_factor(row) for row in rows], self._cost * self._factor
        self._rows = rows
        weights = sum(
            (e.quadratic.diagonal() for e in (cost, *rows) if e.quadratic is not None), 0 * cost.linear
        )
        self._squared = np.flatnonzero(weights)
        self._weights, self._indicator = weights[self._squared], _indicator_binaries(program)[self._squared]
        """Each added variable is its square times this weight."""

        def linearised(expression: Expression) -> Expression:
            squares = 0 if expression.quadratic is None else expression.quadratic.diagonal()[self._squared]
            return Expression(np.append(expression.linear, squares / self._weights), expression.constant)

        count = len(self._squared)
        master = replace(program, objectives={}, quadratic_rows=())
        master = master.with_columns(np.zeros(count), np.full(count, np.inf))
        for row in rows:
            master = master.with_constraint(linearised(row))
        self._master, self._master_cost, self._plain_rows = master, linearised(cost), len(master.row_lower)
        self._best, self._value, self._bound, self._tried = None, math.inf, -math.inf, set[bytes]()
        if request.start is not None:
            self._best, self._value = request.start, self._cost.value(request.start)

    def run(self, clock: Clock) -> Solution:
        relaxed = load(replace(self._master, integer=np.zeros_like(self._master.integer)), self._master_cost)
        answer = self._tighten_relaxation(relaxed, ROOT_ROUNDS, clock)
        if answer.x is not None and answer.proved:
            duals = np.array(relaxed.getSolution().row_dual)[: self._plain_rows] / self._factor
            self._drop_slack_tangents(relaxed)
            kept = self._master
            self._dive(relaxed, answer.x, clock)
            self._master = kept
            if not self._gap_closed():
                self._by_blocks(answer.x[: self._program.size], duals, clock)
            # Integer solutions move every amount, so tangents on both sides save a round of the master.
            for factor in EXTRA_TANGENTS_AT:
                self._add_tangents(
                    answer.x * np.where(np.isin(np.arange(len(answer.x)), self._squared), factor, 1)
                )
        if self._best is not None:
            self._add_tangents(self._best)
        repeats = 0
        while (
            answer.x is not None
            and not self._gap_closed()
            and repeats < MAX_REPEATS
            and self._time_left(clock)
        ):
            answer = self._solve_master(clock)
            self._bound = max(self._bound, answer.bound / self._factor)
            if answer.x is not None:
                repeats += not self._solve_with_integers_fixed(answer.x, clock)
                self._add_tangents(answer.x)
            if self._request.nodes:
                break
        if self._best is None:
            status = answer.status if answer.status is Status.INFEASIBLE else Status.UNKNOWN
        else:
            status = Status.OPTIMAL if self._gap_closed() else Status.FEASIBLE
        raw_status = answer.raw_status if self._gap_closed() or self._time_left(clock) else OUT_OF_TIME
        return Solution(status, self._best, bound=min(self._bound, self._value), raw_status=raw_status)

    def _time_left(self, clock: Clock) -> float:
        return clock.time_left(has_plan=self._best is not None)

    def _gap_closed(self) -> bool:
        return self._best is not None and relative_gap(self._value, self._bound) <= max(
            self._request.gap, MIN_GAP
        )

    def _tighten_relaxation(self, relaxed: Any, rounds: int, clock: Clock, bounds: bool = True) -> Solution:
        """Add tangents to the LP relaxation until their error is small beside the gap."""
        answer = Solution(Status.UNKNOWN)
        for _ in range(rounds):
            if (answer := run(relaxed, clock, None, mixed_integer=False)).x is None or not answer.proved:
                break
            self._bound = max(self._bound, answer.bound / self._factor) if bounds else self._bound
            allowed = max(self._request.gap / 10, 2e-5) * abs(answer.bound)
            missed = self._tangent_points(answer.x)[1] - answer.x[self._program.size :]
            if missed.clip(0).sum() <= allowed or not self._time_left(clock):
                break
            block, upper = self._add_tangents(answer.x, missed > allowed / len(missed))
            entries = block.nnz, block.indptr.astype(np.int32), block.indices.astype(np.int32), block.data
            relaxed.addRows(len(upper), np.full(len(upper), -np.inf), upper, *entries)
        return answer

    def _drop_slack_tangents(self, relaxed: Any) -> None:
        """Drop the tangents that are slack at the relaxation's solution, because each one slows down every node."""
        master, x = self._master, np.array(relaxed.getSolution().col_value)
        slack = master.row_upper - master.matrix @ x
        kept = slack <= 0.05 * (master.matrix[:, self._program.size :] @ -x[self._program.size :]) + 1e-6
        kept[: self._plain_rows] = True
        rows = {
            "matrix": master.matrix[kept],
            "row_lower": master.row_lower[kept],
            "row_upper": master.row_upper[kept],
        }
        self._master = replace(master, **rows)

    def _dive(self, relaxed: Any, x: Vector | None, clock: Clock) -> None:
        """Find a first plan by diving: round the integers that are nearly integral, a few at a time."""
        integers = np.flatnonzero(self._program.integer).astype(np.int32)
        while x is not None and self._time_left(clock):
            off = np.abs(x[integers] - x[integers].round())
            if not len(fractional := np.flatnonzero(off > 1e-6)):
                self._solve_with_integers_fixed(x, clock)
                return
            chosen = integers[
                fractional[np.argsort(off[fractional], kind="stable")][: 1 + len(fractional) // 8]
            ]
            relaxed.changeColsBounds(len(chosen), chosen, x[chosen].round(), x[chosen].round())
            x = self._tighten_relaxation(relaxed, 3, clock, bounds=False).x

    def _by_blocks(self, x: Vector, duals: Vector, clock: Clock) -> None:
        """Solve each block alone, with the joining rows dualised. If none of those binds, that gives the optimum."""
        program, request = self._program, self._request
        blocks, joining = blocks_of(program)
        if len(blocks) < 2:
            return
        multipliers, of_caps = duals[: len(joining)] * joining, np.maximum(-duals[len(joining) :], 0)
        cost = lagrangian(program, self._cost, multipliers)
        cost = sum((row * price for row, price in zip(self._rows, of_caps, strict=True)), cost)
        parts = [block(program, columns, joining, cost) for columns in blocks]
        sizes = [abs(part.objectives["cost"].value(x[at])) for part, at in zip(parts, blocks, strict=True)]
        gap = 0.95 * request.gap * min(abs(self._bound) / (sum(sizes) or 1), 1)
        if (
            multipliers.any() or of_caps.any()
        ):  # the bound then falls short, however well the blocks are solved
            clock, gap = clock.portion(Share.HALF), np.fmax(gap, relative_gap(self._value, self._bound) / 10)
        bound, x = cost.constant, x.copy()
        for done, (part, at) in enumerate(zip(parts, blocks, strict=True)):
            progress.info(f"outer approximation: {len(parts) - done} blocks to go")
            start = None if self._best is None else self._best[at]
            own = Request({"cost": 1}, {}, gap, start, request.nodes)
            answer = _Search(part, own).run(clock.turn(len(parts) - done))
            if answer.x is None:
                return
            bound, x[at] = bound + answer.bound, answer.x
        self._bound = max(self._bound, bound)
        self._solve_with_integers_fixed(x, clock)

    def _solve_master(self, clock: Clock) -> Solution:
        highs, start = load(self._master, self._master_cost), None
        if self._best is not None:
            start = np.append(self._best, self._tangent_points(self._best)[1])
        # While the tangents are still poor, solving the master exactly would be wasted.
        wide = 0.0 if len(self._tried) > 3 or start is None else relative_gap(self._value, self._bound) / 3
        highs.setOptionValue("mip_rel_gap", max(0.8 * self._request.gap, MIN_GAP / 2, wide))
        few = self._program.integer.sum() <= FEW_INTEGERS
        for name, value in (
            BARE_BRANCHING | {"mip_heuristic_effort": 0.0} if few else {"mip_allow_restart": False}
        ).items():
            highs.setOptionValue(name, value)
        if self._request.nodes:
            highs.setOptionValue("mip_max_nodes", self._request.nodes)
        return run(highs, clock, start, mixed_integer=True)

    def _solve_with_integers_fixed(self, x: Vector, clock: Clock) -> bool:
        """Find the best plan with the integers of `x`. Returns False if those integers have been tried before."""
        program = self._program
        x = x[: program.size].round()
        if (pattern := x[program.integer].astype(int).tobytes()) in self._tried:
            return False
        self._tried.add(pattern)
        fixed = Casadi(program.fixing(program.integer, x), "piqp")
        plan = fixed.solve(replace(self._request, start=None), clock.for_clean_up()).x
        if plan is not None:
            self._add_tangents(plan)
            if self._cost.value(plan) < self._value:
                self._best, self._value = plan, self._cost.value(plan)
            progress.info(f"outer approximation: gap {relative_gap(self._value, self._bound):.2%}")
        return True

    def _tangent_points(self, x: Vector) -> tuple[Vector, Vector]:
        """Where each square's tangent should touch, and how high the added variable should then be."""
        on = np.where(self._indicator >= 0, np.maximum(x[self._indicator], 1e-6), 1)
        at = np.clip(
            x[self._squared] / on, self._program.lower[self._squared], self._program.upper[self._squared]
        )
        return at, self._weights * at**2 * on

    def _add_tangents(self, x: Vector, chosen: Vector | None = None) -> tuple[Matrix, Vector]:
        at = self._tangent_points(x)[0]
        each = np.flatnonzero((self._weights * at**2 > 1e-9) & (True if chosen is None else chosen))
        at, weights, indicator = at[each], self._weights[each], self._indicator[each]
        values = [2 * weights * at, -np.ones(len(each)), -weights * at**2 * (indicator >= 0)]
        columns = [self._squared[each], self._program.size + each, np.maximum(indicator, 0)]
        block = sparse.csr_array(
            (np.concatenate(values), (np.tile(np.arange(len(each)), 3), np.concatenate(columns))),
            shape=(len(each), self._master.size),
        )
        block.eliminate_zeros()
        upper = weights * at**2 * (indicator < 0)
        self._master = self._master.with_rows(block, np.full(len(each), -np.inf), upper)
        return block, upper


def _indicator_binaries(program: Program) -> Vector:
    """For each variable of 0 or more, the binary in a row `variable <= M × binary`, or -1."""
    matrix, found = sparse.csr_array(program.matrix, copy=True), np.full(program.size, -1)
    matrix.eliminate_zeros()
    first = matrix.indptr[:-1][(np.diff(matrix.indptr) == 2) & (program.row_upper == 0)]
    binary = program.integer & (program.lower == 0) & (program.upper == 1)
    for one, other in ((first, first + 1), (first + 1, first)):
        amount, indicator = matrix.indices[one], matrix.indices[other]
        fits = (
            (matrix.data[one] > 0)
            & (matrix.data[other] < 0)
            & binary[indicator]
            & (program.lower[amount] >= 0)
        )
        found[amount[fits]] = indicator[fits]
    return found
