"""The stage that offers each scenario the plans of the others.

A search that is cut short can miss a plan that a more constrained scenario found. Left alone, the base case would then
look dearer than a restriction of itself.
"""

import contextlib
from dataclasses import replace

from ..inputs.errors import InputError
from ..methods.pareto import non_dominated
from ..models.model import Candidate
from ..results.outcome import Checked, Outcome, minimised_values
from ..solvers.clock import interrupted
from ..studies.case import Case
from .recommend import recommend

MAX_OFFERS = 8  # each costs an evaluation, which takes seconds on a large network
MIN_GAIN = 1e-6


def share_plans(outcomes: list[Outcome]) -> list[Outcome]:
    """It runs after all scenarios, and in their order, so the result does not depend on how many ran at once."""
    return [
        _with_better_plans(outcome, [other for other in outcomes if other is not outcome])
        for outcome in outcomes
    ]


def _with_better_plans(outcome: Outcome, others: list[Outcome]) -> Outcome:
    case, points, sources = outcome.case, list(outcome.points), []
    if case.settings.model.equilibrium_methods:  # the follower's response belongs to its own scenario
        return outcome
    offers = [
        (other.case.name, offer)
        for other in others
        if other.case.settings.model.name == case.settings.model.name
        for offer in other.points
        if any(_beats(case, offer, point) for point in points)
    ]
    # A far better plan was usually solved on other data and will not pass here, so try the nearest ones first.
    offers.sort(key=lambda named: -minimised_values(case, [named[1]])[0, 0])
    for name, offer in offers[:MAX_OFFERS]:
        if interrupted.is_set() or (scored := _scored(case, offer)) is None:
            continue
        for at, point in enumerate(points):
            if _beats(case, scored, point):
                # The old plan's bound still holds, so its gap is at least as wide as the new plan's.
                candidate = replace(scored.candidate, gap=point.candidate.gap)
                points[at], sources = Checked(point.method, candidate, scored.evaluation), [*sources, name]
    if not sources:
        return outcome
    replaced = {id(old): new for old, new in zip(outcome.points, points, strict=True)}
    payoff = {first: replaced.get(id(row), row) for first, row in outcome.payoff.items()}
    by_method = [[point for point in points if point.method == method] for method in outcome.found]
    points = [own[at] for own in by_method if own for at in non_dominated(minimised_values(case, own))]
    note = f"{case.name} took over a better plan that was found for {', '.join(dict.fromkeys(sources))}."
    method, result = next(iter(outcome.found.items()))
    found = outcome.found | {method: replace(result, notes=[*result.notes, note])}
    return replace(
        outcome, points=points, payoff=payoff, found=found, recommended=recommend(case, points, payoff, found)
    )


def _beats(case: Case, offer: Checked, point: Checked) -> bool:
    """Whether the offer is better in some objective and worse in none. A proved plan is never replaced."""
    names = [*case.settings.objectives, *case.settings.common.prices]
    if point.candidate.status == "optimal" or not set(names) <= offer.evaluation.objectives.keys():
        return False
    ours, theirs = (
        [case.settings.sign(k) * each.evaluation.objectives[k] for k in names] for each in (point, offer)
    )
    gains = [(own - other) / (abs(own) or 1) for own, other in zip(ours, theirs, strict=True)]
    return min(gains) >= 0 and max(gains) > MIN_GAIN


def _scored(case: Case, offer: Checked) -> Checked | None:
    """The plan under this scenario's tables, or None if it breaks a rule or a cap there."""
    settings, plan = case.settings, offer.candidate.plan
    with contextlib.suppress(InputError):
        evaluation = settings.model.evaluate(case.instance, settings.options, plan)
        values = evaluation.objectives
        if not evaluation.violations and all(
            settings.sign(k) * (values[k] - cap) <= 0 for k, cap in settings.common.caps.items()
        ):
            return Checked(offer.method, Candidate(plan, values), evaluation)
    return None
