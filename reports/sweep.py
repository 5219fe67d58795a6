"""What a study's scenarios show together."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ..results.results import Results
from .measures import is_share, label, measured, objectives_money_first
from .views import View, today_of
from .words import capital, counted, listing, percent, rounded


@dataclass(frozen=True)
class SweepSummary:
    headline: str
    sentences: list[str]
    axis: str
    """The settings that were swept, in words. It is empty if there are only named scenarios."""
    labels: dict[int, str]
    """A label for each scenario's recommended plan, by its number: the swept values, or the scenario's name."""
    plans: list[tuple[str, list[int]]]
    """Each distinct decision, with the numbers of the plans that share it."""


def sweep_summary(view: View) -> SweepSummary | None:
    results = view.results
    chosen = {name: each["recommended"] for name, each in results.scenarios.items() if "recommended" in each}
    if len(chosen) < 2:
        return None
    swept = {name: results.run["scenarios"][name]["swept"] for name in chosen}
    keys = list(next(iter(swept.values())))
    axis = listing([_named(key) for key in keys])
    by_values = bool(keys) and len({_text(each) for each in swept.values()}) == len(chosen)
    along = by_values and len(keys) == 1
    labels = {row["point"]: _text(swept[name]) if by_values else name for name, row in chosen.items()}
    plans: dict[tuple[str, frozenset], list[int]] = {}
    for name, row in chosen.items():
        decision = view.decision(row["point"], today_of(results, name)) or view.decision(row["point"])
        # A long list of sites is cut short, so the same words need not mean the same sites.
        drawing = view.drawn(row["point"]) if results.model.siting else None
        plans.setdefault((decision, drawing.opened if drawing else frozenset()), []).append(row["point"])

    rows, names = list(chosen.values()), objectives_money_first(results, next(iter(chosen)))
    ends = f"from {labels[rows[0]['point']]} to {labels[rows[-1]['point']]}"
    moves = []
    for name in names:
        values = [row[name] for row in rows if row[name] is not None]
        steady = along and values in (sorted(values), sorted(values, reverse=True))
        first, last = (values[0], values[-1]) if steady else (min(values), max(values))
        start = percent(first) if is_share(results, name) else rounded(first)
        if measured(results, name, first) != measured(results, name, last):
            moves.append(
                f"{label(results, name)} {'goes' if steady else 'ranges'} from {start} to {measured(results, name, last)}"
            )
    sentences = [
        f"As {axis} goes {ends}, {listing(moves)}." if along else f"{capital(listing(moves))}."
    ] * bool(moves)

    fixed_in_all = set.intersection(*(_fixed_sites(results, name) for name in chosen))
    if len(plans) == 1:
        scope = f"Whatever the {axis.removeprefix('the ')}" if keys else f"In all {len(chosen)} scenarios"
        headline, sentences = f"{scope}, the advice is the same.", [next(iter(plans))[0], *sentences]
    elif (
        along
        and len(
            turns := [
                (a, b) for a, b in pairwise(labels) if not any(a in p and b in p for p in plans.values())
            ]
        )
        <= 2
    ):
        places = listing([f"between {labels[a]} and {labels[b]}" for a, b in turns])
        headline = f"The advice changes with {axis}: {places}."
    elif fixing := [name for name in chosen if _fixed_sites(results, name) - fixed_in_all]:
        headline = f"The {len(chosen)} scenarios give {counted(len(plans), 'different plan')}."
        sentences.insert(
            0, f"In {listing(fixing, most=4)}, sites are fixed by the scenario, and are not advice."
        )
    else:
        cause = axis or "the scenario"
        headline = (
            f"The advice depends on {cause}: {counted(len(plans), 'different plan')} in {len(chosen)} cases."
        )
    if along and (own := view.along(keys[0], labels)):
        headline, sentences = own[0], [*own[1:], *sentences]
    sentences = [
        *sentences,
        *(view.basis(next(iter(chosen))) if len({tuple(view.basis(name)) for name in chosen}) == 1 else []),
        *_doubts(view, chosen, names[0]),
    ]
    return SweepSummary(
        headline, sentences, axis, labels, [(decision, points) for (decision, _), points in plans.items()]
    )


def _fixed_sites(results: Results, scenario: str) -> set[tuple[str, str]]:
    what_if = results.run["scenarios"][scenario].get("what_if", {})
    return {(verb, str(what_if[verb])) for verb in ("open", "close") if what_if.get(verb)}


def _doubts(view: View, chosen: dict[str, Any], money: str) -> list[str]:
    """Warn where the scenarios' values are not comparable, or differ by little more than their gaps."""
    values = [row[money] for row in chosen.values() if row[money] is not None]
    gap = max(row.get("gap") or 0 for row in chosen.values())
    close = gap > 1e-3 and gap * max(map(abs, values)) >= 0.1 * (max(values) - min(values))
    omits = any("omitted_cost" in view.results.scenarios[name] for name in chosen)
    return [
        *["These figures leave out the costs of opening and closing the sites that a scenario names."]
        * omits,
        *[f"These plans have gaps of up to {percent(gap)}, so their order may change."] * close,
    ]


def _text(values: dict[str, Any]) -> str:
    return " / ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values.values())


def _named(key: str) -> str:
    group, _, name = key.rpartition(".")
    return {"caps": f"the cap on {name}", "prices": f"the price of {name}"}.get(group, name.replace("_", " "))
