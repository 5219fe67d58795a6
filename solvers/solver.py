"""The solver that methods see. It scales the program, picks a back end for each solve, and checks it."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, Protocol

import numpy as np

from .backends.bilinear import Bilinear, linearisable
from .backends.casadi import Casadi
from .backends.highs import SMALL_NON_ZEROS, Highs
from .clock import Clock
from .decomposition import benders
from .decomposition.outer_approximation import Outer, separable
from .numerics.feasibility import RELATIVE, Check, gross
from .numerics.magnitudes import magnitudes_of
from .numerics.repair import EASY, REFIT_SECONDS, Repair
from .numerics.scaling import scaled, strain
from .program import Program, Vector
from .status import Request, Solution, Status, out_of_time, relative_gap

Choice = Literal["auto", "highs", "bonmin"]
MOST_FOR_BONMIN = 14  # whole numbers, beyond which outer approximation is the faster


class Backend(Protocol):
    def solve(self, request: Request, clock: Clock) -> Solution: ...


BACKENDS: dict[str, Callable[[Program], Backend]] = {
    "highs": Highs,
    "benders+highs": benders.Benders,
    "bonmin": partial(Casadi, continuous="piqp"),
    "bonmin+highs": Bilinear,
    "highs+piqp": Outer,
    "piqp": partial(Casadi, continuous="piqp"),
    "ipopt": partial(Casadi, continuous="ipopt"),
}


elsewhere = ContextVar[Callable[[str, Program, Request, Clock], Solution] | None]("elsewhere", default=None)
"""While set, it takes the solves with whole numbers, given a back end's name. A linear program stays with its basis."""


recorded = ContextVar[set[str] | None]("recorded", default=None)
"""While set, it gains the name of each back end that runs for a solver with no `used` of its own."""


class Unsupported(ValueError):
    """The chosen solver or method cannot handle this program."""


