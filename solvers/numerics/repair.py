"""Repairing an answer that fails the feasibility check, or whose numbers are too wide for the solver's tolerances.

The best plan so far gives a bound on every variable that has a cost. That removes prohibitive options and shrinks the
big-Ms. The program is then scaled and solved again. If flow still slips past an integer variable, we branch on that
variable.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..branch_and_bound import SearchTree
from ..clock import Clock
from ..program import Expression, Program, Vector
from ..status import OUT_OF_TIME, Request, Solution, Status, relative_gap
from .bound_propagation import LOOSE, Inequalities, implied_bounds
from .feasibility import FeasibilityCheck, flattened
from .magnitudes import magnitudes_of

Solve = Callable[[Program, Vector | None, Request, Clock], tuple[Solution, float]]
"""Solves a program, scaled for a given solution. It also returns the answer's coefficient range."""

TRUSTED_RANGE, MAX_RANGE = 1e4, 1e9
"""An answer is believed at once up to the first coefficient range, and up to the second if rescaling does not help."""
MAX_RESCALINGS = 3
IMPRECISE = "the numbers span too many orders of magnitude for the solver to be exact"


@dataclass(frozen=True, eq=False)
class _Node:
    program: Program
    bound: float
    near: Vector | None
    rescalings: int = 0


