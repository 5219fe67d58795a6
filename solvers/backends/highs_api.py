"""Loading a program into HiGHS, running it under a clock, and reading its answer."""

import math
import time
from typing import Any

import highspy
import numpy as np

from ..clock import SECONDS_BETWEEN_REPORTS, Clock, progress
from ..program import Expression, Program, Vector
from ..status import Solution, Status

Model = highspy.HighsModelStatus
STOPPED = (
    Model.kTimeLimit,
    Model.kIterationLimit,
    Model.kSolutionLimit,
    Model.kInterrupt,
    Model.kMemoryLimit,
)
"""It was stopped from outside, so its bound holds. After an error, or `kUnknown`, only a plan is worth checking."""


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
    bound = info.objective_function_value if optimal else -math.inf
    if mixed_integer and info.valid and (optimal or model_status in STOPPED):
        bound = info.mip_dual_bound
    if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(Status.UNKNOWN, bound=bound, raw_status=word)
    x = np.array(highs.getSolution().col_value)
    return Solution(Status.OPTIMAL if optimal else Status.FEASIBLE, x, bound=bound, raw_status=word)