class Solver:
    """Safe to call from several threads: each solve borrows a live back end of its own."""

    def __init__(
        self,
        program: Program,
        choice: Choice = "auto",
        used: set[str] | None = None,
        near: Vector | None = None,
    ) -> None:
        """`near` is a point to scale the program for."""
        self.program, self._near = program, near
        self.choice: Choice = choice
        used = recorded.get() if used is None else used
        self.used = set() if used is None else used
        """The names of the back ends that have run."""
        self._idle: dict[str, list[Backend]] = defaultdict(list)

    def for_program(self, program: Program) -> "Solver":
        return Solver(program, self.choice, self.used)

    @cached_property
    def _scaled(self) -> tuple[Program, Vector]:
        return scaled(self.program, self._near)

    @cached_property
    def _check(self) -> Check:
        return Check(self.program)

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
        too_late = clock.expired or (request.start is not None and clock.soft_remaining == 0)
        answer = (
            Solution(Status.UNKNOWN, raw_status="no time left") if too_late else self._checked(request, clock)
        )
        cost = self.program.weighted(request.weights)
        if request.start is not None and answer.status is not Status.UNBOUNDED:
            if answer.x is None:
                answer = replace(answer, status=Status.FEASIBLE, x=request.start)
            elif cost.value(request.start) < cost.value(answer.x):
                answer = replace(answer, x=request.start)
        if answer.x is None:
            return answer
        x = self._swept(answer.x, request, clock)
        gap = relative_gap(cost.value(x), answer.bound)
        if answer.status is Status.OPTIMAL:
            gap = min(gap, request.gap)  # any more is the solver's absolute tolerance, at a value near zero
        status = Status.OPTIMAL if gap <= request.gap else answer.status
        return replace(answer, status=status, x=x, values=self.program.values(x), gap=gap)

    def _swept(self, found: Vector, request: Request, clock: Clock) -> Vector:
        """Without its dust, which would be a real amount once fixed in a later program."""
        program, sizes = self.program, magnitudes_of(self.program)
        if ((x := sizes.without_noise(found)) == found).all():
            return found
        # What a hold's slack bought is more than rounding. It must go back to where it came from, and not just vanish.
        bought = (np.abs(x - found) > 1e-3 * sizes.noise).any()
        if bought and program.matrix.nnz <= SMALL_NON_ZEROS and self._backend_for(request) == "highs":
            rest = self.for_program(program.fixing(program.integer | (x == 0), x))
            again = rest._ask(replace(request, start=None), Clock.of(max(clock.remaining, REFIT_SECONDS))).x
            cost = program.weighted(request.weights)
            if again is not None and cost.value(again) <= cost.value(found) + RELATIVE * gross(cost, found):
                x = again
        return x if self._check.passes(x, request) else found

    def _checked(self, request: Request, clock: Clock) -> Solution:
        answer, check = self._ask(request, clock), self._check
        strained = self._strain(answer, request)
        if answer.x is not None:
            sound = check.passes(answer.x, request) and check.bears_out(answer, request)
        elif answer.status is Status.UNKNOWN:
            sound = (
                answer.local or bool(request.nodes) or not answer.raw_status or out_of_time(answer.raw_status)
            )
        else:
            sound = answer.status is Status.INFEASIBLE and request.start is None
        if sound and strained <= EASY:
            return answer

        def ask(
            program: Program, near: Vector | None, request: Request, clock: Clock
        ) -> tuple[Solution, float]:
            # Bonmin's own runs of Ipopt are not named either.
            solver = Solver(program, self.choice, set() if self.choice == "bonmin" else self.used, near)
            answer = solver._ask(request, clock)
            return answer, solver._strain(answer, request)

        return Repair(self.program, check, ask, request, clock).of(answer, strained)

    def _strain(self, answer: Solution, request: Request) -> float:
        """The worst `strain` of the cost and the limits."""
        program, x = self.scaled_program, np.zeros(self.program.size) if answer.x is None else answer.x
        x = magnitudes_of(self.program).without_noise(x) / self.units
        strains = []
        for name, limit in request.limits.items():
            row = program.objectives[name]
            # Where fixed variables use up a held objective, only the hold's slack is left, and that stands for zero.
            size = abs(limit - row.constant) + gross(row, x)
            strains.append(strain(row, size if size > RELATIVE * abs(row.constant) else 0))
        if answer.found:
            cost = program.weighted(request.weights)
            # At zero, only a term that can fall may hide something better.
            falls = np.where(cost.linear < 0, program.upper > 0, program.lower < 0) & (cost.linear != 0)
            size = gross(cost, x) + abs(cost.constant) or np.abs(cost.linear[falls]).min(initial=np.inf)
            strains.append(strain(cost, size))
        return max(strains, default=0.0)

    def _ask(self, request: Request, clock: Clock) -> Solution:
        name = self._backend_for(request)
        self.used.update(name.split("+"))
        request = replace(request, start=None if request.start is None else request.start / self.units)
        if (send := elsewhere.get()) and self.program.integer.any() and "benders" not in name:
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
        x = np.clip(answer.x * self.units, self.program.lower, self.program.upper)
        return replace(answer, x=np.where(self.program.integer, x.round(), x))

    def _backend_for(self, request: Request) -> str:
        program, whole = self.program, self.program.integer.any()
        curved_cost = program.is_quadratic_in(request.weights)
        curved_rows = program.quadratic_rows or program.is_quadratic_in(request.limits)
        if self.choice == "bonmin":
            return "bonmin" if whole else "ipopt"  # Ipopt is all that Bonmin runs on a continuous program
        if not (curved_cost or curved_rows):
            decomposed = self.choice == "auto" and not request.plain and benders.suits(program)
            return "benders+highs" if decomposed else "highs"
        if self.choice == "highs":
            raise Unsupported(
                "solver: highs takes linear programs only, and this one is quadratic. Use auto or bonmin."
            )
        if program.integer.sum() > MOST_FOR_BONMIN and separable(program):
            return "highs+piqp"
        if whole:
            return "bonmin+highs" if linearisable(program) else "bonmin"
        return "ipopt" if curved_rows else "piqp"
