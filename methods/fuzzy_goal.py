"""`fuzzy_goal`: fuzzy goal programming (after Baky, 2010).

An objective's membership runs from 0 at its worst to 1 at its best, and the weighted shortfall from 1
is minimised. Suits goals that are only roughly stated. Returns one plan and its memberships.
Honours `fuzzy_goal.weights`.
"""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from ..solvers.status import Solution
from .compromise import Line, Term, hold_agreed, minimise_penalty
from .problem import Front, MethodSettings, Payoff, Problem


class FuzzyGoalSettings(MethodSettings):
    weights: Literal["equal", "range"] = Field(
        default="equal", description="`equal` weighs each shortfall by 1, and `range` by 1 ÷ (worst − best)"
    )


def fuzzy_goal(problem: Problem, settings: FuzzyGoalSettings) -> Front:
    payoff = problem.payoff
    plan = minimise_penalty(problem, _shortfalls(payoff, problem.objectives, settings), hold_agreed(problem))
    figures = _memberships(payoff, problem.objectives, plan)
    return Front([plan], plan.finished and payoff.complete, [figures])


def _shortfalls(payoff: Payoff, objectives: Sequence[str], settings: FuzzyGoalSettings) -> list[Term]:
    """No plan beats an objective's best, so max(0, 1 − membership) is a straight line."""
    ranges = {name: payoff.range(name) for name in objectives if payoff.range(name)}
    weights = {
        name: 1 if settings.weights == "equal" else min(ranges.values()) / ranges[name] for name in ranges
    }
    return [[Line(name, weights[name] / ranges[name], payoff.best(name))] for name in ranges]


def _memberships(payoff: Payoff, objectives: Sequence[str], plan: Solution) -> dict[str, float]:
    return {
        f"membership_{k}": (payoff.worst(k) - plan.values[k]) / payoff.range(k) if payoff.range(k) else 1.0
        for k in objectives
    }
