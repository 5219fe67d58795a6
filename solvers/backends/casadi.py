"""The CasADi back end: Bonmin for mixed-integer programs, and PIQP or Ipopt for continuous ones."""

import math
from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..numerics.magnitudes import magnitudes_of
from ..numerics.presolve import reduced
from ..numerics.scaling import big_m_sizes, cost_factor, expression_factor
from ..program import Expression, Program, Vector
from ..status import Request, Solution, Status, relative_gap
from . import casadi_worker
from .certificates import diagnose

COST = "cost"
FEASIBILITY = 2e-6


def _widened(program: Program) -> Program:
    """Loosen each row in which a millionth of an integer variable decides whether the row holds.

    Bonmin rounds such a solution, finds it infeasible, and prunes its whole branch. With the row loosened, the solution
    reaches our own check, which repairs it.
    """
    entries, room = program.matrix.tocoo(), 1e-5 * big_m_sizes(program)
    finest, terms = (
        np.full(len(room), np.inf),
        np.abs(entries.data) * magnitudes_of(program).small[entries.col],
    )
    flows = ~program.integer[entries.col] & (terms > 0)
    np.minimum.at(finest, entries.row[flows], terms[flows])
    room *= np.isinf(finest) | (finest < room)
    return replace(program, row_lower=program.row_lower - room, row_upper=program.row_upper + room)


def _shifted(program: Program) -> tuple[Program, Vector]:
    """Shift each variable that is large but nearly fixed so that it starts at 0. Also returns the shifts.

    Ipopt's tolerances are absolute, so it may call a row of millions infeasible if only its last digits can move.
    """
    narrow = ~program.integer & (program.lower > 100 * (program.upper - program.lower))
    for expression in (*program.objectives.values(), *program.quadratic_rows):
        if expression.quadratic is not None:
            narrow &= (
                abs(expression.quadratic) @ np.ones(program.size)
                + np.ones(program.size) @ abs(expression.quadratic)
                == 0
            )
    origin = np.where(narrow, program.lower, 0)
    used = program.matrix @ origin

    def moved(expression: Expression) -> Expression:
        return replace(expression, constant=expression.constant + float(expression.linear @ origin))

    return replace(
        program,
        row_lower=program.row_lower - used,
        row_upper=program.row_upper - used,
        lower=program.lower - origin,
        upper=program.upper - origin,
        objectives={name: moved(expression) for name, expression in program.objectives.items()},
        quadratic_rows=tuple(map(moved, program.quadratic_rows)),
    ), origin


