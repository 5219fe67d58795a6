"""An archive of non-dominated items, for heuristics. Values are minimised."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np

from ..solvers.program import Vector
from .pareto import normalised

Item = TypeVar("Item")


class Archive(Generic[Item]):
    def __init__(self, values_of: Callable[[Item], list[float]], max_size: int = 400) -> None:
        self._values_of, self._max_size = values_of, max_size
        self.items: list[Item] = []
        self.values = np.empty((0, 0))

    def add(self, candidates: Iterable[Item]) -> None:
        for item in candidates:
            values = np.array(self._values_of(item))
            known, slack = self.values.reshape(-1, len(values)), 1e-8 * np.abs(values)
            if not (known <= values + slack).all(axis=1).any():
                kept = ~(values - slack <= known).all(axis=1)
                self.items = [
                    *(old for old, keep in zip(self.items, np.ravel(kept), strict=True) if keep),
                    item,
                ]
                self.values = np.vstack([known[kept], values])
        if len(self.items) > self._max_size:
            self._keep(thinned(self.values, self._max_size * 3 // 4))
        self._keep(np.lexsort(self.values.T[::-1]) if self.items else [])

    def _keep(self, positions: Iterable[int]) -> None:
        chosen = list(positions)
        self.items, self.values = [self.items[i] for i in chosen], self.values[chosen]

    def best(self, count: int) -> list[Item]:
        return [self.items[i] for i in thinned(self.values, count)] if self.items else []


def thinned(values: Vector, count: int) -> list[int]:
    """The positions of `count` rows to keep. The row that adds least hypervolume is dropped repeatedly, but never an end."""
    import moocore

    kept, scaled = list(range(len(values))), normalised(values)
    if count == 1:
        return [int(np.lexsort(values.T[::-1])[0])]
    while len(kept) > count:
        worth = moocore.hv_contributions(scaled[kept], ref=[1.1] * scaled.shape[1])
        worth[scaled[kept].argmin(axis=0)] += 10
        del kept[int(worth.argmin())]
    return kept
