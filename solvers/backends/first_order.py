"""A first-order method for linear programs that are too large for the simplex method.

This is the primal-dual hybrid gradient method (PDHG) with Halpern's anchor, reflection and restarts (Lu and Yang,
2024). Its solution is only nearly feasible, so it is used as a guide. Its duals give a valid Lagrangian bound, however
rough they are.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..clock import Clock
from ..jit import compiled
from ..program import Matrix, Program, Vector

STEPS_BETWEEN_CHECKS = 40
PRIMAL_WEIGHT_FACTOR = 0.7

Packed = tuple[Vector, Vector, Vector]
Pair = tuple[Vector, Vector]


@dataclass(frozen=True, eq=False)
class Iterate:
    x: Vector
    duals: Vector
    error: float = math.inf
    """The largest of the relative primal error, dual error and duality gap."""
    primal_weight: float = math.nan
    """The ratio between the dual and the primal step sizes."""
    basis: Any = None
    """The optimal basis, if the simplex method produced this iterate."""


def solve_pdhg(
    program: Program, cost: Vector, start: Iterate, tolerance: float, steps: int, clock: Clock
) -> Iterate:
    """Every variable needs finite bounds. It converges fastest where the rows' duals are alike in size."""
    matrix, rows, units = _equilibrated(program)
    cost_norm = float(np.linalg.norm(cost * units)) or 1.0
    cost, bounds = cost * units / cost_norm, np.array([program.lower, program.upper]) / units
    sides = np.array([program.row_lower, program.row_upper]) * rows
    by_row, by_column = _arrays(matrix), _arrays(matrix.T.tocsr())
    x, y = np.clip(start.x / units, *bounds), start.duals / rows / cost_norm
    size = float(np.linalg.norm(np.abs(np.where(np.isfinite(sides), sides, 0)).max(axis=0))) or 1.0
    primal_weight = start.primal_weight if start.primal_weight > 0 else 1 / size
    anchor, (new_x, new_y) = (x.copy(), y.copy()), (x.copy(), y.copy())
    age, first, last, error = 0, math.inf, math.inf, math.inf
    for done in range(STEPS_BETWEEN_CHECKS, steps + 1, STEPS_BETWEEN_CHECKS):
        moved = _steps(
            by_row, by_column, cost, bounds, sides, (x, y), anchor, (new_x, new_y), age, primal_weight
        )
        first, age = first if age else moved, age + STEPS_BETWEEN_CHECKS
        error = _error(matrix, cost, bounds, sides, new_x, new_y)
        if error <= tolerance or clock.expired:
            break
        if moved <= 0.3 * first or last < moved <= 0.8 * first or age >= 0.36 * done:
            # The usual update of the primal weight, by the distances moved, diverges on these programs. This one uses
            # the norms of the iterates.
            if new_x.any() and new_y.any():
                primal_weight = math.sqrt(
                    primal_weight * PRIMAL_WEIGHT_FACTOR * np.linalg.norm(new_y) / np.linalg.norm(new_x)
                )
            x, y, anchor, age = new_x.copy(), new_y.copy(), (new_x.copy(), new_y.copy()), 0
        last = moved
    return Iterate(new_x * units, new_y * rows * cost_norm, error, primal_weight)


def _equilibrated(program: Program) -> tuple[Matrix, Vector, Vector]:
    """Pock and Chambolle's preconditioning, with variables as shares of their bounds. A step of 1 is then safe."""
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    reach = np.where(reach > 0, reach, 1.0)
    weights = abs(program.matrix)
    of_row, of_column = weights @ reach, weights.sum(axis=0) * reach
    rows, units = (
        np.where(of_row > 0, of_row, 1) ** -0.5,
        reach / np.where(of_column > 0, of_column, 1) ** 0.5,
    )
    return (sparse.diags_array(rows) @ program.matrix @ sparse.diags_array(units)).tocsr(), rows, units


def _arrays(matrix: Matrix) -> Packed:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


def _error(matrix: Matrix, cost: Vector, bounds: Vector, sides: Vector, x: Vector, y: Vector) -> float:
    """The largest of three errors, each as a cost and relative to the objective's value."""
    activity, reduced = matrix @ x, cost - y @ matrix
    priced = np.where(y > 0, sides[0], np.where(y < 0, sides[1], activity))
    # No dot products: BLAS would wake its threads for each, which takes longer than the steps.
    primal_error = math.sqrt(np.square(activity - np.clip(activity, *sides)).sum() * np.square(y).sum())
    dual_error = np.abs(reduced * (x - np.where(reduced > 0, bounds[0], np.minimum(bounds[1], 2 * x)))).sum()
    duality_gap = abs((y * (activity - priced)).sum())
    return float(max(primal_error, dual_error, duality_gap) / (np.abs(cost * x).sum() + 1e-300))


