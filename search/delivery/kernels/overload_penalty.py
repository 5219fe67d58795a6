"""Letting vehicles be overloaded at a price, which is steered so that the overload has gone by the end of a run.

Where the fleet runs full, a hard limit leaves a move next to no room.
"""

import math

from .state import Data, State
from .trips import overload

LEEWAY = 0.03  # the overload to allow at first, as a share of all that is carried
GONE_BY, FORCED_FROM = 0.85, 0.9  # parts of the run
STEERING = 25  # over a whole run, the price can change by e to this power


class Squeeze:
    def __init__(self, data: Data, state: State, leeway: float, arc_cost: float) -> None:
        self._data, load = data, max(float(data.need.sum()), data.noise)
        self._at_first = leeway * load
        self.price = arc_cost * max(1, state.length.sum()) / load
        # Where capacity seldom binds, the price would sink too far to recover in time.
        self._lowest = self.price / 100

    def steer(self, state: State, part: float, elapsed: float) -> None:
        """After another `elapsed` of the run, which is now `part` done."""
        too_much = overload(self._data, state) > self._at_first * max(0.0, 1 - part / GONE_BY) ** 2
        pace = -STEERING if not too_much else STEERING if part < FORCED_FROM else 6 * STEERING
        steered = self.price * math.exp(pace * min(elapsed, 0.05))
        self.price = min(max(steered, self._lowest), self._data.penalty)
