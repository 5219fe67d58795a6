"""The payoff table: a lexicographic optimum for each objective, the others following in their order."""

import math
import time
from dataclasses import replace

import numpy as np

from ..solvers.clock import progress
from ..solvers.parallel import parallel_map
from ..solvers.status import Solution, Status, relative_gap
from .problem import Infeasible, NoPlan, Payoff, Problem


def payoff_table(problem: Problem) -> Payoff:
    started, names = time.monotonic(), list(problem.objectives)

    def row(first: str) -> Solution:
        progress.info(f"payoff table: best {first}")
        rounds_left = math.ceil((len(names) - names.index(first)) / problem.parallel_solves)
        order = [first, *(name for name in names if name != first)]
        return problem.in_turn(order, {}, problem.best_start({first: 1}), problem.clock.turn(rounds_left))

    rows = dict(zip(names, parallel_map(row, names, problem.parallel_solves), strict=True))
    found = [solution for solution in rows.values() if solution.found]
    if not found:
        if any(solution.status is Status.INFEASIBLE for solution in rows.values()):
            raise Infeasible("no plan satisfies all the constraints.")
        raise NoPlan(f"the solver stopped before it had a plan ({rows[names[0]].raw_status}).")
    for first, solution in rows.items():
        if solution.found and math.isnan(
            solution.gap
        ):  # a tie-break had no bound, but the other rows now give some
            gaps = [relative_gap(solution.values[name], rows[name].bound) for name in names]
            rows[first] = replace(solution, gap=float(np.max(gaps)))
    complete = all(solution.found and solution.finished for solution in rows.values())
    return Payoff({k: v for k, v in rows.items() if v.found}, complete, time.monotonic() - started)
