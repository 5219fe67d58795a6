"""The LP relaxation of one search's program, solved by column generation over lanes. It gives prices, a dive and a bound."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...solvers.backends.first_order import Iterate, lagrangian_bound, solve_pdhg
from ...solvers.backends.simplex import Simplex
from ...solvers.clock import Clock
from ...solvers.numerics.feasibility import absolute_sum
from ...solvers.program import Expression, Matrix, Program, Vector, absolute, with_entries
from ...solvers.restriction import restricted
from .structure import Structure

FIRST_LANES, NEW_LANES = 6, 4
MAX_ROUNDS, ROUGH_ROUNDS = 20, 2
FINE, ROUGH = 1e-4, 2e-3
NEARLY_INTEGER = 0.04
BARRED = 0.05  # a lane that a cap leaves less than this share of its bound
SIMPLEX_NON_ZEROS = 60_000  # beyond this, the first-order method is the quicker


@dataclass(frozen=True, eq=False)
class LpSolution:
    lower: Vector
    upper: Vector
    at: Iterate
    lanes: Vector
    """The working set of columns."""
    bound: float
    reduced: Vector
    """The reduced costs that go with the bound."""

    @property
    def x(self) -> Vector:
        return self.at.x


class LpRelaxation:
    def __init__(
        self,
        structure: Structure,
        program: Program,
        cost: Expression,
        caps: Mapping[str, float],
        by_highs: bool,
        ends: Mapping[str, LpSolution],
    ) -> None:
        """`program` is the relaxation, with any cuts. A cap may be infinite, so that all searches of a front have the same rows.

        `ends` has the roots of the searches that minimised the capped objectives.
        """
        before = program.upper
        for name, cap in caps.items():
            program = _with_cap(structure, program, program.objectives[name], cap)
            if name in ends:
                program = _within_reach(program, ends[name], cap)
        self.barred = np.flatnonzero(structure.is_lane & (program.upper < BARRED * before))
        self._structure, self._cost = structure, cost
        self.program, factors = _in_goods(program, structure.is_goods)
        self._capped = [name for name, cap in caps.items() if cap < math.inf]
        small = by_highs and program.matrix.nnz <= SIMPLEX_NON_ZEROS
        self._simplex = Simplex(program, cost.linear) if small else None
        self._to_goods = factors
        extremes = cost.linear * program.lower, cost.linear * program.upper
        self.ceiling = cost.constant + float(np.maximum(*extremes).sum())
        """No plan costs more."""

    def prices(self, duals: Vector) -> Vector:
        """Each lane's reduced cost, leaving out the duals of its own site's linking constraints."""
        duals = duals.copy()
        duals[self._structure.linking_rows] = 0
        prices = self._cost.linear - duals @ self.program.matrix
        if len(self.barred):  # their bounds do the work of the cap, so its dual says nothing against them
            prices[self.barred] += 10 * np.ptp(prices[self._structure.is_lane])
        return prices

    def charge_for_caps(self, x: Vector) -> Vector:
        """A surcharge on each column, at which each capped objective weighs as much as the cost does near `x`."""
        capped = (self._structure.program.objectives[name] for name in self._capped)
        return sum(
            (row.linear * absolute_sum(self._cost, x) / (absolute_sum(row, x) or 1) for row in capped), 0 * x
        )

    def root(self, near: LpSolution | None, tolerance: float, clock: Clock) -> LpSolution:
        """`near` is the root of a search under other caps, which serves as a warm start."""
        program = self.program
        at = Iterate(np.zeros(program.size), np.zeros(len(program.row_lower)))
        if near:
            at = replace(near.at, duals=self._with_valid_signs(near.at.duals))
        return self.solved(
            LpSolution(program.lower, program.upper, at, at.x > 0, -math.inf, at.x), tolerance, clock
        )

    def from_duals(self, x: Vector, duals: Vector) -> LpSolution:
        """A root from a plan and from duals of the program's own rows, with the bound that those duals give."""
        program = self.program
        duals = self._with_valid_signs(np.pad(duals, (0, len(self._to_goods) - len(duals))) / self._to_goods)
        bound, reduced = lagrangian_bound(program, self._cost.linear, duals, sweeps=1)
        return LpSolution(
            program.lower, program.upper, Iterate(x, duals), x > 0, bound + self._cost.constant, reduced
        )

    @cached_property
    def _magnitudes(self) -> Matrix:
        return absolute(self.program.matrix)

    @property
    def is_slow(self) -> bool:
        return self.program.matrix.nnz > 4 * SIMPLEX_NON_ZEROS

    def _with_valid_signs(self, duals: Vector) -> Vector:
        """A dual must have the sign that its row's finite side allows."""
        return duals * np.isfinite(np.where(duals > 0, self.program.row_lower, self.program.row_upper))

    def fixed_by_reduced_costs(self, root: LpSolution, value: float, x: Vector) -> tuple[Vector, Vector]:
        """Reduced-cost fixing: bounds that hold for `x` and every plan below `value`. Only discrete variables can be fixed."""
        program = self._structure.program
        step = np.where(program.integer, 1.0, 0.0 if program.granularity is None else program.granularity)
        step[self._structure.choices] = 0
        expensive = np.abs(root.reduced) * step > (value - root.bound) + 1e-9 * abs(value)
        down, up = (root.reduced > 0) & (x == program.lower), (root.reduced < 0) & (x == program.upper)
        return np.where(expensive & up, x, program.lower), np.where(expensive & down, x, program.upper)

    def solved(
        self, start: LpSolution, tolerance: float, clock: Clock, cutoff: float = math.inf
    ) -> LpSolution:
        """Solve under the bounds of `start`. It stops early once its lower bound passes the cutoff."""
        structure, at, usable = self._structure, start.at, self._structure.usable(start.upper)
        program = replace(self.program, lower=start.lower, upper=start.upper * usable)
        if exact := self._by_simplex(program, start, clock):
            return exact
        lanes = ~structure.is_lane | (start.lower > 0) | start.lanes
        lanes |= structure.cheapest(self.prices(at.duals), usable, FIRST_LANES)
        bound, reduced, widest = -math.inf, start.reduced, FIRST_LANES
        for done in range(MAX_ROUNDS if tolerance < ROUGH else ROUGH_ROUNDS):
            free = lanes & (program.lower < program.upper)
            last_error = at.error if done else math.inf
            at = self._iterated(program, free, at, tolerance, 200 + 80 * done, clock)
            found, costs = lagrangian_bound(program, self._cost.linear, at.duals)
            if (gain := found + self._cost.constant - bound) > 0:
                bound, reduced = found + self._cost.constant, costs
            value = self._cost.value(at.x)
            stalled = at.error <= 5 * tolerance and gain <= 0.1 * tolerance * abs(value)
            # Under a cap that leaves no room, the error hardly falls, however long the method runs.
            stalled |= 0.9 * last_error < at.error <= last_error and gain <= 2 * tolerance * abs(value)
            near = (at.error <= tolerance or stalled) and value - bound <= 5 * tolerance * abs(value)
            if near or bound >= cutoff or bound > self.ceiling or not clock.soft_remaining:
                break
            if value - bound > max(0.03, 5 * at.error) * abs(value):  # pricing alone would take many rounds
                widest += widest // 2
                lanes |= structure.cheapest(self.prices(at.duals), usable, widest)
            costs = self._cost.linear - at.duals @ program.matrix
            lanes |= structure.cheapest(costs, usable & ~lanes & (costs < 0), NEW_LANES)
        return LpSolution(start.lower, start.upper, at, lanes, bound, reduced)

    def _by_simplex(self, program: Program, start: LpSolution, clock: Clock) -> LpSolution | None:
        """The bound is computed again from the duals, so it does not depend on the solver's tolerances."""
        at = self._simplex and self._simplex.solved(program.lower, program.upper, start.at.basis, clock)
        if not at:
            return None
        duals = self._with_valid_signs(at.duals / self._to_goods)
        if at.error == math.inf:
            excess = lagrangian_bound(program, 0 * at.x, duals, sweeps=0)[0]
            return replace(start, bound=math.inf) if excess > 0 else None
        bound, reduced = lagrangian_bound(program, self._cost.linear, duals, sweeps=0)
        return replace(
            start,
            at=replace(at, duals=duals),
            lanes=at.x > 0,
            bound=bound + self._cost.constant,
            reduced=reduced,
        )

    def _iterated(
        self, program: Program, free: Vector, at: Iterate, tolerance: float, steps: int, clock: Clock
    ) -> Iterate:
        x, duals = program.lower.copy(), np.zeros(len(at.duals))
        part, rows = restricted(program, free, x)
        start = replace(at, x=at.x[free], duals=at.duals[rows])
        found = solve_pdhg(part, self._cost.linear[free], start, tolerance, steps, clock)
        x[free], duals[rows] = found.x, found.duals
        return replace(found, x=x, duals=duals)

    def _fractional(self, node: LpSolution) -> Vector:
        site_columns = self._structure.site_columns
        return site_columns[np.abs(node.x[site_columns] - 0.5) < 0.5 - NEARLY_INTEGER]

    def dived(self, node: LpSolution, clock: Clock) -> LpSolution:
        """Dive: open the sites that are most nearly open, a few at a time, until none is fractional.

        Sites that are opened together do not compete. Upstream sites go first, so that the others are chosen to suit
        them.
        """
        structure, site_of = self._structure, np.full(self.program.size, -1)
        site_of[structure.site_columns], first, refused = (
            structure.site_of,
            node,
            np.zeros(len(site_of), dtype=bool),
        )
        while len(fractional := self._fractional(node)) and clock.soft_remaining:
            near = structure.nearness(node.x > NEARLY_INTEGER * node.upper) + np.eye(structure.sites)
            lower, upper, blocked = node.lower.copy(), node.upper, np.zeros(structure.sites, dtype=bool)
            if (upstream := structure.is_upstream[site_of[fractional]]).any():
                fractional = fractional[upstream]
            fractional = fractional[np.argsort(-node.x[fractional], kind="stable")]
            for column in fractional[: 1 + len(fractional) // 2]:
                site = site_of[column]
                if node.x[column] > 0.8 or (
                    not blocked[site] and node.x[column] >= 0.7 * node.x[fractional[0]]
                ):
                    lower[column], blocked = 1, blocked | (near[site] > 0.05)
            # Without the sites that nothing wants, each step is quicker.
            narrow = np.where(structure.is_site_column & (node.x == 0) & (node.reduced > 0), lower, upper)
            tried = self.solved(
                replace(node, lower=lower, upper=narrow), ROUGH, clock, self._dive_cutoff(node)
            )
            if upstream.any() and node.x[fractional[0]] < 0.5:  # rounding up could then cost a plant too many
                shut = narrow.copy()
                shut[fractional[len(fractional) // 2 :]] = 0
                other = self.solved(
                    replace(node, upper=np.maximum(shut, node.lower)), ROUGH, clock, tried.bound
                )
                if other.at.error < 10 * ROUGH and other.bound < tried.bound:
                    tried = other
            if tried.bound >= self._dive_cutoff(node):
                refused[fractional[0]] = True
                upper = np.where(refused, 0, first.upper)
                tried = self.solved(replace(node, upper=upper), ROUGH, clock)
                if tried.bound > self.ceiling:
                    break
            node = tried
        return node

    def _dive_cutoff(self, node: LpSolution) -> float:
        return node.bound + 0.05 * abs(node.bound) + 1e-300

    def children(self, node: LpSolution, tolerance: float, clock: Clock, cutoff: float) -> list[LpSolution]:
        """Branch on the fractional variable with the largest cost at stake. There are no children if none is fractional.

        A site with levels is first branched on as a whole. Its levels are then divided into the smaller and the larger.
        """
        structure, x = self._structure, node.x
        columns = np.flatnonzero(
            structure.is_site_column | (structure.is_switch & structure.has_few_switches)
        )
        distance = np.abs(x[columns] - x[columns].round())
        nearly = NEARLY_INTEGER if node.at.error else 1e-6
        if not (fractional := distance > nearly).any():
            return []
        # A switch may cost nothing itself, and yet force a cost through its rows, as a least number of trips does.
        stake = np.abs(self._cost.linear) + np.abs(node.at.duals) @ self._magnitudes
        doubt = (stake[columns] + 1e-300) * distance
        column = int(columns[fractional][doubt[fractional].argmax()])
        down, up = (replace(node, lower=node.lower.copy(), upper=node.upper.copy()) for _ in range(2))
        levels, is_open = structure.levels_with(column)
        if len(levels) and x[is_open] < 1 - nearly:
            down.upper[np.append(levels, is_open)], up.lower[is_open] = 0, 1
        elif len(used := np.flatnonzero(x[levels] > 1e-6)) > 1:
            mean = np.average(used, weights=x[levels[used]])
            split = int(np.clip(np.ceil(mean), used[0] + 1, used[-1]))
            down.upper[levels[split:]] = up.upper[levels[:split]] = 0
        else:
            down.upper[column], up.lower[column] = np.floor(x[column]), np.ceil(x[column])
        return [self.solved(child, tolerance, clock, cutoff) for child in (down, up)]


def _with_cap(structure: Structure, program: Program, capped: Expression, cap: float) -> Program:
    """Add a cap, with each delivery counted by what it adds over the best way to meet its demand.

    That is the same constraint, but its dual no longer has to move those of all the demands. And a tight cap now
    bounds each lane by itself: at full coverage, the far lanes drop out.
    """
    rows = program.rows.get("demand", np.empty(0, dtype=int))
    rows = rows[program.row_lower[rows] == program.row_upper[rows]]
    entries, best = program.matrix[rows].tocoo(), np.full(len(rows), np.inf)
    ways = (entries.data > 0) & (program.upper > 0)[entries.col]
    np.minimum.at(best, entries.row[ways], capped.linear[entries.col[ways]] / entries.data[ways])
    best[np.isinf(best)] = 0
    linear = capped.linear - best @ entries
    linear[np.abs(linear) <= 1e-12 * np.abs(capped.linear)] = 0
    needed = best * program.row_lower[rows]
    room = cap - capped.constant - needed.sum() + 1e-11 * np.abs(needed).sum()
    program = program.with_constraint(Expression(linear, -room))
    room -= np.minimum(linear * program.lower, linear * program.upper).sum()
    if not 0 <= room < math.inf:
        return program
    upper, lanes = program.upper.copy(), np.flatnonzero(structure.is_lane & structure.delivers & (linear > 0))
    upper[lanes] = np.minimum(upper[lanes], room / linear[lanes])
    return replace(program, upper=upper)


def _within_reach(program: Program, end: LpSolution, cap: float) -> Program:
    """Reduced-cost fixing for a cap: no flow may alone raise the capped objective from its lower bound to beyond the cap.

    Near an end of the front, the first-order method hardly converges without this.
    """
    if not 0 <= (room := cap - end.bound + 1e-9 * abs(cap)) < math.inf:
        return program
    upper, dear = program.upper.copy(), np.flatnonzero((end.reduced > 0) & ~program.integer)
    upper[dear] = np.minimum(upper[dear], end.lower[dear] + room / end.reduced[dear])
    return replace(program, upper=upper)


def _in_goods(program: Program, flows: Vector) -> tuple[Program, Vector]:
    """Scale each row to count units of goods, so that all duals are alike in size. Also returns the factors."""
    weights = absolute(program.matrix)
    present = with_entries(weights, weights.data > 0)
    total, count = weights @ (flows * 1.0), present @ (flows * 1.0)
    factors = count / np.where(total > 0, total, 1)
    # A row with no flow is scaled by the amount of goods that its columns control.
    governed = present @ (factors @ weights) / np.maximum(weights.sum(axis=1), 1e-300)
    factors = np.where(total > 0, factors, np.where(governed > 0, 0.2 * governed, 1))
    return replace(
        program,
        matrix=with_entries(
            program.matrix, program.matrix.data * np.repeat(factors, np.diff(weights.indptr))
        ),
        row_lower=program.row_lower * factors,
        row_upper=program.row_upper * factors,
        objectives={},
    ), factors
