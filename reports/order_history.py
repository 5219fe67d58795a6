"""Sentences on a study's order history: what became of its lines, and how far its saving can be believed."""

from collections.abc import Mapping
from typing import Any

from ..results.results import Results
from .measures import label, measured, money_of
from .words import amount, counted, listing, percent, rounded

LARGE_ERROR = 0.5
"""An error in freight is large if it is this share of the saving."""
OUTCOMES = {
    "used": "used",
    "returns": "returns",
    "outside the dates": "outside the dates",
    "no destination": "with no destination",
    "totals": "totals of other lines",
}


def derivation(facts: Mapping[str, Any]) -> list[str]:
    """What became of the lines, and what was derived from them."""
    lines = {outcome: each for outcome, each in facts["lines"].items() if each["lines"]}
    parts = [
        f"{each['lines']:,} {OUTCOMES[outcome]} ({amount(each['quantity'])} units)"
        for outcome, each in lines.items()
    ]
    sentences = [
        f"The history has {counted(sum(each['lines'] for each in lines.values()), 'line')}: {listing(parts)}."
    ]
    dates = f", from {facts['start']} to {facts['end']}" if "start" in facts else ""
    money = listing([f"{amount(facts[name])} of {name}" for name in ("freight", "revenue") if name in facts])
    sentences.append(
        f"Those in use make {counted(facts['shipments'], 'shipment')}{dates}{f', with {money}' * bool(money)}."
    )
    for key in (key for key in ("origin", "mode") if f"by_{key}" in facts):
        largest = ", ".join(f"{name} {amount(units)}" for name, units in facts[f"by_{key}"].items())
        sentences.append(f"Units by {key}, largest first: {largest}.")
    if "demand" in facts:
        sentences.append(
            f"The lines give a demand of {amount(facts['demand'])} units, for {counted(facts['customers'], 'customer')}."
        )
    if "moved_km" in facts:
        sentences.append(
            f"Those are clusters of {facts['merged_from']:,}, and the mean unit was moved {rounded(facts['moved_km'])} km."
        )
    return sentences


def history_sentences(results: Results, scenario: str) -> tuple[list[str], list[str]]:
    """How well the rates reproduce what was paid, which holds for every plan; and what was found of the recommended one."""
    facts = results.run["scenarios"][scenario].get("history", {})
    changed = bool(results.run["scenarios"][scenario].get("what_if", {}).get("changes"))
    return _calibration(results, facts, changed), [
        *_split(results, scenario, facts),
        *_new_lanes(facts),
        *_unmerged(results, scenario, facts),
    ]


def history_warning(results: Results, scenario: str, plan: Mapping[str, Any]) -> list[str]:
    """Warn if the rates' errors are large beside what this plan changes."""
    errors = results.run["scenarios"][scenario].get("history", {}).get("calibration") or {}
    today = results.scenarios[scenario].get("baseline")
    name = money_of(results, scenario)
    paid = errors.get("paid")
    if not (paid and today):
        return []
    saving = abs(today.get(name, 0) - plan.get(name, 0))
    if errors["lane_error"] * paid <= max(LARGE_ERROR * saving, 1e-4 * paid):
        return []
    which = (
        "both errors are"
        if abs(errors["total_error"]) * paid > LARGE_ERROR * saving
        else "the error by lane is"
    )
    return [
        f"Take care: {which} large beside the change of {measured(results, name, saving)} from today. "
        "Check the rates before you rely on it."
    ]


def _split(results: Results, scenario: str, facts: Mapping[str, Any]) -> list[str]:
    if not (saving := facts.get("saving", {}).get(name := money_of(results, scenario))):
        return []

    def effect(value: float) -> str:
        if abs(value) <= 1e-6 * abs(saving["today"]):
            return "saves nothing"
        return f"{'saves' if value > 0 else 'costs'} {measured(results, name, abs(value))}"

    return [
        f"Better use of today's sites {effect(saving['better_use'])}, and going on to this plan {effect(saving['changing_sites'])}."
    ]


def _calibration(results: Results, facts: Mapping[str, Any], changed: bool) -> list[str]:
    if not (errors := facts.get("calibration")):
        unchecked = (
            "The history does not say what freight was paid, so the rates are not checked against a bill."
        )
        return [unchecked] * ("lines" in facts and "freight" not in facts)
    paid, total, by_lane = errors["paid"], errors["total_error"], errors["lane_error"]
    side = (
        "what was paid"
        if abs(total) < 5e-5
        else f"{percent(abs(total))} {'more' if total > 0 else 'less'} than was paid"
    )
    rates = "the rates before this scenario's changes" if changed else "the rates"
    sentences = [
        f"For the history's shipments, {rates} give {side} ({measured(results, 'cost', paid)}), "
        f"and miss by {percent(round(by_lane, 4))} on the mean lane."
    ] * bool(paid)
    if unpriced := errors["paid_on_unpriced_lanes"]:
        sentences.append(
            f"Freight of {measured(results, 'cost', unpriced)} was paid on lanes that the tables lack, and is not compared."
        )
    return sentences


def _new_lanes(facts: Mapping[str, Any]) -> list[str]:
    share = facts.get("share_on_new_lanes")
    return (
        []
        if share is None
        else [f"{percent(share) if share else 'None'} of this plan's flow is on lanes with no history."]
    )


def _unmerged(results: Results, scenario: str, facts: Mapping[str, Any]) -> list[str]:
    if "moved_km" not in facts:
        return []
    moved = f"Merging {facts['merged_from']:,} customers into {facts['customers']:,} moved the mean unit {rounded(facts['moved_km'])} km."
    rows = results.details.get("unmerged")
    if rows is None or (rows := rows[rows["scenario"] == scenario]).empty:
        return [moved]
    first = rows.iloc[0]
    if rows["unmerged"].isna().all():
        return [moved, "No flows from these sites to the unmerged customers were found."]
    asked = rows[rows["objective"].isin(results.settings(scenario)["objectives"])]
    values = listing(
        [
            f"{label(results, row.objective)} {measured(results, row.objective, row.unmerged)}"
            for row in asked.itertuples()
        ]
    )
    short = f", but leave {amount(first['unserved'])} units unserved" * bool(first["unserved"])
    return [moved, f"On the unmerged customers these sites have {values}{short}."]
