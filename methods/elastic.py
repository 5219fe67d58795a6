"""Why a program is infeasible: the least total amount by which some of its rows must be relaxed."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..solvers.clock import Clock
from ..solvers.program import Expression, Vector
from ..solvers.solver import Solver
from ..solvers.status import Request, Status


def least_violation(solver: Solver, rows: Vector, clock: Clock) -> tuple[Vector, bool] | None:
    """Each row's violation, and whether their sum is proved least. None if relaxing them gives no plan."""
    program, count = solver.program, len(rows)
    places = sparse.csr_array(
        (np.ones(count), (rows, np.arange(count))), shape=(len(program.row_lower), count)
    )
    relaxed = program.with_columns(
        np.zeros(2 * count), np.full(2 * count, np.inf), sparse.hstack([places, -places])
    )
    violation = Expression(np.concatenate([np.zeros(program.size), np.ones(2 * count)]))
    relaxed = replace(relaxed, objectives={"violation": violation})
    answer = Solver(relaxed).solve(Request({"violation": 1}, gap=1e-6), clock)
    if answer.x is None:
        return None
    return answer.x[program.size :].reshape(2, count).sum(axis=0), answer.status is Status.OPTIMAL
