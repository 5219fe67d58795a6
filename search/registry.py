"""Which heuristics serve which model. A model that is not here has the exact methods alone."""

from .delivery import bilevel, routing
from .heuristic import Searches
from .planning import ga
from .siting import models as siting

SEARCHES = {
    "location": siting.LOCATION,
    "network": siting.NETWORK,
    "design": siting.DESIGN,
    "planning": ga.SEARCHES,
    "routing": routing.SEARCHES,
    "bilevel": bilevel.SEARCHES,
}


def searches_for(model: str) -> Searches:
    return SEARCHES.get(model, Searches())
