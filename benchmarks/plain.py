"""HiGHS alone, with its default settings, on the program that chainfront states."""

import math
import multiprocessing
from typing import Any

import highspy
import numpy as np
from harness import Row

from chainfront.solvers.backends.highs_api import load
from chainfront.solvers.program import Program

GRACE = 1.25  # of the time limit. On a large program HiGHS can go far past it without looking at the clock.


def plain_highs(program: Program, objective: str, seconds: float, gap: float = 1e-4) -> Row:
    """The value and the bound, both as minimised, or None. Building the program is not on its clock.

    HiGHS cannot state pooled stock. It solves without it, which gives a true bound, and its plans are then charged for it.
    """
    context = multiprocessing.get_context("spawn")
    reached, loaded = context.Array("d", [math.inf, -math.inf]), context.Event()
    process = context.Process(target=_solve, args=(program, objective, seconds, gap, reached, loaded))
    process.start()
    while process.is_alive() and not loaded.wait(0.1):
        pass
    process.join(GRACE * seconds)
    if process.exitcode:
        raise RuntimeError(f"HiGHS ended with code {process.exitcode}")
    process.kill()
    process.join()
    return {k: v if math.isfinite(v) else None for k, v in zip(("value", "bound"), reached[:], strict=True)}


def _solve(program: Program, objective: str, seconds: float, gap: float, reached: Any, loaded: Any) -> None:
    def note(event: Any) -> None:
        reached[1] = event.data_out.mip_dual_bound

    def note_plan(values: Any) -> None:
        x = np.array(values)
        if roots := program.square_roots:
            x[roots.columns] = np.sqrt(roots.arguments(x))
        reached[0] = min(reached[0], program.objectives[objective].value(x))

    highs = load(program, program.objectives[objective])
    highs.resetOptions()
    for name, value in {"output_flag": False, "time_limit": float(seconds), "mip_rel_gap": gap}.items():
        highs.setOptionValue(name, value)
    highs.cbMipImprovingSolution.subscribe(lambda event: note_plan(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(note)
    loaded.set()
    highs.run()
    info = highs.getInfo()
    reached[1] = info.mip_dual_bound
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        note_plan(highs.getSolution().col_value)
