"""What a heuristic is asked for, and what it offers. The rest of the product knows searches only through this."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..inputs.tables import Instance
from ..methods.problem import MethodSettings, Problem
from ..models.algebra import Formulation
from ..models.model import MethodResult, Plan
from ..solvers.clock import Clock
from ..solvers.solver import Choice

MOST_POINTS = 100


@dataclass(frozen=True)
class SearchParams:
    """What a heuristic is asked for."""

    objectives: list[str]
    caps: Mapping[str, float]
    seed: int
    clock: Clock
    spend_time: bool
    """True if the user set `time_limit`, so the default number of iterations does not apply."""
    workers: int
    gap: float
    points: int | str | None
    build: Callable[..., tuple[Formulation, Problem]]
    """Builds the exact program, which takes time. It may be given other options than the study's."""
    solver: Choice = "auto"
    rough: bool = False
    """True if the plans are only warm starts for a solver, so that speed matters more than quality."""

    @property
    def most_points(self) -> int:
        return self.points if isinstance(self.points, int) else MOST_POINTS

    def within_caps(self, values: Mapping[str, float]) -> bool:
        """True if the values meet the caps. All capped objectives must be minimised."""
        return all(values[name] <= cap + 1e-9 * abs(cap) for name, cap in self.caps.items())

    def iterations(self, wanted: int | None, default: int) -> float:
        return wanted if wanted is not None else math.inf if self.spend_time else default


@dataclass(frozen=True)
class Heuristic:
    """A method that works on one model's tables, and needs no payoff table."""

    run: Callable[[Instance, Any, SearchParams, Any], MethodResult]
    settings: type[MethodSettings]
    single_objective: str | None = None
    """For a heuristic that takes one objective: which, unless the study names just one."""
    factors: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The settings and ranges that `tune` tries by default."""
    has_archive: bool = True
    """False if it solves for a fixed number of plans, and so cannot be used for `points: all`."""
    equilibrium: bool = False
    """In a model of two parties, whether its plans hold without an agreement."""


@dataclass(frozen=True)
class Searches:
    """The heuristics of one model."""

    heuristics: Mapping[str, Heuristic] = field(default_factory=dict)
    too_large: Callable[[Instance, Any], str | None] = lambda instance, options: None
    """The heuristic to default to, if the instance is beyond the exact methods."""
    start_from: Callable[[Mapping[str, Any], Plan, int], Any] | None = None
    """Gives a plan's integer variables as a warm start. It takes the variable blocks, the plan and the program's size."""
    starts: Callable[[Formulation, Problem, SearchParams], list[Any]] | None = None
    """The alternative to `start_from` for a search that works on the program itself: it returns the warm starts."""
    quicker: Callable[[Instance, Any], str | None] = lambda instance, options: None
    """The default for one objective under a `time_limit`: a heuristic that goes on to prove optimality if it has time."""
