"""`global_criterion`: the plan nearest to the ideal, in relative deviations from each objective's best.

Suits a quick compromise with no preferences to state. Returns one plan and its deviations.
Honours `global_criterion.p`.
"""

import math
from typing import Any, Literal

from pydantic import Field, field_validator

from .compromise import Line, hold_agreed, minimise_penalty
from .problem import Front, MethodSettings, Problem


class GlobalCriterionSettings(MethodSettings):
    p: Literal[1, "infinity"] = Field(
        default=1, description="1 minimises the sum of deviations, `infinity` the largest"
    )

    @field_validator("p", mode="before")
    @classmethod
    def _any_spelling(cls, p: Any) -> Any:
        return "infinity" if p in (math.inf, "inf", "Infinity") else p


def global_criterion(problem: Problem, settings: GlobalCriterionSettings) -> Front:
    payoff, lines = problem.payoff, []
    for name in problem.objectives:
        best, spread = payoff.best(name), payoff.range(name)
        divisor = abs(best) if abs(best) > 1e-9 * spread else spread
        if divisor:
            lines.append(Line(name, 1 / divisor, best))
    at_zero = {name: cap for name, cap in hold_agreed(problem).items() if payoff.best(name) == 0}
    terms = [[line] for line in lines] if settings.p == 1 or not lines else [lines]
    plan = minimise_penalty(problem, terms, at_zero)
    figures = {f"deviation_{line.objective}": line.at(plan.values) for line in lines}
    return Front([plan], plan.finished and payoff.complete, [figures])
