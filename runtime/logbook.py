"""The solvers, timings and failures of a scenario.

Stages record them here, so that the flow need not pass them along.
"""

import contextlib
from collections import Counter
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from ..methods.problem import NoPlan


@dataclass
class Logbook:
    solvers: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, float] = field(default_factory=dict)
    failures: list[NoPlan] = field(default_factory=list)
    payoff_reused: bool = False

    def first_failure(self) -> NoPlan:
        return self.failures[0] if self.failures else NoPlan("no method returned one.")

    def record(self) -> dict[str, Any]:
        return {
            "solvers": sorted(self.solvers),
            "solves": dict(sorted(self.solvers.items())),
            "payoff_reused": self.payoff_reused,
            "seconds": {name: round(seconds, 3) for name, seconds in self.seconds.items()},
        }


_open: ContextVar[Logbook | None] = ContextVar("logbook", default=None)


def logbook() -> Logbook:
    """The current scenario's logbook. Outside a scenario, it is a new one that is thrown away."""
    return _open.get() or Logbook()


@contextlib.contextmanager
def new_logbook() -> Iterator[Logbook]:
    token = _open.set(book := Logbook())
    try:
        yield book
    finally:
        _open.reset(token)
