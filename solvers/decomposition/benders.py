"""Benders decomposition, for a program that falls into linear blocks once its first-stage variables are fixed.

A master program chooses the first stage, with an estimate of each block's value. The blocks are solved for that choice,
and each gives a cut that corrects its estimate. Cuts are first gathered on the master's relaxation, with in-out
separation (Ben-Ameur and Neto, 2007), which stabilises the early rounds.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..backends.highs import Highs
from ..backends.highs_api import load, run
from ..clock import Clock, Share, progress
from ..numerics.scaling import expression_factor, row_factors
from ..parallel import parallel_map
from ..program import Expression, Matrix, Program, Vector
from ..status import Request, Solution, Status, relative_gap

MIN_NON_ZEROS = 100_000  # below this, HiGHS does better with the whole program
MAX_BLOCKS = 400
RELAXED_ROUNDS = 60
TOLERANCE = 1e-7

spread_over = ContextVar[tuple[Callable[[Callable[[], Any]], Any], int] | None]("spread_over", default=None)
"""While set, a function that runs a piece of work on a cluster, and how many pieces it can take at once."""


def suits(program: Program) -> bool:
    stages = program.stages
    return (
        stages is not None
        and len(stages.first) == program.size
        and program.matrix.nnz >= MIN_NON_ZEROS
        and bool(program.integer.any())
        and not program.integer[~stages.first].any()
    )


@dataclass(frozen=True, eq=False)
class Cut:
    """An optimality cut, `slope·y + constant <= the block's value`, with the block's solution `x`.

    With no `x` it is a feasibility cut, `slope·y + constant <= 0`.
    """

    slope: Vector
    constant: float
    x: Vector | None


class Block:
    """A linear program whose first columns stand for first-stage variables."""

    def __init__(self, program: Program, given: Vector, own: Vector) -> None:
        self.program, self.given, self.own = program, given, own
        self.cost = np.zeros(program.size)
        self._highs: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_highs": None}

    def cut(self, y: Vector, clock: Clock) -> Cut | None:
        """The cut at the first-stage values `y`, or None if HiGHS gave no clear answer."""
        program, count, at = self.program, len(self.given), y[self.given]
        if self._highs is None:
            self._highs = load(program)
            # presolve would lose the warm start and the dual ray
            self._highs.setOptionValue("presolve", "off")
        highs, factor = self._highs, expression_factor(Expression(self.cost))
        highs.changeColsCost(program.size, np.arange(program.size, dtype=np.int32), self.cost * factor)
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), at, at)
        answer = run(highs, clock, None, mixed_integer=False)
        if answer.status is Status.OPTIMAL and answer.x is not None:
            slope = np.array(highs.getSolution().col_dual[:count]) / factor
            return Cut(slope, answer.bound / factor - float(slope @ at), answer.x[count:])
        if answer.status is not Status.INFEASIBLE:
            return None
        ray = np.asarray(highs.getDualRay()[2])
        # Farkas's lemma: this combination of the rows requires more than the columns can attain.
        for signed in (ray, -ray):
            signed = signed * (np.abs(signed) > 1e-11 * np.abs(ray).max())
            used, weights = signed != 0, signed @ program.matrix
            required = signed[used] @ np.where(signed > 0, program.row_lower, program.row_upper)[used]
            attainable = np.where(weights > 0, program.upper, program.lower)[count:] @ weights[count:]
            if required - attainable - weights[:count] @ at > 0:
                return Cut(-weights[:count], required - attainable, None)
        return None


def _cuts(blocks: list[Block], y: Vector, seconds: float) -> list[Cut | None]:
    clock = Clock.of(seconds)
    return [block.cut(y, clock) for block in blocks]


class Benders:
    """Each block has one estimate, so the cost and the caps must weigh its variables alike, up to a factor.

    If they do not, HiGHS solves the whole program.
    """

    def __init__(self, program: Program) -> None:
        assert program.stages
        self.program, self.stages = program, program.stages
        self.first = np.flatnonzero(self.stages.first)
        inner = program.matrix[:, np.flatnonzero(~self.stages.first)]
        self.inner_rows = np.diff(inner.indptr) > 0
        self.inner_rows[self.stages.summing_rows] = False
        rows = np.flatnonzero(self.inner_rows)
        links = sparse.block_array([[None, inner[rows]], [inner[rows].T, None]])
        count, labels = connected_components(links, directed=False)
        labels = labels * min(count, MAX_BLOCKS) // count
        self.block_of = np.full(program.size, -1)
        self.block_of[~self.stages.first] = labels[len(rows) :]
        self.blocks = [self._block(rows[labels[: len(rows)] == n], n) for n in range(labels.max() + 1)]
        self._undecomposed: Highs | None = None

    def _block(self, rows: Vector, number: int) -> Block:
        program, matrix = self.program, self.program.matrix[rows]
        given = np.flatnonzero(np.isin(self.first, matrix.indices))
        own = np.flatnonzero(self.block_of == number)
        columns = np.concatenate([self.first[given], own])
        bounds = (
            program.row_lower[rows],
            program.row_upper[rows],
            program.lower[columns],
            program.upper[columns],
        )
        return Block(Program(matrix[:, columns], *bounds, np.zeros(len(columns), dtype=bool), {}), given, own)

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost = self.program.weighted(request.weights)
        master = _Master.of(self, cost, request) if len(self.blocks) > 1 else None
        if master is None:
            return self._solve_undecomposed(request, clock)
        for block in self.blocks:
            block.cost[len(block.given) :] = master.value[block.own]
        best, bound = request.start, self._solve_relaxation(master, request, clock.portion(Share.HALF))
        while bound < math.inf and not clock.expired:
            gap = math.nan if best is None else relative_gap(cost.value(best), bound)
            progress.info("by future: no plan yet" if best is None else f"by future: gap {gap:.2%}")
            if gap <= request.gap or (best is not None and clock.soft_remaining == 0):
                break
            answer = master.solve(True, request.gap / 2, clock.portion(Share.SUPPORT))
            bound = math.inf if answer.status is Status.INFEASIBLE else max(bound, answer.bound)
            if answer.x is None:
                break
            y = answer.x[: len(self.first)]
            y = np.where(self.program.integer[self.first], y.round(), y)
            cuts = self._cuts_at(y, request.workers, clock)
            x = self._plan(y, cuts, request)
            if x is not None and (best is None or cost.value(x) < cost.value(best)):
                best = x
            if not master.add_cuts(cuts, answer.x) and answer.status is Status.OPTIMAL:
                break
        if best is None:
            return Solution(Status.INFEASIBLE if bound == math.inf else Status.UNKNOWN, raw_status="Benders")
        if bound == math.inf:  # a plan exists, so only numerical trouble can have made the master infeasible
            return self._solve_undecomposed(replace(request, start=best), clock)
        bound = min(bound, cost.value(best))  # only tolerances can put it above
        proved = relative_gap(cost.value(best), bound) <= request.gap + TOLERANCE
        return Solution(
            Status.OPTIMAL if proved else Status.FEASIBLE, best, bound=bound, raw_status="Benders"
        )

    def _solve_undecomposed(self, request: Request, clock: Clock) -> Solution:
        self._undecomposed = self._undecomposed or Highs(self.program)
        return self._undecomposed.solve(request, clock)

    def _solve_relaxation(self, master: "_Master", request: Request, clock: Clock) -> float:
        """Add cuts to the master's LP relaxation until its bound stalls, and return that bound."""
        inner, bounds, answer = self.program.upper[self.first], [-math.inf] * 3, None
        master.add_cuts(self._cuts_at(inner, request.workers, clock), None)
        for _ in range(RELAXED_ROUNDS):
            answer = master.solve(False, 0, clock)
            if answer.x is None:
                return math.inf if answer.status is Status.INFEASIBLE else bounds[-1]
            bounds.append(answer.bound)
            if (
                bounds[-1] - bounds[-4] <= max(request.gap / 20, 1e-5) * abs(bounds[-1])
                or clock.soft_remaining == 0
            ):
                break
            progress.info(f"by future: bound {answer.bound:,.7g}")
            inner = (inner + answer.x[: len(self.first)]) / 2
            master.add_cuts(self._cuts_at(inner, request.workers, clock), None)
        assert answer and answer.x is not None
        master.drop_slack_cuts(answer.x)
        return bounds[-1]

    def _cuts_at(self, y: Vector, workers: int, clock: Clock) -> list[Cut | None]:
        send, count = spread_over.get() or (lambda work: work(), workers)
        edges = np.linspace(0, len(self.blocks), min(count, len(self.blocks)) + 1).astype(int)
        shares = [self.blocks[start:end] for start, end in pairwise(edges)]
        found = parallel_map(
            lambda own: send(partial(_cuts, own, y, clock.remaining)) or [None] * len(own), shares, count
        )
        return [cut for share in found for cut in share]

    def _plan(self, y: Vector, cuts: list[Cut | None], request: Request) -> Vector | None:
        """The plan that the blocks' solutions make together, if it meets the caps."""
        program, x = self.program, np.zeros(self.program.size)
        x[self.first] = y
        for block, cut in zip(self.blocks, cuts, strict=True):
            if cut is None or cut.x is None:
                return None
            x[block.own] = cut.x
        # The master set the summing columns from its estimates. They are now set from the blocks' true values.
        rows, free = self.stages.summing_rows, self.stages.summing_columns
        x[free] = 0
        taken = program.matrix[rows] @ x
        bounds = (
            program.row_lower[rows] - taken,
            program.row_upper[rows] - taken,
            program.lower[free],
            program.upper[free],
        )
        cost = {"": Expression(program.objectives[self.stages.summed].linear[free])}
        small = Program(program.matrix[rows][:, free], *bounds, program.integer[free], cost)
        if (settled := Highs(small).solve(Request({"": 1}), Clock()).x) is None:
            return None
        x[free] = settled
        values = program.values(x)
        return (
            x if all(values[k] <= most + TOLERANCE * abs(most) for k, most in request.caps.items()) else None
        )


