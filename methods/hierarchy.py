"""A leader and a follower in one program."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..solvers.program import Vector


@dataclass(frozen=True, eq=False)
class Hierarchy:
    follower_objective: str
    leader_cost: str
    """The leader's objective that is in the follower's unit, so that the two can be added."""
    follower: Vector
    """Which variables are the follower's. Every row that has one of them belongs to the follower's problem."""
    leader_decisions: Mapping[str, Vector]
    """The leader's variables that may move in `fuzzy_goal`'s second stage, by kind. Each kind has its own tolerance."""
    largest_slack: float
    largest_dual: float
    """Big-Ms for the KKT conditions: bounds on the slacks and duals of the follower's linear program, at some optimum."""
