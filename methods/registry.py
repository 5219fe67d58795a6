"""Every method, by the name that settings use."""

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
    if len(problem.objectives) == 1 and not METHODS[name].two_parties:
        return lexicographic(problem, settings)
    return METHODS[name].run(problem, settings)
