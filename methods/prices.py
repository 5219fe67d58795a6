"""Prices: the plan with the least weighted sum of the objectives, and the prices at which each plan of a front is best.

Suits a decision maker who can say what a unit of each objective is worth. The plan need not lie on any grid.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..solvers.program import Vector
from ..solvers.status import Solution
from .problem import NoPlan, Problem
from .stackelberg import Equilibria

TOTAL = "(at prices)"


def best_at(problem: Problem, weights: Mapping[str, float], with_follower: bool = False) -> Solution:
    """An objective with no weight only breaks ties. `with_follower` keeps to the follower's true responses."""
    weights = {name: weight for name, weight in weights.items() if weight}
    program = problem.program.with_objective(TOTAL, problem.program.weighted(weights))
    solver, start = problem.solver.for_program(program), problem.best_start(weights)
    if with_follower and problem.hierarchy:
        solver, start = Equilibria(solver, problem.hierarchy), None
    rest = [name for name in problem.objectives if name not in weights]
    plan = replace(problem, solver=solver).in_turn([TOTAL, *rest], {}, start, problem.clock)
    if not plan.found:
        raise NoPlan(f"the solver stopped before it had a plan ({plan.raw_status}).")
    return replace(plan, values={name: value for name, value in plan.values.items() if name != TOTAL})


def price_ranges(paid: Vector, priced: Vector) -> list[tuple[float, float] | None]:
    """For each plan, the prices of 0 or more at which `paid + price × priced` is least. None if there are none."""
    ranges: list[tuple[float, float] | None] = [None] * len(paid)
    best, low = int(np.lexsort([priced, paid])[0]), 0.0
    while len(better := np.flatnonzero(priced < priced[best] - 1e-9 * abs(priced[best]))):
        takeover = (paid[better] - paid[best]) / (priced[best] - priced[better])
        high = max(low, float(takeover.min()))
        ranges[best] = low, high
        # Plans on a straight stretch of the front tie at one price. They are taken in order, nearest first.
        tied = better[takeover <= high * (1 + 1e-7)]
        best, low = int(tied[priced[tied].argmax()]), high
    ranges[best] = low, math.inf
    return ranges
