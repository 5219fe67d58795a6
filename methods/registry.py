"""Every method, by the name that settings use."""

from dataclasses import replace

from ..solvers.status import out_of_time
from .epsilon import EpsilonSettings, epsilon
from .fuzzy_goal import FuzzyGoalSettings, fuzzy_goal
from .global_criterion import GlobalCriterionSettings, global_criterion
from .goal import GoalSettings, goal
from .lexicographic import lexicographic
from .problem import Front, Method, MethodSettings, Problem
from .stackelberg import joint, stackelberg

METHODS = {
    "lexicographic": Method(lexicographic),
    "epsilon": Method(epsilon, EpsilonSettings),
    "goal": Method(goal, GoalSettings),
    "global_criterion": Method(global_criterion, GlobalCriterionSettings, needs_only_best=True),
    "fuzzy_goal": Method(fuzzy_goal, FuzzyGoalSettings),
    "stackelberg": Method(stackelberg, two_parties=True),
    "joint": Method(joint, two_parties=True),
}


def run_method(name: str, problem: Problem, settings: MethodSettings) -> Front:
    """With one objective there is nothing to trade, and every method returns its optimum."""
    alone = len(problem.objectives) == 1 and not METHODS[name].two_parties
    front = (lexicographic if alone else METHODS[name].run)(problem, settings)
    if front.complete or front.ran_to_its_end or problem.clock.expired:
        return front
    solves = [*front.points, *front.unfinished, *problem.payoff.rows.values()]
    words = sorted({solve.raw_status for solve in solves if not solve.finished and solve.raw_status})
    failures = [raw_status for raw_status in words if not out_of_time(raw_status)]
    reason = (
        f"a solve failed ({'; '.join(failures)})"
        if failures
        else "a solve used up its share of the time, and what was left would not have finished it"
    )
    return replace(
        front, notes=[*front.notes, f"{name} ended before its time limit without a proof: {reason}."]
    )
