"""Large-neighbourhood search: free the sites near a random one, and the deliveries near them, and solve that subproblem."""

import numpy as np

from ...solvers.clock import Clock
from ...solvers.program import Program, Vector
from .relaxation import LpSolution
from .structure import Structure
from .subproblems import Subproblems

OPEN_LANES, ALL_LANES = 3, 8
NODES, NODES_WITHOUT_CUTS = 60, 150
FIRST_SITES, FEWEST_SITES, EASY_SITES = 8, 4, 14
COLUMNS_PER_SITE = 150


class Neighbourhoods:
    """A neighbourhood grows when it is solved to the end with no gain, and shrinks when it is too hard."""

    def __init__(
        self,
        structure: Structure,
        subproblems: Subproblems,
        root: LpSolution,
        prices: Vector,
        rng: np.random.Generator,
    ) -> None:
        self._structure, self._subproblems, self._root, self._prices, self._rng = (
            structure,
            subproblems,
            root,
            prices,
            rng,
        )
        self._near = structure.nearness(
            structure.cheapest(prices, structure.is_lane, ALL_LANES) | (root.x > 0)
        )
        self._undecided = structure.by_site((root.lower < root.upper)[structure.site_columns]) > 0
        self._reduced_cost = structure.by_site(np.maximum(root.reduced[structure.site_columns], 0))
        self._upstream = self._undecided & structure.is_upstream
        self._size, self._idle, self._turn = float(FIRST_SITES), 0, 0

    @property
    def sites(self) -> int:
        return int(self._size)

    @property
    def effort(self) -> int:
        """What the next step counts for under an iteration limit. The time of a large one grows far faster than its size."""
        return int(self.sites * max(1, self.sites / EASY_SITES) ** 2)

    def refresh(self) -> None:
        self._idle = 0

    @property
    def exhausted(self) -> bool:
        """Every site has been freed several times since the last gain."""
        return self._idle > 3 * self._structure.sites

    def improved(self, program: Program, x: Vector, gap: float, clock: Clock) -> Vector | None:
        structure, rng, site_columns = self._structure, self._rng, np.zeros(len(x), dtype=bool)
        is_open = structure.by_site(x[structure.site_columns]) > 0
        order, self._turn = self._outwards(x), self._turn + 1
        # a small subproblem, as no delivery moves
        if upstream := (self._turn % 8 == 1 and self._upstream.any()):
            order = order[np.argsort(~self._upstream[order], kind="stable")]
        # A closed site with a high reduced cost is seldom freed.
        expensive = np.median(self._reduced_cost[~is_open]) if not is_open.all() else 0
        hopeful = is_open | (self._reduced_cost <= expensive * rng.exponential(0.7, len(is_open)))
        freed = order[(self._undecided & hopeful)[order]][: self.sites]
        if upstream:
            freed = order[self._upstream[order]][: 2 * self.sites]
        site_columns[structure.site_columns] = np.isin(structure.site_of, freed)

        running = structure.usable(np.where(structure.is_site_column, x, program.upper))
        possible = structure.usable(np.where(structure.is_site_column & ~site_columns, x, program.upper))
        lanes = structure.cheapest(self._prices, running, OPEN_LANES) | (x > 0)
        lanes |= structure.cheapest(self._prices, possible, OPEN_LANES + 1) | (possible & (self._root.x > 0))
        lanes &= ~structure.delivers | (not upstream and self._nearby(x, order, lanes)[structure.need])
        lanes |= upstream & ~structure.delivers
        free = self._subproblems.freed(program, x, site_columns, lanes & structure.is_lane)
        no_cuts = "one_level" in program.rows and not (free & structure.is_switch).any()
        nodes = NODES_WITHOUT_CUTS if no_cuts else NODES
        answer = self._subproblems.solved(
            program, free, x, clock, start=x, gap=gap / 10, nodes=nodes, no_cuts=no_cuts
        )
        gained = answer.x is not None and (answer.x != x)[program.integer].any()
        self._idle = 0 if gained else self._idle + len(freed)
        self._size *= 1 if upstream else 0.8 if not answer.proved else 1 if gained else 1.1
        self._size = min(max(self._size, FEWEST_SITES), max(structure.sites, FEWEST_SITES))
        return answer.x

    def _outwards(self, x: Vector) -> Vector:
        """All sites in order: first a few where the plan differs from the relaxation, and then the others by nearness."""
        structure, rng = self._structure, self._rng
        odds = (
            structure.by_site(np.abs(x - self._root.x)[structure.site_columns]) + 0.02
        ) * self._undecided + 1e-9
        order = list(
            rng.choice(structure.sites, min(rng.integers(1, 4), structure.sites), False, odds / odds.sum())
        )
        pull = self._near[order].sum(axis=0) + 1e-3 * rng.random(structure.sites)
        pull[order] = -np.inf
        while len(order) < structure.sites:
            order.append(site := int(pull.argmax()))
            pull += self._near[site] / len(order) ** 0.5
            pull[site] = -np.inf
        return np.array(order)

    def _nearby(self, x: Vector, order: Vector, lanes: Vector) -> Vector:
        """By row, the needs that the first sites serve, as many as fit in a neighbourhood of this size."""
        structure, rows = self._structure, len(self._structure.program.row_lower) + 1
        used, rank = np.flatnonzero(structure.is_lane & structure.delivers & (x > 0)), np.argsort(order)
        first = np.full(rows, self.sites - 1)  # a need that no site serves may want one of the freed
        first[structure.need[used]] = structure.sites
        np.minimum.at(first, structure.need[used], rank[structure.site[used]])
        offered = np.flatnonzero(lanes & structure.is_lane & structure.delivers)
        columns = np.bincount(first[structure.need[offered]], minlength=structure.sites).cumsum()
        return first < max(np.searchsorted(columns, COLUMNS_PER_SITE * self._size), self.sites)
