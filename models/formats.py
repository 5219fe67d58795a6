"""Every importable format, by the name that users type."""

from .location import LOCATION
from .location.formats import read_cflp, read_orlib, read_tscflp, read_uflp
from .model import Format
from .routing import ROUTING
from .routing.formats import read_prp
from .routing.vrplib_files import read_cvrp

FORMATS = {
    "orlib": Format(LOCATION, read_orlib, "objectives=[cost]"),
    "uflp": Format(LOCATION, read_uflp, "options.single_source=true"),
    "tscflp": Format(LOCATION, read_tscflp, "objectives=[cost]"),
    "cflp": Format(LOCATION, read_cflp, "objectives=[cost]"),
    "prp": Format(ROUTING, read_prp, "objectives=[cost]"),
    **dict.fromkeys(("cvrp", "sdvrptw"), Format(ROUTING, read_cvrp, "objectives=[cost]")),
}
