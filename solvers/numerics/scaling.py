"""Scaling, so that a solver's absolute tolerances suit the user's units, be they grams or megatonnes.

Factors are powers of two, which lose no digits. What is well scaled already is left alone.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..program import Expression, Matrix, Program, SquareRoots, Vector
from .bound_propagation import Inequalities, with_small_big_ms
from .granularity import step_of
from .magnitudes import Magnitudes, magnitudes_of

WIDEST = 1e7
"""The largest that a scaled variable may be, so that its smallest meaningful amount stays above the tolerances."""
FAR = 1e8
"""A scaled bound beyond this is left out, because it would only cost digits. The feasibility check notices if it mattered."""


def _factor_into(magnitude: Vector, low: float, high: float) -> Vector:
    usable = np.where(np.isfinite(magnitude) & (magnitude > 0), magnitude, low)
    return 2.0 ** np.round(np.log2(np.clip(usable, low, high) / usable))


def row_factors(matrix: Matrix, high: float = 1e3) -> Vector:
    """Factors that bring the geometric mean of each row's coefficients between 1 and `high`."""
    logs = sparse.csr_array(matrix, copy=True)
    logs.eliminate_zeros()
    largest = abs(logs).max(axis=1).toarray().ravel() if logs.nnz else np.ones(logs.shape[0])
    logs.data = np.log2(np.abs(logs.data))
    mean = 2.0 ** (logs.sum(axis=1) / np.maximum(np.diff(logs.indptr), 1))
    factors = _factor_into(mean, 1, high)
    return factors * _factor_into(largest * factors, 1e-3, 1e13)  # the range that HiGHS accepts


def expression_factor(expression: Expression, high: float = 1e6, low: float = 1) -> float:
    # Objectives stay larger than rows: a step of 1 in a million must remain above the tolerances.
    quadratic_part = [] if expression.quadratic is None else expression.quadratic.data
    sizes = np.abs(np.concatenate([expression.linear, quadratic_part]))
    if not len(sizes := sizes[sizes > 0]):
        return 1.0
    factor = _factor_into(2.0 ** np.log2(sizes).mean(), low, high)
    return float(factor * _factor_into(sizes.max() * factor, 1e-3, 1e13))


def cost_factor(program: Program, cost: Expression, gap: float, high: float = 1e6) -> float:
    """The factor for the cost. Solvers also stop at an absolute gap of 1e-6, which must be smaller than the gap asked for."""
    if gap >= 1e-6 or not program.integer.any():
        return expression_factor(cost, high)
    if (step := step_of(program, cost)) is None:
        return expression_factor(cost, high, low=100)
    factor, largest = expression_factor(cost, high), np.abs(cost.linear).max(initial=0)
    return factor * float(_factor_into(np.array(max(step, 1e-12 * largest) * factor), 1e-3, np.inf))


def units_of(program: Program, sizes: Magnitudes | None = None) -> Vector:
    sizes = sizes or magnitudes_of(program)
    usual = 1 / _factor_into(sizes.large, 1, 1e4)
    fine = np.maximum(10 * sizes.small, sizes.large / WIDEST)
    return np.where(
        program.integer, 1.0, usual * _factor_into(usual / np.where(fine > 0, fine, usual), 1e-300, 1)
    )


def _without_fixed(program: Program) -> Program:
    """Turn the linear terms of fixed variables into constants, so that they do not affect the scaling."""
    free = program.lower < program.upper
    fixed_values = np.where(free, 0, program.lower)

    def folded(expression: Expression) -> Expression:
        constant = expression.constant + float(expression.linear @ fixed_values)
        return replace(expression, linear=expression.linear * free, constant=constant)

    matrix, shift = program.matrix @ sparse.diags_array(free.astype(float)), program.matrix @ fixed_values
    # A row that holds up to rounding error must not be scaled up into a real requirement.
    noise = 1e-12 * (abs(program.matrix) @ np.abs(fixed_values))
    idle = abs(matrix).sum(axis=1) == 0
    noise = np.where(idle, 1e5 * noise, noise)
    lower, upper = (
        np.where(np.abs(b - shift) <= noise, 0, b - shift) for b in (program.row_lower, program.row_upper)
    )
    return replace(
        program,
        matrix=matrix,
        row_lower=np.where(idle, np.where((lower > 0) | (upper < 0), 1, -np.inf), lower),
        row_upper=np.where(idle, np.inf, upper),
        objectives={name: folded(objective) for name, objective in program.objectives.items()},
        quadratic_rows=tuple(map(folded, program.quadratic_rows)),
    )


