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

# Holding an objective at exactly its optimum makes solvers call feasible programs infeasible.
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
    """False if time or a failed solve cut the method short, or `points: all` may have missed some."""
    figures: list[dict[str, float]] = field(default_factory=list)
    """The method's own figures for each point, such as memberships."""
    notes: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    ran_to_its_end: bool = False
    """Even if it is not complete, nothing cut it short, and the notes say what it may have missed."""
    unfinished: Sequence[Solution] = ()
    """Solves other than the points' own, among which to look for why it was cut short."""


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
    """Ties are broken by the continuous variables alone. See `with_loose_ties`."""
    guided_ties: bool = False
    """Ties are broken with the held objectives in the cost. See `_guided_step`."""

    @property
    def program(self) -> Program:
        return self.solver.program

    @property
    def parallel_solves(self) -> int:
        # Linear programs gain more from one warm basis, and only in one order do they repeat exactly.
        return self.workers if self.program.integer.any() else 1

    def with_continuous_tie_break(self) -> "Problem":
        """For work whose claim does not rest on how ties are broken.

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
        """One solve, under the caps and any further limits."""
        caps = {k: min(self.caps.get(k, math.inf), caps.get(k, math.inf)) for k in (*self.caps, *caps)}
        solution = self.solver.solve(Request(weights, caps, self.gap, start), clock)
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
        """Improve each objective of `order` in turn, worsening neither an earlier one nor a `held` one.

        The result keeps the plan's gap, and stays optimal only if every step was proved.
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
                # Without every step there is no proof, so none is cut short for the next one's sake.
                plan, step = self._guided_step(name, caps, holds, plan, turn := clock)
                holds = {other: min(hold, with_slack(plan.values[other])) for other, hold in holds.items()}
            holds.pop(name, None)  # minimising it from this plan cannot worsen it
            step = step or self._next_step(name, {**caps, **holds}, plan, optimised, turn)
            # A gain this small was bought with the slack alone, and would only add dust to the plan.
            if step.values[name] < plan.values[name] - NEGLIGIBLE * abs(plan.values[name]) or self._jumps(
                step, plan
            ):
                plan = replace(plan, x=step.x, values=step.values)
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

    def _guided_step(
        self, name: str, caps: Mapping[str, float], holds: Mapping[str, float], plan: Solution, clock: Clock
    ) -> tuple[Solution, Solution | None]:
        """The plan, perhaps better in what is held, and the step from it, or None if a plain one must follow.

        A hold alone does not tell the solver where to branch. With the held objectives in the cost, a plan
        that is least in the sum is also least in `name` among those as good in the rest.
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
        if relative_gap(value, bound) <= self.gap:
            return plan, replace(step, status=Status.OPTIMAL)
        return plan, None if step.proved else step

    def _next_step(
        self, name: str, caps: Mapping[str, float], plan: Solution, optimised: Sequence[str], clock: Clock
    ) -> Solution:
        """Holding a convex quadratic at its minimum leaves no interior, so its variables are pinned instead.

        All minimisers of a sum of squares agree on the squared variables, so for a continuous program this
        is exact. With whole numbers another pattern of them might tie, which one more solve looks for.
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
        """The objectives, convex quadratic ones first: those are far easier to minimise than to limit."""
        each = self.program.objectives
        return sorted(self.objectives, key=lambda name: each[name].quadratic is None or not each[name].convex)

    def _jumps(self, step: Solution, plan: Solution) -> bool:
        """Whether a step changed a whole-number decision for a real gain, however small."""
        assert step.x is not None and plan.x is not None
        whole = self.program.integer
        gain = self.vector(plan) - self.vector(step)
        return bool((step.x[whole] != plan.x[whole]).any() and (gain >= 0).all() and gain.any())


def with_slack(value: float) -> float:
    # The cap keeps the slack far below one unit for objectives in the billions.
    return value + min(HOLD_SLACK * abs(value), max(1e-3, 1e-13 * abs(value)))


@dataclass(frozen=True)
class Method:
    run: Callable[[Problem, Any], Front]
    settings: type[MethodSettings] = MethodSettings
    needs_only_best: bool = False
    """It takes each objective's best from the payoff table, and not its worst."""
    two_parties: bool = False
    """It is for a leader and a follower, and needs no payoff table."""
