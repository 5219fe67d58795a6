"""Products with a binary: Bonmin searches them as stated, and their exact linearisation gives the bound.

Such a program is not convex, so Bonmin alone proves nothing.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..clock import Clock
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
    switch, other = _products(program)
    return bool(
        (_binary(program)[switch] & (program.lower[other] >= 0) & np.isfinite(program.upper[other])).all()
    )


class Bilinear:
    def __init__(self, program: Program) -> None:
        self._size, self._bonmin = program.size, Casadi(program, "piqp")
        self._switch, self._other = switch, other = _products(program)
        count, most = len(switch), program.upper[other]
        linear = replace(program, quadratic_rows=()).with_columns(np.zeros(count), most)

        def picks(columns: Vector, weights: Vector | float = 1.0) -> sparse.csr_array:
            return sparse.csr_array(
                (np.ones(count) * weights, (np.arange(count), columns)), shape=(count, linear.size)
            )

        def straightened(expression: Expression) -> Expression:
            weights = np.zeros(count) if expression.quadratic is None else expression.quadratic[switch, other]
            return Expression(
                np.append(expression.linear, weights * np.where(switch == other, 1, 2)), expression.constant
            )

        # McCormick's rows make each new variable equal to its product wherever the binary is whole.
        product, on, amount = picks(np.arange(self._size, linear.size)), picks(switch, most), picks(other)
        rows = sparse.vstack([product - on, product - amount, amount + on - product])
        linear = linear.with_rows(rows, np.full(3 * count, -np.inf), np.append(np.zeros(2 * count), most))
        for row in program.quadratic_rows:
            linear = linear.with_constraint(straightened(row))
        self._highs = Highs(
            replace(linear, objectives={k: straightened(v) for k, v in program.objectives.items()})
        )

    def solve(self, request: Request, clock: Clock) -> Solution:
        searched = self._bonmin.solve(
            replace(request, nodes=BONMIN_NODES), Clock.of(clock.soft_remaining / 3)
        )
        x = request.start if searched.x is None else searched.x
        start = None if x is None else np.append(x, x[self._switch] * x[self._other])
        answer = self._highs.solve(replace(request, start=start), clock)
        return (
            replace(answer, x=answer.x[: self._size])
            if answer.x is not None
            else searched
            if searched.found
            else answer
        )
