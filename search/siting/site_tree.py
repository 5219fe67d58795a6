"""A better bound for a program that is too large for HiGHS, by branching on its sites. Threads may share the work."""

import heapq
import itertools
import math
import threading

from ...solvers.clock import Clock
from .relaxation import Relaxation, Relaxed

MOST_COLUMNS_HELD = 30_000_000  # over all open nodes, each of which keeps about 50 bytes for a column


class SiteTree:
    def __init__(self, relaxation: Relaxation, root: Relaxed) -> None:
        self._relaxation, self._order, self._lock = relaxation, itertools.count(1), threading.Lock()
        self._waiting, self._busy = [(root.bound, 0, root)], dict[int, float]()
        self._closed = math.inf
        """The lowest bound of the nodes that will not be branched on."""

    @property
    def bound(self) -> float:
        with self._lock:
            return min([self._closed, *self._busy.values(), *(entry[0] for entry in self._waiting[:1])])

    def grown(self, enough: float, tolerance: float, clock: Clock) -> bool:
        """Branches on the node with the lowest bound, unless that would gain nothing."""
        with self._lock:
            full = len(self._waiting) * self._relaxation.program.size > MOST_COLUMNS_HELD
            if full or not self._waiting or self._waiting[0][0] >= min(enough, self._closed):
                return False
            bound, key, node = heapq.heappop(self._waiting)
            self._busy[key] = bound
        children = self._relaxation.children(node, tolerance, clock, enough)
        with self._lock:
            del self._busy[key]
            if not children:
                self._closed = min(self._closed, bound)
            for child in children:
                if (least := max(bound, child.bound)) >= enough:
                    self._closed = min(self._closed, least)
                else:
                    heapq.heappush(self._waiting, (least, next(self._order), child))
        return True
