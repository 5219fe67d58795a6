"""What a run found, in plain sentences and one table. The page, the workbook and the terminal share them."""

import math
import re

import pandas as pd

from ..methods.pareto import non_dominated
from ..results.results import Results
from .panels import Grid
from .views import VIEWS, View
from .words import amount, capital, counted, distinct_amounts, listing, percent


def view_of(results: Results) -> View:
    return VIEWS.get(results.model.name, View)(results)


def label(results: Results, objective: str) -> str:
    return results.model.objectives[objective].label


def unit(results: Results, objective: str) -> str:
    return results.settings()["units"].get(objective, "")


def titled(results: Results, objective: str) -> str:
    return capital(label(results, objective)) + f" ({unit(results, objective)})" * bool(
        unit(results, objective)
    )


def measured(results: Results, objective: str, value: float) -> str:
    return f"{amount(value)} {unit(results, objective)}".strip()


def sign(results: Results, objective: str) -> int:
    return -1 if results.model.objectives[objective].maximised else 1


def traded(results: Results, scenario: str) -> list[str]:
    """A scenario's objectives in the model's order, which puts money first."""
    return [name for name in results.model.objectives if name in results.settings(scenario)["objectives"]]


def steps(results: Results, scenario: str) -> pd.DataFrame:
    """The scenario's front over all its methods, best in the first objective first.

    With two objectives, `price` is what the first gives up for each unit that the second gains on the
    point before.
    """
    names, points = traded(results, scenario), results.points(scenario)
    minimised = points[names] * [sign(results, name) for name in names]
    minimised = minimised.iloc[non_dominated(minimised.to_numpy())].sort_values(names)
    change = minimised.diff()
    return points.loc[minimised.index].assign(
        price=-change[names[0]] / change[names[1]] if len(names) == 2 else math.nan
    )


def _rate(results: Results, paid: str, gained: str) -> str:
    verb = "gained" if sign(results, gained) < 0 else "saved"
    one = re.sub(r"(?<=[a-z]{3})s$", "", unit(results, gained)) or "unit"  # tonnes, but per tonne
    return f"{unit(results, paid)} per {one} of {label(results, gained)} {verb}".strip()


def front_table(results: Results, points: pd.DataFrame, with_scenario: bool = True) -> Grid:
    columns = {"Point": [str(point) for point in points["point"]]}
    if with_scenario and len(results.scenarios) > 1:
        columns["Scenario"] = list(points["scenario"])
    columns["Method"] = list(points["method"])
    text_columns = len(columns)
    columns |= {titled(results, name): distinct_amounts(list(points[name])) for name in results.objectives}
    for figure, title in view_of(results).front_figures.items():
        columns[title] = distinct_amounts([results.figures(point)[figure] for point in points["point"]])
    scenarios = points["scenario"].unique()
    if len(scenarios) == 1 and len(names := traded(results, scenarios[0])) == 2:
        prices = steps(results, scenarios[0])["price"].reindex(points.index)
        if prices.notna().any():
            columns[f"Step: {_rate(results, *names)}"] = [amount(price, 3) for price in prices]
    columns |= {"Status": list(points["status"]), "Gap": [percent(round(gap, 6)) for gap in points["gap"]]}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Grid("", list(columns), rows, points=list(points["point"]), text_columns=text_columns, wide=True)


def recommendation(results: Results, scenario: str) -> list[str]:
    chosen = results.scenarios[scenario]["recommended"]
    values = " ".join(
        f"{capital(label(results, name))}: {measured(results, name, chosen[name])}."
        for name in results.objectives
    )
    view, point = view_of(results), chosen["point"]
    sentences = [
        view.decision(point),
        values,
        *view.remarks(point),
        *_price_sentences(results, scenario),
    ]
    return [
        sentence
        for sentence in (*sentences, chosen["reason"], *_baseline_sentences(results, scenario))
        if sentence
    ]


