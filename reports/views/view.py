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
    """With no coordinates, places are drawn in a column for each kind, and otherwise in a ring."""

    def __init__(self, results: Results) -> None:
        self.results = results

    def decision(self, point: int, today: "View | None" = None) -> str:
        """What a plan does, in a sentence. `today` views the baseline, as its point 0."""
        return ""

    def remarks(self, point: int) -> list[str]:
        """What else a reader should know of a plan."""
        return []

    def reliable(self, points: pd.DataFrame) -> pd.DataFrame:
        """Those of a scenario's points among which a price may choose."""
        return points

    def along(self, key: str, labels: Mapping[int, str]) -> list[str]:
        """What a sweep of this one key shows, headline first, given each value's recommended point."""
        return []

    def choices(self) -> pd.DataFrame:
        """For every point, the sites that were a choice: kind, site, point, and whether it is open in the end."""
        return pd.DataFrame()

    def drawing(self, point: int) -> Drawing | None:
        return None

    def plan_panels(self, point: int) -> list[Panel]:
        return []

    def handouts(self, point: int) -> dict[str, list[pd.DataFrame]]:
        """Further sheets of the workbook, each as the pages that it prints on."""
        return {}

    def front_panels(self, scenario: str) -> list[Panel]:
        return []

    def study_panels(self) -> list[Panel]:
        """Panels that set the scenarios side by side."""
        return []
