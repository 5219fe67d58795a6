"""Solving one LP relaxation many times under different bounds, each time from a given basis."""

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
    """It keeps no state between solves, so threads may share it and results are repeatable."""

    def __init__(self, program: Program, cost: Vector) -> None:
        self._units = units_of(program)
        matrix = program.matrix @ sparse.diags_array(self._units)
        self._rows, self._cost_factor = row_factors(matrix), expression_factor(Expression(cost * self._units))
        self._cost = Expression(cost * self._units * self._cost_factor)
        self._program = replace(
            program,
            matrix=(sparse.diags_array(self._rows) @ matrix).tocsr(),
            row_lower=program.row_lower * self._rows,
            row_upper=program.row_upper * self._rows,
            integer=np.zeros_like(program.integer),
        )

    def solved(self, lower: Vector, upper: Vector, basis: Any, clock: Clock) -> Iterate | None:
        """If the LP is infeasible, the error is infinite and the duals are a Farkas ray. None if HiGHS gives no answer."""
        highs = load(replace(self._program, lower=lower / self._units, upper=upper / self._units), self._cost)
        if basis is not None:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex pricing is quicker to set up
            highs.setBasis(basis)
        answer = run(highs, clock, None, mixed_integer=False)
        if answer.status is Status.INFEASIBLE:
            return Iterate(lower, np.asarray(highs.getDualRay()[2]) * self._rows, basis=basis)
        if answer.x is None or not answer.proved:
            return None
        duals = np.array(highs.getSolution().row_dual) * self._rows / self._cost_factor
        x = np.clip(answer.x * self._units, lower, upper)
        return Iterate(x, duals, 0.0, basis=highs.getBasis())