def _baseline_sentences(results: Results, scenario: str) -> list[str]:
    """For each objective, the most that some plan gains on today's without losing in any other."""
    if not (today := results.scenarios[scenario].get("baseline")):
        return []
    names, points = traded(results, scenario), results.points(scenario)
    values = listing([f"{label(results, name)} {measured(results, name, today[name])}" for name in names])
    sentences = [f"Today's plan has {values}."]
    if today["broken_constraints"]:
        sentences.append(
            f"It breaks {counted(today['broken_constraints'], 'constraint')}, so it is no fair match: {today['first_broken']}."
        )
    gains = pd.DataFrame(
        {name: sign(results, name) * (today[name] - points[name]) / (abs(today[name]) or 1) for name in names}
    )
    gains, offers = gains[(gains >= -1e-9).all(axis=1)], []
    for name in reversed(names):
        if len(gains) and gains[name].max() > 1e-6:
            rest = listing([label(results, other) for other in names if other != name])
            gain = f"{percent(gains[name].max())} {'more' if sign(results, name) < 0 else 'less'} {label(results, name)}"
            offers.append(
                f"Plan {points.loc[gains[name].idxmax(), 'point']} has {gain}"
                + f", with the same or better {rest}" * bool(rest)
                + "."
            )
    return sentences + (
        offers or ["No plan found is better in one objective without being worse in another."]
    )


def _price_sentences(results: Results, scenario: str) -> list[str]:
    names, front = traded(results, scenario), steps(results, scenario)
    if len(names) != 2 or len(front) < 2:
        return []
    (paid, gained), chosen, first = names, results.scenarios[scenario]["recommended"], front.iloc[0]
    place = int((front[paid] - chosen[paid]).abs().to_numpy().argmin())

    def change(name: str) -> str:
        difference = chosen[name] - first[name]
        share = f" ({percent(abs(difference / first[name]))})" if first[name] else ""
        return f"{measured(results, name, abs(difference))}{share} {'more' if difference > 0 else 'less'} {label(results, name)}"

    sentences = []
    if place:
        price = abs((chosen[paid] - first[paid]) / (chosen[gained] - first[gained]))
        best = "highest" if sign(results, paid) < 0 else "lowest"
        sentences.append(
            f"Against the plan with the {best} {label(results, paid)}, it has {change(gained)} for {change(paid)}: "
            f"{amount(price, 3)} {_rate(results, paid, gained)}."
        )
    if place + 1 < len(front):
        price = front["price"].iloc[place + 1]
        sentences.append(
            f"The next step along the front would cost {amount(price, 3)} {_rate(results, paid, gained)}."
        )
    return sentences


def warnings(results: Results) -> list[str]:
    """What a reader must know before trusting the result."""
    found = [
        f"Scenario {name}: {headlines['message']}"
        for name, headlines in results.scenarios.items()
        if "message" in headlines
    ]
    if not results.summary["complete"]:
        found.append(
            "This result is incomplete: solving was cut short, so better plans or more points may exist, "
            "and another run may differ. A higher time_limit gives it longer."
        )
    elif not results.summary["repeatable"]:
        found.append(
            "The time limit ended a search, so another run may differ. Set its iterations for one that repeats."
        )
    return found


def proof(results: Results) -> list[str]:
    """What is proved, and what is not."""
    front = results.front
    proved, unproved = front[front["status"] == "optimal"], front[front["status"] != "optimal"]
    sentences = [
        "Every plan was checked against the input tables, and its figures recomputed, apart from the solver."
    ]
    if len(proved):
        gap = max(results.settings(name)["gap"] for name in proved["scenario"].unique())
        within = f"to within {percent(gap)}" if gap else "exactly"
        sentences.append(
            f"Proved optimal for what their method asks, {within}: {len(proved)} of {len(front)} plans."
        )
    if len(unproved):
        bounded = unproved["gap"].dropna()
        bound = f" For {len(bounded)} a bound is known, at most {percent(bounded.max())} away." * bool(
            len(bounded)
        )
        sentences.append(f"Feasible, but not proved optimal: {len(unproved)} of {len(front)} plans.{bound}")
    if any(results.settings(name)["points"] != "all" for name in results.scenarios) and len(front) > len(
        results.scenarios
    ):
        sentences.append("The points are a sample of the front: other plans may lie between them.")
    return sentences
