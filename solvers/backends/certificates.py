"""Telling infeasible from unbounded from merely unsolved, where a back end's own word cannot be relied on."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..clock import Clock
from ..numerics.scaling import expression_factor
from ..program import Expression, Program
from ..status import Solution, Status
from .highs_api import load, run


def verdict(program: Program, cost: Expression, clock: Clock, word: str) -> Solution:
    """What HiGHS can prove from the linear rows: that there is no plan, or no best one. Otherwise any plan."""
    any_plan = run(load(program), clock, None, mixed_integer=bool(program.integer.any()))
    if any_plan.status in (Status.INFEASIBLE, Status.UNBOUNDED):  # with no cost, "either" means infeasible
        return Solution(Status.INFEASIBLE, raw_status=word)
    if any_plan.x is None or program.excess(any_plan.x) > 1e-6:
        return Solution(Status.UNKNOWN, raw_status=word)
    if _has_ray(program, cost, clock):
        return Solution(Status.UNBOUNDED, raw_status=word)
    return Solution(Status.FEASIBLE, any_plan.x, raw_status=word)


def _has_ray(program: Program, cost: Expression, clock: Clock) -> bool:
    """Whether some direction lowers the cost for ever, with no square in the way."""

    def opened(bound: np.ndarray, far: float) -> np.ndarray:
        return np.where(np.isinf(bound), far, 0.0)

    cone = replace(
        program,
        row_lower=opened(program.row_lower, -np.inf),
        row_upper=opened(program.row_upper, np.inf),
        lower=opened(program.lower, -1),
        upper=opened(program.upper, 1),
        integer=np.zeros_like(program.integer),
    )
    for row in program.quadratic_rows:
        cone = cone.with_constraint(Expression(row.linear))
    if squares := [e.quadratic for e in (cost, *program.quadratic_rows) if e.quadratic is not None]:
        flat = sparse.vstack([square / abs(square).max() for square in squares])
        cone = cone.with_rows(flat, np.zeros(flat.shape[0]), np.zeros(flat.shape[0]))
    slope = Expression(cost.linear)
    return (
        -np.inf
        < run(load(cone, slope * expression_factor(slope)), clock, None, mixed_integer=False).bound
        < -1e-7
    )
