"""Mixed-integer programs with constraints `y >= √(weights·x)`, which are not convex.

A master program replaces each square root by something that lies below it, so HiGHS's bound on the master is a true
bound. Two things lie below it. One is its convex envelope over the variables' bounds, which is exact wherever each
variable is at a bound, and whose facets are the extended polymatroid inequalities (Atamtürk and Narayanan, 2008).
The other is its chords, which need a binary each, and are added only where the envelope is not exact.

Tangents lie above the square root. So a linear program with tangents turns each master solution into a true plan.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from ..backends.highs import Highs
from ..clock import Clock, Share, progress
from ..program import Matrix, Program, Vector
from ..status import OUT_OF_TIME, Request, Solution, Status, relative_gap
from .cutting_planes import with_cuts

TANGENT_ROUNDS = 3
MIN_GAP = 1e-7
"""Below this, the chords differ from the curve by less than the solver's tolerances."""


def envelope_cuts(program: Program, x: Vector, cost: Vector) -> tuple[Matrix, Vector]:
    """For each square root, the facet of its convex envelope that is highest at `x`, as `matrix·x <= upper`.

    The variables are taken in order of how near they are to their upper bound. Each gets the amount by which it then
    raises the square root. Among equals the cheapest go first, as a solver is most likely to use those next.
    """
    assert program.square_roots
    roots = program.square_roots
    terms, base = roots.weights.tocoo(), roots.arguments(program.lower)
    free = program.lower[terms.col] < program.upper[terms.col]
    root, column = terms.row[free], terms.col[free]
    width = (program.upper - program.lower)[column]
    share = ((x[column] - program.lower[column]) / width).round(9)
    order = np.lexsort([cost[column] / terms.data[free], -share, root])
    root, column, width, added = root[order], column[order], width[order], (terms.data[free] * width)[order]

    # Shares of each root's largest argument are summed, so that a large root cannot swamp the digits of a small one.
    largest = base + np.bincount(root, added, len(base))
    running = np.cumsum(added / largest[root])
    earlier = (running - added / largest[root])[np.searchsorted(root, root)]
    after = base[root] + (running - earlier) * largest[root]
    slopes = added / (np.sqrt(after) + np.sqrt(np.maximum(after - added, 0))) / width
    matrix = sparse.csr_array((slopes, (root, column)), shape=(len(base), program.size))
    return matrix - _selecting(roots.columns, program.size), matrix @ program.lower - np.sqrt(base)


def _selecting(columns: Vector, size: int) -> Matrix:
    return sparse.csr_array(
        (np.ones(len(columns)), (np.arange(len(columns)), columns)), shape=(len(columns), size)
    )


def _at_most(program: Program, matrix: Matrix, upper: Vector) -> Program:
    return program.with_rows(matrix, np.full(len(upper), -np.inf), upper)


def with_first_cuts(program: Program, cost: Vector) -> Program:
    """One facet for each root, so that none is free even before any LP is solved."""
    return _at_most(program, *envelope_cuts(program, program.lower, cost))


class SquareRootSolver:
    def __init__(self, program: Program) -> None:
        self._program = program

    def solve(self, request: Request, clock: Clock) -> Solution:
        return _Search(self._program, request).run(clock)


