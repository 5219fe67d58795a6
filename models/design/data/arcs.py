"""The network as arcs between nodes. This is the one statement of what enters and leaves a site.

A node is a product at a site, in a period and a future. An arc is anything that changes the amount at a node:

    production   takes its recipe's inputs from their nodes, and puts its product on its own
    lane         takes from its origin in the period of departure, and puts on its destination in that of arrival
    stock        takes from a node, and puts on the same site's node in the next period
    initial      puts the stock that is there from the start on the first period's node

A delivery to a customer, and the last period's closing stock, leave the network: they put nothing on any node.
The formulation, its bounds, the reachability checks and the cost to serve all read these arcs. The checker does not.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from ....solvers.program import Vector
from .periods import WHEN

NODE = ["site", "product", *WHEN]
KINDS = ("production", "lanes", "stock", "initial")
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
        inputs = production[[*NODE, "process"]].assign(arc=np.arange(len(production))).merge(recipes)
        table = pd.concat([made, sent, held, start], ignore_index=True)

        stays_inside = (table["destination"].notna() & table["arrives"].notna()).to_numpy()
        heads = table.loc[stays_inside, ["destination", "product", "arrives", "future"]]
        moving = len(made) + np.arange(len(sent) + len(held))
        ends = [table.iloc[moving][NODE], inputs[["site", "input", *WHEN]], heads]
        ends = pd.concat([end.set_axis(NODE, axis=1) for end in ends], ignore_index=True)
        node = ends.groupby(NODE, sort=False).ngroup().to_numpy()
        nodes = ends.iloc[np.unique(node, return_index=True)[1]].reset_index(drop=True)

        head, tails = np.full(len(table), OUTSIDE), len(moving) + len(inputs)
        head[stays_inside] = node[tails:]
        amounts = np.concatenate([np.ones(len(moving)), inputs["quantity"].to_numpy(float)])
        taking = np.concatenate([moving, inputs["arc"].to_numpy(int)])
        takes = sparse.coo_array((amounts, (node[:tails], taking)), shape=(len(nodes), len(table)))
        return cls(
            table, dict(zip(KINDS, map(len, (made, sent, held, start)), strict=True)), nodes, head, takes
        )

    @cached_property
    def puts(self) -> sparse.coo_array:
        """By node and arc, how much one unit of the arc puts on the node."""
        inside = np.flatnonzero(self.head != OUTSIDE)
        return sparse.coo_array((np.ones(len(inside)), (self.head[inside], inside)), shape=self.takes.shape)

    @property
    def balance(self) -> sparse.coo_array:
        """The node-arc incidence matrix. A plan's flows balance where this matrix times the flows is zero."""
        return (self.puts - self.takes).tocoo()

    def by_kind(self, values: Vector) -> dict[str, Vector]:
        """Split a value for each arc into the values for each kind's own rows."""
        return dict(zip(KINDS, np.split(values, np.cumsum(list(self.counts.values()))[:-1]), strict=True))

    def supplied(self, possible: Vector) -> Vector:
        """Which of the possible arcs can get all that they take, starting from arcs that take nothing."""
        tails, arcs = self.takes.row, self.takes.col
        inputs = np.bincount(arcs, minlength=len(possible))
        simple = (possible & (inputs == 1))[arcs]
        ready = possible & (inputs == 0)
        while True:
            # A search follows the arcs with one input. A recipe with several joins once all of them are reached.
            reached = self._reached(self.head[ready], tails[simple], self.head[arcs[simple]])
            before, ready = ready, possible & (np.bincount(arcs, ~reached[tails], len(possible)) == 0)
            if (ready == before)[inputs > 1].all():
                return ready

    def wanted(self, possible: Vector) -> Vector:
        """Which of the possible arcs bring goods that can go on to leave the network."""
        used = possible[self.takes.col]
        reached = self._reached(np.array([OUTSIDE]), self.head[self.takes.col[used]], self.takes.row[used])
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


def with_next_period(stock: pd.DataFrame, periods: pd.Series) -> pd.DataFrame:
    """Closing stock `arrives` in the next period."""
    following = pd.Index(periods).get_indexer(stock["period"]) + 1
    return stock.assign(arrives=periods.reset_index(drop=True).convert_dtypes().reindex(following).array)
