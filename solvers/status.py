"""What a solver is asked, and the statuses in which every back end answers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from .program import Vector

OUT_OF_TIME = "Time limit reached"


class Status(StrEnum):
    OPTIMAL = "optimal"
    """Proved best, within the gap asked for."""
    FEASIBLE = "feasible"
    """A plan, with no proof that it is the best."""
    INFEASIBLE = "infeasible"
    """Proved to have no plan."""
    UNBOUNDED = "unbounded"
    UNKNOWN = "unknown"
    """No plan and no proof: the time ran out, or the solver gave up."""


@dataclass(frozen=True, eq=False)
class Request:
    """Minimise a weighted sum of the objectives. `caps` are upper bounds on some of them."""

    weights: Mapping[str, float]
    caps: Mapping[str, float] = field(default_factory=dict)
    gap: float = 1e-4
    start: Vector | None = None
    """A plan that satisfies the program and the caps. It is returned if nothing better is found."""
    nodes: int | None = None
    """A limit on branch-and-bound nodes. Unlike a time limit, it gives the same result every time."""
    plain: bool = False
    """HiGHS alone, with none of our own short cuts."""
    dive: bool = False
    """Only a quick plan is wanted, from rounding the LP relaxation."""
    no_cuts: bool = False
    """With `nodes`: branch at once, as the program has the cuts that it needs."""
    workers: int = 1
    """How many cores this one solve may use."""


@dataclass(frozen=True, eq=False)
class Solution:
    status: Status
    x: Vector | None = None
    values: Mapping[str, float] = field(default_factory=dict)
    """Each objective's value, as minimised."""
    bound: float = -math.inf
    """A lower bound on what was minimised."""
    gap: float = math.nan
    raw_status: str = ""
    """The status in the solver's own words."""
    local: bool = False
    """The solver finished, but the program is not convex, so its optimum may be only a local one."""

    @property
    def found(self) -> bool:
        return self.x is not None

    @property
    def proved(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE)

    @property
    def finished(self) -> bool:
        """The solve was not cut short."""
        return self.proved or self.local


def out_of_time(raw_status: str) -> bool:
    """Whether a solver's own status says that the clock stopped it."""
    return any(word in raw_status.lower() for word in ("time", "interrupt", "limit_exceeded"))


def relative_gap(value: float, bound: float) -> float:
    """NaN where no bound is known."""
    if not math.isfinite(bound):
        return math.nan
    distance = value - bound
    return 0.0 if distance <= 1e-9 * abs(value) else distance / (abs(value) or abs(bound))
