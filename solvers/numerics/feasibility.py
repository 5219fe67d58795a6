"""Checking a solver's answer in the user's units. Each row's tolerance comes from that row."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..program import Expression, Matrix, Program, Vector
from ..status import Request, Solution, Status
from .bound_propagation import ROUNDING
from .magnitudes import magnitudes_of

RELATIVE = 1e-7
"""The tolerance, as a share of a row's continuous terms. Integer terms are exact, and are allowed only rounding error."""


def tangent(expression: Expression, x: Vector) -> Expression:
    if expression.quadratic is None:
        return expression
    half = expression.quadratic @ x
    return Expression(expression.linear + 2 * half, expression.constant - float(x @ half))


def flattened(program: Program, request: Request, x: Vector) -> Program:
    """The program with its caps and quadratic rows replaced by their tangents at `x`."""
    caps = [
        replace(row, constant=row.constant - cap)
        for row, cap in ((program.objectives[name], cap) for name, cap in request.caps.items())
    ]
    rows = [tangent(row, x) for row in (*program.quadratic_rows, *caps)]
    if not rows:
        return program
    return replace(program, quadratic_rows=()).with_rows(
        np.array([row.linear for row in rows]),
        np.full(len(rows), -np.inf),
        np.array([-row.constant for row in rows]),
    )


class FeasibilityCheck:
    def __init__(self, program: Program) -> None:
        self._program, self._sizes = program, magnitudes_of(program)
        self._weights = abs(program.matrix)
        self._terms, self._floor = np.diff(self._weights.indptr) + 1, self._floors(self._weights)

    def _floors(self, weights: Matrix) -> Vector:
        """The absolute tolerance of each row, for when all its terms are near zero. It comes from its smallest variable."""
        entries = sparse.coo_array(weights)
        counts = ~self._program.integer[entries.col] & (entries.data * self._sizes.small[entries.col] > 0)
        row, column, weight = entries.row[counts], entries.col[counts], entries.data[counts]
        smallest_term, noise = np.full(weights.shape[0], np.inf), np.zeros(weights.shape[0])
        np.minimum.at(smallest_term, row, weight * self._sizes.small[column])
        np.maximum.at(noise, row, weight * self._sizes.large[column])
        return np.where(
            np.isinf(smallest_term),
            0,
            np.minimum(RELATIVE * smallest_term + 1e-15 * noise, 1e-4 * smallest_term),
        )

    def tolerances(self, x: Vector) -> Vector:
        """For each of the program's linear rows."""
        size = np.abs(x)
        return (
            RELATIVE * (self._weights @ (size * ~self._program.integer))
            + ROUNDING * self._terms * (self._weights @ size)
            + self._floor
        )

    def broken(self, x: Vector, request: Request) -> Vector:
        """For each row of `flattened`: 1 if `x` is above it, -1 if below, and otherwise 0."""
        program = self._program
        activity, tolerance = program.matrix @ x, self.tolerances(x)
        above, below = activity - tolerance > program.row_upper, activity + tolerance < program.row_lower
        capped = [(row, 0.0) for row in program.quadratic_rows]
        capped += [(program.objectives[name], cap) for name, cap in request.caps.items()]
        beyond = [self._exceeds(row, cap, x) for row, cap in capped]
        return np.concatenate([above.astype(int) - below, beyond]).astype(int)

    def _exceeds(self, expression: Expression, cap: float, x: Vector) -> bool:
        if (excess := expression.value(x) - cap) <= 0:
            return False
        weights = np.abs(tangent(expression, x).linear)
        terms = weights * np.abs(x)
        rounding = ROUNDING * (np.count_nonzero(terms) + 1) * (terms.sum() + abs(expression.constant))
        return (
            excess
            > RELATIVE * terms[~self._program.integer].sum() + rounding + self._floors(weights[None])[0]
        )

    def passes(self, x: Vector, request: Request) -> bool:
        if (roots := self._program.square_roots) and not roots.hold(
            self._sizes.without_noise(x), 10 * RELATIVE
        ):
            return False
        return bool(np.isfinite(x).all()) and not self.broken(x, request).any()

    def confirms_gap(self, answer: Solution, request: Request) -> bool:
        """Whether a plan that is called optimal is still within the gap of its bound, after its integers are rounded."""
        if answer.status is not Status.OPTIMAL or answer.x is None:
            return True
        cost = self._program.weighted(request.weights)
        value, weights = cost.value(answer.x), np.abs(cost.linear)
        slack = 2e-6 * absolute_sum(cost, answer.x) + 10 * self._floors(weights[None])[0]
        # Interior-point methods are exact only to a millionth of the whole value.
        if self._program.quadratic_rows:
            slack = max(slack, 1e-6 * abs(value))
        if not slack:
            slack = 1e-6 * weights[weights > 0].min(initial=np.inf)
        return value - answer.bound <= request.gap * abs(value) + slack


def absolute_sum(expression: Expression, x: Vector) -> float:
    """The sum of the absolute values of the expression's terms."""
    size = np.abs(x)
    quadratic_part = 0 if expression.quadratic is None else size @ (abs(expression.quadratic) @ size)
    return float(np.abs(expression.linear) @ size + quadratic_part)