class _Search:
    def __init__(self, program: Program, request: Request) -> None:
        assert program.square_roots
        self._program, self._roots, self._request = program, program.square_roots, request
        self._cost, self._gap = program.weighted(request.weights), max(request.gap, MIN_GAP)
        self._master = replace(program, square_roots=None, stages=None)
        self._ranges = self._roots.arguments(program.lower), self._roots.arguments(program.upper)
        self._knots: dict[int, Vector] = {}
        """For each root that has chords, their ends as shares of its largest argument."""
        self._best, self._bound = request.start, -math.inf
        self._value = math.inf if request.start is None else self._cost.value(request.start)

    def run(self, clock: Clock) -> Solution:
        if not self._request.nodes:  # a quick solve makes do with the cuts that the program has
            first, separator = (
                with_first_cuts(self._program, self._cost.linear),
                partial(envelope_cuts, self._program),
            )
            tight = with_cuts(first, self._request, [separator], clock.strict_portion(Share.SUPPORT))
            self._master, self._bound = replace(tight.program, square_roots=None, stages=None), tight.bound
        if self._best is not None:
            self._refine_at(self._best, everywhere=True)
        answer, refined = Solution(Status.UNKNOWN, raw_status=OUT_OF_TIME), True
        while refined and not self._gap_closed() and clock.time_left(has_plan=self._best is not None):
            answer = self._solve_master(clock)
            if answer.status is Status.UNBOUNDED or (
                answer.status is Status.INFEASIBLE and self._best is None
            ):
                return answer
            self._bound = max(self._bound, answer.bound)
            if answer.x is None:
                break
            x = answer.x[: self._program.size]
            self._improve_by_tangents(x, clock)
            if not self._request.nodes:
                progress.info(f"square roots: gap {relative_gap(self._value, self._bound):.2%}")
            # A master that was stopped early, by its share of the time or by a wide gap, can do better next time.
            refined = self._refine_at(x) or relative_gap(self._cost.value(x), answer.bound) > self._gap
            refined &= not (self._request.nodes and self._best is not None)
        status = (
            Status.UNKNOWN
            if self._best is None
            else Status.OPTIMAL
            if self._gap_closed()
            else Status.FEASIBLE
        )
        raw_status = answer.raw_status if self._gap_closed() or clock.soft_remaining else OUT_OF_TIME
        return Solution(status, self._best, bound=min(self._bound, self._value), raw_status=raw_status)

    def _offer(self, x: Vector) -> None:
        if (value := self._cost.value(x)) < self._value:
            self._best, self._value = x, value

    def _gap_closed(self) -> bool:
        return self._best is not None and relative_gap(self._value, self._bound) <= self._gap

    def _refine_at(self, x: Vector, everywhere: bool = False) -> bool:
        """Make the master exact at `x`, for each root that `x` understates. Returns whether there was one."""
        arguments = self._roots.arguments(x)
        exact = np.sqrt(arguments) * (1 - MIN_GAP / 10) - 1e-7
        understated = exact > (0 if everywhere else x[self._roots.columns])
        matrix, upper = envelope_cuts(self._program, x, self._cost.linear)
        envelope = matrix @ x - upper + x[self._roots.columns]
        raised = np.flatnonzero(understated & (everywhere | (envelope > x[self._roots.columns] + 1e-6)))
        self._master, refined = _at_most(self._master, matrix[raised], upper[raised]), bool(len(raised))
        for root in np.flatnonzero(understated & (envelope < exact)).tolist():
            least, largest = (end[root] for end in self._ranges)
            knots = self._knots.get(root, np.array([least / largest, 1]))
            if np.abs(knots - arguments[root] / largest).min() > 1e-9:
                self._knots[root], refined = np.sort(np.append(knots, arguments[root] / largest)), True
        return refined

    def _solve_master(self, clock: Clock) -> Solution:
        master, start = self._with_chords()
        # While the master is still far from the true costs, solving it exactly would be wasted.
        still_open = relative_gap(self._value, self._bound) if self._best is not None else math.nan
        gap = float(np.fmax(self._gap / 2, min(still_open / 5, 0.01) if still_open > 0 else math.nan))
        return Highs(master).solve(replace(self._request, gap=gap, start=start), clock.portion(Share.HALF))

    def _with_chords(self) -> tuple[Program, Vector | None]:
        """The master, in which each root with knots chooses one chord, and the best plan with values for those choices."""
        if not self._knots:
            return self._master, self._best
        roots, size = np.array(list(self._knots)), self._master.size
        left, right = (
            np.concatenate([knots[part] for knots in self._knots.values()])
            for part in (slice(-1), slice(1, None))
        )
        owner = np.repeat(np.arange(len(roots)), [len(knots) - 1 for knots in self._knots.values()])
        count, largest = len(owner), self._ranges[1][roots]
        of_root, rise = _selecting(owner, len(roots)).T, np.sqrt(right) - np.sqrt(left)
        weights = sparse.diags_array(1 / largest) @ self._roots.weights[roots]
        weights.resize((len(roots), size))
        heights, each = sparse.diags_array(np.sqrt(largest)) @ of_root, sparse.eye_array(count)
        # The blocks of columns are: the master's, a binary for each chord, and how far along that chord the argument is.
        diagonal, root = sparse.diags_array, _selecting(self._roots.columns[roots], size)
        rows = [
            [None, of_root, None],
            [weights, -of_root @ diagonal(left), -of_root @ diagonal(right - left)],
            [-root, heights @ diagonal(np.sqrt(left)), heights @ diagonal(rise)],
            [None, -each, each],
        ]
        upper = np.concatenate(
            [np.ones(len(roots)), -self._roots.offsets[roots] / largest, np.zeros(len(roots) + count)]
        )
        lower = np.where(np.arange(len(upper)) < len(roots), 1, -np.inf)
        master = self._master.with_columns(np.zeros(count), np.ones(count), integer=True)
        master = master.with_columns(np.zeros(count), np.ones(count)).with_rows(
            sparse.block_array(rows), lower, upper
        )
        if self._best is None:
            return master, None
        at = np.clip(self._roots.arguments(self._best)[roots] / largest, 0, 1)[owner]
        is_first = np.diff(owner, prepend=-1) > 0
        chosen = ((left < at) | is_first) & (at <= right)
        return master, np.concatenate(
            [self._best, chosen, chosen * np.clip((at - left) / (right - left), 0, 1)]
        )

    def _improve_by_tangents(self, x: Vector, clock: Clock) -> None:
        """Keep the integers of `x`, and solve for the rest with each square root replaced by its tangent, repeatedly."""
        program, roots = self._program, self._roots
        fixed, value = (
            replace(program, square_roots=None, stages=None).fixing(program.integer, x.round()),
            math.inf,
        )
        exact = x.copy()
        exact[roots.columns] = np.sqrt(roots.arguments(x))
        if np.allclose(
            exact, x, rtol=1e-9, atol=1e-9
        ):  # the master was exact here, so there is nothing to gain
            return self._offer(exact)
        for _ in range(TANGENT_ROUNDS):
            # At 0 the tangent is vertical, so those roots' variables stay at 0.
            arguments = roots.arguments(x)
            at_zero = arguments <= 1e-12 * self._ranges[1]
            stays = np.isin(np.arange(program.size), roots.weights[np.flatnonzero(at_zero)].indices)
            rest = np.flatnonzero(~at_zero)
            height = np.sqrt(arguments[rest])
            slopes = sparse.diags_array(0.5 / height) @ roots.weights[rest]
            slopes.resize((len(rest), program.size))
            tangents = slopes - _selecting(roots.columns[rest], program.size)
            linear = _at_most(
                fixed.fixing(stays, fixed.lower), tangents, -height / 2 - roots.offsets[rest] / height / 2
            )
            if (
                found := Highs(linear).solve(replace(self._request, start=None), clock.for_clean_up()).x
            ) is None:
                return
            x, before, value = found, value, self._cost.value(found)
            self._offer(x)
            if value > before - self._gap * abs(value) or np.allclose(roots.arguments(x), arguments):
                return
