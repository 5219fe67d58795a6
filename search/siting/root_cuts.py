"""Cuts for costs that are concave in volume: a site's levels, its pooled stock, and the fixed costs of its lanes.

Without them the relaxation buys a sliver of the largest level or of a lane, or holds no safety stock at all. The cuts
are found once, along the whole front, and every search and subproblem then has them.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from ...methods.problem import with_slack
from ...solvers.clock import Clock
from ...solvers.decomposition.cutting_planes import Separator, with_cuts
from ...solvers.decomposition.square_roots import envelope_cuts, with_first_cuts
from ...solvers.program import Matrix, Program, Vector
from ...solvers.status import Request
from .flow_cuts import FlowCuts

MAX_NON_ZEROS = 400_000
STEPS_ALONG_FRONT = 3
MIN_GAP = 1e-3  # the last hundredth of a per cent would take most of the rounds
MIN_GAP_WITH_SWITCHES = 1e-2  # branching on the switches soon gains more than further rounds
LEVELS_WORTH_CUTS = 3


def with_root_cuts(
    program: Program, objectives: list[str], caps: Mapping[str, float], gap: float, clock: Clock
) -> tuple[Program, float]:
    """The program with cuts, and a bound on the first objective, which is minimised while the others are capped."""
    separators: list[Separator] = []
    if program.square_roots:
        program = with_first_cuts(program, program.objectives[objectives[0]].linear)
        separators.append(partial(envelope_cuts, program))
    capacities = program.matrix[program.rows.get("level_capacity", np.empty(0, dtype=int))]
    if len(rows := np.flatnonzero((capacities < 0).sum(axis=1) >= LEVELS_WORTH_CUTS)):
        separators.append(partial(level_cuts, capacities[rows], program.upper))
        gap = max(gap, MIN_GAP)
    if len(flow_cuts := FlowCuts(program)):
        separators.append(flow_cuts)
        gap = max(gap, MIN_GAP_WITH_SWITCHES)
    if not separators or program.matrix.nnz > MAX_NON_ZEROS:
        return program, -math.inf
    main, *others = objectives
    turns = 1 + STEPS_ALONG_FRONT * bool(others)
    found = with_cuts(
        program, Request({main: 1}, caps, gap), separators, clock.strict_portion(1.5 / (turns + 0.5))
    )
    bound = found.bound
    if not others or found.x is None:
        return found.program, bound
    worst, best = (
        program.objectives[others[0]].value(found.x),
        with_cuts(program, Request({others[0]: 1}, caps), [], clock).bound,
    )
    for done, cap in enumerate(
        np.linspace(best, worst, STEPS_ALONG_FRONT, endpoint=False) if np.isfinite(best) else ()
    ):
        request = Request({main: 1}, {**caps, others[0]: with_slack(cap)}, max(gap, MIN_GAP))
        found = with_cuts(
            found.program, request, separators, clock.strict_portion(1 / (STEPS_ALONG_FRONT - done))
        )
    return found.program, bound


def level_cuts(capacities: Matrix, upper: Vector, x: Vector, prices: Vector) -> tuple[Matrix, Vector]:
    """For any set of a site's lanes, a level's capacity counts only up to what those lanes can carry.

    That holds because a site is at one level at most. The best set is a prefix of the lanes, fullest first.
    """
    cuts = capacities.copy()
    for start, end in zip(cuts.indptr[:-1], cuts.indptr[1:], strict=True):
        columns, weights = cuts.indices[start:end], cuts.data[start:end]
        lanes, levels = np.flatnonzero(weights > 0), np.flatnonzero(weights < 0)
        fullness = (x[columns[lanes]] / upper[columns[lanes]]).round(9)
        lanes = lanes[np.lexsort([prices[columns[lanes]], -fullness])]
        carried, reach = (np.cumsum(weights[lanes] * each[columns[lanes]]) for each in (x, upper))
        room = np.minimum(-weights[levels], reach[:, None])
        excess = carried - room @ x[columns[levels]]
        # An unused site has no best prefix, so it gets the lanes that the prices would give it.
        count = excess.argmax() + 1 if fullness.any() else max((prices[columns[lanes]] < 0).sum(), 1)
        if len(lanes):
            weights[lanes[count:]], weights[levels] = 0, -room[count - 1]
            weights /= reach[count - 1]
    cuts.eliminate_zeros()
    return cuts, np.zeros(cuts.shape[0])
