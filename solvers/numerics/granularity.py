"""The granularity of an objective: the step by which its values differ, if its coefficients have a common divisor."""

from fractions import Fraction

import numpy as np

from ..program import Expression, Program, Vector

MAX_STEPS = 1e13
MAX_DENOMINATOR = 10_000
ROUNDING = 2e-15


def step_of(program: Program, objective: Expression) -> float | None:
    """The values of any two plans differ by a multiple of this. Infinite for a constant."""
    granularity = np.where(program.integer, 1.0, 0.0)
    if program.granularity is not None:
        granularity[: len(program.granularity)] += program.granularity
    moves = program.lower < program.upper
    involved = np.flatnonzero(moves & (objective.linear != 0))
    coefficients = [objective.linear[involved] * granularity[involved]]
    if objective.quadratic is not None:
        terms = objective.quadratic.tocoo()
        twice = np.where(terms.row == terms.col, 1, 2)
        coefficients.append(
            (twice * terms.data * granularity[terms.row] * granularity[terms.col])[terms.data != 0]
        )
    values = np.unique(np.abs(np.concatenate(coefficients)))
    if not len(values):
        return np.inf
    return None if values[0] == 0 else _by_ratios(values) or _by_decimals(values)


def _is_integer(values: Vector) -> Vector:
    return np.abs(values - values.round()) <= ROUNDING * values


def _by_ratios(values: Vector) -> float | None:
    """For coefficients such as thirds, or whole numbers in another unit."""
    parts = 1
    while values[-1] / values[0] * parts < MAX_STEPS and parts <= MAX_DENOMINATOR:
        if (integral := _is_integer(counts := values / values[0] * parts)).all():
            return float(values[0] / parts)
        finer = Fraction(counts[integral.argmin()]).limit_denominator(MAX_DENOMINATOR).denominator
        if finer == 1:
            break
        parts *= finer
    return None


def _by_decimals(values: Vector) -> float | None:
    power = int(np.floor(np.log10(values[0])))
    while values[-1] < MAX_STEPS * 10.0**power:
        if _is_integer(counts := values / 10.0**power).all():
            return float(np.gcd.reduce(counts.round().astype(np.int64)) * 10.0**power)
        power -= 1
    return None
