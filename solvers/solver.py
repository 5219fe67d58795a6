"""The solver that methods see. It scales the program, picks a back end for each solve, and checks it."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, Protocol

import numpy as np

from .bilinear import Bilinear, linearisable
from .casadi import Casadi
from .clock import Clock
from .highs import Highs
from .program import Program, Vector
from .scaling import scaled
from .status import Request, Solution, Status, relative_gap

Choice = Literal["auto", "highs", "bonmin"]


class Backend(Protocol):
    def solve(self, request: Request, clock: Clock) -> Solution: ...


BACKENDS: dict[str, Callable[[Program], Backend]] = {
    "highs": Highs,
    "bonmin": partial(Casadi, continuous="piqp"),
    "bonmin+highs": Bilinear,
    "piqp": partial(Casadi, continuous="piqp"),
    "ipopt": partial(Casadi, continuous="ipopt"),
}


elsewhere = ContextVar[Callable[[str, Program, Request, Clock], Solution] | None]("elsewhere", default=None)
"""While set, it takes the solves with whole numbers, given a back end's name. A linear program stays with its basis."""


class Unsupported(ValueError):
    """The chosen solver or method cannot handle this program."""


class Solver:
    """Safe to call from several threads: each solve borrows a live back end of its own."""

    def __init__(self, program: Program, choice: Choice = "auto", used: set[str] | None = None) -> None:
        self.program = program
        self.choice: Choice = choice
        self.used = set() if used is None else used
        """The names of the back ends that have run."""
        self._idle: dict[str, list[Backend]] = defaultdict(list)

    def for_program(self, program: Program) -> "Solver":
        return Solver(program, self.choice, self.used)

    @cached_property
    def _scaled(self) -> tuple[Program, Vector]:
        return scaled(self.program)

    @property
    def units(self) -> Vector:
        return self._scaled[1]

    @property
    def scaled_program(self) -> Program:
        return self._scaled[0]

    def solve(self, request: Request, clock: Clock) -> Solution:
        request = replace(
            request, limits={k: limit for k, limit in request.limits.items() if limit < math.inf}
        )
        out_of_time = clock.expired or (request.start is not None and clock.soft_remaining == 0)
        answer = (
            Solution(Status.UNKNOWN, raw_status="no time left") if out_of_time else self._ask(request, clock)
        )
        cost = self.program.weighted(request.weights)
        if request.start is not None and answer.status is not Status.UNBOUNDED:
            if answer.x is None:
                answer = replace(answer, status=Status.FEASIBLE, x=request.start)
            elif cost.value(request.start) < cost.value(answer.x):
                answer = replace(answer, x=request.start)
        if answer.x is None:
            return answer
        gap = relative_gap(cost.value(answer.x), answer.bound)
        if answer.status is Status.OPTIMAL:
            gap = min(gap, request.gap)  # any more is the solver's absolute tolerance, at a value near zero
        status = Status.OPTIMAL if gap <= request.gap else answer.status
        return replace(answer, status=status, values=self.program.values(answer.x), gap=gap)

    def _ask(self, request: Request, clock: Clock) -> Solution:
        name = self._backend_for(request)
        self.used.update(name.split("+"))
        request = replace(request, start=None if request.start is None else request.start / self.units)
        if (send := elsewhere.get()) and self.program.integer.any():
            answer = send(name, self.scaled_program, request, clock)
        else:
            try:
                backend = self._idle[name].pop()
            except IndexError:
                backend = BACKENDS[name](self.scaled_program)
            answer = backend.solve(request, clock)
            self._idle[name].append(backend)
        if answer.x is None:
            return answer
        return replace(answer, x=np.clip(answer.x * self.units, self.program.lower, self.program.upper))

    def _backend_for(self, request: Request) -> str:
        program, whole = self.program, self.program.integer.any()
        curved_cost = any(program.objectives[name].quadratic is not None for name in request.weights)
        curved_rows = program.quadratic_rows or any(
            program.objectives[name].quadratic is not None for name in request.limits
        )
        if self.choice == "bonmin":
            return "bonmin" if whole else "ipopt"  # Ipopt is all that Bonmin runs on a continuous program
        if not (curved_cost or curved_rows):
            return "highs"
        if self.choice == "highs":
            raise Unsupported(
                "solver: highs takes linear programs only, and this one is quadratic. Use auto or bonmin."
            )
        if whole:
            return "bonmin+highs" if linearisable(program) else "bonmin"
        return "ipopt" if curved_rows else "piqp"
