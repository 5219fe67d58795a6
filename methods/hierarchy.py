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
    """Which variables are the follower's. It answers for every row that holds one."""
    leader_decisions: Mapping[str, Vector]
    """The positions of what the leader may concede, by kind. Each kind has a tolerance of its own."""
    largest_slack: float
    largest_dual: float
    """Bounds on the slacks and prices of the follower's linear program, at some optimum."""
