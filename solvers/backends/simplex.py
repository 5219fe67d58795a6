"""A linear relaxation by the simplex method, again and again under other bounds, each time from a given basis."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..clock import Clock
from ..numerics.scaling import expression_factor, row_factors, units_of
from ..program import Expression, Program, Vector
from ..status import Status
from .first_order import Iterate
from .highs_api import load, run


class Simplex:
    """It keeps nothing from one solve to the next, so threads may share it and answers repeat."""

    def __init__(self, program: Program, cost: Vector) -> None:
        self._units = units_of(program)
        matrix = program.matrix @ sparse.diags_array(self._units)
        self._rows, self._money = row_factors(matrix), expression_factor(Expression(cost * self._units))
        self._cost = Expression(cost * self._units * self._money)
        self._program = replace(
            program,
            matrix=(sparse.diags_array(self._rows) @ matrix).tocsr(),
            row_lower=program.row_lower * self._rows,
            row_upper=program.row_upper * self._rows,
            integer=np.zeros_like(program.integer),
        )

    def solved(self, lower: Vector, upper: Vector, basis: Any, clock: Clock) -> Iterate | None:
        """With no plan, the error is infinite and the prices are a ray that shows why. None if HiGHS cannot say."""
        highs = load(replace(self._program, lower=lower / self._units, upper=upper / self._units), self._cost)
        if basis is not None:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # exact weights take long to set up
            highs.setBasis(basis)
        answer = run(highs, clock, None, mixed_integer=False)
        if answer.status is Status.INFEASIBLE:
            return Iterate(lower, np.asarray(highs.getDualRay()[2]) * self._rows, basis=basis)
        if answer.x is None or not answer.proved:
            return None
        duals = np.array(highs.getSolution().row_dual) * self._rows / self._money
        x = np.clip(answer.x * self._units, lower, upper)
        return Iterate(x, duals, 0.0, basis=highs.getBasis())
