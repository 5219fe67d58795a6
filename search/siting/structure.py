"""The structure that the search reads from a program: its site variables, and the flows that depend on them.

A model only names its blocks of site variables. The rest follows from the rows, so a new table changes nothing here. A
"need" is a row of demand or of flow balance, and a "lane" is a flow from a site to a need.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ...models.algebra import Formulation
from ...solvers.jit import compiled
from ...solvers.parallel import pandas_lock
from ...solvers.program import Matrix, Program, Vector

MANY_DEMANDS, FEW_SWITCHES = 15_000, 1_500


class Structure:
    def __init__(self, formulation: Formulation, blocks: Mapping[str, str]) -> None:
        """`blocks` gives each block of site decisions, with the key that names its site."""
        self.program = program = formulation.program
        self._decisions = formulation.decisions
        decided = [(formulation.decisions[name], key) for name, key in blocks.items()]
        self.site_columns = np.concatenate([block.labels for block, _ in decided]).astype(int)
        """A site may have several variables: one for each period or level."""
        names = [f"{key} {name}" for block, key in decided for name in block.rows[key]]
        self.site_of, sites = pd.factorize(np.array(names, dtype=object))
        self.sites, self.is_site_column = len(sites), self._marked(self.site_columns)
        self.choices = program.columns.get("serves", np.empty(0, dtype=int))
        """Under single sourcing, the assignment variables: whether a site serves a customer."""
        self.is_switch = program.integer & ~self.is_site_column & ~self._marked(self.choices)
        """The other integer variables, such as setups, lanes in use and trips."""
        self.has_few_switches = bool(self.is_switch.sum() <= FEW_SWITCHES)
        """If not, it is hopeless to branch on them, or to free them all in a subproblem."""
        self.split = self._split()
        """A relaxation in which only the site variables are integer, and deliveries may be split."""

        matrix, flows = self.split.matrix, ~program.integer & (program.lower == 0)
        linking = (self.split.row_upper == 0) & np.isinf(self.split.row_lower)
        linking &= (_count(matrix < 0, self.is_site_column) > 0) & (
            _count(matrix < 0, ~self.is_site_column) == 0
        )
        linking[max((rows.max() for rows in program.rows.values()), default=-1) + 1 :] = (
            False  # the rest are cuts
        )
        self.linking_rows = np.flatnonzero(linking & (_count(matrix > 0, flows) > 0))
        """The linking constraints, which hold flows at 0 unless a site is open."""
        self._linked_sites = (matrix[self.linking_rows][:, self.site_columns] < 0).astype(float)
        self._linked_flows = (matrix[self.linking_rows] > 0).astype(float) @ sparse.diags_array(
            flows.astype(float)
        )
        self.site = label_by_column(self._linked_flows, label_by_column(self._linked_sites.T, self.site_of))
        """By column, the site that must be open for it, or -1."""
        balances = np.flatnonzero(self.split.row_lower == self.split.row_upper)
        self.need = np.where(flows, label_by_column(matrix[balances] > 0, balances), -1)
        """By column, the row of demand or of balance that it supplies, or -1."""
        self.is_lane = (self.site >= 0) & (self.need >= 0)
        follows_switches = np.append(_count(matrix != 0, self.is_site_column) > 0, True)
        self.is_goods = self.is_lane | ~follows_switches[self.need]
        self.delivers = np.isin(self.need, program.rows.get("demand", []))
        self.has_many_demands = len(program.rows.get("demand", ())) > MANY_DEMANDS
        """If so, an LP over all the deliveries takes too long to wait for."""
        self.is_upstream = np.bincount(self.site[self.is_lane & self.delivers], minlength=self.sites) == 0
        """By site, whether it serves no customer itself."""
        lanes = np.flatnonzero(self.is_lane)
        self.has_lanes = np.bincount(self.need[lanes], minlength=len(program.row_lower) + 1) > 0
        self._lanes = lanes[np.argsort(self.need[lanes], kind="stable")]
        self._starts = np.flatnonzero(np.diff(self.need[self._lanes], prepend=-1, append=-1))

    def _marked(self, columns: Vector) -> Vector:
        return np.bincount(columns, minlength=self.program.size) > 0

    def _split(self) -> Program:
        """Relax single sourcing: each assignment variable is replaced by its site's variable, which is at least as large."""
        program, chosen = replace(self.program, integer=self.is_site_column), self._marked(self.choices)
        if not chosen.any():
            return program
        about_choices = _count(program.matrix > 0, chosen) > 0
        ties = program.matrix[about_choices]
        stand_in = np.where(
            chosen, label_by_column(ties > 0, label_by_column((ties < 0).T, np.arange(program.size))), -1
        )
        stand_in = np.where(stand_in >= 0, stand_in, np.arange(program.size))
        moved = sparse.csr_array(
            (np.ones(program.size), (np.arange(program.size), stand_in)), shape=(program.size,) * 2
        )
        return replace(
            program,
            matrix=(sparse.diags_array(1.0 - about_choices) @ program.matrix @ moved).tocsr(),
            row_lower=np.where(about_choices, -np.inf, program.row_lower),
            row_upper=np.where(about_choices, np.inf, program.row_upper),
            upper=np.where(chosen & (stand_in != np.arange(program.size)), 0, program.upper),
        )

    def usable(self, upper: Vector) -> Vector:
        """The columns that can be above 0 under these upper bounds on the site variables."""
        shut = self._linked_sites @ upper[self.site_columns] == 0
        return (shut @ self._linked_flows == 0) & (upper != 0)

    def cheapest(self, prices: Vector, among: Vector, count: int) -> Vector:
        """Each need's few cheapest lanes among these."""
        return cheapest_lanes(self._starts, self._lanes, prices, among, count)

    def levels_with(self, column: int) -> tuple[Vector, int]:
        """For a level's variable: those of all the site's levels in that period, smallest first, and its open/close variable."""
        choices, sizes = self._levels
        if not len(rows := choices[:, [column]].nonzero()[0]):
            return np.empty(0, dtype=int), column
        row = choices[rows[:1]]
        levels = row.indices[row.data > 0]
        return levels[np.argsort(sizes[levels], kind="stable")], int(row.indices[row.data < 0][0])

    def at_one_level(self, x: Vector) -> Vector:
        """`x`, in which a site that is at several levels in a period keeps only the largest."""
        (choices, sizes), x = self._levels, x.copy()
        for row in np.flatnonzero((choices > 0) @ x > 1.5):
            own = choices[[row]]
            levels = own.indices[(own.data > 0) & (x[own.indices] > 0)]
            x[np.delete(levels, sizes[levels].argmax())] = 0
        return x

    @cached_property
    def _levels(self) -> tuple[Matrix, Vector]:
        choices, capacities = (
            self.program.matrix[self.program.rows.get(name, np.empty(0, dtype=int))]
            for name in ("one_level", "level_capacity")
        )
        return choices, -capacities.sum(axis=0)

    def by_site(self, site_columns: Vector) -> Vector:
        return np.bincount(self.site_of, site_columns, self.sites)

    def nearness(self, lanes: Vector) -> Vector:
        """For each pair of sites, how much they compete for the same needs on these lanes."""
        lanes = np.flatnonzero(lanes & self.is_lane)
        shape = self.sites, len(self.split.row_lower)
        serves = sparse.csr_array((np.ones(len(lanes)), (self.site[lanes], self.need[lanes])), shape=shape)
        shared = (serves @ serves.T).toarray()
        own = np.sqrt(np.maximum(shared.diagonal(), 1))
        return shared / own / own[:, None]

    def position(self, key: str) -> Vector:
        """Each column's position in a key such as `period`, or -1 if the column has no such key."""
        position = np.full(self.program.size, -1, dtype=np.int32)
        if blocks := [block for block in self._decisions.values() if key in block.keys and len(block.labels)]:
            with pandas_lock:
                codes = pd.factorize(pd.concat([block.rows[key] for block in blocks]), sort=True)[0]
            position[np.concatenate([block.labels for block in blocks])] = codes
        return position

    @cached_property
    def positions(self) -> dict[str, Vector]:
        """The positions in each key that divides the switches."""
        keys = ("product", "period", "future") if self.is_switch.any() else ()
        return {key: at for key in keys if (at := self.position(key))[self.is_switch].max() > 0}

    @cached_property
    def companions(self) -> Matrix:
        """For each integer variable other than a site's, the continuous variables that share a row with it."""
        program = self.program
        others, touches = program.integer & ~self.is_site_column, (program.matrix != 0).astype(np.float32)
        rows = touches[_count(touches, others) > 0]
        mine, theirs = (sparse.diags_array(kind.astype(np.float32)) for kind in (others, ~program.integer))
        return ((rows @ mine).T @ (rows @ theirs)).tocsr()


def _count(entries: Matrix, columns: Vector) -> Vector:
    return entries @ columns.astype(float)


def label_by_column(entries: Matrix, labels: Vector) -> Vector:
    """For each column, the label of one row in which it has an entry, or -1."""
    found, entries = np.full(entries.shape[1], -1, dtype=int), entries.tocoo()
    kept = entries.data != 0
    found[entries.col[kept]] = labels[entries.row[kept]]
    return found


@compiled()
def cheapest_lanes(starts: Vector, lanes: Vector, prices: Vector, among: Vector, count: int) -> Vector:
    chosen, best = np.zeros(len(prices), np.bool_), np.empty(count + 1, np.int64)
    for need in range(len(starts) - 1):
        held = 0
        for lane in lanes[starts[need] : starts[need + 1]]:
            if among[lane]:
                at = held
                while at and prices[best[at - 1]] > prices[lane]:
                    best[at] = best[at - 1]
                    at -= 1
                best[at], held = lane, min(held + 1, count)
        for at in range(held):
            chosen[best[at]] = True
    return chosen
