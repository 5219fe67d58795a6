"""Where a front of cost against one other objective is thin or lagging, and how steep it is there."""

import numpy as np

from ....solvers.program import Vector

FLAT_WORTH = 0.25  # what the other objective's whole range counts for, beside that of cost
LAG = 0.01  # a stretch that lies this share above the hull gets twice the effort


class Curve:
    def __init__(self, costs: Vector, others: Vector) -> None:
        """At least two points that do not dominate each other."""
        order = np.argsort(others)
        self.costs, self.others = costs[order], others[order]
        corners: list[int] = []
        for new in range(len(order)):
            while corners[1:] and self._slope(*corners[-2:]) >= self._slope(corners[-1], new):
                corners.pop()
            corners.append(new)
        self._corners, self._scale = corners, np.maximum(self.costs, np.ptp(costs) / 100)
        self._lags = (self.costs - self.hull(self.others)) / self._scale / LAG

    def _slope(self, left: int, right: int) -> float:
        return (self.costs[right] - self.costs[left]) / (self.others[right] - self.others[left])

    def hull(self, at: Vector | float) -> Vector:
        """The cost on the lower convex hull, which a large front lies close to once it is good."""
        return np.asarray(np.interp(at, self.others[self._corners], self.costs[self._corners]))

    def limit(self, part: float) -> float:
        """The limit that leaves this part of the effort to tighter ones. Each stretch gets what it deserves."""
        fall = -np.diff(self.costs) / self._scale[:-1]
        width = fall / fall.sum() + FLAT_WORTH * np.diff(self.others) / np.ptp(self.others)
        effort = np.append(0, np.cumsum(width * (1 + np.minimum(self._lags[:-1], 3))))
        return float(np.interp(part * effort[-1], effort, self.others))

    def price(self, at: float) -> float:
        """The cost of saving a unit of the other objective. It varies a thousandfold along a large front."""
        reach = (at - self.others[0]) / 5 or np.ptp(self.others) / 1000
        low, high = max(at - reach, self.others[0]), min(at + reach, self.others[-1])
        return float(self.hull(low) - self.hull(high)) / (high - low)

    def flaws(self, widest: float) -> list[float]:
        """Limits at points that lag, and in holes wider than this share of the range of cost. Worst first.

        A hole is halved along the hull. Beside a lagging point, halving its own width would only close in on that.
        """
        costs, corners = self.costs, self._corners[::-1]
        middles = np.interp((costs[1:] + costs[:-1]) / 2, costs[corners], self.others[corners])
        holes = -np.diff(costs) / np.ptp(costs) / widest
        sizes, limits = np.append(holes, self._lags), np.append(middles, self.others)
        return [float(limits[i]) for i in np.argsort(-sizes) if sizes[i] > 1]
