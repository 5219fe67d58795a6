"""Where to put new sites so that demand-weighted distance is least: the multi-source Weber problem.

Sites are added one at a time. After each, Cooper's location-allocation method moves every new site to the geometric
median of its customers, and a swap search tries to relocate each. Small instances also get random restarts. The
result is a local optimum.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from ..solvers.program import Vector

MAX_PAIRS = 4_000_000  # customers times candidate places, which limits the distance matrix
MEDIAN_STEPS = 60
SWAPS_TRIED = 3
SMALL_GAIN = 1e-7
# Restarts matter most with few sites and customers, where they are also cheapest.
FEW_SITES, MAX_RESTARTS, RESTART_WORK = 4, 6, 20_000


class Greenfield:
    """Each place is a row of coordinates. With `on_sphere` it is a unit vector, and a distance is an angle."""

    def __init__(self, customers: Vector, weights: Vector, existing: Vector, on_sphere: bool) -> None:
        self._customers, self._weights, self._on_sphere = customers, weights / weights.sum(), on_sphere
        self.to_existing = self.distances(existing).min(axis=1, initial=np.inf)
        count = min(len(customers), max(100, MAX_PAIRS // len(customers)))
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
            if (size := len(sites) + 1) == count or size <= FEW_SITES:
                restarts = min(MAX_RESTARTS, RESTART_WORK // (size * len(self._customers)))
                starts += [rng.permutation(self._places)[:size] for _ in range(restarts)]
            sites = min(map(self._local_search, starts), key=self.mean_distance)
            yield sites

    def _local_search(self, sites: Vector) -> Vector:
        sites = self._locate_and_allocate(sites)
        while (better := self._swapped(sites)) is not None:
            sites = better
        return sites

    def _nearest(self, sites: Vector) -> Vector:
        return np.minimum(self.to_existing, self.distances(sites).min(axis=1, initial=np.inf))

    def _with_one_more(self, sites: Vector) -> Vector:
        totals = self._weights @ np.minimum(self._to_places, self._nearest(sites)[:, None])
        return np.vstack([sites, self._places[totals.argmin()]])

    def _swapped(self, sites: Vector) -> Vector | None:
        """Better sites, with one moved to a customer's place, or None. All swaps are evaluated at once (Whitaker)."""
        distance = np.column_stack([self.distances(sites), self.to_existing])
        assigned, (first, second) = distance.argmin(axis=1), np.sort(distance, axis=1)[:, :2].T
        kept = np.minimum(self._to_places, first[:, None])
        lost = np.minimum(self._to_places, second[:, None]) - kept
        totals = self._weights @ kept + (self._weights * (assigned == np.arange(len(sites))[:, None])) @ lost
        # A swap back to beside the site that it replaces would only find the same optimum again.
        nearest_site = cdist(self._places, sites).argmin(axis=1)
        totals[nearest_site, np.arange(len(nearest_site))] = np.inf
        now = self.mean_distance(sites)
        for site in np.argsort(totals.min(axis=1), kind="stable")[:SWAPS_TRIED]:
            moved = sites.copy()
            moved[site] = self._places[totals[site].argmin()]
            if self.mean_distance(moved := self._locate_and_allocate(moved)) < now * (1 - SMALL_GAIN):
                return moved
        return None

    def _locate_and_allocate(self, sites: Vector) -> Vector:
        while True:
            assigned = np.column_stack([self.distances(sites), self.to_existing]).argmin(axis=1)
            moved = self._medians(sites, assigned)
            if not self.mean_distance(moved) < self.mean_distance(sites) * (1 - SMALL_GAIN):
                return sites
            sites = moved

    def _medians(self, sites: Vector, assigned: Vector) -> Vector:
        """Each site's geometric median by Weiszfeld's method, in Vardi and Zhang's form, which allows a site on a
        customer.
        """
        served = assigned < len(sites)
        customers, weights, assigned = self._customers[served], self._weights[served], assigned[served]

        def total(amounts: Vector) -> Vector:
            return np.bincount(assigned, amounts, len(sites))

        for _ in range(MEDIAN_STEPS):
            offsets = customers - sites[assigned]
            if self._on_sphere:
                offsets -= sites[assigned] * np.einsum("ij,ij->i", offsets, sites[assigned])[:, None]
            lengths = np.linalg.norm(offsets, axis=1)
            away = lengths > 1e-12 * np.abs(customers).max(initial=0)
            pulls = np.divide(weights, lengths, out=np.zeros(len(assigned)), where=away)
            force = np.column_stack([total(pulls * axis) for axis in offsets.T])
            strength, weight_at_site = np.linalg.norm(force, axis=1), total(weights * ~away)
            free = strength > weight_at_site
            step = np.divide(
                strength - weight_at_site, strength * total(pulls), out=np.zeros(len(sites)), where=free
            )
            if not (step * strength > 1e-9 * lengths.max(initial=0)).any():
                break
            sites = sites + force * step[:, None]
            if self._on_sphere:
                sites /= np.linalg.norm(sites, axis=1, keepdims=True)
        return sites
