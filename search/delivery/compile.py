"""`python -m chainfront.search.delivery.compile` compiles the search's kernels now, and not on first use."""

from ...inputs.read import read_tables
from ...models.delivery.arrays import delivery_arrays
from ...models.routing import ROUTING
from ...models.routing.tables import RoutingOptions
from ...solvers.clock import Clock
from ..heuristic import SearchParams
from .engine import Engine
from .kernels.decoder import Decoder

if __name__ == "__main__":
    print("Compiling the route search, which takes about a minute.")
    options, tables = RoutingOptions(), read_tables(ROUTING.generate((2, 1, 1, 1), 0), ROUTING.tables)
    ROUTING.prepare(tables, options)
    params = SearchParams(["cost"], {}, 0, Clock(), False, 1, 0, None, build=lambda: NotImplemented)
    Decoder(Engine(delivery_arrays(tables.instance(), options), params, 1).data, 1).compile()
