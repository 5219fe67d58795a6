"""The clock behind `time_limit`, the rules by which its time is divided, and the log for progress reports."""

import logging
import math
import threading
import time
from dataclasses import dataclass
from enum import Enum

progress = logging.getLogger("chainfront.progress")
SECONDS_BETWEEN_REPORTS = 5
CLEAN_UP_SECONDS = 2

interrupted = threading.Event()
"""Set on Ctrl-C. Every clock then reads zero, so work ends as it does at a time limit."""


class Share(float, Enum):
    """How much of the remaining time a step gets, by the part that it plays. Time that it leaves goes to later steps."""

    TRIAL = 0.06
    """A short cut that may come to nothing, or a last touch. The main work must hardly miss the time."""
    SUPPORT = 0.3
    """A step that serves the main work, such as finding a start or solving one of many subproblems."""
    HALF = 0.5
    """One of two steps that matter equally."""
    MAIN = 0.75
    """The main work, where a real solve still follows it, such as a tie-break."""
    NEARLY_ALL = 0.94
    """The main work, where only a last touch follows it."""


@dataclass(frozen=True)
class Clock:
    deadline: float = math.inf
    """When all work must stop."""
    soft_deadline: float = math.inf
    """When a step that has a plan should hand over to the next. A step with no plan may go on to the deadline."""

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

    def time_left(self, has_plan: bool) -> float:
        return self.soft_remaining if has_plan else self.remaining

    def portion(self, share: float) -> "Clock":
        """A clock for one step, so that a hard solve cannot take the time of the steps after it."""
        return Clock(self.deadline, time.monotonic() + min(share, 1) * self.soft_remaining)

    def strict_portion(self, share: float) -> "Clock":
        """A clock for an optional step, which must stop after its share even if it has found no plan."""
        return Clock.of(share * (self.soft_remaining or self.remaining))

    def turn(self, steps_left: int) -> "Clock":
        """A clock for the next of several like steps. It gets more than an even share, as most steps need less."""
        return self.portion(1.5 / (max(steps_left, 1) + 0.5))

    def for_clean_up(self) -> "Clock":
        """A clock for the quick solve that makes a found plan usable. It may run a little past the deadline."""
        return Clock.of(max(self.remaining, CLEAN_UP_SECONDS))


def left_after_building(time_limit: float, started: float) -> float:
    """Building a program counts against the time limit. But solving always gets half, or there would be no plan at all."""
    return max(time_limit - (time.monotonic() - started), Share.HALF * time_limit)
