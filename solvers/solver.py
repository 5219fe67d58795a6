"""The solver that methods see. It scales the program, picks a back end for each solve, and checks it."""

import math
from collections import Counter, defaultdict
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
from .decomposition.outer_approximation import OuterApproximation, separable
from .decomposition.square_roots import SquareRootSolver
from .decomposition.square_roots_bonmin import NonlinearRoots
from .numerics.feasibility import RELATIVE, FeasibilityCheck, absolute_sum
from .numerics.magnitudes import magnitudes_of
from .numerics.repair import TRUSTED_RANGE, Repair
from .numerics.scaling import coefficient_range, scaled
from .program import Program, Vector
from .status import OUT_OF_TIME, Request, Solution, Status, out_of_time, relative_gap

Choice = Literal["auto", "highs", "bonmin"]
MAX_INTEGERS_FOR_BONMIN = 14  # with more, outer approximation is faster


class Backend(Protocol):
    def solve(self, request: Request, clock: Clock) -> Solution: ...


def _casadi(program: Program, continuous: str) -> Backend:
    return (NonlinearRoots if program.square_roots else Casadi)(program, continuous)


BACKENDS: dict[str, Callable[[Program], Backend]] = {
    "highs": Highs,
    "benders+highs": benders.Benders,
    "chords+highs": SquareRootSolver,
    "bonmin": partial(_casadi, continuous="piqp"),
    "bonmin+highs": Bilinear,
    "highs+piqp": OuterApproximation,
    "piqp": partial(Casadi, continuous="piqp"),
    "ipopt": partial(_casadi, continuous="ipopt"),
}


elsewhere = ContextVar[Callable[[str, Program, Request, Clock], Solution] | None]("elsewhere", default=None)
"""While set, this runs the mixed-integer solves, for example on a cluster. Linear programs stay here with their basis."""


recorded = ContextVar[Counter[str] | None]("recorded", default=None)
"""While set, this counts the solves of each back end for a solver with no `used` of its own."""


class Unsupported(ValueError):
    """The chosen solver or method cannot handle this program."""


