"""The part of a report that depends on the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from ...results.results import Results
from ..panels import Panel

CUSTOMER = "customer"


@dataclass(frozen=True, eq=False)
class Drawing:
    """A plan as the map shows it. A model with no periods has one, called ''."""

    sites: pd.DataFrame
    """kind, site, period, open, a `note`, and whether it was open `before` the plan, if that is known."""
    lanes: pd.DataFrame
    """origin_kind, origin, destination_kind, destination, period, style, quantity."""


class View:
    front_figures: ClassVar[dict[str, str]] = {}
    """Figures that the table of plans shows beside the objectives, with their titles."""
    in_tiers: ClassVar[bool] = True
    """How to draw places that have no coordinates: in a column for each kind if True, and otherwise in a ring."""

    def __init__(self, results: Results) -> None:
        self.results = results

    def decision(self, point: int, today: "View | None" = None) -> str:
        """What a plan does, in a sentence. `today` is the view of the baseline, in which the baseline is plan 0."""
        return ""

    def remarks(self, point: int) -> list[str]:
        """What else a reader should know of a plan."""
        return []

    def reliable(self, points: pd.DataFrame) -> pd.DataFrame:
        """The scenario's plans that a price may choose among.

        In `bilevel`, those are the plans that hold without an agreement.
        """
        return points

    def along(self, key: str, labels: Mapping[int, str]) -> list[str]:
        """Sentences on what a sweep of this one setting shows, headline first.

        `labels` has each swept value, by the number of its recommended plan.
        """
        return []

    def choices(self) -> pd.DataFrame:
        """A row for each plan and each site that was a choice: kind, site, point, and whether it is open in the
        last period.
        """
        return pd.DataFrame()

    def drawing(self, point: int) -> Drawing | None:
        return None

    def plan_panels(self, point: int) -> list[Panel]:
        return []

    def handouts(self, point: int) -> dict[str, list[pd.DataFrame]]:
        """Further sheets for the workbook, each as a list of tables that print on separate pages."""
        return {}

    def front_panels(self, scenario: str) -> list[Panel]:
        return []

    def study_panels(self) -> list[Panel]:
        """Panels that set the scenarios side by side."""
        return []
