"""Programs with products of a binary and another variable.

Bonmin searches the products as they are stated. Such a program is not convex, so Bonmin alone proves nothing. The bound
comes from HiGHS, on the exact linearisation.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..clock import Clock, Share
from ..program import Expression, Program, Vector
from ..status import Request, Solution
from .casadi import Casadi
from .highs import Highs

BONMIN_NODES = 30


def _products(program: Program) -> tuple[Vector, Vector]:
    """The two factors of every product in the program, the binary first if there is one."""
    matrices = [
        e.quadratic
        for e in (*program.objectives.values(), *program.quadratic_rows)
        if e.quadratic is not None
    ]
    pairs = sparse.triu(sum(map(abs, matrices[1:]), abs(matrices[0]))).tocoo()
    swap = ~_binary(program)[pairs.row]
    return np.where(swap, pairs.col, pairs.row), np.where(swap, pairs.row, pairs.col)


def _binary(program: Program) -> Vector:
    return program.integer & (program.lower >= 0) & (program.upper <= 1)


def linearisable(program: Program) -> bool:
    """Whether it is not convex, and every product is of a binary and a bounded variable of 0 or more."""
    if all(expression.convex for expression in (*program.objectives.values(), *program.quadratic_rows)):
        return False
    binary, other = _products(program)
    return bool(
        (_binary(program)[binary] & (program.lower[other] >= 0) & np.isfinite(program.upper[other])).all()
    )


class Bilinear:
    def __init__(self, program: Program) -> None:
        self._size, self._bonmin = program.size, Casadi(program, "piqp")
        self._binary_factor, self._other_factor = binary, other = _products(program)
        count, upper = len(binary), program.upper[other]
        linear = replace(program, quadratic_rows=()).with_columns(np.zeros(count), upper)

        def selecting(columns: Vector, weights: Vector | float = 1.0) -> sparse.csr_array:
            return sparse.csr_array(
                (np.ones(count) * weights, (np.arange(count), columns)), shape=(count, linear.size)
            )

        def linearised(expression: Expression) -> Expression:
            weights = np.zeros(count) if expression.quadratic is None else expression.quadratic[binary, other]
            return Expression(
                np.append(expression.linear, weights * np.where(binary == other, 1, 2)), expression.constant
            )

        # McCormick's inequalities make each new variable equal to its product whenever the binary is 0 or 1.
        product, on, amount = (
            selecting(np.arange(self._size, linear.size)),
            selecting(binary, upper),
            selecting(other),
        )
        rows = sparse.vstack([product - on, product - amount, amount + on - product])
        linear = linear.with_rows(rows, np.full(3 * count, -np.inf), np.append(np.zeros(2 * count), upper))
        for row in program.quadratic_rows:
            linear = linear.with_constraint(linearised(row))
        self._highs = Highs(
            replace(linear, objectives={k: linearised(v) for k, v in program.objectives.items()})
        )

    def solve(self, request: Request, clock: Clock) -> Solution:
        searched = self._bonmin.solve(
            replace(request, nodes=BONMIN_NODES), clock.strict_portion(Share.SUPPORT)
        )
        x = request.start if searched.x is None else searched.x
        start = None if x is None else np.append(x, x[self._binary_factor] * x[self._other_factor])
        answer = self._highs.solve(replace(request, start=start), clock)
        if answer.x is not None:
            return replace(answer, x=answer.x[: self._size])
        return searched if searched.found else answer
