"""The stage that chooses one plan of a scenario, and says why."""

import numpy as np

from ..methods.pareto import knee, non_dominated
from ..models.model import MethodResult
from ..reports.words import PERCENTAGE_POINT, listing, rate, rounded
from ..results.outcome import Advice, Checked, minimised_values
from ..studies.case import Case
from ..studies.settings import PRICES


def without_repeat(case: Case, points: list[Checked]) -> list[Checked]:
    """The plan solved for at the prices joins the front, unless another is as good at them, and as well proved."""

    def needless(priced: Checked) -> bool:
        total = case.settings.at_prices(priced.evaluation.objectives)
        return any(
            other.method != PRICES
            and case.settings.at_prices(other.evaluation.objectives) <= total + 1e-9 * abs(total)
            and other.candidate.status == priced.candidate.status
            and 0 in non_dominated(_values(case, [other, priced]))
            for other in _reliable(case, points)
        )

    return [point for point in points if point.method != PRICES or not needless(point)]


def recommend(
    case: Case, points: list[Checked], payoff: dict[str, Checked], found: dict[str, MethodResult]
) -> Advice:
    settings, reliable = case.settings, _reliable(case, points)
    if settings.recommend == PRICES:
        proved = any(candidate.status == "optimal" for candidate in found[PRICES].candidates)
        return _at_prices(case, points, reliable, proved)
    first = settings.objectives[0]
    if settings.common.recommend is None and any(p.method in settings.equilibrium_methods for p in points):
        among = f", and has the lowest {_label(case, first)} of those found" * (len(reliable) > 1)
        best = min(reliable, key=lambda point: tuple(minimised_values(case, [point])[0]))
        reason = f"It is the leader's choice once the follower's response is counted{among}."
        return Advice(points.index(best), reason, {first: 1})

    values, under_caps = minimised_values(case, points), " within the caps" * bool(settings.common.caps)
    kept = non_dominated(values)
    if _agreed(case, points, list(payoff.values())):
        names = listing([_label(case, name) for name in settings.objectives])
        reason = f"The objectives do not conflict: one plan is the best{under_caps} in {names}."
        return Advice(kept[0], reason, {first: 1})
    if settings.recommend != "knee" or len(settings.objectives) == 1:
        name = first if settings.recommend == "knee" else settings.recommend
        ranking = np.lexsort([*values[kept].T[::-1], values[kept, settings.objectives.index(name)]])
        best = "highest" if settings.sign(name) < 0 else "lowest"
        reason = f"It has the {best} {_label(case, name)} of the plans found{under_caps}."
        return Advice(kept[ranking[0]], reason, {name: 1})
    if len(kept) == 1:
        only = (
            f"the one plan that {points[0].method} returned" if len(points) == 1 else "as good as any found"
        )
        return Advice(kept[0], f"It is {only}.", {first: 1})
    return _at_the_knee(case, points, kept)


def _at_prices(case: Case, points: list[Checked], reliable: list[Checked], proved: bool) -> Advice:
    settings, units = case.settings, case.settings.common.units
    totals = np.array([settings.at_prices(point.evaluation.objectives) for point in reliable])
    tied = [
        p
        for p, total in zip(reliable, totals, strict=True)
        if total <= totals.min() + 1e-9 * abs(totals.min())
    ]
    tied = [tied[i] for i in non_dominated(_values(case, tied))] + tied
    best = next((point for point in tied if point.method == PRICES), tied[0])
    prices = []
    for name, price in settings.common.prices.items():
        step, unit = (
            (0.01, PERCENTAGE_POINT) if settings.model.objectives[name].share else (1, units.get(name, ""))
        )
        prices.append(
            f"{rounded(step * price, 6)} {rate(units.get(settings.objectives[0], ''), unit, _label(case, name))}"
        )
    scope = " found" * (not proved) + " within the caps" * bool(settings.common.caps)
    return Advice(points.index(best), f"It is the best plan{scope} at {listing(prices)}.", settings.weights)


def _at_the_knee(case: Case, points: list[Checked], kept: list[int]) -> Advice:
    settings = case.settings
    values = minimised_values(case, points)
    yardsticks = case.settings.model.yardsticks
    if yardsticks:
        figures = [points[i].evaluation.objectives | points[i].evaluation.figures for i in kept]
        kept = [kept[i] for i in non_dominated(np.array([[each[k] for k in yardsticks] for each in figures]))]
    if len(kept) == 1:
        reason = f"Every other plan found is worse in both {listing(list(yardsticks.values()))}."
        return Advice(kept[0], reason, {settings.objectives[0]: 1})
    position, bends = knee(values[kept])
    # The knee is the best plan at the prices that make each objective's range worth the same.
    spread = np.ptp(values[kept], axis=0)
    weights = {
        k: (spread[0] or 1) / each
        for k, each in zip(settings.objectives, spread.tolist(), strict=True)
        if each
    }
    reason = (
        "It is the knee of the front: it gains the most for what it gives up, over each objective's range."
        if bends
        else "The front has no knee, so this is its most balanced plan; ties go to the first objective."
    )
    return Advice(kept[position], reason, weights)


def _reliable(case: Case, points: list[Checked]) -> list[Checked]:
    """Between two parties, only a plan that needs no agreement can be relied on."""
    methods = case.settings.equilibrium_methods
    if not any(point.method in methods for point in points):
        return points
    return [point for point in points if point.method in (*methods, PRICES)]


def _values(case: Case, points: list[Checked]) -> np.ndarray:
    names = dict.fromkeys([*case.settings.objectives, *case.settings.common.prices])
    return np.array([[case.settings.sign(k) * p.evaluation.objectives[k] for k in names] for p in points])


def _label(case: Case, objective: str) -> str:
    return case.settings.model.objectives[objective].label


def _agreed(case: Case, points: list[Checked], rows: list[Checked]) -> bool:
    """Whether one plan is proved best in every objective."""
    proved = all(row.candidate.status == "optimal" for row in rows)
    return len(rows) > 1 and proved and len(non_dominated(minimised_values(case, rows + points))) == 1
