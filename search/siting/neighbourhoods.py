"""Freeing the sites round a random one, with the deliveries near them, and solving that part."""

import numpy as np

from ...solvers.clock import Clock
from ...solvers.program import Program, Vector
from .relaxation import Relaxed
from .structure import Layout
from .subproblems import Parts

OPEN_LANES, ALL_LANES = 3, 8
NODES = 60
FIRST_SITES, FEWEST_SITES = 8, 4
COLUMNS_PER_SITE = 150


class Regions:
    """Regions grow while they are solved to the end for no gain, and shrink when they are too hard."""

    def __init__(
        self, layout: Layout, parts: Parts, root: Relaxed, prices: Vector, rng: np.random.Generator
    ) -> None:
        self._layout, self._parts, self._root, self._prices, self._rng = layout, parts, root, prices, rng
        self._near = layout.nearness(layout.cheapest(prices, layout.is_lane, ALL_LANES) | (root.x > 0))
        self._undecided = layout.by_site((root.lower < root.upper)[layout.switches]) > 0
        self._doubt = layout.by_site(np.maximum(root.reduced[layout.switches], 0))
        self._upstream = self._undecided & layout.is_upstream
        self._size, self._idle, self._turn = float(FIRST_SITES), 0, 0

    @property
    def sites(self) -> int:
        return int(self._size)

    def refresh(self) -> None:
        self._idle = 0

    @property
    def exhausted(self) -> bool:
        """Every site has been freed several times since the last gain."""
        return self._idle > 3 * self._layout.sites

    def improved(self, program: Program, x: Vector, gap: float, clock: Clock) -> Vector | None:
        layout, rng, switches = self._layout, self._rng, np.zeros(len(x), dtype=bool)
        is_open = layout.by_site(x[layout.switches]) > 0
        order, self._turn = self._outwards(x), self._turn + 1
        if upstream := (self._turn % 8 == 1 and self._upstream.any()):  # a small part, as no delivery moves
            order = order[np.argsort(~self._upstream[order], kind="stable")]
        # A closed site that the relaxation finds far too dear seldom gets a place.
        dear = np.median(self._doubt[~is_open]) if not is_open.all() else 0
        hopeful = is_open | (self._doubt <= dear * rng.exponential(0.7, len(is_open)))
        freed = order[(self._undecided & hopeful)[order]][: self.sites]
        if upstream:
            freed = order[self._upstream[order]][: 2 * self.sites]
        switches[layout.switches] = np.isin(layout.site_of, freed)

        running = layout.alive(np.where(layout.is_switch, x, program.upper))
        possible = layout.alive(np.where(layout.is_switch & ~switches, x, program.upper))
        lanes = layout.cheapest(self._prices, running, OPEN_LANES) | (x > 0)
        lanes |= layout.cheapest(self._prices, possible, OPEN_LANES + 1) | (possible & (self._root.x > 0))
        lanes &= ~layout.delivers | (not upstream and self._nearby(x, order, lanes)[layout.need])
        lanes |= upstream & ~layout.delivers
        free = self._parts.freed(program, x, switches, lanes & layout.is_lane)
        answer = self._parts.solved(program, free, x, clock, start=x, gap=gap / 10, nodes=NODES)
        gained = answer.x is not None and (answer.x != x)[program.integer].any()
        self._idle = 0 if gained else self._idle + len(freed)
        self._size *= 1 if upstream else 0.8 if not answer.proved else 1 if gained else 1.1
        self._size = min(max(self._size, FEWEST_SITES), max(layout.sites, FEWEST_SITES))
        return answer.x

    def _outwards(self, x: Vector) -> Vector:
        """All sites, from one or two where the plan departs from the relaxation, and then by nearness."""
        layout, rng = self._layout, self._rng
        odds = (layout.by_site(np.abs(x - self._root.x)[layout.switches]) + 0.02) * self._undecided + 1e-9
        order = list(
            rng.choice(layout.sites, min(rng.integers(1, 4), layout.sites), False, odds / odds.sum())
        )
        pull = self._near[order].sum(axis=0) + 1e-3 * rng.random(layout.sites)
        pull[order] = -np.inf
        while len(order) < layout.sites:
            order.append(site := int(pull.argmax()))
            pull += self._near[site] / len(order) ** 0.5
            pull[site] = -np.inf
        return np.array(order)

    def _nearby(self, x: Vector, order: Vector, lanes: Vector) -> Vector:
        """By row, the needs that the first sites serve, as far as a part of this size can take them."""
        layout, rows = self._layout, len(self._layout.program.row_lower) + 1
        used, rank = np.flatnonzero(layout.is_lane & layout.delivers & (x > 0)), np.argsort(order)
        first = np.full(rows, self.sites - 1)  # a need that no site serves may want one of the freed
        first[layout.need[used]] = layout.sites
        np.minimum.at(first, layout.need[used], rank[layout.site[used]])
        offered = np.flatnonzero(lanes & layout.is_lane & layout.delivers)
        columns = np.bincount(first[layout.need[offered]], minlength=layout.sites).cumsum()
        return first < max(np.searchsorted(columns, COLUMNS_PER_SITE * self._size), self.sites)
