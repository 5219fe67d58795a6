"""The HiGHS back end, for linear programs with or without whole-number variables."""

import math
import time
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from .clock import SECONDS_BETWEEN_REPORTS, Clock, progress
from .program import Expression, Program, Vector
from .scaling import expression_factor
from .status import Request, Solution, Status, relative_gap

Model = highspy.HighsModelStatus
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
QUICK = {"mip_max_nodes": QUICK_NODES, **dict.fromkeys(EXTRAS, False)}
THOROUGH = {"mip_max_nodes": highspy.kHighsIInf, **dict.fromkeys(EXTRAS, True)}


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

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost = self._program.weighted(request.weights)
        factor = expression_factor(cost)
        self._pose(cost * factor, request)
        solution = self._search(request, clock)
        # Presolve can call a tightly held objective infeasible, and cannot tell that from unbounded.
        doubted = solution.status is Status.INFEASIBLE and request.start is not None
        if (
            not clock.expired
            and not request.nodes
            and (doubted or solution.status in (Status.UNBOUNDED, Status.UNKNOWN))
        ):
            solution = self._run(request, clock, presolve="off")
        if solution.x is not None and len(self._whole):
            rounded = self._rounded(solution, cost * factor, request.gap)
            if rounded.status is not solution.status and not clock.expired and not request.nodes:
                strict = self._run(request, clock, mip_feasibility_tolerance=1e-9)
                rounded = self._rounded(strict, cost * factor, request.gap) if strict.found else rounded
            solution = rounded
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

    def _search(self, request: Request, clock: Clock) -> Solution:
        if request.nodes:
            return self._run(request, clock, **QUICK | {"mip_max_nodes": request.nodes})
        if not len(self._whole) or self._program.matrix.nnz > SMALL_NON_ZEROS:
            return self._run(request, clock)
        quick = self._run(request, clock.portion(0.3), **QUICK)
        if quick.status not in (Status.FEASIBLE, Status.UNKNOWN) or clock.expired:
            return quick
        start = request.start if quick.x is None else quick.x
        thorough = self._run(replace(request, start=start), clock)
        return replace(
            thorough if thorough.found or not quick.found else quick, bound=max(quick.bound, thorough.bound)
        )

    def _run(self, request: Request, clock: Clock, **options: Any) -> Solution:
        options = {"presolve": "choose", "mip_feasibility_tolerance": FEASIBILITY} | THOROUGH | options
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        return run(self._highs, clock, request.start, mixed_integer=len(self._whole) > 0)

    def _rounded(self, solution: Solution, cost: Expression, gap: float) -> Solution:
        """HiGHS counts 1e-6 as zero, yet that much of a binary can let flow through a large bound."""
        assert solution.x is not None
        x = solution.x.copy()
        x[self._whole] = np.round(x[self._whole])
        posed = replace(self._program, row_upper=self._row_upper)
        if (excess := posed.excess(x)) <= 1e-9:
            return replace(solution, x=x)
        fixed = posed.fixing(posed.integer, x)
        refit = run(load(fixed, cost), Clock(), None, mixed_integer=False)
        if refit.x is None and excess <= 2 * FEASIBILITY:
            return replace(solution, x=x)
        if refit.x is None:
            return Solution(
                Status.UNKNOWN, bound=solution.bound, raw_status="feasible only within tolerances"
            )
        still_proved = relative_gap(cost.value(refit.x), solution.bound) <= gap + 1e-7
        return replace(solution, x=refit.x, status=solution.status if still_proved else Status.FEASIBLE)


def load(program: Program, cost: Expression | None = None) -> Any:
    """A silent HiGHS instance that holds the program's linear part."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # Cores go to whole solves side by side. One thread each also keeps results the same on any machine.
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("small_matrix_value", 1e-12)
    matrix, cost = program.matrix, cost or Expression(np.zeros(program.size))
    status = highs.passModel(
        *(program.size, matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), cost.constant, cost.linear),
        *(program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise OverflowError("the numbers span too many orders of magnitude for HiGHS")
    return highs


def run(highs: Any, clock: Clock, start: Vector | None, *, mixed_integer: bool) -> Solution:
    """Run an instance under the clock. A linear program starts from its last basis, a MIP from `start`."""
    if mixed_integer:
        highs.clearSolver()
        highs.setOptionValue("time_limit", clock.remaining if start is None else clock.soft_remaining)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    else:
        # For a linear program, the limit counts the instance's earlier solves too.
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    watch = _Watch(clock)
    hooks = [highs.cbMipInterrupt] if mixed_integer else [highs.cbSimplexInterrupt, highs.cbIpmInterrupt]
    for hook in hooks:
        hook.subscribe(watch.branching if mixed_integer else watch.pivoting)
    try:
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Model.kNotset:
            highs.resetGlobalScheduler(True)  # this thread ran HiGHS with another number of threads before
            highs.run()
    finally:
        for hook in hooks:
            hook.clear()
    return _solution(highs, mixed_integer)


class _Watch:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS

    def pivoting(self, event: Any) -> None:
        event.interrupt(self._clock.expired)

    def branching(self, event: Any) -> None:
        has_plan = math.isfinite(event.data_out.mip_primal_bound)
        event.interrupt(self._clock.soft_remaining == 0 if has_plan else self._clock.expired)
        if time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS
            progress.info(f"HiGHS: gap {event.data_out.mip_gap:.2%}" if has_plan else "HiGHS: no plan yet")


def _solution(highs: Any, mixed_integer: bool) -> Solution:
    model_status, info = highs.getModelStatus(), highs.getInfo()
    word = highs.modelStatusToString(model_status)
    if model_status == Model.kInfeasible:
        return Solution(Status.INFEASIBLE, raw_status=word)
    if model_status in (Model.kUnbounded, Model.kUnboundedOrInfeasible):
        return Solution(Status.UNBOUNDED, raw_status=word)
    optimal = model_status == Model.kOptimal
    bound = info.mip_dual_bound if mixed_integer else info.objective_function_value if optimal else -math.inf
    if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(Status.UNKNOWN, bound=bound if info.valid else -math.inf, raw_status=word)
    x = np.array(highs.getSolution().col_value)
    return Solution(Status.OPTIMAL if optimal else Status.FEASIBLE, x, bound=bound, raw_status=word)
