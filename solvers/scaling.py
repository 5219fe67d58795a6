"""Scaling, so that a solver's absolute tolerances suit the user's units, be they grams or megatonnes.

Factors are powers of two, which lose no digits. What is well scaled already is left alone.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .program import Expression, Matrix, Program, Vector


def _factor_into(magnitude: Vector, low: float, high: float) -> Vector:
    usable = np.where(np.isfinite(magnitude) & (magnitude > 0), magnitude, low)
    return 2.0 ** np.round(np.log2(np.clip(usable, low, high) / usable))


def row_factors(matrix: Matrix, high: float = 1e3) -> Vector:
    """Factors that bring the geometric mean of each row's coefficients between 1 and `high`."""
    logs = sparse.csr_array(matrix, copy=True)
    logs.eliminate_zeros()
    logs.data = np.log2(np.abs(logs.data))
    mean = 2.0 ** (logs.sum(axis=1) / np.maximum(np.diff(logs.indptr), 1))
    return _factor_into(mean, 1, high)


def expression_factor(expression: Expression, high: float = 1e6) -> float:
    curved = [] if expression.quadratic is None else expression.quadratic.data
    # Objectives stay larger than rows: a step of 1 in a million must remain above the tolerances.
    return float(row_factors(np.concatenate([expression.linear, curved])[None], high)[0])


def units_of(program: Program) -> Vector:
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    return np.where(program.integer, 1.0, 1 / _factor_into(reach, 1, 1e4))


def scaled(program: Program) -> tuple[Program, Vector]:
    """The program in new variables, and the units that turn those back into the old ones."""
    units = units_of(program)
    to_units = sparse.diags_array(units)

    def in_units(expression: Expression) -> Expression:
        quadratic = (
            None if expression.quadratic is None else (to_units @ expression.quadratic @ to_units).tocsr()
        )
        return Expression(expression.linear * units, expression.constant, quadratic)

    matrix = program.matrix @ to_units
    factors = row_factors(matrix)
    quadratic_rows = map(in_units, program.quadratic_rows)
    return replace(
        program,
        matrix=(sparse.diags_array(factors) @ matrix).tocsr(),
        row_lower=program.row_lower * factors,
        row_upper=program.row_upper * factors,
        lower=program.lower / units,
        upper=program.upper / units,
        objectives={name: in_units(objective) for name, objective in program.objectives.items()},
        quadratic_rows=tuple(row * expression_factor(row) for row in quadratic_rows),
    ), units
