"""Relax-and-fix by product: a first plan for a program with thousands of setups.

The LP relaxation is solved once. Then a dive rounds the setups of a few products at a time, while the other products
keep their flows, and so their share of the capacities. Many small dives take far less time than one large one.
"""

import math
from dataclasses import replace

import numpy as np

from ...solvers.clock import Clock
from ...solvers.program import Program, Vector, absolute
from .structure import Structure
from .subproblems import Subproblems

SWITCHES_IN_A_DIVE = 300
FEWEST_DIVES = 4
TRIES = ((0.5, 0, 0), (0.5, 0, 1), (0, 1, 1), (0, 3, 3), (0, math.inf, math.inf))
"""For each try: how much of the later products' share of the spare capacity is kept for them, and how many earlier
and later groups may move their flows to make room. The earlier ones keep their setups."""


def dived_by_product(
    structure: Structure, subproblems: Subproblems, program: Program, free: Vector, x: Vector, clock: Clock
) -> Vector | None:
    """`x` gives the values of the columns that are not free. None if the program is small, or if a group does not fit."""
    if (product := structure.positions.get("product")) is None:
        return None
    switches = np.bincount(product + 1, free & structure.is_switch)[1:].astype(int)
    if switches.sum() < FEWEST_DIVES * SWITCHES_IN_A_DIVE:
        return None
    relaxed = replace(program, integer=np.zeros_like(program.integer))
    if (plan := subproblems.solved(relaxed, free, x, clock).x) is None:
        return None
    goods = plan * structure.is_goods * (product >= 0)
    group = np.append(_groups(np.bincount(product + 1, goods)[1:], switches), -1)[product]
    entries, slack = absolute(program.matrix), np.nan_to_num(_slack(program, plan), posinf=0)
    for at in range(group.max() + 1):
        later, left = free & (group > at), _slack(program, plan)
        integer = program.integer & ~later
        # Left to itself, a dive makes large lots with all the spare capacity, and later products no longer fit.
        theirs = goods[group > at].sum() / (goods.sum() or 1) * slack * (entries @ later > 0)
        for kept, before, after in TRIES:
            upper = program.row_upper - np.minimum(kept * theirs, left)
            rounding = replace(program, row_upper=upper, integer=integer)
            near = (at - before <= group) & (group <= at + after)
            inside = free & ((group < 0) | (near & ((group >= at) | ~program.integer)))
            # Without a limit on nodes, a dive that fails would be followed by a full solve.
            found = subproblems.solved(rounding, inside, plan, clock, dive=True, nodes=1).x
            if found is not None:
                plan = found
                break
        else:
            return None
    return plan


def _groups(volume: Vector, switches: Vector) -> Vector:
    """Each product's group, numbered from 0. The largest products go first, as their lots are the hardest to fit in."""
    order, group = np.argsort(-volume, kind="stable"), np.empty_like(switches)
    group[order] = np.maximum(switches[order].cumsum() - 1, 0) // SWITCHES_IN_A_DIVE
    return np.unique(group, return_inverse=True)[1]


def _slack(program: Program, x: Vector) -> Vector:
    return np.maximum(program.row_upper - program.matrix @ x, 0)
