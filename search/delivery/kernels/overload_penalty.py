"""An adaptive penalty on overloading vehicles. It is adjusted so that the overload has gone by the end of a run.

Where the fleet is nearly full, a hard capacity limit would rule out almost every move.
"""

import math

from .state import KernelData, State
from .trips import overload

OVERLOAD_SHARE = 0.03  # the overload to allow at first, as a share of all that is carried
ZERO_OVERLOAD_AT = 0.85  # the progress of the run at which the allowed overload reaches zero
FORCED_FROM = 0.9  # from this progress on, any overload raises the price six times as fast
ADJUSTMENT_RATE = 25  # over a whole run, the price can change by e to this power


class OverloadPenalty:
    def __init__(self, data: KernelData, state: State, overload_share: float, arc_cost: float) -> None:
        self._data, load = data, max(float(data.need.sum()), data.noise)
        self._initial_allowance = overload_share * load
        self.price = arc_cost * max(1, state.length.sum()) / load
        # Where capacity seldom binds, the price would sink too far to recover in time.
        self._lowest = self.price / 100

    def update(self, state: State, progress: float, elapsed: float) -> None:
        """Raise the price if the overload is above its allowance, and lower it otherwise.

        `progress` is the share of the run that is done, and `elapsed` the share since the last update.
        """
        too_much = (
            overload(self._data, state)
            > self._initial_allowance * max(0.0, 1 - progress / ZERO_OVERLOAD_AT) ** 2
        )
        rate = (
            -ADJUSTMENT_RATE
            if not too_much
            else ADJUSTMENT_RATE
            if progress < FORCED_FROM
            else 6 * ADJUSTMENT_RATE
        )
        adjusted = self.price * math.exp(rate * min(elapsed, 0.05))
        self.price = min(max(adjusted, self._lowest), self._data.shortage_penalty)
