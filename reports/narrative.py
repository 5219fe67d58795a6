"""What a run found, in plain sentences and one table. The page, the workbook and the terminal share them."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..results.results import Results
from . import differences, money, questions
from .measures import (
    OMITTED_COST,
    best_price_ranges,
    change,
    column,
    flaw_of_today,
    is_share,
    label,
    measured,
    objectives_money_first,
    omitted_cost,
    price_step,
    price_unit,
    prices,
    sign,
    span,
    titled,
)
from .order_history import history_sentences, history_warning
from .panels import Grid
from .sweep import SweepSummary, sweep_summary
from .views import View, today_of, view_of
from .words import capital, distinct_amounts, listing, percent, rounded


@dataclass(frozen=True)
class PlanSummary:
    """The sentences about one plan, in the order in which a reader needs them."""

    headline: str
    figures: str
    case: list[str]
    """What it costs and saves."""
    why: list[str]
    """How it stands among the other plans."""
    doubt: str
    """A warning if the plan is not proved optimal, or else an empty string."""
    trust: list[str]
    """How well today's plan reproduces what was paid."""
    more: list[str]

    @property
    def sentences(self) -> list[str]:
        return [
            each
            for each in (
                self.headline,
                self.figures,
                *self.case,
                *self.why,
                *self.trust,
                self.doubt,
                *self.more,
            )
            if each
        ]


