"""What a report shows of each model's plans. A model with no view here still gets the common parts."""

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
