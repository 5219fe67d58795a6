"""Large-neighbourhood search on a nonlinear program, in which Bonmin solves each neighbourhood."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..solvers.clock import Clock, Share, progress
from ..solvers.program import Vector
from ..solvers.solver import Solver
from ..solvers.status import Request

NODES = 25
FIRST_SIZE = 2
MAX_REPEATS = 20  # this many neighbourhoods in a row were tried before, so few others are left

Neighbourhood = Callable[[Vector, int], tuple[Vector, Vector]]
"""For a plan and a size: which integer variables are free, and the same plan with the values to fix the others at."""


def improved_by_bonmin(
    solver: Solver,
    x: Vector,
    objective: str,
    caps: Mapping[str, float],
    neighbourhood: Neighbourhood,
    rounds: float,
    clock: Clock,
) -> Vector:
    """The best plan found from `x`, which must meet the caps.

    The program is built once, and each round only fixes variables in it. Bonmin starts from the best plan, whose value
    is its cutoff. No neighbourhood is solved twice. They grow while Bonmin finishes them, and shrink when it does not.
    """
    program, size, repeats = solver.program, FIRST_SIZE, 0
    cost, tried = program.objectives[objective], set[bytes]()
    request = Request({objective: 1}, caps, nodes=NODES)
    while len(tried) < rounds and clock.soft_remaining > 0 and repeats < MAX_REPEATS:
        free, start = neighbourhood(x, size)
        fixed = program.integer & ~free
        if (key := np.where(fixed, start, -1)[program.integer].astype(np.int32).tobytes()) in tried:
            repeats += 1
            continue
        tried.add(key)
        repeats = 0
        own = clock if rounds < np.inf else clock.strict_portion(Share.HALF)
        bonmin = Solver(program.fixing(fixed, start), "bonmin", solver.used)
        answer = bonmin.solve(replace(request, start=start), own)
        if answer.x is not None and cost.value(answer.x) < cost.value(x) - 1e-6 * abs(cost.value(x)):
            x = answer.x
        else:
            size = size + 1 if answer.finished else max(1, size - 1)
        progress.info(f"bonmin: {len(tried)} neighbourhoods, best {objective} {cost.value(x):,.7g}")
    return x
