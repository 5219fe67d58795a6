"""The best plan so far, shared between threads."""

import math
import threading
from collections.abc import Callable

import numpy as np

from ...solvers.program import Program, Vector


class Incumbent:
    """The best plan so far of one program. Threads may improve different parts of it at once."""

    def __init__(self, program: Program, objective: str, fits: Callable[[Program, Vector], bool]) -> None:
        self.program, self._cost, self._fits = program, program.objectives[objective], fits
        self.x: Vector | None = None
        self.value, self._lock = math.inf, threading.Lock()

    def offer(self, x: Vector | None, before: Vector | None = None) -> bool:
        """Keep `x` if it is better. `before` is the plan that `x` came from.

        If another thread has improved that plan meanwhile, both changes are combined where they fit together.
        """
        with self._lock:
            if x is None:
                return False
            if before is not None and self.x is not None and before is not self.x:
                mine, theirs = x != before, self.x != before
                both = np.where(mine, np.where(theirs, self.x + (x - before), x), self.x)
                inside = ((self.program.lower <= both) & (both <= self.program.upper)).all()
                if inside and self._cost.value(both) < self._cost.value(x) and self._fits(self.program, both):
                    x = both
            if better := (value := self._cost.value(x)) + 1e-9 * abs(value) < self.value:
                self.x, self.value = x, value
            return better
