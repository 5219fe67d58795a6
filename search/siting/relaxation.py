"""The relaxation of one point's program, with lanes priced in as they are wanted: a guide, a dive and a bound."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...solvers.backends.first_order import Iterate, bound_from, iterated
from ...solvers.backends.simplex import Simplex
from ...solvers.clock import Clock
from ...solvers.numerics.feasibility import gross
from ...solvers.program import Expression, Program, Vector
from .structure import Layout
from .subproblems import restricted

FIRST_LANES, NEW_LANES = 6, 4
MOST_ROUNDS, ROUGH_ROUNDS = 20, 2
FINE, ROUGH = 1e-4, 2e-3
WHOLE = 0.04
SIMPLEX_NON_ZEROS = 60_000  # beyond this, the first-order method is the quicker


@dataclass(frozen=True, eq=False)
class Relaxed:
    lower: Vector
    upper: Vector
    at: Iterate
    lanes: Vector
    """The columns that were worked on."""
    bound: float
    reduced: Vector
    """A plan costs at least the bound, and this for each unit by which a column is off its better end."""

    @property
    def x(self) -> Vector:
        return self.at.x


class Relaxation:
    def __init__(
        self, layout: Layout, program: Program, cost: Expression, limits: Mapping[str, float], by_highs: bool
    ) -> None:
        """`program` is the layout's, with any cuts. A limit may be infinite, so that a front's points have the same rows."""
        for name, limit in limits.items():
            limited = program.objectives[name]
            program = program.with_constraint(replace(limited, constant=limited.constant - limit))
        self._layout, self._cost = layout, cost
        self.program, factors = _in_goods(program, layout.is_goods)
        self._limited = [name for name, limit in limits.items() if limit < math.inf]
        small = by_highs and program.matrix.nnz <= SIMPLEX_NON_ZEROS
        self._simplex = Simplex(program, cost.linear) if small else None
        self._to_goods = factors
        ends = cost.linear * program.lower, cost.linear * program.upper
        self.ceiling = cost.constant + float(np.maximum(*ends).sum())
        """No plan costs more."""

    def prices(self, duals: Vector) -> Vector:
        """What a lane costs with all that it draws on, but for its own site."""
        duals = duals.copy()
        duals[self._layout.gates] = 0
        return self._cost.linear - duals @ self.program.matrix

    def charge_for_limits(self, x: Vector) -> Vector:
        """Prices at which each limited objective weighs as much, near `x`, as the cost."""
        limited = (self._layout.program.objectives[name] for name in self._limited)
        return sum((row.linear * gross(self._cost, x) / (gross(row, x) or 1) for row in limited), 0 * x)

    def root(self, near: Relaxed | None, tolerance: float, clock: Clock) -> Relaxed:
        """`near` is the root under other limits."""
        program = self.program
        at = Iterate(np.zeros(program.size), np.zeros(len(program.row_lower)))
        if near:
            at = replace(near.at, duals=self._with_sides(near.at.duals))
        return self.solved(
            Relaxed(program.lower, program.upper, at, at.x > 0, -math.inf, at.x), tolerance, clock
        )

    @property
    def is_slow(self) -> bool:
        return self.program.matrix.nnz > 4 * SIMPLEX_NON_ZEROS

    def _with_sides(self, duals: Vector) -> Vector:
        """Only a side that a row has can have a price."""
        return duals * np.isfinite(np.where(duals > 0, self.program.row_lower, self.program.row_upper))

    def narrowed(self, root: Relaxed, value: float, x: Vector) -> tuple[Vector, Vector]:
        """Bounds that hold `x` and every plan below this value. Only what moves in whole steps can be fixed."""
        program = self._layout.program
        step = np.where(program.integer, 1.0, 0.0 if program.granularity is None else program.granularity)
        step[self._layout.choices] = 0
        dear = np.abs(root.reduced) * step > (value - root.bound) + 1e-9 * abs(value)
        down, up = (root.reduced > 0) & (x == program.lower), (root.reduced < 0) & (x == program.upper)
        return np.where(dear & up, x, program.lower), np.where(dear & down, x, program.upper)

    def solved(self, start: Relaxed, tolerance: float, clock: Clock, cutoff: float = math.inf) -> Relaxed:
        """Under the start's bounds. It gives up once its own bound passes the cutoff."""
        layout, at, alive = self._layout, start.at, self._layout.alive(start.upper)
        program = replace(self.program, lower=start.lower, upper=start.upper * alive)
        if exact := self._by_simplex(program, start, clock):
            return exact
        lanes = ~layout.is_lane | (start.lower > 0) | start.lanes
        lanes |= layout.cheapest(self.prices(at.duals), alive, FIRST_LANES)
        bound, reduced, widest = -math.inf, start.reduced, FIRST_LANES
        for done in range(MOST_ROUNDS if tolerance < ROUGH else ROUGH_ROUNDS):
            free = lanes & (program.lower < program.upper)
            at = self._iterated(program, free, at, tolerance, 200 + 80 * done, clock)
            found, costs = bound_from(program, self._cost.linear, at.duals)
            if (gain := found + self._cost.constant - bound) > 0:
                bound, reduced = found + self._cost.constant, costs
            value = self._cost.value(at.x)
            stalled = at.error <= 5 * tolerance and gain <= 0.1 * tolerance * abs(value)
            near = (at.error <= tolerance or stalled) and value - bound <= 5 * tolerance * abs(value)
            if near or bound >= cutoff or bound > self.ceiling or not clock.soft_remaining:
                break
            if value - bound > max(0.03, 5 * at.error) * abs(value):  # pricing alone would take many rounds
                widest += widest // 2
                lanes |= layout.cheapest(self.prices(at.duals), alive, widest)
            costs = self._cost.linear - at.duals @ program.matrix
            lanes |= layout.cheapest(costs, alive & ~lanes & (costs < 0), NEW_LANES)
        return Relaxed(start.lower, start.upper, at, lanes, bound, reduced)

    def _by_simplex(self, program: Program, start: Relaxed, clock: Clock) -> Relaxed | None:
        """The bound is worked out afresh from the prices, so it owes nothing to a solver's tolerances."""
        at = self._simplex and self._simplex.solved(program.lower, program.upper, start.at.basis, clock)
        if not at:
            return None
        duals = self._with_sides(at.duals / self._to_goods)
        if at.error == math.inf:
            excess = bound_from(program, 0 * at.x, duals, sweeps=0)[0]
            return replace(start, bound=math.inf) if excess > 0 else None
        bound, reduced = bound_from(program, self._cost.linear, duals, sweeps=0)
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
        found = iterated(part, self._cost.linear[free], start, tolerance, steps, clock)
        x[free], duals[rows] = found.x, found.duals
        return replace(found, x=x, duals=duals)

    def _undecided(self, node: Relaxed) -> Vector:
        switches = self._layout.switches
        return switches[np.abs(node.x[switches] - 0.5) < 0.5 - WHOLE]

    def dived(self, node: Relaxed, clock: Clock) -> Relaxed:
        """Opens the sites that are most nearly open, a few that do not compete at a time, until none is in doubt.

        Those upstream go first, so that the others are chosen to suit them.
        """
        layout, site_of = self._layout, np.full(self.program.size, -1)
        site_of[layout.switches], first, refused = layout.site_of, node, np.zeros(len(site_of), dtype=bool)
        while len(doubtful := self._undecided(node)) and clock.soft_remaining:
            near = layout.nearness(node.x > WHOLE * node.upper) + np.eye(layout.sites)
            lower, upper, blocked = node.lower.copy(), node.upper, np.zeros(layout.sites, dtype=bool)
            if (upstream := layout.is_upstream[site_of[doubtful]]).any():
                doubtful = doubtful[upstream]
            doubtful = doubtful[np.argsort(-node.x[doubtful], kind="stable")]
            for switch in doubtful[: 1 + len(doubtful) // 2]:
                site = site_of[switch]
                if node.x[switch] > 0.8 or (
                    not blocked[site] and node.x[switch] >= 0.7 * node.x[doubtful[0]]
                ):
                    lower[switch], blocked = 1, blocked | (near[site] > 0.05)
            # Without the sites that nothing wants, each step is quicker.
            narrow = np.where(layout.is_switch & (node.x == 0) & (node.reduced > 0), lower, upper)
            tried = self.solved(replace(node, lower=lower, upper=narrow), ROUGH, clock, self._hopeless(node))
            if upstream.any() and node.x[doubtful[0]] < 0.5:  # rounding up could then cost a plant too many
                shut = narrow.copy()
                shut[doubtful[len(doubtful) // 2 :]] = 0
                other = self.solved(
                    replace(node, upper=np.maximum(shut, node.lower)), ROUGH, clock, tried.bound
                )
                if other.at.error < 10 * ROUGH and other.bound < tried.bound:
                    tried = other
            if tried.bound >= self._hopeless(node):
                refused[doubtful[0]] = True
                upper = np.where(refused, 0, first.upper)
                tried = self.solved(replace(node, upper=upper), ROUGH, clock)
                if tried.bound > self.ceiling:
                    break
            node = tried
        return node

    def _hopeless(self, node: Relaxed) -> float:
        return node.bound + 0.05 * abs(node.bound) + 1e-300

    def children(self, node: Relaxed, tolerance: float, clock: Clock, cutoff: float) -> list[Relaxed]:
        """With the dearest switch in doubt off, and on. Empty if no switch is in doubt."""
        if not len(doubtful := self._undecided(node)):
            return []
        doubt = (np.abs(self._cost.linear) + 1e-300) * np.minimum(node.x, 1 - node.x)
        switch, children = doubtful[doubt[doubtful].argmax()], []
        for side in (0, 1):
            lower, upper = node.lower.copy(), node.upper.copy()
            lower[switch] = upper[switch] = side
            children.append(self.solved(replace(node, lower=lower, upper=upper), tolerance, clock, cutoff))
        return children


def _in_goods(program: Program, flows: Vector) -> tuple[Program, Vector]:
    """Each row scaled to count units of goods, so that every price is about that of a unit; and the factors."""
    weights = abs(program.matrix)
    present = (weights > 0).astype(float)
    total, count = weights @ (flows * 1.0), present @ (flows * 1.0)
    factors = count / np.where(total > 0, total, 1)
    # A row with no flow counts a share of the goods that its columns govern.
    governed = present @ (factors @ weights) / np.maximum(weights.sum(axis=1), 1e-300)
    factors = np.where(total > 0, factors, np.where(governed > 0, 0.2 * governed, 1))
    return replace(
        program,
        matrix=(sparse.diags_array(factors) @ program.matrix).tocsr(),
        row_lower=program.row_lower * factors,
        row_upper=program.row_upper * factors,
        objectives={},
    ), factors