class Casadi:
    def __init__(self, program: Program, continuous: str) -> None:
        """`continuous` is the solver for a convex quadratic cost with no integer variables: piqp or ipopt."""
        self._program, self._continuous = program, continuous

    def solve(self, request: Request, clock: Clock) -> Solution:
        cost = self._program.weighted(request.weights)
        factor = cost_factor(self._program, cost, request.gap, high=1e3)
        program = replace(self._program, objectives={COST: cost * factor})
        for name, limit in request.caps.items():
            row = self._program.objectives[name] + Expression(np.zeros(program.size), -limit)
            program = program.with_constraint(row * expression_factor(row, high=1e3))

        solution = (
            self._solve_mixed_integer(program, request, clock)
            if program.integer.any()
            else self._solve_continuous(program, clock)
        )
        if solution.x is not None and not solution.proved and program.excess(solution.x) > 100 * FEASIBILITY:
            solution = Solution(Status.UNKNOWN, bound=solution.bound, raw_status=solution.raw_status)
        if not solution.found and not clock.expired and not request.nodes:
            # Bonmin and Ipopt also say "infeasible" when they merely fail, and "unbounded" when they diverge.
            second = diagnose(program, cost, clock, solution.raw_status)
            if second.status is Status.INFEASIBLE or second.status is Status.UNBOUNDED:
                return second
            if second.found or solution.status is Status.UNBOUNDED:
                solution = second
        if not all(expression.convex for expression in (cost, *program.quadratic_rows)):
            # Without convexity Bonmin's pruning is a guess, so neither its optimum nor its bound is a proof.
            status = Status.FEASIBLE if solution.found else Status.UNKNOWN
            return Solution(status, solution.x, local=solution.proved, raw_status=solution.raw_status)
        return replace(solution, bound=solution.bound / factor)

    def _solve_mixed_integer(self, program: Program, request: Request, clock: Clock) -> Solution:
        smaller = reduced(_widened(program))
        if smaller is None or not smaller.program.integer.any():
            return self._solve_continuous(program, clock)
        shifted, origin = _shifted(smaller.program)
        # Bonmin takes no incumbent, so a start's value becomes a cutoff and we keep the plan ourselves. Its first
        # relaxation does begin at the start.
        known = math.inf if request.start is None else program.objectives[COST].value(request.start)
        cutoff = known if request.start is None else known - max(request.gap, 1e-7) * 0.99 * abs(known) - 1e-9

        def search(seconds: float, limit: Clock) -> Solution:
            arguments = (
                shifted.objectives[COST],
                max(seconds, 0.1),
                0.99 * request.gap,
                cutoff,
                request.nodes,
                None if request.start is None else request.start[smaller.free] - origin,
            )
            return casadi_worker.call("bonmin", limit, shifted, *arguments)

        soft = Clock.of(clock.soft_remaining + 1)  # Bonmin's own limit counts processor time, not the wall's
        answer = search(clock.soft_remaining, min(soft, clock, key=lambda each: each.deadline))
        if (
            answer.status is Status.UNKNOWN
            and request.start is None
            and clock.remaining > 1
            and not request.nodes
        ):
            answer = search(clock.remaining, clock)
        if answer.status is Status.INFEASIBLE and request.start is not None:
            # Bonmin also says "infeasible" when it fails at the root, so we check that the root can be solved.
            if not self._run_interior_point(
                replace(program, integer=np.zeros_like(program.integer)), clock.for_clean_up()
            ).found:
                return Solution(Status.UNKNOWN, raw_status="the relaxation failed")
            return Solution(Status.OPTIMAL, request.start, bound=cutoff, raw_status="nothing beats the start")
        answer = replace(answer, bound=min(answer.bound, cutoff))
        if answer.x is None:
            return answer
        x = smaller.restored(answer.x + origin)
        x[program.integer] = np.round(x[program.integer])
        refit = self._solve_continuous(program.fixing(program.integer, x), clock.for_clean_up())
        usable = refit.x is not None and program.excess(refit.x) <= FEASIBILITY
        # A refit that loses the proof is dropped, so that the feasibility check sees the flow that slipped through.
        if usable and refit.x is not None and answer.proved:
            usable = relative_gap(program.objectives[COST].value(refit.x), answer.bound) <= request.gap + 1e-6
        return replace(answer, x=refit.x if usable else x)

    def _solve_continuous(self, program: Program, clock: Clock) -> Solution:
        answer = self._run_interior_point(program, clock)
        if answer.x is None or answer.status is not Status.OPTIMAL:
            return answer
        # An interior-point method leaves every variable slightly off its bound. Those near their lower bound are fixed
        # there, and the much smaller program that remains is solved again.
        cost = program.objectives[COST]
        for trace in (1e-4, 1e-7):
            near = answer.x - program.lower < trace
            if not (near & (answer.x != program.lower)).any():
                break
            snapped = self._run_interior_point(program.fixing(near, program.lower), clock.for_clean_up())
            worse = 1e-8 * abs(answer.bound) + 1e-7
            if snapped.x is not None and snapped.proved and cost.value(snapped.x) <= answer.bound + worse:
                return replace(answer, x=snapped.x, bound=min(answer.bound, snapped.bound))
        return answer

    def _run_interior_point(self, program: Program, clock: Clock) -> Solution:
        smaller = reduced(program)
        if smaller is None:
            return Solution(Status.INFEASIBLE, raw_status="infeasible bounds")
        rest, cost = smaller.program, smaller.program.objectives[COST]
        if not rest.size:
            feasible = program.excess(smaller.fixed_values) <= FEASIBILITY
            return (
                Solution(Status.OPTIMAL, smaller.fixed_values, bound=cost.constant)
                if feasible
                else Solution(Status.INFEASIBLE)
            )
        answer = Solution(Status.UNKNOWN)
        if self._continuous == "piqp" and cost.convex and not rest.quadratic_rows:
            answer = casadi_worker.call("piqp", clock, rest, cost, clock.remaining)
            if answer.x is not None and rest.excess(answer.x) > FEASIBILITY:
                answer = Solution(Status.UNKNOWN, raw_status="inaccurate")
            # PIQP tends to run out of iterations on an infeasible or unbounded program, which the simplex method settles.
            if not answer.found and (second := diagnose(rest, cost, clock, answer.raw_status)).status in (
                Status.INFEASIBLE,
                Status.UNBOUNDED,
            ):
                return second
        if not answer.found and not clock.expired:
            answer = casadi_worker.call("ipopt", clock, rest, cost, min(clock.remaining, 1e9))
        return answer if answer.x is None else replace(answer, x=smaller.restored(answer.x))
