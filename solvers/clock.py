"""The one clock behind `time_limit`, and the log on which long work reports its progress."""

import logging
import math
import threading
import time
from dataclasses import dataclass

progress = logging.getLogger("chainfront.progress")
SECONDS_BETWEEN_REPORTS = 5

interrupted = threading.Event()
"""Set on Ctrl-C. Every clock then reads zero, so work winds up as it does at a time limit."""


@dataclass(frozen=True)
class Clock:
    deadline: float = math.inf
    soft_deadline: float = math.inf
    """When a solve that has a plan should hand over to the next. One that has none may go on."""

    @classmethod
    def of(cls, seconds: float) -> "Clock":
        deadline = time.monotonic() + seconds
        return cls(deadline, deadline)

    @property
    def remaining(self) -> float:
        return 0.0 if interrupted.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def soft_remaining(self) -> float:
        return min(self.remaining, max(0.0, self.soft_deadline - time.monotonic()))

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def portion(self, fraction: float) -> "Clock":
        """A clock for one piece of the work, so that a hard solve cannot starve those after it."""
        return Clock(self.deadline, time.monotonic() + min(fraction, 1) * self.soft_remaining)

    def turn(self, pieces_left: int) -> "Clock":
        """The next of several pieces gets more than an even share, as most will need less."""
        return self.portion(1.5 / (max(pieces_left, 1) + 0.5))
