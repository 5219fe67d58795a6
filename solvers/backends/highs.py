"""The HiGHS back end, for linear and mixed-integer linear programs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ..clock import Clock, Share
from ..numerics.scaling import cost_factor, expression_factor
from ..program import Expression, Program, Vector
from ..status import Request, Solution, Status, relative_gap
from . import binary_enumeration
from .certificates import diagnose
from .diving import dive
from .highs_api import load, load_relaxation, run, run_lp
from .lp_branching import LpBranching

FEASIBILITY = 1e-6
# Presolve can cut off every plan that meets a cap by less than the feasibility tolerance, as a tie-break's plans do.
# So HiGHS gets such a cap with this much more room, and its answer is then fitted to the true cap.
CAP_ROOM = 10 * FEASIBILITY

# On small programs, HiGHS's sub-MIP heuristics and restarts cost up to five times as much as the search itself. So such
# a program is first tried without them. That try is limited by nodes, so that it is repeatable.
SMALL_NON_ZEROS = 100_000
QUICK_NODES = 5_000
HEURISTICS = (
    "mip_allow_restart",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)
TREE_NODES = 2_000
DEFAULTS = {
    "mip_max_nodes": highspy.kHighsIInf,
    **dict.fromkeys(HEURISTICS, True),
    "mip_pscost_minreliable": 8,
    "mip_allow_cut_separation_at_nodes": True,
}
NO_HEURISTICS = DEFAULTS | {"mip_max_nodes": QUICK_NODES, **dict.fromkeys(HEURISTICS, False)}
# With only a few rows, a node is so cheap that strong branching and cuts do not pay.
BARE_BRANCHING = NO_HEURISTICS | {
    "mip_max_nodes": 100 * QUICK_NODES,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


class Highs:
    """One live HiGHS instance. Each objective is also a row, so a solve edits only costs and bounds."""

    name = "highs"

    def __init__(self, program: Program) -> None:
        self._cap_rows: dict[str, tuple[int, float]] = {}
        for name, objective in program.objectives.items():
            if objective.quadratic is None:
                factor = expression_factor(objective)
                self._cap_rows[name] = len(program.row_lower), factor
                program = program.with_rows(
                    objective.linear[None] * factor, np.array([-np.inf]), np.array([np.inf])
                )
        self._program = program
        self._row_upper = program.row_upper.copy()
        self._integer = np.flatnonzero(program.integer).astype(np.int32)
        self._highs = load(program)
        self._bases: dict[tuple, Any] = {}

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost = self._program.weighted(request.weights)
        factor = cost_factor(self._program, cost, request.gap)
        self._set_cost_and_caps(cost * factor, request)
        solution = self._solve_in_stages(request, cost * factor, clock)
        if solution.status is Status.INFEASIBLE and not request.dive and self._widen_caps(None):
            solution = self._run(request, clock, **{"mip_max_nodes": request.nodes} if request.nodes else {})
        # Presolve can call a tightly capped program infeasible, and cannot tell infeasible from unbounded.
        doubted = solution.status is Status.INFEASIBLE and request.start is not None
        if (
            not clock.expired
            and not request.nodes
            and (doubted or solution.status in (Status.UNBOUNDED, Status.UNKNOWN))
        ):
            solution = self._run(request, clock, presolve="off")
        if solution.status is Status.UNBOUNDED:  # HiGHS says this even where there is no plan
            solution = diagnose(
                replace(self._program, row_upper=self._row_upper), cost, clock, solution.raw_status
            )
        if solution.x is not None and len(self._integer):
            solution = self._rounded(solution, cost * factor, request.gap)
        return replace(solution, bound=solution.bound / factor)

    def _set_cost_and_caps(self, cost: Expression, request: Request) -> None:
        size = self._program.size
        self._highs.changeColsCost(size, np.arange(size, dtype=np.int32), cost.linear)
        self._highs.changeObjectiveOffset(cost.constant)
        self._highs.setOptionValue("mip_rel_gap", request.gap)
        for name, (row, factor) in self._cap_rows.items():
            cap = request.caps.get(name, math.inf)
            self._row_upper[row] = (cap - self._program.objectives[name].constant) * factor
            self._highs.changeRowBounds(row, -math.inf, self._row_upper[row])
        if request.start is not None:
            self._widen_caps(request.start)

    def _widen_caps(self, start: Vector | None) -> bool:
        """Give more room to each cap that `start` barely meets, or to every cap. Returns whether there was one.

        A cap on integer variables alone needs none, as its plans are a whole step apart.
        """
        widened = False
        for name, (row, factor) in self._cap_rows.items() if len(self._integer) else ():
            linear = self._program.objectives[name].linear
            slack = 0 if start is None else self._row_upper[row] - factor * linear @ start
            if self._row_upper[row] < math.inf and slack < CAP_ROOM and linear[~self._program.integer].any():
                self._highs.changeRowBounds(row, -math.inf, self._row_upper[row] + CAP_ROOM)
                widened = True
        return widened

    def _solve_in_stages(self, request: Request, cost: Expression, clock: Clock) -> Solution:
        """Try the short cuts, and then HiGHS in full. Each hands its plan and its bound to the next."""
        if request.dive and len(self._integer):
            return dive(replace(self._program, row_upper=self._row_upper), cost, clock)
        if request.nodes and request.no_cuts and len(self._integer):
            capped = replace(self._program, row_upper=self._row_upper)
            return LpBranching(capped, cost, request.gap, request.start).solve(None, request.nodes, clock)
        if request.nodes:
            return self._run(request, clock, **NO_HEURISTICS | {"mip_max_nodes": request.nodes})
        if request.plain or not len(self._integer):
            return self._run(request, clock)
        best = Solution(Status.UNKNOWN)
        for attempt in [*self._short_cuts(cost, clock), lambda request: self._run(request, clock)]:
            answer = attempt(request)
            best = replace(
                answer if answer.found or not best.found else best, bound=max(best.bound, answer.bound)
            )
            if best.status not in (Status.FEASIBLE, Status.UNKNOWN) or clock.expired:
                break
            if best.x is not None and (
                request.start is None or cost.value(best.x) < cost.value(request.start)
            ):
                request = replace(request, start=best.x)
        return best

    def _short_cuts(self, cost: Expression, clock: Clock) -> list[Callable[[Request], Solution]]:
        """Ways to solve a small program that are often much faster than HiGHS with its default settings."""
        program = replace(self._program, row_upper=self._row_upper)

        def enumerate_binaries(request: Request) -> Solution:
            return binary_enumeration.solve(program, cost, clock)

        def branch_on_lp(request: Request) -> Solution:
            trial = clock.strict_portion(Share.TRIAL)
            search = LpBranching(program, cost, request.gap, request.start)
            return search.solve(self._basis(request, cost, trial), TREE_NODES, trial)

        def highs_with(options: dict[str, Any]) -> Callable[[Request], Solution]:
            return lambda request: self._run(request, clock.strict_portion(Share.TRIAL), **options)

        if binary_enumeration.suits(program):
            return [enumerate_binaries, highs_with(BARE_BRANCHING)]
        if program.matrix.nnz > SMALL_NON_ZEROS:
            return []
        return [branch_on_lp] * program.tight_relaxation + [highs_with(NO_HEURISTICS)]

    def _basis(self, request: Request, cost: Expression, clock: Clock) -> Any:
        """The optimal basis of the relaxation with no caps.

        The last solve's basis would be closer, but then ties would depend on the order of the solves.
        """
        if (key := tuple(request.weights.items())) not in self._bases:
            highs = load_relaxation(self._program, cost)
            if run_lp(highs, clock) != highspy.HighsModelStatus.kOptimal:
                return None
            self._bases[key] = highs.getBasis()
        return self._bases[key]

    def _run(self, request: Request, clock: Clock, **options: Any) -> Solution:
        options = {"presolve": "choose", "mip_feasibility_tolerance": FEASIBILITY} | DEFAULTS | options
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        return run(self._highs, clock, request.start, mixed_integer=len(self._integer) > 0)

    def _rounded(self, solution: Solution, cost: Expression, gap: float) -> Solution:
        """Round the integers, and solve for the other variables again if that breaks a row.

        HiGHS counts 1e-6 as zero, but 1e-6 of a binary times a big-M lets real flow through. A plan that needs that
        flow is returned as it is, so that the feasibility check finds it.
        """
        assert solution.x is not None
        x = solution.x.copy()
        x[self._integer] = np.round(x[self._integer])
        capped = replace(self._program, row_upper=self._row_upper)
        if capped.excess(x) <= 1e-9:
            return replace(solution, x=x)
        fixed = capped.fixing(capped.integer, x)
        refit = run(load(fixed, cost), Clock(), None, mixed_integer=False)
        if refit.x is None or (
            solution.proved and relative_gap(cost.value(refit.x), solution.bound) > gap + 1e-7
        ):
            return replace(solution, x=x)
        return replace(solution, x=refit.x)
