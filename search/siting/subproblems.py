"""Subproblems: the program with some columns free, and the rest fixed at a plan's values."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...solvers.clock import Clock
from ...solvers.decomposition.blocks import solved_in_blocks
from ...solvers.numerics.feasibility import RELATIVE, absolute_sum
from ...solvers.program import Program, Vector, absolute
from ...solvers.restriction import restricted
from ...solvers.solver import Solver
from ...solvers.status import Request, Solution, Status
from .structure import Structure


class Subproblems:
    """Solves subproblems of one search's program. Its plans have a value for every column, fixed or free."""

    def __init__(self, structure: Structure, solver: Solver, request: Request) -> None:
        self._structure, self._solver, self._request = structure, solver, request

    def solved(self, program: Program, free: Vector, x: Vector, clock: Clock, **changes: Any) -> Solution:
        """`x` gives the values of the fixed columns. `changes` replace fields of the request."""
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

    def solved_by_future(
        self, program: Program, free: Vector, x: Vector, clock: Clock, gap: float, **effort: Any
    ) -> Solution:
        """As `solved`, for fixed sites. Unless a cap ties the futures together, each is then solved alone."""
        if program.stages and not self._request.caps:
            fixed, (objective,) = self._solver.for_program(program.fixing(~free, x)), self._request.weights
            if answer := solved_in_blocks(fixed, objective, gap, clock, **effort):
                return answer if answer.x is None else self.with_true_cvar(program, answer.x, clock)
        return self.solved(program, free, x, clock, gap=gap, **effort)

    def with_true_cvar(self, program: Program, x: Vector, clock: Clock) -> Solution:
        """The variables of CVaR depend on all futures, so they are solved for once each future has its flows."""
        assert program.stages
        of_cvar = np.isin(np.arange(program.size), program.stages.summing_columns)
        uncapped = Subproblems(self._structure, self._solver, Request({program.stages.summed: 1}))
        return uncapped.solved(program, of_cvar, x, clock.for_clean_up())

    def freed(self, program: Program, x: Vector, site_columns: Vector, lanes: Vector) -> Vector:
        """The columns to free: these sites and lanes, the other flows that can then move, and their integer variables."""
        structure = self._structure
        usable = structure.usable(np.where(structure.is_site_column & ~site_columns, x, program.upper))
        moving = np.zeros(len(program.row_lower) + 1, dtype=bool)
        moving[structure.need[lanes & structure.delivers]] = True
        held = structure.delivers & ~moving[structure.need] & structure.has_lanes[structure.need]
        free = usable & ~structure.is_site_column & np.where(structure.is_lane, lanes, True) & ~held
        if program is not structure.split and structure.companions.nnz:
            tied = np.diff(structure.companions.indptr) > 0
            free = np.where(tied, structure.companions @ (free & ~tied) > 0, free)
            # A customer that may change its source needs that source's lanes for every product.
            chosen = np.zeros(len(free), dtype=np.float32)
            chosen[structure.choices] = free[structure.choices]
            free |= (chosen @ structure.companions > 0) & usable
        return free | site_columns

    def fits(self, program: Program, x: Vector, tolerance: float = 1e-9) -> bool:
        activity, room = program.matrix @ x, tolerance * (absolute(program.matrix) @ np.abs(x))
        capped = ((program.objectives[name], cap) for name, cap in self._request.caps.items())
        return bool(
            (not program.square_roots or program.square_roots.hold(x, max(tolerance, 1e-6)))
            and ((program.row_lower - room <= activity) & (activity <= program.row_upper + room)).all()
            and all(row.value(x) <= cap + tolerance * absolute_sum(row, x) for row, cap in capped)
        )
