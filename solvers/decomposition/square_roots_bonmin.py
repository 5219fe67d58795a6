"""Constraints `y >= √(weights·x)` given to Bonmin or Ipopt as they are, with no chords.

They are not convex, so Bonmin alone stops at a local optimum that can be far from the best. It therefore first solves
the cone `y² >= Σ weight × x² ÷ upper`, which is convex, and is the same wherever each x is 0 or at its upper bound
(Atamtürk, Berenguer and Shen, 2012). The true form then has to beat that plan.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..backends.casadi import Casadi
from ..clock import Clock, Share
from ..numerics.scaling import expression_factor
from ..program import Expression, Program, Vector
from ..status import Request, Solution, Status


class NonlinearRoots:
    def __init__(self, program: Program, continuous: str) -> None:
        assert program.square_roots
        self._program, self._roots, self._continuous = program, program.square_roots, continuous

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost, best = self._program.weighted(request.weights), request.start
        for as_cone, share in ((True, clock.portion(Share.HALF)), (False, clock)):
            answer = Casadi(self._with_rows(as_cone), self._continuous).solve(
                replace(request, start=best), share
            )
            if answer.x is None:
                if best is None and not as_cone:
                    return answer
            elif self._within_caps(x := self._with_exact_roots(answer.x), request):
                best = x if best is None or cost.value(x) < cost.value(best) else best
        if best is None:
            return Solution(Status.UNKNOWN, local=True)
        return Solution(Status.FEASIBLE, best, raw_status="a local optimum", local=True)

    def _with_rows(self, as_cone: bool) -> Program:
        program, roots, rows = self._program, self._roots, []
        weights = np.pad(roots.weights.toarray(), ((0, 0), (0, program.size - roots.weights.shape[1])))
        for linear, offset, y in zip(weights, roots.offsets, roots.columns, strict=True):
            squares = np.divide(
                linear, program.upper, out=np.zeros(program.size), where=as_cone & (program.upper > 0)
            )
            squares[y] = -1
            row = Expression(linear * (not as_cone), offset, sparse.diags_array(squares).tocsr())
            rows.append(row * expression_factor(row))
        # At y = 0 these rows have no gradient, on which Ipopt fails. So y is kept a little above it.
        lower = program.lower.copy()
        lower[roots.columns] = np.maximum(lower, 1e-3 * program.upper)[roots.columns]
        return replace(
            program, lower=lower, square_roots=None, quadratic_rows=(*program.quadratic_rows, *rows)
        )

    def _with_exact_roots(self, x: Vector) -> Vector:
        x = x.copy()
        x[self._roots.columns] = np.sqrt(self._roots.arguments(x))
        return x

    def _within_caps(self, x: Vector, request: Request) -> bool:
        """Setting the roots to their true values may break a cap, or a row that sums costs."""
        program = replace(self._program, square_roots=None)
        return program.excess(x) <= 2e-4 and all(
            program.objectives[name].value(x) <= cap + 1e-6 * abs(cap) for name, cap in request.caps.items()
        )
