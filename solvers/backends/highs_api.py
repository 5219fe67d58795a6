"""Loading a program into HiGHS, running it under a clock, and reading its answer."""

import math
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ..clock import SECONDS_BETWEEN_REPORTS, Clock, interrupted, progress
from ..program import Expression, Program, Vector
from ..status import OUT_OF_TIME, Solution, Status

QUICK_NON_ZEROS = 50_000
SECONDS_BETWEEN_CHECKS = 0.2
ModelStatus = highspy.HighsModelStatus
STOPPED = (
    ModelStatus.kTimeLimit,
    ModelStatus.kIterationLimit,
    ModelStatus.kSolutionLimit,
    ModelStatus.kInterrupt,
    ModelStatus.kMemoryLimit,
)
"""After these, HiGHS's bound is valid. After an error or `kUnknown`, only its plan is worth checking."""


def load(program: Program, cost: Expression | None = None) -> Any:
    """A silent HiGHS instance that holds the program's linear part."""
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # Cores are used by running solves in parallel. One thread for each also gives the same result on any machine.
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


def load_relaxation(program: Program, cost: Expression) -> Any:
    """An instance for solving the LP relaxation many times, with small changes in between."""
    highs = load(replace(program, integer=np.zeros(program.size, dtype=bool)), cost)
    # Devex pricing, because computing exact edge weights takes longer than a short solve.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)
    return highs


def run_lp(highs: Any, clock: Clock) -> Any:
    """Run a short linear program with as little overhead as possible, and return HiGHS's own status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    _run_interruptibly(highs)
    return highs.getModelStatus()


def _run_interruptibly(highs: Any) -> Any:
    """A large program runs in a thread of its own, and Ctrl-C then sets its time limit to 0.

    A callback could stop it too, but would have to wait for Python's global lock at every pivot.
    """
    if highs.getNumNz() < QUICK_NON_ZEROS:
        return highs.run()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(copy_context().run, highs.run)
        try:
            while not wait([running], SECONDS_BETWEEN_CHECKS).done and not interrupted.is_set():
                pass
        finally:  # also on a KeyboardInterrupt
            if not running.done():
                highs.setOptionValue("time_limit", 0.0)
        return running.result()


def run(highs: Any, clock: Clock, start: Vector | None, *, mixed_integer: bool) -> Solution:
    """Run an instance under the clock. A linear program starts from its last basis, a MIP from `start`."""
    answer = _run_once(highs, clock, start, mixed_integer)
    if not (mixed_integer and answer.proved and highs.getInfo().mip_node_count == 0):
        return answer
    if start is None or answer.x is None or not np.allclose(answer.x, start):
        return answer
    # When presolve wrongly finds a program infeasible, HiGHS returns the start and calls it optimal.
    presolve = highs.getOptionValue("presolve")[1]
    highs.setOptionValue("presolve", "off")
    answer = _run_once(highs, clock, start, mixed_integer)
    highs.setOptionValue("presolve", presolve)
    return answer


def _run_once(highs: Any, clock: Clock, start: Vector | None, mixed_integer: bool) -> Solution:
    if mixed_integer:
        highs.clearSolver()
        highs.setOptionValue("time_limit", clock.remaining if start is None else clock.soft_remaining)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    else:
        # For a linear program, the limit counts the instance's earlier solves too.
        highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)
    if mixed_integer:
        highs.cbMipInterrupt.subscribe(_Callbacks(clock).branching)
    try:
        if (
            _run_interruptibly(highs) == highspy.HighsStatus.kError
            and highs.getModelStatus() == ModelStatus.kNotset
        ):
            highs.resetGlobalScheduler(True)  # this thread ran HiGHS with another number of threads before
            _run_interruptibly(highs)
    finally:
        if mixed_integer:
            highs.cbMipInterrupt.clear()
    return _solution(highs, mixed_integer)


class _Callbacks:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS

    def branching(self, event: Any) -> None:
        has_plan = math.isfinite(event.data_out.mip_primal_bound)
        event.interrupt(self._clock.soft_remaining == 0 if has_plan else self._clock.expired)
        if time.monotonic() > self._next_report:
            self._next_report = time.monotonic() + SECONDS_BETWEEN_REPORTS
            progress.info(f"HiGHS: gap {event.data_out.mip_gap:.2%}" if has_plan else "HiGHS: no plan yet")


def _solution(highs: Any, mixed_integer: bool) -> Solution:
    model_status, info = highs.getModelStatus(), highs.getInfo()
    # Our callbacks interrupt HiGHS only when the clock has run out, which HiGHS would call "Interrupted by user".
    stopped_by_clock = model_status in (ModelStatus.kInterrupt, ModelStatus.kTimeLimit)
    raw_status = OUT_OF_TIME if stopped_by_clock else highs.modelStatusToString(model_status)
    if model_status == ModelStatus.kInfeasible:
        return Solution(Status.INFEASIBLE, raw_status=raw_status)
    if model_status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible):
        return Solution(Status.UNBOUNDED, raw_status=raw_status)
    optimal = model_status == ModelStatus.kOptimal
    bound = info.objective_function_value if optimal else -math.inf
    if mixed_integer and info.valid and (optimal or model_status in STOPPED):
        bound = info.mip_dual_bound
    if not optimal and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(Status.UNKNOWN, bound=bound, raw_status=raw_status)
    x = np.array(highs.getSolution().col_value)
    return Solution(Status.OPTIMAL if optimal else Status.FEASIBLE, x, bound=bound, raw_status=raw_status)
