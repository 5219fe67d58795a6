"""A part of a program: some columns are free, and the rest stay as they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.clock import Clock
from ...solvers.numerics.feasibility import RELATIVE, gross
from ...solvers.program import Expression, Program, Vector
from ...solvers.solver import Solver
from ...solvers.status import Request, Solution, Status
from .structure import Layout


def restricted(program: Program, free: Vector, x: Vector) -> tuple[Program, Vector]:
    """The program in the free columns alone, and which rows it keeps: those that they could break."""
    held = np.where(free, 0, x)
    matrix, shift = program.matrix[:, free], program.matrix @ held
    lower, upper = program.lower[free], program.upper[free]
    rows = np.flatnonzero(np.diff(matrix.indptr))
    matrix, shift = matrix[rows], shift[rows]
    middle, spread = matrix @ (lower + upper) / 2, abs(matrix) @ (upper - lower) / 2
    low, high = (side[rows] - shift for side in (program.row_lower, program.row_upper))
    # What rounding leaves of a row that is met must not become a demand.
    noise = 1e-11 * (np.abs(shift) + spread)
    low, high = (np.where(np.abs(side) <= noise, 0, side) for side in (low, high))
    kept = (middle - spread < low) | (middle + spread > high)
    objectives = {
        name: Expression(objective.linear[free], objective.value(held))
        for name, objective in program.objectives.items()
    }
    part = Program(matrix[kept], low[kept], high[kept], lower, upper, program.integer[free], objectives)
    return replace(part, maximised=program.maximised), rows[kept]


class Parts:
    """Solves parts of one point's program. A plan is a value for every column."""

    def __init__(self, layout: Layout, solver: Solver, request: Request) -> None:
        self._layout, self._solver, self._request = layout, solver, request

    def solved(self, program: Program, free: Vector, x: Vector, clock: Clock, **changes: Any) -> Solution:
        """`x` holds the columns that stay. `changes` are to the request."""
        request, free = replace(self._request, **changes), free & (program.lower < program.upper)
        part, plan = restricted(program, free, x)[0], x.copy()
        answer = Solution(Status.OPTIMAL, x[free], bound=program.weighted(request.weights).value(x))
        if free.any():
            start = None if request.start is None else request.start[free]
            answer = self._solver.for_program(part).solve(replace(request, start=start), clock)
        if answer.x is None:
            return answer
        plan[free] = answer.x
        # The solver has checked the rows with a free column. This is for the others.
        if not self.fits(program, plan, 5 * RELATIVE):
            return Solution(Status.UNKNOWN, raw_status="what was held fixed does not fit")
        return replace(answer, x=plan)

    def freed(self, program: Program, x: Vector, switches: Vector, lanes: Vector) -> Vector:
        """These switches and lanes, the other flows that can then move, and the whole numbers that go with them."""
        layout = self._layout
        alive = layout.alive(np.where(layout.is_switch & ~switches, x, program.upper))
        moving = np.zeros(len(program.row_lower) + 1, dtype=bool)
        moving[layout.need[lanes & layout.delivers]] = True
        held = layout.delivers & ~moving[layout.need] & layout.has_lanes[layout.need]
        free = alive & ~layout.is_switch & np.where(layout.is_lane, lanes, True) & ~held
        if program is not layout.split and layout.details.nnz:
            tied = np.diff(layout.details.indptr) > 0
            free = np.where(tied, layout.details @ (free & ~tied) > 0, free)
            # A customer that may change its source needs that source's lanes for every product.
            chosen = np.zeros(len(free), dtype=np.float32)
            chosen[layout.choices] = free[layout.choices]
            free |= (chosen @ layout.details > 0) & alive
        return free | switches

    def fits(self, program: Program, x: Vector, tolerance: float = 1e-9) -> bool:
        activity, room = program.matrix @ x, tolerance * (abs(program.matrix) @ np.abs(x))
        limited = ((program.objectives[name], limit) for name, limit in self._request.limits.items())
        return bool(
            ((program.row_lower - room <= activity) & (activity <= program.row_upper + room)).all()
            and all(row.value(x) <= limit + tolerance * gross(row, x) for row, limit in limited)
        )
