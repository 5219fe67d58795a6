"""`lexicographic`: each objective in turn, holding the earlier ones at their optimum.

Suits a clear order of priorities. Returns one plan, the first row of the payoff table.
"""

from dataclasses import replace

from .problem import Front, MethodSettings, Problem


def lexicographic(problem: Problem, settings: MethodSettings) -> Front:
    plan = problem.payoff.rows.get(problem.objectives[0])
    if plan is None or not plan.finished:
        # The table was cut short. Another row may be better, and any time left can go to this one.
        best = min(problem.payoff.rows.values(), key=lambda row: tuple(problem.vector(row)))
        again = problem.in_turn(problem.objectives, {}, best.x, problem.clock)
        # A plan that is no worse in any objective is at least as near to the earlier bounds.
        no_worse = plan is not None and (problem.vector(again) <= problem.vector(plan)).all()
        if plan is not None and no_worse and not again.gap <= plan.gap:
            again = replace(again, gap=plan.gap)
        plan = again
    return Front([plan], complete=plan.finished)
