"""The shape of a front of cost against one other objective: its slope, its gaps, and its plans above the hull."""

import numpy as np

from ....solvers.program import Vector

OTHER_RANGE_WEIGHT = 0.25  # the weight of the other objective in a segment's width; that of cost is 1
ABOVE_HULL = 0.01  # a segment whose cost is this share above the convex hull gets twice the effort


class Curve:
    def __init__(self, costs: Vector, others: Vector) -> None:
        """Takes the values of at least two plans that do not dominate each other."""
        order = np.argsort(others)
        self.costs, self.others = costs[order], others[order]
        corners: list[int] = []
        for new in range(len(order)):
            while corners[1:] and self._slope(*corners[-2:]) >= self._slope(corners[-1], new):
                corners.pop()
            corners.append(new)
        self._corners, self._scale = corners, np.maximum(self.costs, np.ptp(costs) / 100)
        self._above_hull = (self.costs - self.hull(self.others)) / self._scale / ABOVE_HULL

    def _slope(self, left: int, right: int) -> float:
        return (self.costs[right] - self.costs[left]) / (self.others[right] - self.others[left])

    def hull(self, at: Vector | float) -> Vector:
        """The cost on the lower convex hull. A well-converged front of a large instance lies close to it."""
        return np.asarray(np.interp(at, self.others[self._corners], self.costs[self._corners]))

    def limit(self, part: float) -> float:
        """Map a number in [0, 1] to a limit on the other objective, from the tightest to the loosest.

        Evenly spaced numbers give more limits to wide segments, and to those that lie above the hull.
        """
        fall = -np.diff(self.costs) / self._scale[:-1]
        width = fall / fall.sum() + OTHER_RANGE_WEIGHT * np.diff(self.others) / np.ptp(self.others)
        effort = np.append(0, np.cumsum(width * (1 + np.minimum(self._above_hull[:-1], 3))))
        return float(np.interp(part * effort[-1], effort, self.others))

    def price(self, at: float) -> float:
        """The cost of saving a unit of the other objective at this value of it: the hull's local slope."""
        reach = (at - self.others[0]) / 5 or np.ptp(self.others) / 1000
        low, high = max(at - reach, self.others[0]), min(at + reach, self.others[-1])
        return float(self.hull(low) - self.hull(high)) / (high - low)

    def weak_spots(self, widest: float) -> list[float]:
        """The limits at which to search again, worst first.

        They are at plans above the hull, and in gaps wider than `widest`, which is a share of the range of cost. A
        gap is split where the hull has its middle cost. Splitting it at its own middle would only converge on an
        adjacent plan that lies above the hull.
        """
        costs, corners = self.costs, self._corners[::-1]
        middles = np.interp((costs[1:] + costs[:-1]) / 2, costs[corners], self.others[corners])
        gaps = -np.diff(costs) / np.ptp(costs) / widest
        sizes, limits = np.append(gaps, self._above_hull), np.append(middles, self.others)
        return [float(limits[i]) for i in np.argsort(-sizes) if sizes[i] > 1]
