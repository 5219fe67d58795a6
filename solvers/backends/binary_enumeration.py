"""Programs of yes-or-no choices under a few rows, by breadth-first branch and bound on arrays.

Any prices on the rows give a Lagrangian bound, which rises by a fixed regret with each choice that goes against
them. So a partial plan is bounded by a few additions, under many sets of prices near the relaxation's own.
"""

import math

import numpy as np

from ..clock import Clock
from ..program import Expression, Program, Vector
from ..status import Solution, Status
from .highs_api import Model
from .lp_branching import relaxation, solved

MOST_ROWS, MOST_CHOICES = 12, 1000
PRICES_PER_ROW = 12
# The choices left open, and the partial plans kept. Small passes go first, for a plan that keeps the last one short.
PASSES = ((20, 200), (40, 800), (MOST_CHOICES, 5000))


def suits(program: Program) -> bool:
    binary = program.integer.all() and np.isin([program.lower, program.upper], [0, 1]).all()
    return bool(binary and len(program.row_lower) <= MOST_ROWS and program.size <= MOST_CHOICES)


def listed(program: Program, cost: Expression, clock: Clock) -> Solution:
    """`feasible` or `unknown`, with a bound, where too many partial plans were left."""
    highs = relaxation(program, cost)
    highs.setOptionValue("presolve", "off")
    if (status := solved(highs, clock)) != Model.kOptimal:
        return Solution(Status.INFEASIBLE if status == Model.kInfeasible else Status.UNKNOWN)
    rows = program.matrix.toarray()
    prices = _prices_near(np.array(highs.getSolution().row_dual), program, rows, cost)
    reduced = cost.linear - prices @ rows
    sides = np.where(prices > 0, program.row_lower, np.where(prices < 0, program.row_upper, 0))
    cheapest = np.minimum(reduced * program.lower, reduced * program.upper)
    floors = cost.constant + (prices * sides).sum(axis=1) + cheapest.sum(axis=1)
    free = np.flatnonzero(program.lower < program.upper)
    free = free[np.argsort(np.abs(reduced[0, free]), kind="stable")]
    flipped, favoured = (
        floors[0] + np.abs(reduced[0, free]),
        np.where(reduced[0] < 0, program.upper, program.lower),
    )
    regrets = np.stack([-cheapest, reduced - cheapest]).transpose(2, 1, 0)[..., None].copy()

    # No plan costs this much, so with no plan in hand the steeper prices still cut off what cannot be completed.
    best, value, bound = None, 1 + cost.constant + 2 * float(np.abs(cost.linear).sum()), float(floors[0])
    for depth, width in PASSES:
        undecided, decided = np.split(free, [min(depth, int(np.searchsorted(flipped, value)))])
        dropped, trail = math.inf, []
        bounds = floors[:, None] + regrets[decided, :, favoured[decided].astype(int)].sum(axis=0)
        for j in undecided[::-1]:
            if clock.expired:
                return Solution(Status.UNKNOWN if best is None else Status.FEASIBLE, best, bound=bound)
            parents = bounds.shape[1]
            bounds = (bounds[:, None] + regrets[j]).reshape(len(floors), 2 * parents)
            highest = bounds.max(axis=0)
            kept = np.flatnonzero(highest < min(value, dropped))
            if len(kept) > width:
                kept = kept[np.argsort(highest[kept], kind="stable")]
                dropped, kept = float(highest[kept[width]]), kept[:width]
            bounds = bounds.take(kept, axis=1)
            trail.append((j, *np.divmod(kept, parents)))

        plans, at = np.tile(favoured[:, None], bounds.shape[1]), np.arange(bounds.shape[1])
        for j, choice, parent in reversed(trail):
            plans[j], at = choice[at], parent[at]
        activity = np.einsum("ij,jk->ki", rows, plans)
        plans = plans[
            :, ((program.row_lower - 1e-7 <= activity) & (activity <= program.row_upper + 1e-7)).all(axis=1)
        ]
        if (
            plans.size
            and cost.value(plan := plans[:, np.einsum("j,jk", cost.linear, plans).argmin()].copy()) < value
        ):
            best, value = plan, cost.value(plan)
        dropped = min([dropped, *flipped[len(undecided) :][:1]])
        if value <= dropped:
            return (
                Solution(Status.INFEASIBLE) if best is None else Solution(Status.OPTIMAL, best, bound=value)
            )
        bound = max(bound, dropped)
    return Solution(Status.UNKNOWN if best is None else Status.FEASIBLE, best, bound=bound)


def _prices_near(duals: Vector, program: Program, rows: Vector, cost: Expression) -> Vector:
    """The duals, and then others at small to large distances. None prices a side that its row does not have."""
    sides = np.isfinite([program.row_lower, program.row_upper])
    count, sizes = PRICES_PER_ROW * int(sides.any(axis=0).sum()), np.abs(rows).sum(axis=1)
    unit = (
        (np.abs(cost.linear).sum() + np.abs(duals) @ sizes)
        / (len(duals) or 1)
        / np.where(sizes > 0, sizes, 1)
    )
    steps = np.random.default_rng(0).normal(size=(count, len(duals))) * np.geomspace(0.05, 3, count)[:, None]
    prices = np.vstack([duals, duals + unit * steps])
    return np.clip(prices, np.where(sides[1], -np.inf, 0), np.where(sides[0], np.inf, 0))
