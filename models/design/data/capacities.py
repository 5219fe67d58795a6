"""The most that each arc can carry by its own and its site's capacities, and by the limits that must hold."""

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ...algebra import value_of
from .arcs import NODE
from .network import Network
from .periods import WHEN


def production_capacity(net: Network) -> Vector:
    production, keys = net.production, [*NODE, "process"]
    uses = net.usage.merge(net.resources)
    uses = uses.assign(units=uses["capacity"] / uses["per_unit"]).groupby(keys, as_index=False)["units"].min()
    made = np.minimum(production["capacity"].to_numpy(), value_of(production, uses, keys, "units", np.inf))
    return np.minimum(made, _max_by_limits(net, "production", production))


def lane_capacity(net: Network) -> Vector:
    own = _in_units(net.lanes["capacity"].to_numpy(), net.lanes)
    return np.minimum(own, _max_by_limits(net, "flow", net.lanes))


def origin_capacity(net: Network, lanes: pd.DataFrame) -> Vector:
    sites = net.operations
    sites = sites.assign(room=sites["capacity"].where(sites["available"] > 0, 0) * sites["available"])
    return _in_units(value_of(lanes, sites, ["site", *WHEN], "room"), lanes)


def storage_capacity(net: Network) -> Vector:
    return _in_units(value_of(net.stock, net.sites, ["site", "period"], "storage"), net.stock)


def _in_units(room: Vector, rows: pd.DataFrame) -> Vector:
    """How many units of each row's product fit in this room."""
    size = rows["size"].to_numpy()
    return np.divide(room, size, out=np.full(len(size), np.inf), where=size > 0)


def _max_by_limits(net: Network, of: str, rows: pd.DataFrame) -> Vector:
    upper = np.full(len(rows), np.inf)
    for limit in net.limits[(net.limits["of"] == of) & np.isinf(net.limits["penalty"])].itertuples():
        np.minimum(upper, limit.max, out=upper, where=net.counted_by(limit, rows))
    return upper
