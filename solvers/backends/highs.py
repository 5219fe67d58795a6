"""The HiGHS back end, for linear programs with or without whole-number variables."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ..clock import Clock
from ..numerics.scaling import cost_factor, expression_factor
from ..program import Expression, Program
from ..status import Request, Solution, Status, relative_gap
from . import binary_enumeration
from .certificates import verdict
from .highs_api import load, run
from .lp_branching import Tree, relaxation, solved

FEASIBILITY = 1e-6

# On small programs HiGHS's sub-MIP heuristics and restarts cost up to five times the search itself. So
# such a program is first tried without them, for a number of nodes, which repeats where seconds would not.
SMALL_NON_ZEROS = 100_000
QUICK_NODES = 5_000
EXTRAS = (
    "mip_allow_restart",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_root_reduced_cost",
)
TREE_NODES = 2_000
TRIAL_SHARE = 0.06
THOROUGH = {
    "mip_max_nodes": highspy.kHighsIInf,
    **dict.fromkeys(EXTRAS, True),
    "mip_pscost_minreliable": 8,
    "mip_allow_cut_separation_at_nodes": True,
}
QUICK = THOROUGH | {"mip_max_nodes": QUICK_NODES, **dict.fromkeys(EXTRAS, False)}
# With a few rows a node costs next to nothing, and no care in choosing it pays.
HASTY = QUICK | {
    "mip_max_nodes": 100 * QUICK_NODES,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
}


def _trial(clock: Clock) -> Clock:
    """A short cut must leave HiGHS nearly all of the time, even if it has found no plan."""
    return Clock.of(TRIAL_SHARE * (clock.soft_remaining or clock.remaining))


class Highs:
    """One live HiGHS instance. Each objective is also a row, so a solve edits only costs and bounds."""

    name = "highs"

    def __init__(self, program: Program) -> None:
        self._limit_rows: dict[str, tuple[int, float]] = {}
        for name, objective in program.objectives.items():
            if objective.quadratic is None:
                factor = expression_factor(objective)
                self._limit_rows[name] = len(program.row_lower), factor
                program = program.with_rows(
                    objective.linear[None] * factor, np.array([-np.inf]), np.array([np.inf])
                )
        self._program = program
        self._row_upper = program.row_upper.copy()
        self._whole = np.flatnonzero(program.integer).astype(np.int32)
        self._highs = load(program)
        self._bases: dict[tuple, Any] = {}

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost = self._program.weighted(request.weights)
        factor = cost_factor(self._program, cost, request.gap)
        self._pose(cost * factor, request)
        solution = self._search(request, cost * factor, clock)
        # Presolve can call a tightly held objective infeasible, and cannot tell that from unbounded.
        doubted = solution.status is Status.INFEASIBLE and request.start is not None
        if (
            not clock.expired
            and not request.nodes
            and (doubted or solution.status in (Status.UNBOUNDED, Status.UNKNOWN))
        ):
            solution = self._run(request, clock, presolve="off")
        if solution.status is Status.UNBOUNDED:  # HiGHS says so without having seen a plan
            solution = verdict(
                replace(self._program, row_upper=self._row_upper), cost, clock, solution.raw_status
            )
        if solution.x is not None and len(self._whole):
            solution = self._rounded(solution, cost * factor, request.gap)
        return replace(solution, bound=solution.bound / factor)

    def _pose(self, cost: Expression, request: Request) -> None:
        size = self._program.size
        self._highs.changeColsCost(size, np.arange(size, dtype=np.int32), cost.linear)
        self._highs.changeObjectiveOffset(cost.constant)
        self._highs.setOptionValue("mip_rel_gap", request.gap)
        for name, (row, factor) in self._limit_rows.items():
            limit = request.limits.get(name, math.inf)
            self._row_upper[row] = (limit - self._program.objectives[name].constant) * factor
            self._highs.changeRowBounds(row, -math.inf, self._row_upper[row])

    def _search(self, request: Request, cost: Expression, clock: Clock) -> Solution:
        """The cheapest way first. Each hands its plan and its bound to the next."""
        if request.nodes:
            return self._run(request, clock, **QUICK | {"mip_max_nodes": request.nodes})
        if request.plain or not len(self._whole):
            return self._run(request, clock)
        built, ways = replace(self._program, row_upper=self._row_upper), []
        if binary_enumeration.suits(built):
            ways.append(lambda request: binary_enumeration.listed(built, cost, clock))
        elif built.tight_relaxation and built.matrix.nnz <= SMALL_NON_ZEROS:
            ways.append(
                lambda request: Tree(built, cost, request.gap, request.start).searched(
                    self._basis(request, cost, trial := _trial(clock)), TREE_NODES, trial
                )
            )
        if built.matrix.nnz <= SMALL_NON_ZEROS:
            options = HASTY if binary_enumeration.suits(built) else QUICK
            ways.append(lambda request: self._run(request, _trial(clock), **options))
        best = Solution(Status.UNKNOWN)
        for way in [*ways, lambda request: self._run(request, clock)]:
            answer = way(request)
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

    def _basis(self, request: Request, cost: Expression, clock: Clock) -> Any:
        """That of the relaxation with no limits. The last solve's would be nearer, but ties would then depend on it."""
        if (key := tuple(request.weights.items())) not in self._bases:
            highs = relaxation(self._program, cost)
            if solved(highs, clock) != highspy.HighsModelStatus.kOptimal:
                return None
            self._bases[key] = highs.getBasis()
        return self._bases[key]

    def _run(self, request: Request, clock: Clock, **options: Any) -> Solution:
        options = {"presolve": "choose", "mip_feasibility_tolerance": FEASIBILITY} | THOROUGH | options
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        return run(self._highs, clock, request.start, mixed_integer=len(self._whole) > 0)

    def _rounded(self, solution: Solution, cost: Expression, gap: float) -> Solution:
        """HiGHS counts 1e-6 as zero, yet that much of a binary can let flow through a large bound.

        A plan that cannot do without that flow is handed on as it is, so that the check sees where it slipped through.
        """
        assert solution.x is not None
        x = solution.x.copy()
        x[self._whole] = np.round(x[self._whole])
        built = replace(self._program, row_upper=self._row_upper)
        if built.excess(x) <= 1e-9:
            return replace(solution, x=x)
        fixed = built.fixing(built.integer, x)
        refit = run(load(fixed, cost), Clock(), None, mixed_integer=False)
        if refit.x is None or (
            solution.proved and relative_gap(cost.value(refit.x), solution.bound) > gap + 1e-7
        ):
            return replace(solution, x=x)
        return replace(solution, x=refit.x)