class Solver:
    """Safe to call from several threads: each solve borrows a live back end of its own."""

    def __init__(
        self,
        program: Program,
        choice: Choice = "auto",
        used: Counter[str] | None = None,
        near: Vector | None = None,
    ) -> None:
        """`near` is a known solution. The program is scaled for values of its size."""
        self.program, self._near = program, near
        self.choice: Choice = choice
        used = recorded.get() if used is None else used
        self.used = Counter[str]() if used is None else used
        """How many solves each back end has done."""
        self._idle: dict[str, list[Backend]] = defaultdict(list)

    def for_program(self, program: Program) -> "Solver":
        return Solver(program, self.choice, self.used)

    @cached_property
    def _scaled(self) -> tuple[Program, Vector]:
        return scaled(self.program, self._near)

    @cached_property
    def _check(self) -> FeasibilityCheck:
        return FeasibilityCheck(self.program)

    @property
    def units(self) -> Vector:
        return self._scaled[1]

    @property
    def scaled_program(self) -> Program:
        return self._scaled[0]

    def solve(self, request: Request, clock: Clock) -> Solution:
        request = replace(request, caps={k: cap for k, cap in request.caps.items() if cap < math.inf})
        too_late = clock.expired or (request.start is not None and clock.soft_remaining == 0)
        answer = (
            Solution(Status.UNKNOWN, raw_status=OUT_OF_TIME)
            if too_late
            else self._solve_and_check(request, clock)
        )
        cost = self.program.weighted(request.weights)
        if request.start is not None and answer.status is not Status.UNBOUNDED:
            if answer.x is None:
                answer = replace(answer, status=Status.FEASIBLE, x=request.start)
            elif cost.value(request.start) < cost.value(answer.x):
                answer = replace(answer, x=request.start)
        if answer.x is None:
            return answer
        x = self._without_noise(answer.x, request, clock)
        gap = relative_gap(cost.value(x), answer.bound)
        if answer.status is Status.OPTIMAL:
            # Any larger gap comes from the solver's absolute tolerance, at a value near zero.
            gap = min(gap, request.gap)
        status = Status.OPTIMAL if gap <= request.gap else answer.status
        return replace(answer, status=status, x=x, values=self.program.values(x), gap=gap)

    def _without_noise(self, found: Vector, request: Request, clock: Clock) -> Vector:
        """Zero out numerical noise, which would become a real amount if a later program fixed these values."""
        program, sizes = self.program, magnitudes_of(self.program)
        if ((x := sizes.without_noise(found)) == found).all():
            return found
        # A tie-break can spend the slack of its cap on tiny flows. Those are too large to drop, so the other flows are
        # solved again without them.
        more_than_rounding = (np.abs(x - found) > 1e-3 * sizes.noise).any()
        if (
            more_than_rounding
            and program.matrix.nnz <= SMALL_NON_ZEROS
            and self._backend_for(request) == "highs"
        ):
            rest = self.for_program(program.fixing(program.integer | (x == 0), x))
            again = rest._run_backend(replace(request, start=None), clock.for_clean_up()).x
            cost = program.weighted(request.weights)
            if again is not None and cost.value(again) <= cost.value(found) + RELATIVE * absolute_sum(
                cost, found
            ):
                x = again
        return x if self._check.passes(x, request) else found

    def _solve_and_check(self, request: Request, clock: Clock) -> Solution:
        answer, check = self._run_backend(request, clock), self._check
        coefficient_ratio = self._coefficient_range(answer, request)
        if answer.x is not None:
            sound = check.passes(answer.x, request) and check.confirms_gap(answer, request)
        elif answer.status is Status.UNKNOWN:
            sound = (
                answer.local or bool(request.nodes) or not answer.raw_status or out_of_time(answer.raw_status)
            )
        else:
            sound = answer.status is Status.INFEASIBLE and request.start is None
        if sound and coefficient_ratio <= TRUSTED_RANGE:
            return answer

        def solve_rescaled(
            program: Program, near: Vector | None, request: Request, clock: Clock
        ) -> tuple[Solution, float]:
            # Under Bonmin, the continuous solves of a repair count as Bonmin's own work.
            solver = Solver(program, self.choice, Counter() if self.choice == "bonmin" else self.used, near)
            answer = solver._run_backend(request, clock)
            return answer, solver._coefficient_range(answer, request)

        return Repair(self.program, check, solve_rescaled, request, clock).of(answer, coefficient_ratio)

    def _coefficient_range(self, answer: Solution, request: Request) -> float:
        """The widest coefficient range among the cost and the caps, at this answer."""
        program, x = self.scaled_program, np.zeros(self.program.size) if answer.x is None else answer.x
        x = magnitudes_of(self.program).without_noise(x) / self.units
        ranges = []
        for name, cap in request.caps.items():
            row = program.objectives[name]
            # Where fixed variables use up a cap, only the cap's slack is left, and that counts as zero.
            size = abs(cap - row.constant) + absolute_sum(row, x)
            ranges.append(coefficient_range(row, size if size > RELATIVE * abs(row.constant) else 0))
        if answer.found:
            cost = program.weighted(request.weights)
            # If the cost is zero, only a term that can go negative could hide a better plan.
            falls = np.where(cost.linear < 0, program.upper > 0, program.lower < 0) & (cost.linear != 0)
            size = absolute_sum(cost, x) + abs(cost.constant) or np.abs(cost.linear[falls]).min(
                initial=np.inf
            )
            ranges.append(coefficient_range(cost, size))
        return max(ranges, default=0.0)

    def _run_backend(self, request: Request, clock: Clock) -> Solution:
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
        program, has_integers = self.program, self.program.integer.any()
        quadratic_cost = program.is_quadratic_in(request.weights)
        quadratic_rows = program.quadratic_rows or program.is_quadratic_in(request.caps)
        if self.choice == "bonmin":
            return (
                "bonmin" if has_integers else "ipopt"
            )  # Ipopt is all that Bonmin runs on a continuous program
        if program.square_roots:
            return "chords+highs"
        if not (quadratic_cost or quadratic_rows):
            decomposed = self.choice == "auto" and not request.plain and benders.suits(program)
            return "benders+highs" if decomposed else "highs"
        if self.choice == "highs":
            raise Unsupported(
                "solver: highs takes linear programs only, and this one is quadratic. Use auto or bonmin."
            )
        if program.integer.sum() > MAX_INTEGERS_FOR_BONMIN and separable(program):
            return "highs+piqp"
        if has_integers:
            return "bonmin+highs" if linearisable(program) else "bonmin"
        return "ipopt" if quadratic_rows else "piqp"
