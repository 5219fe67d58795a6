"""What every method is given, and what it returns. All objectives are minimised here."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from ..solvers.clock import Clock, Share
from ..solvers.program import Program, Vector
from ..solvers.solver import Solver, Unsupported
from ..solvers.status import Request, Solution, Status, relative_gap
from .hierarchy import Hierarchy

# A cap at exactly an objective's optimum makes solvers call feasible programs infeasible, so it gets this much slack.
HOLD_SLACK = 1e-9
NEGLIGIBLE = 1e-7
LARGE_NON_ZEROS = 20_000
GUIDANCE = 100  # how much more a held objective weighs than the one that breaks its ties


class Infeasible(Exception):
    """It is proved that no plan exists."""


class NoPlan(Exception):
    """No plan was found in the time given. One may still exist."""


class MethodSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(frozen=True)
class Payoff:
    """One plan for each objective, which was optimised first."""

    rows: Mapping[str, Solution]
    complete: bool
    seconds: float = 0.0

    def best(self, objective: str) -> float:
        return min(row.values[objective] for row in self.rows.values())

    def worst(self, objective: str) -> float:
        return max(row.values[objective] for row in self.rows.values())

    def range(self, objective: str) -> float:
        """Zero where the rows differ only by rounding."""
        best, worst = self.best(objective), self.worst(objective)
        return worst - best if worst - best > 10 * (with_slack(worst) - worst) else 0.0


@dataclass(frozen=True)
class Front:
    points: list[Solution]
    complete: bool
    """False if time or a failed solve cut the method short, or if `points: all` may have missed some plans."""
    figures: list[dict[str, float]] = field(default_factory=list)
    """The method's own figures for each plan, such as memberships."""
    notes: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    ran_to_its_end: bool = False
    """Nothing cut the method short. If the front is still not complete, the notes say what it may have missed."""
    unfinished: Sequence[Solution] = ()
    """Other solves, whose statuses may show why the method was cut short."""


