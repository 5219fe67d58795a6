"""How one scenario ended, before it is gathered into tables."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..models.model import Candidate, Evaluation, MethodResult
from ..studies.case import Case


@dataclass(frozen=True, eq=False)
class Checked:
    """A plan that has passed its model's `evaluate`, with the method that found it."""

    method: str
    candidate: Candidate
    evaluation: Evaluation


@dataclass(frozen=True)
class Advice:
    position: int
    """The recommended plan's position in the scenario's list of plans."""
    reason: str
    weights: dict[str, float]
    """The weights on the minimised objectives under which this plan would be chosen."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one scenario ended."""

    case: Case
    state: Literal["solved", "infeasible", "no plan"]
    message: str = ""
    points: list[Checked] = field(default_factory=list)
    payoff: dict[str, Checked] = field(default_factory=dict)
    found: dict[str, MethodResult] = field(default_factory=dict)
    recommended: Advice | None = None
    record: dict[str, Any] = field(default_factory=dict)
    """Solvers and timings, for `run.json`."""
    examined: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Answers to questions about the recommended plan."""

    @property
    def complete(self) -> bool:
        answered = all(
            rows["status"].isin(["optimal", "infeasible"]).all() for rows in self.examined.values()
        )
        return self.state != "no plan" and answered and all(result.complete for result in self.found.values())


def minimised_values(case: Case, points: list[Checked]) -> np.ndarray:
    settings = case.settings
    return np.array(
        [[settings.sign(k) * p.evaluation.objectives[k] for k in settings.objectives] for p in points]
    )