def _without_huge_big_ms(program: Program, sizes: Magnitudes) -> Program:
    """Leave out rows whose big-M is so much larger than their other terms that they only upset a solver.

    The solver could not enforce them, because any flow slips through within its integer tolerance. Our own check
    enforces them.
    """
    if not (big_m := big_m_sizes(program)).any():
        return program
    flows = abs(program.matrix) @ np.where(program.integer, 0, sizes.large)
    if not (beyond := (flows > 0) & (big_m > WIDEST * flows)).any():
        return program
    return replace(
        program,
        matrix=sparse.diags_array(1.0 - beyond) @ program.matrix,
        row_lower=np.where(beyond, -np.inf, program.row_lower),
        row_upper=np.where(beyond, np.inf, program.row_upper),
    )


def big_m_sizes(program: Program) -> Vector:
    """For each one-sided row, the largest coefficient of an integer variable."""
    one_sided = np.isinf(program.row_lower) | np.isinf(program.row_upper)
    entries, largest = program.matrix.tocoo(), np.zeros(len(one_sided))
    np.maximum.at(largest, entries.row, np.abs(entries.data) * program.integer[entries.col])
    return largest * one_sided


def scaled(program: Program, near: Vector | None = None) -> tuple[Program, Vector]:
    """The program in new variables, and the units that turn those back into the old ones."""
    sizes = magnitudes_of(program, near)
    units = units_of(program, sizes)
    if program.integer.any():
        program = with_small_big_ms(program, Inequalities.of(program), sizes.lower, sizes.upper)
    # The rows force these variables to 0, so they have no size to be scaled by.
    pinned = ~program.integer & (sizes.large == 0)
    program = _without_fixed(program.fixing(pinned, np.zeros(program.size)))
    program = _without_huge_big_ms(program, sizes)
    to_units = sparse.diags_array(units)

    def in_units(expression: Expression) -> Expression:
        quadratic = (
            None if expression.quadratic is None else (to_units @ expression.quadratic @ to_units).tocsr()
        )
        return Expression(expression.linear * units, expression.constant, quadratic)

    matrix = program.matrix @ to_units
    factors = row_factors(matrix)
    # Beyond this, the rounding of a row's sum is more than a solver's tolerance.
    factors *= _factor_into(factors * (abs(matrix) @ (sizes.large / units * ~program.integer)), 1e-300, FAR)
    quadratic_rows = map(in_units, program.quadratic_rows)
    # The factors of a product keep their bounds, because its linearisation needs them.
    kept = program.lower == program.upper
    for expression in (*program.objectives.values(), *program.quadratic_rows):
        if not expression.convex:
            kept[expression.quadratic.indices] = True  # pyright: ignore[reportOptionalMemberAccess]
    far = np.where(kept, np.inf, FAR if near is None else np.maximum(FAR, 2 * np.abs(near) / units))
    far_row = FAR * np.maximum(abs(matrix).sum(axis=1), 1 / factors) if near is None else np.inf
    lower, upper = program.lower / units, program.upper / units
    return replace(
        program,
        matrix=(sparse.diags_array(factors) @ matrix).tocsr(),
        row_lower=np.where(program.row_lower < -far_row, -np.inf, program.row_lower * factors),
        row_upper=np.where(program.row_upper > far_row, np.inf, program.row_upper * factors),
        lower=np.where(lower < -far, -np.inf, lower),
        upper=np.where(upper > far, np.inf, upper),
        objectives={name: in_units(objective) for name, objective in program.objectives.items()},
        quadratic_rows=tuple(row * expression_factor(row) for row in quadratic_rows),
        granularity=None
        if program.granularity is None
        else program.granularity / units[: len(program.granularity)],
        square_roots=program.square_roots and _roots_in_units(program.square_roots, units),
    ), units


def _roots_in_units(roots: SquareRoots, units: Vector) -> SquareRoots:
    squared = units[roots.columns] ** 2
    weights = (
        sparse.diags_array(1 / squared) @ roots.weights @ sparse.diags_array(units[: roots.weights.shape[1]])
    )
    return SquareRoots(roots.columns, weights.tocsr(), roots.offsets / squared)


def coefficient_range(expression: Expression, size: float) -> float:
    """The ratio of a scaled expression's largest coefficient to a value of this size.

    It is infinite if the value is smaller than a solver's absolute tolerances.
    """
    largest = np.abs(expression.linear).max(initial=0)
    if expression.quadratic is not None:
        largest = max(largest, abs(expression.quadratic).max())
    if not largest or not size:
        return 0.0
    return float(largest / size) if size * expression_factor(expression) >= 0.05 else np.inf
