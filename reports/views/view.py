"""The part of a report that depends on the model."""

from functools import cached_property
from typing import ClassVar

from ...results.results import Results
from ..maps import Atlas
from ..panels import Panel


class View:
    front_figures: ClassVar[dict[str, str]] = {}
    """Figures that the table of plans shows beside the objectives, with their titles."""

    def __init__(self, results: Results) -> None:
        self.results = results

    @cached_property
    def atlas(self) -> Atlas | None:
        coordinates = self.results.instance.get("coordinates")
        return None if coordinates is None else Atlas(coordinates)

    def decision(self, point: int) -> str:
        """What a plan does, in a sentence."""
        return ""

    def remarks(self, point: int) -> list[str]:
        """What else a reader should know of a plan."""
        return []

    def plan_panels(self, point: int) -> list[Panel]:
        return []

    def front_panels(self, scenario: str) -> list[Panel]:
        return []

    def study_panels(self) -> list[Panel]:
        """Panels that set the scenarios side by side."""
        return []
