"""Binary programs with only a few rows, such as knapsacks, by implicit enumeration on arrays.

Any multipliers on the rows give a Lagrangian bound. That bound rises by a fixed penalty for each variable that is set
against its reduced cost. So a partial solution is bounded by a few additions, for many sets of multipliers at once.
"""

import math

import numpy as np

from ..clock import Clock
from ..program import Expression, Program, Vector
from ..status import Solution, Status
from .highs_api import ModelStatus, load_relaxation, run_lp

MAX_ROWS, MAX_BINARIES = 12, 1000
MULTIPLIERS_PER_ROW = 12
# For each pass, how many variables are enumerated and how many partial solutions are kept. Small passes go first,
# because a good solution from them prunes the last pass.
PASSES = ((20, 200), (40, 800), (MAX_BINARIES, 5000))


def suits(program: Program) -> bool:
    binary = program.integer.all() and np.isin([program.lower, program.upper], [0, 1]).all()
    return bool(binary and len(program.row_lower) <= MAX_ROWS and program.size <= MAX_BINARIES)


def solve(program: Program, cost: Expression, clock: Clock) -> Solution:
    """If too many partial solutions remain, the status is `feasible` or `unknown`, with a bound."""
    highs = load_relaxation(program, cost)
    highs.setOptionValue("presolve", "off")
    if (status := run_lp(highs, clock)) != ModelStatus.kOptimal:
        return Solution(Status.INFEASIBLE if status == ModelStatus.kInfeasible else Status.UNKNOWN)
    rows = program.matrix.toarray()
    multipliers = _multipliers_near(np.array(highs.getSolution().row_dual), program, rows, cost)
    reduced = cost.linear - multipliers @ rows
    sides = np.where(multipliers > 0, program.row_lower, np.where(multipliers < 0, program.row_upper, 0))
    cheapest = np.minimum(reduced * program.lower, reduced * program.upper)
    root_bounds = cost.constant + (multipliers * sides).sum(axis=1) + cheapest.sum(axis=1)
    free = np.flatnonzero(program.lower < program.upper)
    free = free[np.argsort(np.abs(reduced[0, free]), kind="stable")]
    bound_if_flipped, preferred = (
        root_bounds[0] + np.abs(reduced[0, free]),
        np.where(reduced[0] < 0, program.upper, program.lower),
    )
    penalties = np.stack([-cheapest, reduced - cheapest]).transpose(2, 1, 0)[..., None].copy()

    # No solution costs this much. So even with none in hand, large multipliers prune what cannot be completed.
    best, value, bound = None, 1 + cost.constant + 2 * float(np.abs(cost.linear).sum()), float(root_bounds[0])
    for depth, width in PASSES:
        undecided, decided = np.split(free, [min(depth, int(np.searchsorted(bound_if_flipped, value)))])
        dropped, history = math.inf, []
        bounds = root_bounds[:, None] + penalties[decided, :, preferred[decided].astype(int)].sum(axis=0)
        for j in undecided[::-1]:
            if clock.expired:
                return Solution(Status.UNKNOWN if best is None else Status.FEASIBLE, best, bound=bound)
            parents = bounds.shape[1]
            bounds = (bounds[:, None] + penalties[j]).reshape(len(root_bounds), 2 * parents)
            highest = bounds.max(axis=0)
            kept = np.flatnonzero(highest < min(value, dropped))
            if len(kept) > width:
                kept = kept[np.argsort(highest[kept], kind="stable")]
                dropped, kept = float(highest[kept[width]]), kept[:width]
            bounds = bounds.take(kept, axis=1)
            history.append((j, *np.divmod(kept, parents)))

        plans, at = np.tile(preferred[:, None], bounds.shape[1]), np.arange(bounds.shape[1])
        for j, choice, parent in reversed(history):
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
        dropped = min([dropped, *bound_if_flipped[len(undecided) :][:1]])
        if value <= dropped:
            return (
                Solution(Status.INFEASIBLE) if best is None else Solution(Status.OPTIMAL, best, bound=value)
            )
        bound = max(bound, dropped)
    return Solution(Status.UNKNOWN if best is None else Status.FEASIBLE, best, bound=bound)


def _multipliers_near(duals: Vector, program: Program, rows: Vector, cost: Expression) -> Vector:
    """The LP duals, and random multipliers at small to large distances from them, each with a valid sign for its row."""
    sides = np.isfinite([program.row_lower, program.row_upper])
    count, sizes = MULTIPLIERS_PER_ROW * int(sides.any(axis=0).sum()), np.abs(rows).sum(axis=1)
    unit = (
        (np.abs(cost.linear).sum() + np.abs(duals) @ sizes)
        / (len(duals) or 1)
        / np.where(sizes > 0, sizes, 1)
    )
    steps = np.random.default_rng(0).normal(size=(count, len(duals))) * np.geomspace(0.05, 3, count)[:, None]
    multipliers = np.vstack([duals, duals + unit * steps])
    return np.clip(multipliers, np.where(sides[1], -np.inf, 0), np.where(sides[0], np.inf, 0))