class _Master:
    """The first stage, and for each block an estimate of `value·x` over its variables."""

    def __init__(self, benders: Benders, program: Program, value: Vector) -> None:
        self._undecomposed, self._program, self.value = benders, program, value
        self._rows: list[Matrix] = []
        self._right_sides: list[float] = []

    @classmethod
    def of(cls, benders: Benders, cost: Expression, request: Request) -> "_Master | None":
        program, first, stages = benders.program, benders.first, benders.stages
        outer = ~benders.inner_rows
        outer[stages.summing_rows] = (
            stages.summed in request.caps or cost.linear[stages.summing_columns].any()
        )
        capped = [program.objectives[name] for name in request.caps]
        own = sparse.csr_array(np.array([each.linear for each in (*capped, cost)]))
        forms = sparse.vstack([program.matrix[np.flatnonzero(outer)], own], format="csr")

        second = np.flatnonzero(benders.block_of >= 0)
        inner, shape = forms[:, second], (len(second), len(benders.blocks))
        lengths = np.sqrt((inner**2).sum(axis=1))
        value = np.zeros(program.size)
        value[second] = np.divide(1, lengths, out=np.zeros(len(lengths)), where=lengths > 0) @ inner
        # In these units each estimate ranges over some thousands, whatever the user's units are.
        reach = np.abs(value * np.maximum(np.abs(program.lower), np.abs(program.upper)))
        sizes = np.bincount(benders.block_of[second], reach[second], shape[1])
        value[second] *= 1e4 / np.where(sizes > 0, sizes, 1)[benders.block_of[second]]
        by_block = sparse.csr_array(
            (value[second], (np.arange(len(second)), benders.block_of[second])), shape=shape
        )
        squares = (by_block**2).sum(axis=0)
        factors = inner @ by_block @ sparse.diags_array(1 / np.where(squares > 0, squares, 1))
        left_over = np.sqrt(((inner - factors @ by_block.T) ** 2).sum(axis=1))
        if (left_over > 1e-9 * lengths).any() or factors.min() < 0 or not np.isfinite(sizes).all():
            return None

        matrix = sparse.hstack([forms[:, first], factors], format="csr")
        least = np.minimum(value * program.lower, value * program.upper)[second]
        most = [cap - each.constant for cap, each in zip(request.caps.values(), capped, strict=True)]
        scale = row_factors(matrix[:-1])
        return cls(
            benders,
            Program(
                (sparse.diags_array(scale) @ matrix[:-1]).tocsr(),
                np.concatenate([program.row_lower[outer], np.full(len(most), -np.inf)]) * scale,
                np.concatenate([program.row_upper[outer], most]) * scale,
                np.concatenate(
                    [program.lower[first], np.bincount(benders.block_of[second], least, shape[1])]
                ),
                np.concatenate([program.upper[first], np.full(shape[1], np.inf)]),
                np.concatenate([program.integer[first], np.zeros(shape[1], dtype=bool)]),
                {"": Expression(matrix[[-1]].toarray()[0], cost.constant)},
            ),
            value,
        )

    def add_cuts(self, cuts: list[Cut | None], at: Vector | None) -> bool:
        """Add the cuts that cut off the master's solution `at`, and return whether there were any."""
        before, size = len(self._rows), self._program.size
        for number, (block, cut) in enumerate(zip(self._undecomposed.blocks, cuts, strict=True)):
            if cut is None:
                continue
            row = np.zeros(size)
            row[block.given] = cut.slope
            row[len(self._undecomposed.first) + number] = -(cut.x is not None)
            scale = 1 if cut.x is not None else 100 / (np.abs(row).max() or 1)
            if at is None or (row @ at + cut.constant) * scale > 1e-5:
                self._rows.append(sparse.csr_array(row[None] * scale))
                self._right_sides.append(-cut.constant * scale)
        return len(self._rows) > before

    def drop_slack_cuts(self, at: Vector) -> None:
        """Cuts that are far from binding only slow the branching down. A dropped cut that is needed will be found again."""
        if self._rows:
            slack = np.array(self._right_sides) - sparse.vstack(self._rows) @ at
            kept = np.flatnonzero(slack <= max(np.quantile(slack, 0.4), 1e-6))
            self._rows, self._right_sides = (
                [self._rows[i] for i in kept],
                [self._right_sides[i] for i in kept],
            )

    def solve(self, integer: bool, gap: float, clock: Clock) -> Solution:
        program = replace(self._program, integer=self._program.integer & integer)
        if self._rows:
            program = program.with_rows(
                sparse.vstack(self._rows),
                np.full(len(self._right_sides), -np.inf),
                np.array(self._right_sides),
            )
        return Highs(program).solve(Request({"": 1}, gap=gap), clock)