class Narrative:
    """Writes the sentences about the plans of one scenario."""

    def __init__(self, view: View, scenario: str) -> None:
        self.view, self.results, self.scenario = view, view.results, scenario
        self.names = objectives_money_first(view.results, scenario)
        self.headlines = view.results.scenarios[scenario]
        self.recommended: int = self.headlines["recommended"]["point"]
        self.reliable = view.reliable(view.results.points(scenario))
        self.between = best_price_ranges(view.results, self.reliable)
        """For each plan that is the best at some price, the lowest and the highest such price."""

    @cached_property
    def today(self) -> View | None:
        return today_of(self.results, self.scenario)

    @cached_property
    def cheapest(self) -> pd.Series:
        signs = [sign(self.results, name) > 0 for name in self.names]
        return self.reliable.sort_values(self.names, ascending=signs, kind="stable").iloc[0]

    def of(self, point: int) -> PlanSummary:
        results, row, chosen = self.results, self.results.row(point), point == self.recommended
        values = [
            f"{capital(label(results, name))}: {measured(results, name, row[name])}."
            for name in results.objectives
            if pd.notna(row[name]) and (row[name] or name in self.names)
        ]
        why = [self.headlines["recommended"]["reason"]] * chosen + self._at_which_prices(point)
        headline, lesser = differences.headline(self.view, point, self.today)
        fit, findings = history_sentences(results, self.scenario)
        # Sentences that say "it" come before any that names another plan.
        case = [
            *self._against_today(row),
            *self.view.basis(self.scenario),
            *self._omitted_cost(),
            *money.payback(self.view, point, self.today),
        ]
        about_the_advice = (
            [*findings, *questions.answer_sentences(results, self.scenario), *self._beating_today()]
            if chosen
            else []
        )
        return PlanSummary(
            headline,
            " ".join(values),
            case,
            [
                *(re.sub("^It ", f"Plan {point} ", each) if at == 0 else each for at, each in enumerate(why)),
                *self._against_cheapest(row),
            ],
            _proof_warning(row, results.settings(self.scenario)["gap"]),
            [*fit, *history_warning(results, self.scenario, row)],
            [*lesser, *self.view.remarks(point), *about_the_advice],
        )

    def hints(self) -> list[str]:
        """Advice on settings, which is for whoever runs the study, and so only in the terminal."""
        results, settings = self.results, self.results.settings(self.scenario)
        if (
            prices(results, self.scenario)
            or settings["recommend"] != "knee"
            or len(set(self.between.values())) < 2
        ):
            return []
        paid, priced = self.names[:2]
        order = f", with {paid} first in objectives," * (settings["objectives"][0] != paid)
        scale = ": 100 times the worth of a percentage point" * is_share(results, priced)
        return [f"Set prices.{priced}{order} to what it is worth to you{scale}."]

    def _omitted_cost(self) -> list[str]:
        omitted = omitted_cost(self.results, self.scenario)
        return [f"That leaves out {omitted} of opening and closing costs."] * bool(omitted)

    def _gap_caveat(self, other: pd.Series, row: pd.Series) -> list[str]:
        """Quote the gap of a plan that `row` is compared with, if it is a tenth of their difference or more."""
        paid, gap = self.names[0], other["gap"]
        if pd.isna(gap):
            unproved = other["status"] != "optimal" and row["status"] == "optimal"
            return [f"Plan {other['point']} is not proved best, so that may change."] * unproved
        matters = gap > 1e-3 and gap * abs(other[paid]) >= 0.1 * abs(other[paid] - row[paid])
        return [f"Plan {other['point']} has a gap of {percent(gap)}, so that may change."] * bool(matters)

    def _against_today(self, row: pd.Series) -> list[str]:
        if not (today := self.headlines.get("baseline")):
            return []
        if "unpriced" in today:
            return [f"Today's plan cannot be compared, as part of it has no price: {today['unpriced']}."]
        changes = listing([change(self.results, name, row[name], today[name]) for name in self.names])
        sentences = [f"Against today, it has {changes}."]
        if flaw := flaw_of_today(today):
            example = "" if today.get("for_other_demand") else f": {today.get('first_broken')}"
            sentences.append(f"Today's plan {flaw}, so the comparison is not fair{example}.")
        return sentences

    def _against_cheapest(self, row: pd.Series) -> list[str]:
        results, (paid, *others), first = self.results, self.names, self.cheapest
        gained = [k for k in others if sign(results, k) * (first[k] - row[k]) > 1e-9 * abs(first[k])]
        if others and row["point"] == first["point"] and len(set(self.between.values())) > 1:
            better = "higher" if sign(results, paid) < 0 else "lower"
            return [f"No plan found has a {better} {label(results, paid)}.", *self._next_step(row)]
        if not gained or sign(results, paid) * (row[paid] - first[paid]) <= 0:
            return []
        gains = listing([change(results, name, row[name], first[name]) for name in gained])
        price = abs((row[paid] - first[paid]) / (row[gained[0]] - first[gained[0]])) * price_step(
            results, gained[0]
        )
        verb = "gained" if sign(results, gained[0]) < 0 else "saved"
        each = f": {rounded(price)} {price_unit(results, paid, gained[0])} {verb}" * (len(gained) == 1)
        best = "highest" if sign(results, paid) < 0 else "lowest"
        return [
            f"Against the plan with the {best} {label(results, paid)}, it has {gains} "
            f"for {change(results, paid, row[paid], first[paid])}{each}.",
            *self._gap_caveat(first, row),
        ]

    def _next_step(self, row: pd.Series) -> list[str]:
        """Describe the next plan along the front, which a higher price would choose instead of this one."""
        own, results = self.between.get(row["point"]), self.results
        dearer = {point: low for point, (low, _) in self.between.items() if own and low > own[0]}
        if len(self.names) != 2 or not dearer:
            return []
        other = results.row(min(dearer, key=dearer.__getitem__))
        paid, gained = (change(results, name, other[name], row[name]) for name in self.names)
        price = f"{rounded(dearer[other['point']])} {price_unit(results, *self.names)}"
        return [
            f"Plan {other['point']} would give {gained} for {paid}, which pays only above {price}.",
            *self._gap_caveat(other, row),
        ]

    def _at_which_prices(self, point: int) -> list[str]:
        results, settings = self.results, self.results.settings(self.scenario)
        if point not in set(self.reliable["point"]) or len(set(self.between.values())) < 2:
            return []
        paid, priced = self.names[:2]
        if (
            point == self.recommended
            and settings["recommend"] == "prices"
            and list(prices(results, self.scenario)) == [priced]
        ):
            low, high = self.between.get(point, (0, 0))
            start, end = f" from {rounded(low)}" * bool(low), f" up to {rounded(high)}" * (high < math.inf)
            return [f"Among these plans, that holds at any price{start}{end}."] * bool(high)
        if point in self.between:
            return [
                f"Of these plans, plan {point} is the best at {span(*self.between[point])} {price_unit(results, paid, priced)}."
            ]
        return [
            f"At any price of {label(results, priced)}, another of these plans is better than plan {point}."
        ]

    def _beating_today(self) -> list[str]:
        """For each objective, the most that some plan gains on today's without losing in any other."""
        if not (today := self.headlines.get("baseline")) or "unpriced" in today:
            return []
        results, names, points = self.results, self.names, self.results.points(self.scenario)
        values = listing([f"{label(results, name)} {measured(results, name, today[name])}" for name in names])
        gains = pd.DataFrame(
            {k: sign(results, k) * (today[k] - points[k]) / (abs(today[k]) or 1) for k in names}
        )
        gains, offers = gains[(gains >= -1e-9).all(axis=1)], []
        for name in reversed(names):
            if len(gains) and gains[name].max() > 1e-6:
                rest = listing([label(results, other) for other in names if other != name])
                gain = f"{percent(gains[name].max())} {'more' if sign(results, name) < 0 else 'less'} {label(results, name)}"
                if is_share(results, name) or today[name] <= 0:
                    gain = change(results, name, points.loc[gains[name].idxmax(), name], today[name])
                same = f", with the same or better {rest}" * bool(rest)
                offers.append(
                    f"Against today, plan {points.loc[gains[name].idxmax(), 'point']} has {gain}{same}."
                )
        if not offers:
            offers = ["No plan found is better in one objective without being worse in another."]
        elif len(names) == 1:
            offers = []  # it would repeat the saving of the recommended plan
        return [f"Today's plan has {values}.", *offers]