class Repair:
    def __init__(
        self, program: Program, check: FeasibilityCheck, solve: Solve, request: Request, clock: Clock
    ) -> None:
        self._program, self._check, self._solve, self._request, self._clock = (
            program,
            check,
            solve,
            request,
            clock,
        )
        self._cost = program.weighted(request.weights)
        self._best, self._value = None, math.inf
        self._closed, self._reason, self._local = math.inf, "", False
        """The lowest bound of the closed nodes, why one was given up, and whether one was only locally optimal."""
        self._unbounded = False
        if request.start is not None:
            self._best, self._value = request.start, self._cost.value(request.start)

    def of(self, first: Solution, coefficient_range: float) -> Solution:
        near = first.x
        # It may be unbounded only because scaling left out a bound that looked loose.
        if first.status is Status.UNBOUNDED:
            sizes = magnitudes_of(self._program)
            reach = np.maximum(np.abs(sizes.lower), np.abs(sizes.upper))
            near = np.where(np.isfinite(reach), reach, 0)
        elif first.x is not None and not self._offer(first.x):
            self._try_fixed_integers(self._program, first.x)
        tree = SearchTree(
            _Node(self._program, first.bound if coefficient_range <= TRUSTED_RANGE else -math.inf, near)
        )
        tree.search(self._expand, self._within_gap)
        if self._unbounded:
            return Solution(Status.UNBOUNDED, raw_status=first.raw_status)
        bound = min(self._closed, self._value, tree.bound)
        if self._best is None:
            status = Status.UNKNOWN if self._reason or self._local else Status.INFEASIBLE
        else:
            status = Status.FEASIBLE if self._reason or self._local else Status.OPTIMAL
        return Solution(
            status,
            self._best,
            bound=bound if bound < math.inf else -math.inf,
            raw_status=self._reason or first.raw_status,
            local=self._local and not self._reason,
        )

    def _within_gap(self, bound: float) -> bool:
        return self._best is not None and relative_gap(self._value, bound) <= self._request.gap

    def _offer(self, x: Vector) -> bool:
        if (passes := self._check.passes(x, self._request)) and self._cost.value(x) < self._value:
            self._best, self._value = x, self._cost.value(x)
        return passes

    def _expand(self, node: _Node) -> list[_Node] | None:
        """Solve a node again, and return the nodes that replace it. None stops the search."""
        if not self._clock.time_left(has_plan=self._best is not None):
            self._reason = OUT_OF_TIME
            return None
        if self._request.nodes and self._best is not None:
            self._reason = "Node limit reached"
            return None
        if (program := self._with_implied_bounds(node.program)) is None:
            return []
        before = self._value
        answer, coefficient_range = self._solve(
            program, node.near, replace(self._request, start=None), self._clock
        )
        x, may_rescale = answer.x, node.rescalings < MAX_RESCALINGS
        if answer.status is Status.UNBOUNDED:
            self._unbounded = True
            return None
        if answer.status is Status.INFEASIBLE:
            if self._best is not None and node.program is self._program:  # the root is known to have a plan
                return self._close(node.bound, IMPRECISE)
            return []
        if x is None:
            self._local |= answer.local
            return self._close(node.bound, "" if answer.local else answer.raw_status or IMPRECISE)

        bound = max(node.bound, answer.bound) if coefficient_range <= TRUSTED_RANGE else node.bound
        again = _Node(node.program, bound, x, node.rescalings + 1)
        if self._offer(x):
            gap_confirmed = self._check.confirms_gap(answer, self._request)
            if (
                (coefficient_range > TRUSTED_RANGE or not gap_confirmed)
                and may_rescale
                and (self._value < before or not node.rescalings)
            ):
                return [again]
            if coefficient_range > MAX_RANGE or not gap_confirmed:
                return self._close(bound, IMPRECISE)
            self._local |= answer.local
            return self._close(max(bound, answer.bound), "" if answer.finished else answer.raw_status)
        self._try_fixed_integers(program, x)
        if before == math.inf and self._best is not None:
            return [again]
        if pieces := list(self._split(program, x)):
            return [_Node(piece, bound, None) for piece in pieces]
        return [again] if may_rescale else self._close(bound, IMPRECISE)

    def _close(self, bound: float, reason: str) -> list[_Node]:
        self._closed = min(self._closed, bound)
        if not self._within_gap(bound):
            self._reason = self._reason or reason
        return []

    def _with_implied_bounds(self, program: Program) -> Program | None:
        """The program within the bounds that the caps and the best plan imply. None if no better plan is possible."""
        ceilings = [(program.objectives[name], cap) for name, cap in self._request.caps.items()]
        held = program
        for expression, ceiling in [*ceilings, (self._cost, self._value)]:
            # The quadratic part is never negative, so it can be left out.
            if ceiling < math.inf and expression.convex:
                room = ceiling + 1e-7 * abs(ceiling)
                held = held.with_constraint(Expression(expression.linear, expression.constant - room))
        lower, upper = implied_bounds(held, Inequalities.of(held))
        integer, noise = program.integer, magnitudes_of(self._program).noise
        if (lower > upper)[integer].any():
            return None
        if (lower > upper).any():  # The bounds may cross only by rounding, so the solver decides.
            return program
        # A continuous variable's bound gets extra room, or it would nearly coincide with a row and be degenerate.
        tighter = ~integer & (LOOSE * (upper - lower) < program.upper - program.lower)
        room = np.where(tighter, upper - lower, 0)
        none = tighter & (room <= noise) & (lower == program.lower)
        return replace(
            program,
            lower=np.where(integer | tighter, np.maximum(lower - room, program.lower), program.lower),
            upper=np.where(
                none,
                lower,
                np.where(integer | tighter, np.minimum(upper + room, program.upper), program.upper),
            ),
        )

    def _integers_in_violated_rows(
        self, program: Program, x: Vector
    ) -> Iterator[tuple[Vector, Vector, bool]]:
        """For each violated row: its free integer variables, their coefficients, and whether it has no other free variable."""
        rows = flattened(self._program, self._request, x).matrix
        broken, linear = self._check.broken(x, self._request), self._program.matrix.shape[0]
        quadratic_part = bool(program.quadratic_rows) or program.is_quadratic_in(self._request.caps)
        for row in np.flatnonzero(broken):
            entries = slice(*rows.indptr[row : row + 2])
            columns, weights = rows.indices[entries], rows.data[entries] * broken[row]
            moves = (program.lower < program.upper)[columns] & (weights != 0)
            integer = moves & program.integer[columns]
            if integer.any():
                yield (
                    columns[integer],
                    weights[integer],
                    bool((integer == moves).all()) and not (quadratic_part and row >= linear),
                )

    def _try_fixed_integers(self, program: Program, x: Vector) -> None:
        """Try two plans: with the integers of `x` fixed, and with the binaries flipped that flow slipped past."""
        switched = x.copy()
        for columns, weights, _ in self._integers_in_violated_rows(program, x):
            target = np.clip(x[columns] - np.sign(weights), program.lower[columns], program.upper[columns])
            at = (np.abs(weights) * (target != x[columns])).argmax()
            switched[columns[at]] = target[at]
        if program.integer.any() and not program.integer.all():
            for integer in [x] + [switched] * bool((switched != x).any()):
                clock = self._clock.for_clean_up()
                fixed = program.fixing(program.integer, integer)
                if (
                    plan := self._solve(fixed, None, replace(self._request, start=None), clock)[0].x
                ) is not None:
                    self._offer(plan)

    def _split(self, program: Program, x: Vector) -> Iterator[Program]:
        """Branch: programs that together hold every plan of this one, but none of which admits `x`."""
        violated = list(self._integers_in_violated_rows(program, x))
        for columns, weights, alone in violated:
            if alone and (program.upper[columns] - program.lower[columns] == 1).all():
                # A cover cut: of the binaries that add to the violation, at least one must flip.
                sign = np.sign(weights)
                adds = x[columns] == np.where(sign > 0, program.upper[columns], program.lower[columns])
                cut = np.zeros(program.size)
                cut[columns[adds]] = sign[adds]
                yield program.with_constraint(Expression(cut, 1 - float(cut @ x)))
                return
        if violated:
            columns, weights, _ = violated[0]
            at = columns[np.abs(weights).argmax()]
            for least, most in (
                (x[at] + 1, program.upper[at]),
                (x[at], x[at]),
                (program.lower[at], x[at] - 1),
            ):
                if least <= most:
                    lower, upper = program.lower.copy(), program.upper.copy()
                    lower[at], upper[at] = least, most
                    yield replace(program, lower=lower, upper=upper)
