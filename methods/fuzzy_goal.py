"""`fuzzy_goal`: fuzzy goal programming (after Baky, 2010).

An objective's membership runs from 0 at its worst to 1 at its best, and the weighted shortfall from 1 is
minimised. With a leader and a follower there are two stages: the leader's objectives alone, and then all of
them, with the leader's decisions kept near stage 1. Returns one plan and its memberships.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from ..solvers.clock import Share
from ..solvers.program import Expression, Program, Vector
from ..solvers.status import Solution, Status
from .compromise import Line, Term, hold_agreed, minimise_penalty
from .hierarchy import Hierarchy
from .problem import Front, MethodSettings, Payoff, Problem

DISTANCE = "(distance)"


class FuzzyGoalSettings(MethodSettings):
    weights: Literal["equal", "range"] = Field(
        default="equal", description="`equal` weighs each shortfall by 1, and `range` by 1 ÷ (worst − best)"
    )
    route_tolerance: float = Field(
        default=1,
        gt=0,
        description="How far the leader's yes-or-no decisions may move in stage 2; below 1 they are frozen",
    )
    quantity_tolerance: float = Field(
        default=100, gt=0, description="How far each of the leader's quantities may move in stage 2"
    )


def fuzzy_goal(problem: Problem, settings: FuzzyGoalSettings) -> Front:
    hierarchy, moved = problem.hierarchy, {}
    if hierarchy and hierarchy.follower_objective in problem.objectives:
        plan, moved = _negotiated(problem, hierarchy, settings)
    else:
        plan = minimise_penalty(
            problem, _shortfalls(problem.payoff, problem.objectives, settings), hold_agreed(problem)
        )
    return Front(
        [plan],
        plan.finished and problem.payoff.complete,
        [_memberships(problem.payoff, problem.objectives, plan) | moved],
    )


def _unit(payoff: Payoff, objectives: Sequence[str]) -> float:
    """Under `weights: range` all weights are multiplied by this, to keep the largest at 1."""
    return min(filter(None, map(payoff.range, objectives)), default=1.0)


def _shortfalls(payoff: Payoff, objectives: Sequence[str], settings: FuzzyGoalSettings) -> list[Term]:
    """No plan beats an objective's best, so max(0, 1 − membership) is a straight line."""
    ranges = {name: payoff.range(name) for name in objectives if payoff.range(name)}
    weights = {
        name: 1 if settings.weights == "equal" else _unit(payoff, objectives) / ranges[name]
        for name in ranges
    }
    return [[Line(name, weights[name] / ranges[name], payoff.best(name))] for name in ranges]


def _memberships(payoff: Payoff, objectives: Sequence[str], plan: Solution) -> dict[str, float]:
    shares = {
        k: (payoff.worst(k) - plan.values[k]) / payoff.range(k) if payoff.range(k) else 1.0
        for k in objectives
    }
    # Rounding shows a plan at its worst as 0 and not as the solver's 4e-12, and adding 0 turns -0 into 0.
    return {f"membership_{k}": round(share, 9) + 0.0 for k, share in shares.items()}


def _negotiated(
    problem: Problem, hierarchy: Hierarchy, settings: FuzzyGoalSettings
) -> tuple[Solution, dict[str, float]]:
    """The plan of stage 2, and what moved on the way from stage 1."""
    payoff, held = problem.payoff, hold_agreed(problem)
    leaders = [name for name in problem.objectives if name != hierarchy.follower_objective]
    first = minimise_penalty(
        replace(problem, clock=problem.clock.portion(Share.HALF)),
        _shortfalls(payoff, leaders, settings),
        held,
    )
    assert first.x is not None

    kinds = hierarchy.leader_decisions
    positions = np.concatenate(list(kinds.values()))
    tolerance = np.concatenate(
        [np.full(len(at), getattr(settings, f"{kind}_tolerance")) for kind, at in kinds.items()]
    )
    weights = (
        np.full(len(positions), 1 / max(len(positions), 1))
        if settings.weights == "equal"
        else _unit(payoff, problem.objectives) / tolerance
    )
    program = _near(problem.program, first.x, positions, tolerance, weights / tolerance)
    x = np.pad(first.x, (0, program.size - len(first.x)))
    terms = [*_shortfalls(payoff, problem.objectives, settings), [Line(DISTANCE, 1, 0)]]
    second = minimise_penalty(
        replace(problem, solver=problem.solver.for_program(program)),
        terms,
        held,
        replace(first, x=x, values=program.values(x)),
    )
    assert second.x is not None

    x = second.x[: len(first.x)]
    plan = replace(
        second,
        x=x,
        values=problem.program.values(x),
        status=second.status if first.proved else Status.FEASIBLE,
    )
    change = {f"{kind}_moved": round(float(np.abs(x - first.x)[at].sum()), 6) for kind, at in kinds.items()}
    return plan, {f"stage_1_{name}": first.values[name] for name in problem.objectives} | change


def _near(program: Program, x: Vector, positions: Vector, tolerance: Vector, weights: Vector) -> Program:
    """The program with some variables kept within a tolerance of `x`, and their weighted distance as an objective."""
    lower, upper, integer = program.lower.copy(), program.upper.copy(), program.integer[positions]
    reach = np.where(integer, np.floor(tolerance), tolerance)
    lower[positions], upper[positions] = (
        np.maximum(lower[positions], x[positions] - reach),
        np.minimum(upper[positions], x[positions] + reach),
    )
    # A variable at one of its bounds can move only one way. The others each need a variable for their distance.
    side = (x[positions] <= lower[positions]).astype(float) - (x[positions] >= upper[positions])
    inside = (x[positions] > lower[positions]) & (x[positions] < upper[positions])
    count, size = int(inside.sum()), program.size
    near = replace(program, lower=lower, upper=upper).with_columns(np.zeros(count), reach[inside])
    moved = sparse.csr_array(
        (np.ones(count), (np.arange(count), positions[inside])), shape=(count, near.size)
    )
    distance, centre = sparse.eye_array(count, near.size, k=size), x[positions[inside]]
    near = near.with_rows(
        sparse.vstack([moved - distance, -moved - distance]),
        np.full(2 * count, -np.inf),
        np.concatenate([centre, -centre]),
    )
    linear = np.zeros(near.size)
    linear[positions], linear[size:] = side * weights, weights[inside]
    return near.with_objective(DISTANCE, Expression(linear, -float(side * weights @ x[positions])))
