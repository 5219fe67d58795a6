"""Combining the futures of plans that have the same sites.

CVaR counts only the worst futures, so a plan that minimises it may be needlessly dear in all the others.
"""

from collections.abc import Sequence

import numpy as np

from ...solvers.clock import Clock
from ...solvers.program import Vector
from .structure import Structure
from .subproblems import Subproblems


def best_in_each_future(
    structure: Structure, subproblems: Subproblems, objective: str, plans: Sequence[Vector], clock: Clock
) -> Vector | None:
    """A plan that takes each future's flows from whichever of these plans is best there in the objective."""
    program = structure.program
    future, cost = structure.position("future") + 1, program.objectives[objective].linear
    chosen = np.argmin([np.bincount(future, cost * x) for x in plans], axis=0)
    combined = np.array(plans)[chosen[future], np.arange(program.size)]
    return subproblems.with_true_cvar(program, combined, clock).x