@dataclass(frozen=True)
class Problem:
    solver: Solver
    objectives: Sequence[str]
    """In priority order."""
    caps: Mapping[str, float] = field(default_factory=dict)
    gap: float = 1e-4
    points: int | Literal["all"] | None = None
    clock: Clock = field(default_factory=Clock)
    workers: int = 1
    payoff: Payoff = field(default_factory=lambda: Payoff({}, complete=False))
    hierarchy: Hierarchy | None = None
    starts: Sequence[Vector] = ()
    """Plans from elsewhere that meet the caps, for the first solves to start from."""
    continuous_tie_break: bool = False
    """Ties are broken with the integer variables fixed. See `with_continuous_tie_break`."""
    guided_ties: bool = False
    """A tie-break also has the held objectives in its cost. See `_guided_step`."""

    @property
    def program(self) -> Program:
        return self.solver.program

    @property
    def parallel_solves(self) -> int:
        # Linear programs gain more from one warm basis than from threads, and are repeatable only in a fixed order.
        return self.workers if self.program.integer.any() else 1

    def with_continuous_tie_break(self) -> "Problem":
        """The same problem with cheaper tie-breaks, for a method whose result does not depend on them.

        On a large program, proving a tie-break can take ten times as long as finding the optimum.
        """
        return replace(
            self,
            continuous_tie_break=self.program.matrix.nnz > LARGE_NON_ZEROS
            and bool(self.program.integer.any()),
        )

    def best_start(self, weights: Mapping[str, float]) -> Vector | None:
        known = [*self.starts, *(row.x for row in self.payoff.rows.values() if row.x is not None)]
        return min(known, key=self.program.weighted(weights).value, default=None)

    def vector(self, solution: Solution) -> Vector:
        return np.array([solution.values[name] for name in self.objectives])

    def minimise(
        self, weights: Mapping[str, float], caps: Mapping[str, float], start: Vector | None, clock: Clock
    ) -> Solution:
        """One solve, under the problem's own caps and these further ones."""
        caps = {k: min(self.caps.get(k, math.inf), caps.get(k, math.inf)) for k in (*self.caps, *caps)}
        solution = self.solver.solve(Request(weights, caps, self.gap, start, workers=self.workers), clock)
        if solution.status is Status.UNBOUNDED:
            raise Unsupported(f"'{next(iter(weights))}' is unbounded: it can improve for ever.")
        return solution

    def in_turn(
        self, order: Sequence[str], caps: Mapping[str, float], start: Vector | None, clock: Clock
    ) -> Solution:
        """Minimise each objective in turn, holding the earlier ones at their optimum."""
        first = self.minimise({order[0]: 1}, caps, start, clock.portion(Share.MAIN if order[1:] else 1))
        return self.improve(first, order[1:], order[:1], caps, clock) if first.found else first

    def improve(
        self,
        plan: Solution,
        order: Sequence[str],
        held: Sequence[str],
        caps: Mapping[str, float],
        clock: Clock,
    ) -> Solution:
        """Break ties: improve each objective of `order` in turn, worsening neither an earlier one nor a `held` one.

        The result's gap is the largest of any step, and it stays optimal only if every step was proved.
        """
        if self.continuous_tie_break and plan.x is not None:
            fixed = self.solver.for_program(self.program.fixing(self.program.integer, plan.x))
            return replace(self, solver=fixed, continuous_tie_break=False).improve(
                plan, order, held, caps, clock
            )
        holds = {name: with_slack(plan.values[name]) for name in held}
        optimised = [name for name in held if name not in order]
        for done, name in enumerate(order):
            turn, step = clock.turn(len(order) - done), None
            if self.guided_ties and name not in holds and self.program.integer.any():
                # A proof needs every step, so no step is cut short for the sake of the next.
                plan, step = self._guided_step(name, caps, holds, plan, turn := clock)
                holds = {other: min(hold, with_slack(plan.values[other])) for other, hold in holds.items()}
            holds.pop(name, None)  # minimising it from this plan cannot worsen it
            step = step or self._next_step(name, {**caps, **holds}, plan, optimised, turn)
            # A gain this small comes only from the slack of a hold, and would add nothing but noise to the plan.
            if step.values[name] < plan.values[name] - NEGLIGIBLE * abs(
                plan.values[name]
            ) or self._changes_an_integer(step, plan):
                plan = replace(plan, x=step.x, values=step.values)
            plan = replace(plan, gap=float(np.maximum(plan.gap, self._gap_of(step, name))))
            if step.status is not Status.OPTIMAL:
                plan = replace(
                    plan,
                    status=Status.FEASIBLE,
                    local=plan.finished and step.finished,
                    raw_status=step.raw_status if plan.finished else plan.raw_status,
                )
            holds[name] = with_slack(plan.values[name])
            optimised.append(name)
        return plan

    def _gap_of(self, step: Solution, name: str) -> float:
        """A tie-break that ran out of time before it had a bound can still use the payoff table's."""
        if (row := self.payoff.rows.get(name)) is None:
            return step.gap
        return float(np.fmin(step.gap, relative_gap(step.values[name], row.bound)))

    def _guided_step(
        self, name: str, caps: Mapping[str, float], holds: Mapping[str, float], plan: Solution, clock: Clock
    ) -> tuple[Solution, Solution | None]:
        """A tie-break that minimises a weighted sum, in which the held objectives weigh most.

        A cap alone does not tell the solver where to branch. A plan with the least sum also has the least `name` among
        the plans that are as good in the rest. Returns the plan, which may have improved in the held objectives, and
        the step. The step is None if a plain tie-break must follow.
        """
        size = abs(plan.values[name])
        held = {k: GUIDANCE * size / abs(plan.values[k]) for k in holds if plan.values[k]}
        if not (held and size):
            return plan, None
        finer = replace(self, gap=self.gap / (4 * GUIDANCE * len(held)))
        step = finer.minimise({name: 1, **held}, {**caps, **holds}, plan.x, clock)
        gain = sum(weight * (plan.values[k] - step.values[k]) for k, weight in held.items())
        if gain > self.gap * size / 4:  # an earlier solve stopped within its gap
            plan = replace(plan, x=step.x, values=step.values)
        value = min(plan.values[name], step.values[name])
        bound = step.bound - sum(weight * plan.values[k] for k, weight in held.items())
        if (gap := relative_gap(value, bound)) <= self.gap:
            return plan, replace(step, status=Status.OPTIMAL, gap=gap)
        return plan, None if step.proved else replace(step, status=Status.FEASIBLE, gap=gap)

    def _next_step(
        self, name: str, caps: Mapping[str, float], plan: Solution, optimised: Sequence[str], clock: Clock
    ) -> Solution:
        """One step of a tie-break. A convex quadratic is held by fixing its variables, as a cap at its minimum has no interior.

        All minimisers of a sum of squares agree on the squared variables, so for a continuous program this is exact.
        With integer variables, other values of them might tie, and one more solve looks for those.
        """
        assert plan.x is not None
        program, x = self.program, plan.x
        squared = np.zeros(program.size, dtype=bool)
        for objective in (program.objectives[other] for other in optimised):
            if (quadratic := objective.quadratic) is not None and np.count_nonzero(
                quadratic.diagonal() > 0
            ) == quadratic.nnz:
                squared |= quadratic.diagonal() > 0
        if not squared.any():
            return self.minimise({name: 1}, caps, x, clock)
        objectives = {other: objective.pinned(squared, x) for other, objective in program.objectives.items()}
        pinned = replace(
            self, solver=self.solver.for_program(replace(program.fixing(squared, x), objectives=objectives))
        )
        step = pinned.minimise({name: 1}, caps, x, clock.portion(Share.HALF))
        if not program.integer.any():
            return step
        other = self.minimise({name: 1}, caps, step.x, clock)
        assert step.x is not None and other.x is not None
        changed = (other.x[program.integer] != step.x[program.integer]).any()
        return other if changed else replace(other, x=step.x, values=step.values)

    def quadratic_first(self) -> list[str]:
        """The objectives, with convex quadratic ones first, because those are far easier to minimise than to cap."""
        each = self.program.objectives
        return sorted(self.objectives, key=lambda name: each[name].quadratic is None or not each[name].convex)

    def _changes_an_integer(self, step: Solution, plan: Solution) -> bool:
        """Whether a step changed an integer variable for a real gain, however small."""
        assert step.x is not None and plan.x is not None
        integer = self.program.integer
        gain = self.vector(plan) - self.vector(step)
        return bool((step.x[integer] != plan.x[integer]).any() and (gain >= 0).all() and gain.any())


def with_slack(value: float) -> float:
    # For objectives in the billions, the slack is kept far below one unit.
    return value + min(HOLD_SLACK * abs(value), max(1e-3, 1e-13 * abs(value)))


@dataclass(frozen=True)
class Method:
    run: Callable[[Problem, Any], Front]
    settings: type[MethodSettings] = MethodSettings
    needs_only_best: bool = False
    """It takes each objective's best from the payoff table, and not its worst."""
    two_parties: bool = False
    """It is for a leader and a follower, and needs no payoff table."""