@compiled(error_model="numpy")
def _steps(
    by_row: Packed,
    by_column: Packed,
    cost: Vector,
    bounds: Vector,
    sides: Vector,
    now: Pair,
    anchor: Pair,
    new: Pair,
    age: int,
    primal_weight: float,
) -> float:
    """Advance `now` in place, leave the last plain PDHG step in `new`, and return that step's length."""
    (x, y), (x0, y0), (new_x, new_y) = now, anchor, new
    lower, upper, least, most = bounds[0], bounds[1], sides[0], sides[1]
    primal_step, dual_step, reflected, moved = (
        0.99 / primal_weight,
        0.99 * primal_weight,
        np.empty(len(x)),
        0.0,
    )
    for step in range(STEPS_BETWEEN_CHECKS):
        pull, is_last = 1 / (age + step + 2), step == STEPS_BETWEEN_CHECKS - 1
        starts, others, weights = by_column
        for j in range(len(x)):
            reduced = cost[j]
            for k in range(starts[j], starts[j + 1]):
                reduced -= weights[k] * y[others[k]]
            reflected[j] = reduced
        for j in range(len(x)):  # a separate loop, so that the compiler can vectorise it
            stepped = x[j] - primal_step * reflected[j]
            stepped = stepped if stepped > lower[j] else lower[j]
            reflected[j] = 2 * (stepped if stepped < upper[j] else upper[j]) - x[j]
        for j in range(len(x) * is_last):
            new_x[j] = min(max((reflected[j] + x[j]) / 2, lower[j]), upper[j])
            moved += primal_weight * (new_x[j] - x[j]) ** 2
        for j in range(len(x)):
            x[j] = reflected[j] + pull * (x0[j] - reflected[j])
        starts, others, weights = by_row
        for i in range(len(y)):
            activity = 0.0
            for k in range(starts[i], starts[i + 1]):
                activity += weights[k] * reflected[others[k]]
            new_y[i] = activity
        for i in range(len(y)):
            up, down = y[i] + dual_step * (least[i] - new_y[i]), y[i] + dual_step * (most[i] - new_y[i])
            new_y[i] = (up if up > 0 else 0.0) + (down if down < 0 else 0.0)
        for i in range(len(y) * is_last):
            moved += (new_y[i] - y[i]) ** 2 / primal_weight
        for i in range(len(y)):
            y[i] = (1 - pull) * (2 * new_y[i] - y[i]) + pull * y0[i]
    return math.sqrt(moved)


def lagrangian_bound(program: Program, cost: Vector, duals: Vector, sweeps: int = 3) -> tuple[float, Vector]:
    """The Lagrangian bound and its reduced costs, after some sweeps of coordinate ascent on the duals."""
    bounds, sides = np.array([program.lower, program.upper]), np.array([program.row_lower, program.row_upper])
    duals, lengths = duals.copy(), np.diff(program.matrix.indptr)
    reduced, order = cost - duals @ program.matrix, np.argsort(lengths, kind="stable")
    if not _coordinate_ascent(_arrays(program.matrix), bounds, sides, duals, reduced, order, sweeps):
        return math.inf, reduced
    reduced = cost - duals @ program.matrix
    terms = np.concatenate(
        [
            duals * np.where(duals > 0, sides[0], np.where(duals < 0, sides[1], 0)),
            np.minimum(reduced * bounds[0], reduced * bounds[1]),
        ]
    )
    return float(terms.sum() - 1e-12 * np.abs(terms).sum()), reduced


@compiled()
def _coordinate_ascent(
    by_row: Packed, bounds: Vector, sides: Vector, duals: Vector, reduced: Vector, order: Vector, sweeps: int
) -> bool:
    """False if some row cannot be met within the bounds."""
    starts, columns, weights = by_row
    for _ in range(sweeps):
        for i in order:
            for sign in (1.0, -1.0):  # move the dual from breakpoint to breakpoint while that gains
                for _breakpoint in range(50):
                    dual = sign * duals[i]
                    slope = sign * sides[0 if (dual >= 0) == (sign > 0) else 1, i]
                    if slope == -np.inf:
                        break
                    nearest, noise = -dual if dual < 0 else np.inf, abs(slope)
                    for k in range(starts[i], starts[i + 1]):
                        j, weight = columns[k], sign * weights[k]
                        if weight == 0:
                            continue
                        distance = reduced[j] / weight
                        ahead = distance > 1e-13 * abs(dual)
                        term = weight * bounds[0 if ahead == (weight > 0) else 1, j]
                        slope, noise = slope - term, noise + abs(term)
                        if ahead and bounds[0, j] < bounds[1, j]:
                            nearest = min(nearest, distance)
                    if nearest == np.inf and slope > 1e-6 * noise:
                        return False
                    if slope <= 1e-12 * noise or nearest == np.inf:
                        break
                    duals[i] += sign * nearest
                    for k in range(starts[i], starts[i + 1]):
                        reduced[columns[k]] -= sign * nearest * weights[k]
    return True
