"""What a plan does differently from today, in sentences, with the largest effect first.

An effect is the volume of goods that a change concerns, over all periods.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from .measures import goods
from .views import View
from .views.view import CUSTOMER, Drawing
from .words import counted, listing, percent

NOTICEABLE = 0.01
"""A change is left out if its effect is below this share of what is delivered."""
IN_HEADLINE, PROMINENT = 3, 0.25
"""The headline takes this many changes at most, each with at least this share of the largest effect."""

Change = tuple[float, str]


class Lane(NamedTuple):
    """A lane, with what it carries in the plan and today."""

    origin_kind: str
    origin: str
    destination_kind: str
    destination: str
    style: str
    now: float
    then: float

    @property
    def delivers(self) -> bool:
        return self.destination_kind == CUSTOMER


def headline(view: View, point: int, today: View | None) -> tuple[str, list[str]]:
    """The headline, and the lesser changes that it has no room for. It always says what happens to the sites."""
    decision = view.decision(point, today)
    now, then = (view.drawn(point), today.drawn(0)) if today and view.in_tiers else (None, None)
    if not (now and then):
        return decision or view.decision(point), []
    lanes, switched = _side_by_side(now, then), {site[:2] for site in now.opened ^ then.opened}
    kept = [lane for lane in lanes if lane[:2] not in switched]
    sites = (
        max(
            _gained_and_lost(
                _changes((lane for lane in lanes if lane[:2] in switched), lambda lane: lane[:2])
            )
        ),
        decision,
    )
    least = NOTICEABLE * sum(lane.now for lane in lanes if lane.delivers)
    found = [
        *_modes(view, lanes),
        *_emptied(kept),
        *_started(view, kept),
        *_customers(view, kept),
        *_supply(view, kept),
    ]
    found = sorted((each for each in found if each[0] > least), key=lambda each: -each[0])
    largest = max(effect for effect, _ in (sites, *found))
    leading = [each for each in found[: IN_HEADLINE - 1] if each[0] >= PROMINENT * largest]
    said = " ".join(text for _, text in sorted([sites, *leading], key=lambda each: -each[0]) if text)
    return said or "Carry on much as today.", [text for _, text in found[len(leading) :]]


def _side_by_side(now: Drawing, then: Drawing) -> list[Lane]:
    sums: dict[tuple, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for side, lanes in enumerate((now.lanes, then.lanes)):
        for *key, quantity in zip(
            *(lanes[name].tolist() for name in (*Lane._fields[:-2], "quantity")), strict=True
        ):
            sums[tuple(key)][side] += quantity
    return [Lane(*key, *both) for key, both in sums.items()]


def _grouped(lanes: Iterable[Lane], key: Callable[[Lane], Any]) -> dict[Any, list[Lane]]:
    groups = defaultdict(list)
    for lane in lanes:
        groups[key(lane)].append(lane)
    return groups


def _changes(lanes: Iterable[Lane], key: Callable[[Lane], Any]) -> dict[Any, float]:
    return {name: sum(lane.now - lane.then for lane in own) for name, own in _grouped(lanes, key).items()}


def _gained_and_lost(changes: Mapping[Any, float]) -> tuple[float, float]:
    return sum(max(each, 0) for each in changes.values()), sum(max(-each, 0) for each in changes.values())


def _largest_shift(changes: Mapping[str, float]) -> tuple[float, str, str]:
    old, new = min(changes, key=changes.__getitem__), max(changes, key=changes.__getitem__)
    return max(min(-changes[old], changes[new]), 0), old, new


def _modes(view: View, lanes: list[Lane]) -> list[Change]:
    """Deliveries are taken apart from transfers, or a tier that is added or dropped would pass for a change of mode."""
    shifts: dict[tuple[str, str], float] = defaultdict(float)
    for own in _grouped(lanes, lambda lane: lane.delivers).values():
        amount, old, new = _largest_shift(_changes(own, lambda lane: lane.style))
        shifts[old, new] += amount
    return [
        (amount, f"Move {goods(view.results, amount)} from {old} to {new}.")
        for (old, new), amount in shifts.items()
    ]


def _emptied(kept: list[Lane]) -> list[Change]:
    today = {
        site: sum(lane.then for lane in own) for site, own in _grouped(kept, lambda lane: lane[:2]).items()
    }
    losses = {
        site: -change
        for site, change in _changes(kept, lambda lane: lane[:2]).items()
        if -change > 0.5 * today[site]
    }
    if not losses:
        return []
    names = [site[1] for site in sorted(losses, key=lambda site: -losses[site])]
    share = sum(losses.values()) / sum(today[site] for site in losses)
    lost = "all" if share > 1 - 1e-9 else percent(share)
    words = (
        f"stays open, but loses {lost} of its" if len(names) == 1 else f"stay open, but lose {lost} of their"
    )
    return [(sum(losses.values()), f"{listing(names, most=4)} {words} volume.")]


def _started(view: View, kept: list[Lane]) -> list[Change]:
    """The sites that are open today too, but send nothing."""
    sites = _grouped(kept, lambda lane: lane[:2]).items()
    sent = {site: sum(lane.now for lane in own) for site, own in sites if not any(lane.then for lane in own)}
    named = [
        f"{site[1]} ({goods(view.results, sent[site])})"
        for site in sorted(sent, key=lambda site: -sent[site])
    ]
    return [(max(sent.values(), default=0), f"Start to use {listing(named, most=3)}.")]


def _customers(view: View, kept: list[Lane]) -> list[Change]:
    """Deliveries that move between sites that stay open. Those of a site that opens or closes count as its effect."""
    moved = []
    for own in _grouped((lane for lane in kept if lane.delivers), lambda lane: lane.destination).values():
        amount = min(_gained_and_lost(_changes(own, lambda lane: lane[:2])))
        moved += [amount] * (amount > NOTICEABLE * sum(lane.now for lane in own))
    return [
        (
            sum(moved),
            f"Serve {goods(view.results, sum(moved))} for {counted(len(moved), 'customer')} from another of today's sites.",
        )
    ]


def _supply(view: View, kept: list[Lane]) -> list[Change]:
    tiers = _grouped((lane for lane in kept if not lane.delivers), lambda lane: lane.origin_kind).values()
    shifts = (_largest_shift(_changes(own, lambda lane: lane.origin)) for own in tiers)
    return [
        (amount, f"Take {goods(view.results, amount)} from {new} instead of {old}.")
        for amount, old, new in shifts
    ]
