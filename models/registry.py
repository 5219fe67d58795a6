"""Every model and every importable format, by the name that users type."""

from .bilevel import BILEVEL
from .location import LOCATION
from .location.formats import read_orlib, read_tscflp, read_uflp
from .model import Format
from .network import NETWORK
from .planning import PLANNING
from .routing import ROUTING
from .routing.formats import read_cvrp, read_prp

MODELS = {model.name: model for model in (LOCATION, NETWORK, PLANNING, ROUTING, BILEVEL)}

FORMATS = {
    "orlib": Format(LOCATION, read_orlib, "objectives=[cost]"),
    "uflp": Format(LOCATION, read_uflp, "options.single_source=true"),
    "tscflp": Format(LOCATION, read_tscflp, "objectives=[cost]"),
    "prp": Format(ROUTING, read_prp, "objectives=[cost]"),
    "cvrp": Format(ROUTING, read_cvrp, "objectives=[cost]"),
}
