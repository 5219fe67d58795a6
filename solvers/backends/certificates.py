"""Proofs of infeasibility and unboundedness, for when a back end's own status cannot be trusted."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..clock import Clock
from ..numerics.scaling import expression_factor
from ..program import Expression, Program
from ..status import Solution, Status
from .highs_api import load, run


def diagnose(program: Program, cost: Expression, clock: Clock, raw_status: str) -> Solution:
    """What HiGHS can prove from the linear rows: infeasible or unbounded. Otherwise it returns any feasible plan."""
    any_plan = run(load(program), clock, None, mixed_integer=bool(program.integer.any()))
    if any_plan.status in (Status.INFEASIBLE, Status.UNBOUNDED):  # with no cost, it cannot be unbounded
        return Solution(Status.INFEASIBLE, raw_status=raw_status)
    if any_plan.x is None or program.excess(any_plan.x) > 1e-6:
        return Solution(Status.UNKNOWN, raw_status=raw_status)
    if _has_ray(program, cost, clock):
        return Solution(Status.UNBOUNDED, raw_status=raw_status)
    return Solution(Status.FEASIBLE, any_plan.x, raw_status=raw_status)


def _has_ray(program: Program, cost: Expression, clock: Clock) -> bool:
    """Whether there is a feasible ray that lowers the cost and leaves every quadratic term unchanged."""

    def direction_bound(bound: np.ndarray, far: float) -> np.ndarray:
        return np.where(np.isinf(bound), far, 0.0)

    cone = replace(
        program,
        row_lower=direction_bound(program.row_lower, -np.inf),
        row_upper=direction_bound(program.row_upper, np.inf),
        lower=direction_bound(program.lower, -1),
        upper=direction_bound(program.upper, 1),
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
