"""The network as arcs between nodes. This is the one statement of what enters and leaves a site.

A node is a product at a site, in a period and a future. An arc is anything that changes the amount at a node:

    production   takes its recipe's inputs from their nodes, and puts its product and any by-products on theirs
    lane         takes from its origin in the period of departure, and puts on its destination in that of arrival
    stock        takes from a node, and puts on the same site's node in the next period
    initial      puts the first opening stock, or goods in transit, on the node that gets them
    discard      takes a by-product that nobody needs

A delivery to a customer, a discard and the last period's closing stock leave the network: they put nothing on any node.
The formulation, its bounds, the reachability checks and the cost to serve all read these arcs. The checker does not.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ....solvers.program import Vector
from .periods import WHEN, later

NODE = ["site", "product", *WHEN]
KINDS = ("production", "lanes", "stock", "initial", "discard")
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Arcs:
    table: pd.DataFrame
    """A row for each arc, in the order of `KINDS`. It leaves `site` in `period`, and `arrives` at `destination`."""
    counts: Mapping[str, int]
    """How many arcs there are of each kind."""
    nodes: pd.DataFrame
    head: Vector
    """For each arc, the node on which it puts a unit, or `OUTSIDE`."""
    takes: sparse.coo_array
    """By node and arc, how much one unit of the arc takes from the node."""
    yields: sparse.coo_array
    """By node and arc, how much of a by-product one unit of the arc puts on the node."""

    @classmethod
    def of(
        cls,
        production: pd.DataFrame,
        lanes: pd.DataFrame,
        stock: pd.DataFrame,
        initial: pd.DataFrame,
        recipes: pd.DataFrame,
    ) -> "Arcs":
        """Lanes and stock have a column `arrives`, which is blank for stock that outlasts the last period."""
        made, start = (
            rows[NODE].assign(destination=rows["site"], arrives=rows["period"])
            for rows in (production, initial)
        )
        sent = lanes[NODE].assign(
            destination=lanes["destination"].where(lanes["to"] == "site"), arrives=lanes["arrives"]
        )
        held = stock[NODE].assign(destination=stock["site"], arrives=stock["arrives"])
        parts = production[[*NODE, "process"]].assign(arc=np.arange(len(production))).merge(recipes)
        parts = parts.assign(product=parts["input"])
        inputs, outputs = parts[parts["quantity"] > 0], parts[parts["quantity"] < 0]
        discarded = outputs[NODE].drop_duplicates()
        kinds = (made, sent, held, start, discarded)
        table = pd.concat(kinds if len(discarded) else kinds[:-1], ignore_index=True)

        stays_inside = (table["destination"].notna() & table["arrives"].notna()).to_numpy()
        heads = table.loc[stays_inside, ["destination", "product", "arrives", "future"]].set_axis(
            NODE, axis=1
        )
        moving = np.flatnonzero(np.repeat([False, True, True, False, True], list(map(len, kinds))))
        ends = [table.iloc[moving][NODE], inputs[NODE], outputs[NODE], heads]
        sizes, ends = np.cumsum(list(map(len, ends))), pd.concat(ends, ignore_index=True)
        node = ends.groupby(NODE, sort=False).ngroup().to_numpy()
        nodes = ends.iloc[np.unique(node, return_index=True)[1]].reset_index(drop=True)

        def matrix(amounts: Any, at: Vector, arcs: Any) -> sparse.coo_array:
            entries = np.asarray(amounts, dtype=float), (at, np.asarray(arcs, dtype=int))
            return sparse.coo_array(entries, shape=(len(nodes), len(table)))

        head = np.full(len(table), OUTSIDE)
        head[stays_inside] = node[sizes[2] :]
        amounts = np.append(np.ones(len(moving)), inputs["quantity"])
        takes = matrix(amounts, node[: sizes[1]], np.append(moving, inputs["arc"]))
        yields = matrix(-outputs["quantity"], node[sizes[1] : sizes[2]], outputs["arc"])
        return cls(table, dict(zip(KINDS, map(len, kinds), strict=True)), nodes, head, takes, yields)

    @cached_property
    def puts(self) -> sparse.coo_array:
        """By node and arc, the unit that the arc puts on its head."""
        inside = np.flatnonzero(self.head != OUTSIDE)
        return sparse.coo_array((np.ones(len(inside)), (self.head[inside], inside)), shape=self.takes.shape)

    @property
    def balance(self) -> sparse.coo_array:
        """The node-arc incidence matrix. A plan's flows balance where this matrix times the flows is zero."""
        return (self.puts + self.yields - self.takes).tocoo()

    @property
    def discards_beyond_yields(self) -> sparse.coo_array:
        """By node and arc, what is discarded less what is yielded. Only by-products may be discarded, so it is at most 0."""
        return (self.takes @ sparse.diags_array(self.is_kind("discard") * 1.0) - self.yields).tocoo()

    def is_kind(self, *kinds: str) -> Vector:
        return np.repeat([kind in kinds for kind in KINDS], list(self.counts.values()))

    def by_kind(self, values: Vector) -> dict[str, Vector]:
        """Split a value for each arc into the values for each kind's own rows."""
        return dict(zip(KINDS, np.split(values, np.cumsum(list(self.counts.values()))[:-1]), strict=True))

    def supplied(self, possible: Vector) -> Vector:
        """Forward reachability: which of the possible arcs can be supplied with all their inputs, from arcs that need none."""
        tails, arcs = self.takes.row, self.takes.col
        inputs = np.bincount(arcs, minlength=len(possible))
        searched = (inputs == 1) & ~self.is_kind("production")
        simple = (possible & searched)[arcs]
        ready = possible & (inputs == 0)
        while True:
            # A search follows lanes and stock. A recipe joins in the next round, once all its inputs are reached.
            starts = np.append(self.head[ready], self.yields.row[ready[self.yields.col]])
            reached = self._reached(starts, tails[simple], self.head[arcs[simple]])
            before, ready = ready, possible & (np.bincount(arcs, ~reached[tails], len(possible)) == 0)
            if (ready == before)[~searched].all():
                return ready

    def wanted(self, possible: Vector, losing: Vector | None = None) -> Vector:
        """Backward reachability: which of the possible arcs lead on to one that leaves the network.

        The arcs in `losing` count as exits too. They are recipes on a cycle, which may lose goods on each round.
        """
        used = possible[self.takes.col]
        exits = np.append(OUTSIDE, self.head[:0] if losing is None else self.head[losing])
        reached = self._reached(exits, self.head[self.takes.col[used]], self.takes.row[used])
        return possible & reached[self.head]

    def on_cycle(self, among: Vector) -> Vector:
        """Which of these arcs lie on a cycle of them."""
        used = (among & (self.head != OUTSIDE))[self.takes.col]
        tails, arcs = self.takes.row[used], self.takes.col[used]
        component = connected_components(self._graph(tails, self.head[arcs]), connection="strong")[1]
        return np.bincount(arcs, component[tails] == component[self.head[arcs]], len(among)) > 0

    def _reached(self, starts: Vector, tails: Vector, heads: Vector) -> Vector:
        """For each node, and last for `OUTSIDE`, whether these edges lead to it from one of the starts."""
        outside = len(self.nodes)
        graph = self._graph(np.append(tails, np.full(len(starts), outside)), np.append(heads, starts))
        reached = np.zeros(outside + 1, dtype=bool)
        reached[breadth_first_order(graph, outside, return_predecessors=False)] = True
        return reached

    def _graph(self, tails: Vector, heads: Vector) -> sparse.csr_array:
        size = len(self.nodes) + 1
        return sparse.csr_array((np.ones(len(tails)), (tails % size, heads % size)), shape=(size, size))


def with_next_period(stock: pd.DataFrame, periods: pd.Series, cyclic: bool) -> pd.DataFrame:
    """Closing stock `arrives` in the next period."""
    return stock.assign(arrives=later(stock["period"], 1, periods, cyclic))