def _proof_warning(row: pd.Series, asked: float) -> str:
    """Say how far the plan is from being proved.

    A gap above 0.1% is stated even if the settings allowed it, since the reader may not know them.
    """
    gap = row["gap"]
    if row["status"] == "optimal":
        return f"Proved to within {percent(gap)}: a plan better by up to that may exist." * bool(gap > 1e-3)
    # An exact method's plan may be within the gap and still unproved, if its payoff table was cut short.
    if gap > (1e-9 if row["method"] == "search" else asked):
        return f"Not proved best: a plan up to {percent(gap)} better may exist."
    return "Not proved best: the plan is checked and feasible, but a better one may exist."


def recommendation(results: Results, scenario: str, hints: bool = True) -> list[str]:
    story = Narrative(view_of(results), scenario)
    return [*story.of(story.recommended).sentences, *(story.hints() if hints else [])]


def overview(results: Results) -> SweepSummary | None:
    """What the scenarios show together."""
    return sweep_summary(view_of(results))


def advice(results: Results, hints: bool = True) -> list[str]:
    """All that the terminal, the workbook and a notebook say of a run. `hints` adds advice on settings."""
    lead, together = results.summary["recommended"], overview(results)
    opening = [together.headline, *together.sentences, f"For {lead['scenario']}:"] if together else []
    return list(
        dict.fromkeys(
            [*opening, *recommendation(results, lead["scenario"], hints), *warnings(results, hints)]
        )
    )


def front_table(
    results: Results, points: pd.DataFrame, with_scenario: bool = True, technical: bool = True
) -> Grid:
    """Without `technical`, it leaves out methods, statuses and gaps."""
    view = view_of(results)
    columns = {"Plan": [str(point) for point in points["point"]]}
    if with_scenario and len(results.scenarios) > 1:
        columns["Scenario"] = list(points["scenario"])
    columns |= {"Method": list(points["method"])} if technical else {}
    text_columns = len(columns)
    asked = {
        name for scenario in set(points["scenario"]) for name in objectives_money_first(results, scenario)
    }
    shown = [name for name in results.objectives if name in asked or points[name].any()]
    columns |= {titled(results, name): column(results, name, list(points[name])) for name in shown}
    if any(omitted := [omitted_cost(results, name) for name in points["scenario"]]):
        columns[OMITTED_COST] = omitted
    for figure, title in view.front_figures.items():
        columns[title] = distinct_amounts([results.figures(point)[figure] for point in points["point"]])
    scenarios = points["scenario"].unique()
    if len(scenarios) == 1 and len(set((between := Narrative(view, scenarios[0]).between).values())) > 1:
        title = f"Best at ({price_unit(results, *objectives_money_first(results, scenarios[0])[:2])})"
        columns[title] = [
            span(*between[point]) if point in between else "no price" * (not technical)
            for point in points["point"]
        ]
    if technical:
        columns |= {
            "Status": list(points["status"]),
            "Gap": [percent(round(gap, 6)) for gap in points["gap"]],
        }
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Grid("", list(columns), rows, points=list(points["point"]), text_columns=text_columns, wide=True)


def warnings(results: Results, hints: bool = True) -> list[str]:
    """What a reader must know before trusting the result."""
    found = [
        f"Scenario {name}: {headlines['message']}"
        for name, headlines in results.scenarios.items()
        if "message" in headlines
    ]
    found += [
        f"Scenario {name} leaves out {omitted} of opening and closing costs."
        + " Set one_off_costs: true to count them." * hints
        for name in results.scenarios
        if (omitted := omitted_cost(results, name))
    ]
    if not results.summary["complete"]:
        found.append(
            "This result is incomplete: solving was cut short, so better or further plans may exist, "
            "and another run may differ." + " A higher time_limit gives it longer." * hints
        )
    elif not results.summary["repeatable"] and (results.front["status"] != "optimal").any():
        found.append(
            "The time limit ended a search, so another run may differ."
            + " Set its iterations for one that repeats." * hints
        )
    return found


def proof(results: Results) -> list[str]:
    """What is proved, and what is not."""
    front = results.front
    proved, unproved = front[front["status"] == "optimal"], front[front["status"] != "optimal"]
    sentences = [
        "Every plan was checked against the input tables, and its figures recomputed, independently of the solver."
    ]
    if len(proved):
        gap = max(results.settings(name)["gap"] for name in proved["scenario"].unique())
        within = f"to within {percent(gap)}" if gap else "exactly"
        sentences.append(
            f"Proved optimal for what their method asks, {within}: {len(proved)} of {len(front)} plans."
        )
    if len(unproved):
        bounded = unproved["gap"].dropna()
        bound = (
            f" For {len(bounded)} of them, a better plan could gain {percent(bounded.max())} at most."
            * bool(len(bounded))
        )
        sentences.append(f"Feasible, but not proved optimal: {len(unproved)} of {len(front)} plans.{bound}")
    if any(results.settings(name)["points"] != "all" for name in results.scenarios) and len(front) > len(
        results.scenarios
    ):
        sentences.append("These plans are a sample of the front: others may lie between them.")
    return sentences
