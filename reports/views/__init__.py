"""What a report shows of each model's plans. A model with no view here still gets the common parts."""

from ...results.results import Results
from .bilevel import BilevelView
from .delivery import DeliveryView
from .design import DesignView
from .location import LocationView
from .network import NetworkView
from .planning import PlanningView
from .view import View

VIEWS: dict[str, type[View]] = {
    "design": DesignView,
    "location": LocationView,
    "network": NetworkView,
    "planning": PlanningView,
    "routing": DeliveryView,
    "bilevel": BilevelView,
}


def view_of(results: Results) -> View:
    return VIEWS.get(results.model.name, View)(results)


def today_of(results: Results, scenario: str) -> View | None:
    """The view of a scenario's baseline, unless it has none or part of it has no price."""
    baseline = results.baseline(scenario)
    return (
        view_of(baseline) if baseline and "unpriced" not in results.scenarios[scenario]["baseline"] else None
    )
