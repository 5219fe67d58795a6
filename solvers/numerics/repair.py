"""What happens when an answer fails its check, or was too small for the solver's tolerances to tell from others.

The best plan so far bounds every variable that costs something. That removes prohibitive options and shrinks big-Ms,
and the program is scaled and solved again. Whatever still slips through on a whole number is branched on.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..clock import Clock
from ..program import Expression, Program, Vector
from ..status import Request, Solution, Status, relative_gap
from .bound_propagation import LOOSE, Sides, implied_bounds
from .feasibility import Check, flattened
from .magnitudes import magnitudes_of

Ask = Callable[[Program, Vector | None, Request, Clock], tuple[Solution, float]]
"""Solves a program, scaled for a point near the answer. Also gives the answer's `strain`."""

EASY, BEARABLE = 1e4, 1e9
"""The strain up to which an answer is believed at once, and up to which it is when nothing lowers it."""
MAX_RESCALINGS = 3
REFIT_SECONDS = 2
IMPRECISE = "the numbers span too many orders of magnitude for the solver to be exact"


@dataclass(frozen=True, eq=False)
class _Part:
    program: Program
    bound: float
    near: Vector | None
    rescalings: int = 0


class Repair:
    def __init__(self, program: Program, check: Check, ask: Ask, request: Request, clock: Clock) -> None:
        self._program, self._check, self._ask, self._request, self._clock = (
            program,
            check,
            ask,
            request,
            clock,
        )
        self._cost = program.weighted(request.weights)
        self._best, self._value = None, math.inf
        self._closed, self._reason, self._local = math.inf, "", False
        """The lowest bound of the parts that are done with, and why one of them was given up."""
        if request.start is not None:
            self._best, self._value = request.start, self._cost.value(request.start)

    def of(self, first: Solution, strain: float) -> Solution:
        near = first.x
        if first.status is Status.UNBOUNDED:  # perhaps only for want of a bound that was taken for loose
            sizes = magnitudes_of(self._program)
            reach = np.maximum(np.abs(sizes.lower), np.abs(sizes.upper))
            near = np.where(np.isfinite(reach), reach, 0)
        elif first.x is not None and not self._offer(first.x):
            self._refit(self._program, first.x)
        order, root = (
            itertools.count(),
            _Part(self._program, first.bound if strain <= EASY else -math.inf, near),
        )
        waiting = [(root.bound, next(order), root)]
        while waiting and not self._within_gap(waiting[0][0]):
            if not (self._clock.remaining if self._best is None else self._clock.soft_remaining):
                self._reason = "Time limit reached"
                break
            if self._request.nodes and self._best is not None:
                self._reason = "Node limit reached"
                break
            if (parts := self._explored(heapq.heappop(waiting)[2])) is None:
                return Solution(Status.UNBOUNDED, raw_status=first.raw_status)
            for part in parts:
                heapq.heappush(waiting, (part.bound, next(order), part))

        bound = min([self._closed, self._value, *(entry[0] for entry in waiting)])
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

    def _explored(self, part: _Part) -> list[_Part] | None:
        """What is left to do of a part. None if it is unbounded."""
        if (program := self._narrowed(part.program)) is None:
            return []
        before = self._value
        answer, strain = self._ask(program, part.near, replace(self._request, start=None), self._clock)
        x, may_rescale = answer.x, part.rescalings < MAX_RESCALINGS
        if answer.status is Status.UNBOUNDED:
            return None
        if answer.status is Status.INFEASIBLE:
            if self._best is not None and part.program is self._program:  # which is known to hold a plan
                return self._closing(part.bound, IMPRECISE)
            return []
        if x is None:
            self._local |= answer.local
            return self._closing(part.bound, "" if answer.local else answer.raw_status or IMPRECISE)

        bound = max(part.bound, answer.bound) if strain <= EASY else part.bound
        again = _Part(part.program, bound, x, part.rescalings + 1)
        if self._offer(x):
            borne_out = self._check.bears_out(answer, self._request)
            if (
                (strain > EASY or not borne_out)
                and may_rescale
                and (self._value < before or not part.rescalings)
            ):
                return [again]
            if strain > BEARABLE or not borne_out:
                return self._closing(bound, IMPRECISE)
            self._local |= answer.local
            return self._closing(max(bound, answer.bound), "" if answer.finished else answer.raw_status)
        self._refit(program, x)
        if before == math.inf and self._best is not None:
            return [again]
        if pieces := list(self._split(program, x)):
            return [_Part(piece, bound, None) for piece in pieces]
        return [again] if may_rescale else self._closing(bound, IMPRECISE)

    def _closing(self, bound: float, reason: str) -> list[_Part]:
        self._closed = min(self._closed, bound)
        if not self._within_gap(bound):
            self._reason = self._reason or reason
        return []

    def _narrowed(self, program: Program) -> Program | None:
        """Within the bounds that the limits and the best plan imply. None if nothing is left."""
        ceilings = [(program.objectives[name], limit) for name, limit in self._request.limits.items()]
        held = program
        for expression, ceiling in [*ceilings, (self._cost, self._value)]:
            if ceiling < math.inf and expression.convex:  # its quadratic part only adds
                room = ceiling + 1e-7 * abs(ceiling)
                held = held.with_constraint(Expression(expression.linear, expression.constant - room))
        lower, upper = implied_bounds(held, Sides.of(held))
        whole, noise = program.integer, magnitudes_of(self._program).noise
        if (lower > upper)[whole].any():
            return None
        if (lower > upper).any():  # by how much is for the solver to judge
            return program
        # A continuous bound is left more room, or it would be a needless near-tie with its rows.
        tighter = ~whole & (LOOSE * (upper - lower) < program.upper - program.lower)
        room = np.where(tighter, upper - lower, 0)
        none = tighter & (room <= noise) & (lower == program.lower)
        return replace(
            program,
            lower=np.where(whole | tighter, np.maximum(lower - room, program.lower), program.lower),
            upper=np.where(
                none, lower, np.where(whole | tighter, np.minimum(upper + room, program.upper), program.upper)
            ),
        )

    def _culprits(self, program: Program, x: Vector) -> Iterator[tuple[Vector, Vector, bool]]:
        """For each broken row: its open whole numbers, how each adds to the excess, and whether nothing else moves."""
        rows = flattened(self._program, self._request, x).matrix
        broken, linear = self._check.broken(x, self._request), self._program.matrix.shape[0]
        curved = bool(program.quadratic_rows) or program.is_quadratic_in(self._request.limits)
        for row in np.flatnonzero(broken):
            entries = slice(*rows.indptr[row : row + 2])
            columns, weights = rows.indices[entries], rows.data[entries] * broken[row]
            moves = (program.lower < program.upper)[columns] & (weights != 0)
            whole = moves & program.integer[columns]
            if whole.any():
                yield (
                    columns[whole],
                    weights[whole],
                    bool((whole == moves).all()) and not (curved and row >= linear),
                )

    def _refit(self, program: Program, x: Vector) -> None:
        """Plans with the whole numbers as they are, and with those switched that something slipped past."""
        switched = x.copy()
        for columns, weights, _ in self._culprits(program, x):
            target = np.clip(x[columns] - np.sign(weights), program.lower[columns], program.upper[columns])
            at = (np.abs(weights) * (target != x[columns])).argmax()
            switched[columns[at]] = target[at]
        if program.integer.any() and not program.integer.all():
            for whole in [x] + [switched] * bool((switched != x).any()):
                clock = Clock.of(max(self._clock.remaining, REFIT_SECONDS))
                fixed = program.fixing(program.integer, whole)
                if (
                    plan := self._ask(fixed, None, replace(self._request, start=None), clock)[0].x
                ) is not None:
                    self._offer(plan)

    def _split(self, program: Program, x: Vector) -> Iterator[Program]:
        """Programs that hold all of this one's plans between them, and in which `x` cannot slip through again."""
        culprits = list(self._culprits(program, x))
        for columns, weights, alone in culprits:
            if alone and (program.upper[columns] - program.lower[columns] == 1).all():
                # A cover: of the choices that add to the excess, at least one must go the other way.
                sign = np.sign(weights)
                adds = x[columns] == np.where(sign > 0, program.upper[columns], program.lower[columns])
                cut = np.zeros(program.size)
                cut[columns[adds]] = sign[adds]
                yield program.with_constraint(Expression(cut, 1 - float(cut @ x)))
                return
        if culprits:
            columns, weights, _ = culprits[0]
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
