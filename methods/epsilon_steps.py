"""How far each cap moves under `points: all`, and whether that could miss a plan."""

import math
from dataclasses import dataclass

import numpy as np

from ..solvers.numerics.bound_propagation import ROUNDING
from ..solvers.numerics.feasibility import RELATIVE, absolute_sum
from ..solvers.numerics.granularity import step_of
from ..solvers.numerics.magnitudes import magnitudes_of
from .problem import Problem

# This share of a step is added to each cap. A cap that lay exactly on a plan's value would be met or not by rounding.
MARGIN = 0.01
MAX_WEIGHTED_STEPS = 1e10


@dataclass(frozen=True)
class Step:
    length: float
    origin: float | None = None
    """One value of the objective, if all its other values are known to be a whole number of steps away."""

    def below(self, value: float) -> float:
        """The next cap. It is rounded, so that numerical noise cannot lead two walks to different subproblems."""
        if self.origin is None:
            return round(value / self.length - 1, 6) * self.length
        return self.origin + (round((value - self.origin) / self.length) - 1 + MARGIN) * self.length


class Steps:
    def __init__(self, problem: Problem, asked: float | None) -> None:
        self._problem, self._asked = problem, asked
        self._granularities = {name: self._granularity(name) for name in problem.objectives}
        self.order = problem.quadratic_first()
        """The minimised objective, which needs no step, and then the capped ones."""
        stepless = [name for name in self.order if self._granularities[name] is None]
        if len(stepless) == 1 and problem.program.objectives[self.order[0]].quadratic is None:
            self.order.sort(key=lambda name: name not in stepless)
        self.each = [self._step_for(name) for name in self.order[1:]]

    def _sizes(self, name: str) -> tuple[float, float]:
        """The largest absolute sum of the objective's terms in the payoff table: of all terms, and of the continuous ones."""
        program = self._problem.program
        plans = [row.x for row in self._problem.payoff.rows.values() if row.x is not None]
        objective = program.objectives[name]
        return (
            max(absolute_sum(objective, x) for x in plans) + abs(objective.constant),
            max(absolute_sum(objective, x * ~program.integer) for x in plans),
        )

    def _granularity(self, name: str) -> float | None:
        """The objective's granularity. None if it has none, or if one step is within the feasibility tolerance."""
        program = self._problem.program
        step, (size, continuous) = step_of(program, program.objectives[name]), self._sizes(name)
        if step is None or step < 20 * ROUNDING * size + 2 * RELATIVE * continuous:
            return None
        return step if step < math.inf else size or 1.0

    def _step_for(self, name: str) -> Step:
        granularity = self._granularities[name]
        if granularity and (self._asked or 0) <= granularity * (1 + 1e-9):
            return Step(granularity, self._problem.payoff.best(name))
        payoff = self._problem.payoff
        size = self._sizes(name)[0] or 1.0
        return Step(self._asked or max(min(1, (payoff.range(name) or size) / 100), 1e-6 * size))

    def doubts(self) -> list[str]:
        """Why a walk that ran to its end may still have missed plans."""
        problem, reasons = self._problem, []
        if not any(map(problem.payoff.range, problem.objectives)):
            return []  # one plan is best in everything
        for name, step in zip(self.order[1:], self.each, strict=True):
            if step.origin is None:
                granularity = self._granularities[name]
                cause = f"moves in steps of {granularity:.6g}" if granularity else "does not move in steps"
                reasons.append(
                    f"The front is not known to be complete: {name} {cause}, and its limit moved by {step.length:.6g}"
                    " (epsilon.step), so plans that are closer together may be missing."
                )
        if any(
            problem.gap * self._sizes(name)[0] >= (self._granularities[name] or 1e-300) for name in self.order
        ):
            reasons.append(f"The front is not known to be complete: a gap of {problem.gap:g} can hide plans.")
        return reasons

    def weights(self) -> dict[str, float] | None:
        """Weights that break ties in the same solve, too small to outweigh one step of the minimised objective.

        None where an objective has no step or no known range, or a gap or rounding would swamp the weights.
        """
        problem, (first, *capped) = self._problem, self.order
        steps = {name: step for name, step in self._granularities.items() if step}
        if problem.gap > 0 or len(steps) < len(self.order):
            return None
        if problem.program.is_quadratic_in(self.order):
            return None
        heavy = sum(self._spread(name) / steps[name] for name in capped) + 1
        if not heavy * max(self._sizes(first)[0] / steps[first], 1) < MAX_WEIGHTED_STEPS:
            return None
        return {first: math.ceil(heavy) / steps[first], **{name: 1 / steps[name] for name in capped}}

    def _spread(self, name: str) -> float:
        """How far apart two plans of the front can be. The payoff table shows this only with two objectives."""
        problem, payoff = self._problem, self._problem.payoff
        if len(self.order) == 2 and payoff.complete:
            return payoff.worst(name) - payoff.best(name)
        sizes, slopes = magnitudes_of(problem.program), problem.program.objectives[name].linear
        return float(np.abs(slopes[slopes != 0]) @ (sizes.upper - sizes.lower)[slopes != 0])
