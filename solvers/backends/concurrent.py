"""Plain HiGHS on a core that would be idle, so that our own short cuts cannot leave a solve behind it."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

from ..clock import Clock
from ..solver import Solver, elsewhere
from ..status import Request, Solution, Status, relative_gap
from .highs import SMALL_NON_ZEROS

HEAD_START_SECONDS = 0.3  # most solves are over by then
EARLY_SECONDS = 3  # a solve that gives up with more time left is not kept waiting


@dataclass(frozen=True)
class _Revocable(Clock):
    revoked: threading.Event = field(default_factory=threading.Event)

    @property
    def remaining(self) -> float:
        return 0.0 if self.revoked.is_set() else super().remaining


def suits(solver: Solver) -> bool:
    program = solver.program
    small_mip = program.matrix.nnz <= SMALL_NON_ZEROS and program.integer.any() and not program.is_quadratic
    return bool(small_mip and solver.choice != "bonmin" and not elsewhere.get())


def beside(ours: Callable[[], Solution], solver: Solver, request: Request, clock: Clock) -> Solution:
    """The better plan and the better bound of the two. Ours stands if it ends before the time does, so it repeats."""
    theirs, pool = _Revocable(clock.deadline, clock.soft_deadline), ThreadPoolExecutor(1)

    def plain() -> Solution:
        theirs.revoked.wait(HEAD_START_SECONDS)
        return solver.solve(replace(request, start=None, plain=True), theirs)

    pending = pool.submit(plain)
    try:
        answer = ours()
        if answer.status not in (Status.FEASIBLE, Status.UNKNOWN) or clock.soft_remaining > EARLY_SECONDS:
            return answer
        other = pending.result()
    finally:
        theirs.revoked.set()
        pool.shutdown(wait=False)
    cost = solver.program.weighted(request.weights)
    plans = [(cost.value(each.x), each) for each in (answer, other) if each.x is not None]
    if not plans:
        return other if other.proved else answer
    value, best = min(plans, key=lambda plan: plan[0])
    if best.proved:
        return best
    # A bound that a checked plan beats is no bound.
    bound = max([best.bound, *(each.bound for each in (answer, other) if each.bound <= value)])
    gap = relative_gap(value, bound)
    return replace(best, status=Status.OPTIMAL if gap <= request.gap else best.status, bound=bound, gap=gap)
