"""How one scenario ended, before it is gathered into tables."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..models.model import Candidate, Evaluation, Findings
from ..studies.case import Case


@dataclass(frozen=True, eq=False)
class Checked:
    method: str
    candidate: Candidate
    evaluation: Evaluation


@dataclass(frozen=True)
class Advice:
    position: int
    """Among the scenario's points."""
    reason: str


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one scenario ended."""

    case: Case
    state: Literal["solved", "infeasible", "no plan"]
    message: str = ""
    points: list[Checked] = field(default_factory=list)
    payoff: dict[str, Checked] = field(default_factory=dict)
    found: dict[str, Findings] = field(default_factory=dict)
    recommended: Advice | None = None
    record: dict[str, Any] = field(default_factory=dict)
    """Solvers and timings, for `run.json`."""

    @property
    def complete(self) -> bool:
        return self.state != "no plan" and all(findings.complete for findings in self.found.values())


def minimised_values(case: Case, points: list[Checked]) -> np.ndarray:
    settings = case.settings
    return np.array(
        [[settings.sign(k) * p.evaluation.objectives[k] for k in settings.objectives] for p in points]
    )
