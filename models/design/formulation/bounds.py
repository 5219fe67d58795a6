"""The most that each flow can be. It is the flow's bound and its big-M, and at 0 the flow gets no variable."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ....solvers.program import Vector
from ...algebra import value_of
from .max_quantities import Needs, needs_of
from .network import LINK, NODE, WHEN, Network

MOST_ROUNDS = 60  # every round's bounds are valid, so stopping early only leaves them looser
OUTSIDE = 0


def bounded(net: Network, use_capacities: bool) -> Network:
    """Production, lanes and stock gain `most`, and lose the rows that cannot occur.

    Lanes also gain `most_of_link`, for all modes together, and `most_of_product`, for all that leave their site.
    """
    needs, lanes = needs_of(net), net.lanes
    link = lanes.groupby(LINK, sort=False).ngroup().to_numpy()
    links = lanes.iloc[np.unique(link, return_index=True)[1]].reset_index(drop=True)
    graph = _Graph.of(net, links)

    circling = needs.circling[links["product"].cat.codes] * graph.on_circle
    ceiling = needs.of(links) + circling
    own = [_most_sent(net, links, ceiling), *_most_made_and_held(net, needs)]
    by_mode = _lane_capacity(net) if use_capacities else np.full(len(lanes), np.inf)
    if use_capacities:
        own = list(map(np.minimum, own, _capacities(net, links, np.bincount(link, by_mode, len(links)))))
    sent, made, held = np.split(
        graph.tightened(np.concatenate(own), circling > 0), np.cumsum([len(part) for part in own[:2]])
    )

    def possible(rows: pd.DataFrame, most: Vector, **more: Vector) -> pd.DataFrame:
        return rows.assign(most=most, **more)[most > 0].reset_index(drop=True)

    return replace(
        net,
        lanes=possible(
            lanes, np.minimum(sent[link], by_mode), most_of_link=sent[link], most_of_product=ceiling[link]
        ),
        production=possible(net.production, made),
        stock=possible(net.stock, held),
    )


def _most_sent(net: Network, links: pd.DataFrame, ceiling: Vector) -> Vector:
    demand = net.demand.rename(columns={"customer": "destination"})
    wanted = value_of(links, demand, ["destination", "product", *WHEN], "quantity")
    receivable = ceiling * _may_open(net, links["destination"])
    working = value_of(links, net.operations, ["site", *WHEN], "available") > 0
    return np.where(links["to"] == "site", receivable, wanted) * _may_open(net, links["site"]) * working


def _most_made_and_held(net: Network, needs: Needs) -> tuple[Vector, Vector]:
    stock = net.stock
    last = stock["period"].cat.codes == len(net.periods) - 1
    held = np.where(last, needs.left_over[stock["product"].cat.codes], needs.of(stock))
    return needs.of(net.production) * _may_open(net, net.production["site"]), held * _may_open(
        net, stock["site"]
    )


def _may_open(net: Network, sites: pd.Series) -> Vector:
    return ~sites.isin(net.sites.loc[net.sites["status"] == "closed", "site"]).to_numpy()


def _units(room: Vector, rows: pd.DataFrame) -> Vector:
    size = rows["size"].to_numpy()
    return np.divide(room, size, out=np.full(len(size), np.inf), where=size > 0)


def _lane_capacity(net: Network) -> Vector:
    return np.minimum(_units(net.lanes["capacity"].to_numpy(), net.lanes), _ceilings(net, "flow", net.lanes))


def _capacities(net: Network, links: pd.DataFrame, of_lanes: Vector) -> tuple[Vector, Vector, Vector]:
    sites, production = net.operations, net.production
    sites = sites.assign(room=sites["capacity"].where(sites["available"] > 0, 0) * sites["available"])
    sent = np.minimum(of_lanes, _units(value_of(links, sites, ["site", *WHEN], "room"), links))

    keys = [*NODE, "process"]
    uses = net.usage.merge(net.resources)
    uses = uses.assign(units=uses["capacity"] / uses["per_unit"]).groupby(keys, as_index=False)["units"].min()
    made = np.minimum(production["capacity"].to_numpy(), value_of(production, uses, keys, "units", np.inf))
    held = _units(value_of(net.stock, net.sites, ["site", "period"], "storage"), net.stock)
    return sent, np.minimum(made, _ceilings(net, "production", production)), held


def _ceilings(net: Network, of: str, rows: pd.DataFrame) -> Vector:
    most = np.full(len(rows), np.inf)
    for limit in net.limits[net.limits["of"] == of].itertuples():
        np.minimum(most, limit.max, out=most, where=net.at(limit, rows))
    return most


@dataclass(frozen=True)
class _Graph:
    """Links, production and stock, in that order, as arcs between nodes. Customers are `OUTSIDE`."""

    heads: Vector
    """The node into which each arc puts a unit."""
    takes: sparse.coo_array
    """By node and arc: what a unit of the arc takes from the node."""
    initial: Vector
    on_circle: Vector
    """For each link."""

    @classmethod
    def of(cls, net: Network, links: pd.DataFrame) -> "_Graph":
        production, stock = net.production, net.stock
        inputs = production[[*NODE, "process"]].reset_index(names="arc").merge(net.recipes)
        periods, futures = len(net.periods), len(net.futures)

        def node(rows: pd.DataFrame, site: str = "site", product: str = "product") -> Vector:
            place, goods, period, future = (
                rows[k].cat.codes.to_numpy(np.int64) for k in (site, product, *WHEN)
            )
            return (
                1
                + ((place * len(rows[product].cat.categories) + goods) * periods + period) * futures
                + future
            )

        step = stock["period"].cat.codes.to_numpy()
        heads = [
            np.where(links["to"] == "site", node(links, "destination"), OUTSIDE),
            node(production),
            np.where(step < periods - 1, node(stock) + futures, OUTSIDE),
        ]
        tails = [node(links), node(inputs, product="input"), node(stock)]
        numbers, nodes = pd.factorize(np.concatenate([[OUTSIDE], *heads, *tails]))
        count, first_stock = sum(map(len, heads)), len(links) + len(production)
        head, tail = numbers[1 : 1 + count], numbers[1 + count :]
        arcs = np.concatenate(
            [np.arange(len(links)), len(links) + inputs["arc"], np.arange(first_stock, count)]
        )
        amounts = np.concatenate([np.ones(len(links)), inputs["quantity"], np.ones(len(stock))])
        initial = np.bincount(tail[len(tail) - len(stock) :], stock["initial"] * (step == 0), len(nodes))

        ends = tail[: len(links)], head[: len(links)]
        _, circle = connected_components(_edges(*ends, len(nodes)), connection="strong")
        takes = sparse.coo_array((amounts, (tail, arcs.astype(int))), shape=(len(nodes), count))
        return cls(head, takes, initial, circle[ends[0]] == circle[ends[1]])

    def tightened(self, most: Vector, circling: Vector) -> Vector:
        """No arc brings a node more than can leave it, or takes more than can reach it."""
        tails, arcs, amounts = self.takes.row, self.takes.col, self.takes.data
        useful = self._on_a_path(most > 0)
        useful[: len(circling)] |= circling
        most = most * useful
        for _ in range(MOST_ROUNDS):
            leaving, arriving = (
                self.takes @ most,
                np.bincount(self.heads, most, len(self.initial)) + self.initial,
            )
            leaving = np.reshape(leaving, -1)
            leaving[OUTSIDE] = np.inf
            before, most = most, np.minimum(most, leaving[self.heads])
            np.minimum.at(most, arcs, arriving[tails] / amounts)
            if (most >= 0.99 * before).all():
                break
        return most

    def _on_a_path(self, possible: Vector) -> Vector:
        """The arcs that lie between a source and a use. Bounds alone would let a circle feed itself."""
        taking = possible[self.takes.col]
        arcs, tails, size = self.takes.col[taking], self.takes.row[taking], len(self.initial)
        bought = possible & (np.bincount(self.takes.col, minlength=len(possible)) == 0)
        sources = np.concatenate([self.heads[bought], np.flatnonzero(self.initial)])
        starts = np.concatenate([tails, np.full(len(sources), OUTSIDE)])
        edges = _edges(starts, np.concatenate([self.heads[arcs], sources]), size)
        supplied, wanted = np.zeros((2, size), dtype=bool)
        supplied[breadth_first_order(edges, OUTSIDE, return_predecessors=False)] = True
        wanted[breadth_first_order(edges.T, OUTSIDE, return_predecessors=False)] = True
        useful = possible & wanted[self.heads]
        useful[arcs[~supplied[tails]]] = False
        return useful


def _edges(tails: Vector, heads: Vector, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
