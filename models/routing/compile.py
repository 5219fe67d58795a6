"""`python -m chainfront.models.routing.compile` compiles the search's kernels now, and not on first use."""

from ...inputs.read import read_tables
from ...solvers.clock import Clock
from ..delivery.arrays import arrays_of
from ..delivery.search.engine import Engine
from ..model import Brief
from . import ROUTING
from .decode import Decoder
from .tables import RoutingOptions

if __name__ == "__main__":
    print("Compiling the route search, which takes about a minute.")
    options, tables = RoutingOptions(), read_tables(ROUTING.generate((2, 1, 1, 1), 0), ROUTING.tables)
    ROUTING.prepare(tables, options)
    brief = Brief(["cost"], {}, 0, Clock(), False, 1, 0, None, pose=lambda: NotImplemented)
    Decoder(Engine(arrays_of(tables.instance(), options), brief, 1).data, 1).compile()
