"""The stage that chooses one point of a scenario, and says why."""

import numpy as np

from ..methods.pareto import knee, non_dominated
from ..reports.words import listing
from ..results.outcome import Advice, Checked, minimised_values
from ..studies.case import Case


def recommend(case: Case, points: list[Checked], payoff: dict[str, Checked]) -> Advice:
    return Advice(*_choice(case, points, _agreed(case, points, list(payoff.values()))))


def _agreed(case: Case, points: list[Checked], rows: list[Checked]) -> bool:
    """Whether one plan is proved best in every objective."""
    proved = all(row.candidate.status == "optimal" for row in rows)
    return len(rows) > 1 and proved and len(non_dominated(minimised_values(case, rows + points))) == 1


def _choice(case: Case, points: list[Checked], agreed: bool) -> tuple[int, str]:
    settings, values = case.settings, minimised_values(case, points)
    # Between two parties, only a plan that needs no agreement can be relied on.
    stable = [i for i, point in enumerate(points) if point.method in settings.equilibrium_methods]
    if stable and settings.common.recommend is None:
        leaders = settings.objectives[0] if len(stable) > 1 else None
        best = min(stable, key=lambda i: tuple(values[i]))
        among = (
            f", and has the lowest {settings.model.objectives[leaders].label} of those found"
            if leaders
            else ""
        )
        return best, f"It is the leader's choice once the follower's response is counted{among}."
    kept = non_dominated(values)
    labels = {name: objective.label for name, objective in settings.model.objectives.items()}
    under_caps = " within the caps" * bool(settings.common.caps)

    if agreed:
        names = listing([labels[name] for name in settings.objectives])
        return kept[0], f"The objectives do not conflict: one plan is the best{under_caps} in {names}."
    if settings.recommend != "knee" or len(settings.objectives) == 1:
        name = settings.objectives[0] if settings.recommend == "knee" else settings.recommend
        ranking = np.lexsort([*values[kept].T[::-1], values[kept, settings.objectives.index(name)]])
        best = "highest" if settings.sign(name) < 0 else "lowest"
        return kept[ranking[0]], f"It has the {best} {labels[name]} of the plans found{under_caps}."
    if len(kept) == 1:
        only = (
            f"the one plan that {points[kept[0]].method} returned"
            if len(points) == 1
            else "as good as any found"
        )
        return kept[0], f"It is {only}."
    position, bends = knee(values[kept])
    if bends:
        return (
            kept[position],
            "It is the knee of the front: it gains the most for what it gives up, over each objective's range.",
        )
    return kept[
        position
    ], "The front has no knee, so this is its most balanced plan; ties go to the first objective."
