"""An upper bound on each flow. It is also the flow's big-M, and a flow whose bound is 0 gets no variable."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ...algebra import compact, value_of
from ..data.arcs import KINDS, OUTSIDE, Arcs
from ..data.capacities import lane_capacity, origin_capacity, production_capacity, storage_capacity
from ..data.lane_costs import of_demand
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
    links = compact(lanes, np.diff(np.maximum.accumulate(link), prepend=-1) > 0)  # the first lane of each
    arcs = replace(net, lanes=links).arcs

    on_cycle = arcs.on_cycle(arcs.is_kind("lanes", "stock"))
    product = arcs.table["product"].cat.codes.to_numpy()
    in_cycle = quantities.in_cycles[product] * on_cycle
    product_upper = quantities.of(links) + arcs.by_kind(in_cycle)["lanes"]
    upper = _by_need(net, quantities, links, product_upper)
    upper["stock"] = upper["stock"] + arcs.by_kind(in_cycle)["stock"] * _may_open(net, net.stock["site"])
    upper["discard"] = np.full(arcs.counts["discard"], np.inf)
    lane_upper = lane_capacity(net) if use_capacities else np.full(len(lanes), np.inf)
    if use_capacities:
        capacities = {
            "production": production_capacity(net),
            "lanes": np.minimum(np.bincount(link, lane_upper, len(links)), origin_capacity(net, links)),
            "stock": storage_capacity(net),
        }
        upper |= {kind: np.minimum(upper[kind], capacity) for kind, capacity in capacities.items()}
    upper = np.concatenate([upper[kind] for kind in KINDS])
    remade = quantities.remade[product] > 0
    remade &= remade.any() and arcs.on_cycle(upper > 0)
    upper = arcs.by_kind(_propagated(arcs, upper, (in_cycle > 0) | remade))

    def possible(rows: pd.DataFrame, bound: Vector) -> pd.DataFrame:
        return compact(rows.assign(upper=bound), bound > 0)

    lanes = lanes.assign(link_upper=upper["lanes"][link], product_upper=product_upper[link])
    return replace(
        net,
        lanes=possible(lanes, np.minimum(upper["lanes"][link], lane_upper)),
        production=possible(net.production, upper["production"]),
        stock=possible(net.stock, upper["stock"]),
    )


def _may_open(net: Network, sites: pd.Series) -> Vector:
    return ~sites.isin(net.sites.loc[net.sites["status"] == "closed", "site"]).to_numpy()


def _by_need(
    net: Network, quantities: MaxQuantities, links: pd.DataFrame, product_upper: Vector
) -> dict[str, Vector]:
    """No flow exceeds what the whole network can need of its product, or what its customer orders."""

    def works(rows: pd.DataFrame) -> Vector:
        return _may_open(net, rows["site"]) & (
            value_of(rows, net.operations, ["site", *WHEN], "available") > 0
        )

    to_site = product_upper * _may_open(net, links["destination"])
    received = np.where(links["to"] == "site", to_site, of_demand(links, net.demand, "due"))
    stock = net.stock
    held = np.where(
        stock["arrives"].isna(), quantities.left_over[stock["product"].cat.codes], quantities.of(stock)
    )
    return {
        "production": quantities.of(net.production) * works(net.production),
        "lanes": received * works(links),
        "stock": held * _may_open(net, stock["site"]),
        "initial": net.initial["quantity"].to_numpy(),
    }


def _propagated(arcs: Arcs, upper: Vector, in_cycle: Vector) -> Vector:
    """No arc brings a node more than can leave it, or takes more than can reach it."""
    # Propagation cannot tighten a cycle that feeds itself, so first zero the arcs on no path from a source to a use.
    possible = upper > 0
    upper = np.where(
        (arcs.supplied(possible) & arcs.wanted(possible, in_cycle & arcs.is_kind("production"))) | in_cycle,
        upper,
        0,
    )
    takes, brings = arcs.takes, arcs.puts + arcs.yields
    for _ in range(MAX_ROUNDS):
        leaving, arriving = np.append(takes @ upper, np.inf), np.ravel(brings @ upper)
        before, upper = upper, np.where(arcs.head == OUTSIDE, upper, np.minimum(upper, leaving[arcs.head]))
        np.minimum.at(upper, takes.col, arriving[takes.row] / takes.data)
        if (upper >= 0.99 * before).all():
            break
    return upper
