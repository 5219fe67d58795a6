"""How far each limit moves under `points: all`, and whether that can miss a point."""

import math
from dataclasses import dataclass

import numpy as np

from ..solvers.numerics.bound_propagation import ROUNDING
from ..solvers.numerics.feasibility import RELATIVE, gross
from ..solvers.numerics.granularity import step_of
from ..solvers.numerics.magnitudes import magnitudes_of
from .problem import Problem

MARGIN = 0.01  # of a step: a limit that lies exactly on a value would be met or not by rounding
MOST_WEIGHTED_STEPS = 1e10


@dataclass(frozen=True)
class Stride:
    length: float
    origin: float | None = None
    """A value of the objective, if every other is known to lie whole strides from it."""

    def below(self, value: float) -> float:
        """The next limit. Rounding keeps a solver's dust from putting two walks on different cells."""
        if self.origin is None:
            return round(value / self.length - 1, 6) * self.length
        return self.origin + (round((value - self.origin) / self.length) - 1 + MARGIN) * self.length


class Strides:
    def __init__(self, problem: Problem, asked: float | None) -> None:
        self._problem, self._asked = problem, asked
        self._steps = {name: self._step(name) for name in problem.objectives}
        self.order = problem.quadratic_first()
        """The minimised objective, which needs no step, and then the limited ones."""
        stepless = [name for name in self.order if self._steps[name] is None]
        if len(stepless) == 1 and problem.program.objectives[self.order[0]].quadratic is None:
            self.order.sort(key=lambda name: name not in stepless)
        self.each = [self._stride(name) for name in self.order[1:]]

    def _sizes(self, name: str) -> tuple[float, float]:
        """The most that its terms add up to in the payoff table: all of them, and the continuous ones."""
        program = self._problem.program
        plans = [row.x for row in self._problem.payoff.rows.values() if row.x is not None]
        objective = program.objectives[name]
        return (
            max(gross(objective, x) for x in plans) + abs(objective.constant),
            max(gross(objective, x * ~program.integer) for x in plans),
        )

    def _step(self, name: str) -> float | None:
        """None too if the check of a plan could not tell one step from none."""
        program = self._problem.program
        step, (size, continuous) = step_of(program, program.objectives[name]), self._sizes(name)
        if step is None or step < 20 * ROUNDING * size + 2 * RELATIVE * continuous:
            return None
        return step if step < math.inf else size or 1.0

    def _stride(self, name: str) -> Stride:
        step, payoff = self._steps[name], self._problem.payoff
        if step and (self._asked or 0) <= step * (1 + 1e-9):
            return Stride(step, payoff.best(name))
        size = self._sizes(name)[0] or 1.0
        return Stride(self._asked or max(min(1, (payoff.range(name) or size) / 100), 1e-6 * size))

    def doubts(self) -> list[str]:
        """Why a walk that ran to its end may still have missed points."""
        problem, reasons = self._problem, []
        if not any(map(problem.payoff.range, problem.objectives)):
            return []  # one plan is best in everything
        for name, stride in zip(self.order[1:], self.each, strict=True):
            if stride.origin is None:
                step = self._steps[name]
                cause = f"moves in steps of {step:.6g}" if step else "does not move in steps"
                reasons.append(
                    f"The front is not known to be complete: {name} {cause}, and its limit moved by {stride.length:.6g}"
                    " (epsilon.step), so points that are closer together may be missing."
                )
        if any(problem.gap * self._sizes(name)[0] >= (self._steps[name] or 1e-300) for name in self.order):
            reasons.append(
                f"The front is not known to be complete: a gap of {problem.gap:g} can hide points."
            )
        return reasons

    def weights(self) -> dict[str, float] | None:
        """Weights that break ties in the same solve, too small to outweigh one step of the minimised objective.

        None where an objective has no step or no known range, or a gap or rounding would swamp the weights.
        """
        problem, (first, *limited) = self._problem, self.order
        steps = {name: step for name, step in self._steps.items() if step}
        if problem.gap > 0 or len(steps) < len(self.order):
            return None
        if problem.program.is_quadratic_in(self.order):
            return None
        heavy = sum(self._spread(name) / steps[name] for name in limited) + 1
        if not heavy * max(self._sizes(first)[0] / steps[first], 1) < MOST_WEIGHTED_STEPS:
            return None
        return {first: math.ceil(heavy) / steps[first], **{name: 1 / steps[name] for name in limited}}

    def _spread(self, name: str) -> float:
        """How far apart two points of the front can be. Only with two objectives does the payoff table say."""
        problem, payoff = self._problem, self._problem.payoff
        if len(self.order) == 2 and payoff.complete:
            return payoff.worst(name) - payoff.best(name)
        sizes, slopes = magnitudes_of(problem.program), problem.program.objectives[name].linear
        return float(np.abs(slopes[slopes != 0]) @ (sizes.upper - sizes.lower)[slopes != 0])
