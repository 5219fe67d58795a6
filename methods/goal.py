"""`goal`: multi-choice goal programming with utility (Chang, 2011).

Suits a manager who can name a range to aspire to for each objective. Returns one plan and its
utilities. Honours `goal.ranges`, `goal.w` and `goal.beta`.
"""

from pydantic import Field, NonNegativeFloat, field_validator

from .compromise import Line, minimise_penalty, per_objective
from .problem import Front, MethodSettings, Problem

Weight = NonNegativeFloat | dict[str, NonNegativeFloat]


class GoalSettings(MethodSettings):
    ranges: dict[str, tuple[float, float]] = Field(
        default={}, description="`[low, high]` by objective; the payoff table's best and worst where left out"
    )
    w: Weight = Field(
        default=1.0, description="The price of each unit beyond a target; one number, or one by objective"
    )
    beta: Weight = Field(
        default=1.0, description="The price of losing all utility; one number, or one by objective"
    )

    @field_validator("ranges")
    @classmethod
    def _ascending(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in ranges.items():
            if low > high:
                raise ValueError(f"the range of {name} must be [low, high], and {low:g} is above {high:g}")
        return ranges


def goal(problem: Problem, settings: GoalSettings) -> Front:
    w, beta = per_objective(settings.w, problem), per_objective(settings.beta, problem)
    # Only the weights' ratios matter. With the largest beta as their unit, the penalty is of the order of 1.
    unit = max(beta.values()) or max(w.values()) or 1
    w, beta = ({name: weight / unit for name, weight in weights.items()} for weights in (w, beta))
    ranges = {name: _aspiration(problem, settings, name) for name in problem.objectives}

    # The penalty is w·(F − y)⁺ + beta·(y − low)/(high − low), with the target y in [low, high]. The best
    # y follows F if a unit of utility is cheaper than a unit of excess, and otherwise stays at low.
    terms, target_follows = [], {}
    for name, (low, high) in ranges.items():
        slope = min(w[name], beta[name] / (high - low)) if high > low else w[name]
        target_follows[name] = slope < w[name]
        terms.append(
            [Line(name, 0, low), Line(name, slope, low), Line(name, w[name], high, slope * (high - low))]
        )
    plan = minimise_penalty(problem, terms)

    figures = {}
    for name, (low, high) in ranges.items():
        target = min(max(plan.values[name], low), high) if target_follows[name] else low
        figures[f"target_{name}"] = problem.program.sign(name) * target
        figures[f"utility_{name}"] = (high - target) / (high - low) if high > low else 1.0
    return Front([plan], plan.finished and problem.payoff.complete, [figures])


def _aspiration(problem: Problem, settings: GoalSettings, name: str) -> tuple[float, float]:
    if name not in settings.ranges:
        return problem.payoff.best(name), problem.payoff.best(name) + problem.payoff.range(name)
    low, high = sorted(problem.program.sign(name) * end for end in settings.ranges[name])
    return low, high
