"""An upper bound on each flow. It is also the flow's big-M, and a flow whose bound is 0 gets no variable."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ...algebra import value_of
from ..data.arcs import KINDS, NODE, OUTSIDE, Arcs
from ..data.network import LINK, Network
from ..data.periods import WHEN
from .max_quantities import MaxQuantities, max_quantities

MAX_ROUNDS = 60  # every round's bounds are valid, so stopping early only leaves them looser


def with_upper_bounds(net: Network, use_capacities: bool) -> Network:
    """Production, lanes and stock gain a column `upper`, and lose the rows that cannot carry anything.

    Lanes also gain `link_upper`, for all modes together, and `product_upper`, for all lanes that leave their site.
    """
    quantities, lanes = max_quantities(net), net.lanes
    link = lanes.groupby(LINK, sort=False).ngroup().to_numpy()
    links = lanes.iloc[np.unique(link, return_index=True)[1]].reset_index(drop=True)
    arcs = replace(net, lanes=links).arcs

    is_link = np.repeat([kind == "lanes" for kind in KINDS], list(arcs.counts.values()))
    in_cycle = quantities.in_cycles[arcs.table["product"].cat.codes] * arcs.on_cycle(is_link)
    product_upper = quantities.of(links) + arcs.by_kind(in_cycle)["lanes"]
    upper = _by_need(net, quantities, links, product_upper)
    lane_upper = _lane_capacity(net) if use_capacities else np.full(len(lanes), np.inf)
    if use_capacities:
        capacities = _by_capacity(net, links, np.bincount(link, lane_upper, len(links)))
        upper |= {kind: np.minimum(upper[kind], capacity) for kind, capacity in capacities.items()}
    upper = arcs.by_kind(_propagated(arcs, np.concatenate([upper[kind] for kind in KINDS]), in_cycle > 0))

    def possible(rows: pd.DataFrame, bound: Vector) -> pd.DataFrame:
        return rows.assign(upper=bound)[bound > 0].reset_index(drop=True)

    lanes = lanes.assign(link_upper=upper["lanes"][link], product_upper=product_upper[link])
    return replace(
        net,
        lanes=possible(lanes, np.minimum(upper["lanes"][link], lane_upper)),
        production=possible(net.production, upper["production"]),
        stock=possible(net.stock, upper["stock"]),
    )


def _by_need(
    net: Network, quantities: MaxQuantities, links: pd.DataFrame, product_upper: Vector
) -> dict[str, Vector]:
    """No flow exceeds what the whole network can need of its product, or what its customer orders."""

    def may_open(sites: pd.Series) -> Vector:
        return ~sites.isin(net.sites.loc[net.sites["status"] == "closed", "site"]).to_numpy()

    demand = net.demand.rename(columns={"customer": "destination", "period": "arrives"})
    ordered = value_of(links, demand, ["destination", "product", "arrives", "future"], "quantity")
    received = np.where(links["to"] == "site", product_upper * may_open(links["destination"]), ordered)
    working = value_of(links, net.operations, ["site", *WHEN], "available") > 0
    stock = net.stock
    held = np.where(
        stock["arrives"].isna(), quantities.left_over[stock["product"].cat.codes], quantities.of(stock)
    )
    return {
        "production": quantities.of(net.production) * may_open(net.production["site"]),
        "lanes": received * may_open(links["site"]) * working,
        "stock": held * may_open(stock["site"]),
        "initial": net.initial["quantity"].to_numpy(),
    }


def _by_capacity(net: Network, links: pd.DataFrame, link_capacity: Vector) -> dict[str, Vector]:
    sites, production = net.operations, net.production
    sites = sites.assign(room=sites["capacity"].where(sites["available"] > 0, 0) * sites["available"])
    keys = [*NODE, "process"]
    uses = net.usage.merge(net.resources)
    uses = uses.assign(units=uses["capacity"] / uses["per_unit"]).groupby(keys, as_index=False)["units"].min()
    made = np.minimum(production["capacity"].to_numpy(), value_of(production, uses, keys, "units", np.inf))
    return {
        "production": np.minimum(made, _max_by_limits(net, "production", production)),
        "lanes": np.minimum(link_capacity, _in_units(value_of(links, sites, ["site", *WHEN], "room"), links)),
        "stock": _in_units(value_of(net.stock, net.sites, ["site", "period"], "storage"), net.stock),
    }


def _lane_capacity(net: Network) -> Vector:
    own = _in_units(net.lanes["capacity"].to_numpy(), net.lanes)
    return np.minimum(own, _max_by_limits(net, "flow", net.lanes))


def _in_units(room: Vector, rows: pd.DataFrame) -> Vector:
    """How many units of each row's product fit in this room."""
    size = rows["size"].to_numpy()
    return np.divide(room, size, out=np.full(len(size), np.inf), where=size > 0)


def _max_by_limits(net: Network, of: str, rows: pd.DataFrame) -> Vector:
    upper = np.full(len(rows), np.inf)
    for limit in net.limits[net.limits["of"] == of].itertuples():
        np.minimum(upper, limit.max, out=upper, where=net.counted_by(limit, rows))
    return upper


def _propagated(arcs: Arcs, upper: Vector, in_cycle: Vector) -> Vector:
    """No arc brings a node more than can leave it, or takes more than can reach it."""
    # Bounds alone would let a cycle feed itself, so arcs that lie on no path from a source to a use go first.
    possible = upper > 0
    upper = upper * ((arcs.supplied(possible) & arcs.wanted(possible)) | in_cycle)
    takes = arcs.takes
    for _ in range(MAX_ROUNDS):
        leaving, arriving = np.append(takes @ upper, np.inf), np.ravel(arcs.puts @ upper)
        before, upper = upper, np.where(arcs.head == OUTSIDE, upper, np.minimum(upper, leaving[arcs.head]))
        np.minimum.at(upper, takes.col, arriving[takes.row] / takes.data)
        if (upper >= 0.99 * before).all():
            break
    return upper
