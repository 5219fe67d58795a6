"""Where to put new sites so that demand-weighted distance is least: the multi-source Weber problem.

Sites are added one at a time. After each, Cooper's alternation moves every new site to the median of its
customers, and swaps try each somewhere else. Small instances get fresh starts too. The result is a local optimum.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ..solvers.program import Vector

MOST_PAIRS = 4_000_000  # of a customer and a place to try
MEDIAN_STEPS = 60
SWAPS_TRIED = 3
SMALL_GAIN = 1e-7
FEW, MOST_RESTARTS, RESTART_WORK = 4, 6, 20_000  # fresh starts matter most where they cost least


class Greenfield:
    """Places are rows: on a plane, or with `on_sphere` unit vectors, between which a distance is an angle."""

    def __init__(self, customers: Vector, weights: Vector, existing: Vector, on_sphere: bool) -> None:
        self._customers, self._weights, self._on_sphere = customers, weights / weights.sum(), on_sphere
        self.to_existing = self.distances(existing).min(axis=1, initial=np.inf)
        count = min(len(customers), max(100, MOST_PAIRS // len(customers)))
        tried = np.random.default_rng(0).choice(len(customers), count, replace=False, p=self._weights)
        self._places = customers[np.sort(tried)]
        self._to_places = self.distances(self._places)

    def distances(self, sites: Vector) -> Vector:
        straight = cdist(self._customers, sites)
        return 2 * np.arcsin(np.minimum(straight / 2, 1)) if self._on_sphere else straight

    def mean_distance(self, sites: Vector) -> float:
        return float(self._weights @ self._nearest(sites))

    def growing(self, count: int) -> Iterator[Vector]:
        """The best 1, 2, ... `count` new sites. It ends early once every customer has a site."""
        sites, rng = self._customers[:0], np.random.default_rng(0)
        while len(sites) < count and self.mean_distance(sites) > 0:
            starts = [self._with_one_more(sites)]
            if (size := len(sites) + 1) == count or size <= FEW:
                restarts = min(MOST_RESTARTS, RESTART_WORK // (size * len(self._customers)))
                starts += [rng.permutation(self._places)[:size] for _ in range(restarts)]
            sites = min(map(self._improved, starts), key=self.mean_distance)
            yield sites

    def _improved(self, sites: Vector) -> Vector:
        sites = self._centred(sites)
        while (better := self._swapped(sites)) is not None:
            sites = better
        return sites

    def _nearest(self, sites: Vector) -> Vector:
        return np.minimum(self.to_existing, self.distances(sites).min(axis=1, initial=np.inf))

    def _with_one_more(self, sites: Vector) -> Vector:
        totals = self._weights @ np.minimum(self._to_places, self._nearest(sites)[:, None])
        return np.vstack([sites, self._places[totals.argmin()]])

    def _swapped(self, sites: Vector) -> Vector | None:
        """Better sites, with one moved to a customer's place. All swaps are priced at once, after Whitaker."""
        apart = np.column_stack([self.distances(sites), self.to_existing])
        own, (first, second) = apart.argmin(axis=1), np.sort(apart, axis=1)[:, :2].T
        kept = np.minimum(self._to_places, first[:, None])
        lost = np.minimum(self._to_places, second[:, None]) - kept
        totals = self._weights @ kept + (self._weights * (own == np.arange(len(sites))[:, None])) @ lost
        # A swap back to beside the site that it replaces would only find the same optimum again.
        home = cdist(self._places, sites).argmin(axis=1)
        totals[home, np.arange(len(home))] = np.inf
        now = self.mean_distance(sites)
        for site in np.argsort(totals.min(axis=1), kind="stable")[:SWAPS_TRIED]:
            moved = sites.copy()
            moved[site] = self._places[totals[site].argmin()]
            if self.mean_distance(moved := self._centred(moved)) < now * (1 - SMALL_GAIN):
                return moved
        return None

    def _centred(self, sites: Vector) -> Vector:
        while True:
            own = np.column_stack([self.distances(sites), self.to_existing]).argmin(axis=1)
            moved = self._medians(sites, own)
            if not self.mean_distance(moved) < self.mean_distance(sites) * (1 - SMALL_GAIN):
                return sites
            sites = moved

    def _medians(self, sites: Vector, own: Vector) -> Vector:
        """Weiszfeld's steps, in Vardi and Zhang's form, which can leave a customer's place and can rest on one."""
        served = own < len(sites)
        customers, weights, own = self._customers[served], self._weights[served], own[served]

        def total(amounts: Vector) -> Vector:
            return np.bincount(own, amounts, len(sites))

        for _ in range(MEDIAN_STEPS):
            offsets = customers - sites[own]
            if self._on_sphere:
                offsets -= sites[own] * np.einsum("ij,ij->i", offsets, sites[own])[:, None]
            lengths = np.linalg.norm(offsets, axis=1)
            away = lengths > 1e-12 * np.abs(customers).max(initial=0)
            pulls = np.divide(weights, lengths, out=np.zeros(len(own)), where=away)
            force = np.column_stack([total(pulls * axis) for axis in offsets.T])
            strength, held = np.linalg.norm(force, axis=1), total(weights * ~away)
            free = strength > held
            step = np.divide(strength - held, strength * total(pulls), out=np.zeros(len(sites)), where=free)
            if not (step * strength > 1e-9 * lengths.max(initial=0)).any():
                break
            sites = sites + force * step[:, None]
            if self._on_sphere:
                sites /= np.linalg.norm(sites, axis=1, keepdims=True)
        return sites
