"""What a plan does differently from today, in sentences, with the largest effect first.

An effect is the volume of goods that a change concerns, over all periods.
"""

import pandas as pd

from .measures import goods
from .views import View
from .views.view import CUSTOMER, Drawing
from .words import counted, listing, percent

NOTICEABLE = 0.01
"""A change is left out if its effect is below this share of what is delivered."""
IN_HEADLINE, PROMINENT = 3, 0.25
"""The headline takes this many changes at most, each with at least this share of the largest effect."""

Change = tuple[float, str]
SITE = ["origin_kind", "origin"]


def headline(view: View, point: int, today: View | None) -> tuple[str, list[str]]:
    """The headline, and the lesser changes that it has no room for. It always says what happens to the sites."""
    decision = view.decision(point, today)
    now, then = (view.drawn(point), today.drawn(0)) if today and view.in_tiers else (None, None)
    if not (now and then):
        return decision or view.decision(point), []
    lanes, switched = _side_by_side(now, then), _switched(now, then)
    moved = pd.MultiIndex.from_frame(lanes[SITE]).isin(switched)
    by_site = lanes[moved].groupby(SITE)["change"].sum()
    sites = max(by_site.clip(lower=0).sum(), -by_site.clip(upper=0).sum()), decision
    least = NOTICEABLE * lanes.loc[lanes["destination_kind"] == CUSTOMER, ["now", "then"]].sum().max()
    found = [
        *_modes(view, lanes),
        *_emptied(lanes[~moved]),
        *_customers(view, lanes[~moved]),
        *_supply(view, lanes[~moved]),
    ]
    found = sorted((each for each in found if each[0] > least), key=lambda each: -each[0])
    largest = max(effect for effect, _ in (sites, *found))
    leading = [each for each in found[: IN_HEADLINE - 1] if each[0] >= PROMINENT * largest]
    said = " ".join(text for _, text in sorted([sites, *leading], key=lambda each: -each[0]) if text)
    return said or "Carry on much as today.", [text for _, text in found[len(leading) :]]


def _side_by_side(now: Drawing, then: Drawing) -> pd.DataFrame:
    keys = [*SITE, "destination_kind", "destination", "style"]
    both = pd.concat(
        [
            each.lanes[keys].assign(**{name: each.lanes["quantity"]})
            for name, each in (("now", now), ("then", then))
        ]
    )
    lanes = both.groupby(keys, as_index=False)[["now", "then"]].sum().astype({"now": float, "then": float})
    return lanes.assign(change=lanes["now"] - lanes["then"])


def _switched(now: Drawing, then: Drawing) -> list[tuple[str, str]]:
    """The sites that are open at other times than today, or at another size."""

    def opened(drawing: Drawing) -> set[tuple]:
        sites = drawing.sites[drawing.sites["open"]].reindex(
            columns=["kind", "site", "period", "level"], fill_value=""
        )
        return set(sites.itertuples(index=False, name=None))

    return sorted({(kind, site) for kind, site, *_ in opened(now) ^ opened(then)})


def _largest_shift(changes: pd.Series) -> tuple[float, str, str]:
    return min(-changes.min(), changes.max()), str(changes.idxmin()), str(changes.idxmax())


def _modes(view: View, lanes: pd.DataFrame) -> list[Change]:
    """Deliveries are taken apart from transfers, or a tier that is added or dropped would pass for a change of mode."""
    shifts: dict[tuple[str, str], float] = {}
    for _, own in lanes.groupby(lanes["destination_kind"] == CUSTOMER):
        amount, old, new = _largest_shift(own.groupby("style")["change"].sum())
        shifts[old, new] = shifts.get((old, new), 0) + max(amount, 0)
    return [
        (amount, f"Move {goods(view.results, amount)} from {old} to {new}.")
        for (old, new), amount in shifts.items()
    ]


def _emptied(kept: pd.DataFrame) -> list[Change]:
    sites = (
        kept.groupby(SITE)[["now", "then", "change"]].sum().query("now < 0.5 * then").sort_values("change")
    )
    if sites.empty:
        return []
    names, share = [site for _, site in sites.index], -sites["change"].sum() / sites["then"].sum()
    lost = "all" if share > 1 - 1e-9 else percent(share)
    words = (
        f"stays open, but loses {lost} of its" if len(names) == 1 else f"stay open, but lose {lost} of their"
    )
    return [(-sites["change"].sum(), f"{listing(names, most=4)} {words} volume.")]


def _customers(view: View, kept: pd.DataFrame) -> list[Change]:
    """What moves between sites that stay. What a site's opening or closing moves is its own effect."""
    pairs = (
        kept[kept["destination_kind"] == CUSTOMER].groupby(["destination", *SITE])[["now", "change"]].sum()
    )
    sums = (
        pairs.assign(gained=pairs["change"].clip(lower=0), lost=-pairs["change"].clip(upper=0))
        .groupby("destination")
        .sum()
    )
    moved = sums[["gained", "lost"]].min(axis=1)
    moved = moved[moved > NOTICEABLE * sums["now"]]
    return [
        (
            moved.sum(),
            f"Serve {goods(view.results, moved.sum())} for {counted(len(moved), 'customer')} from another of today's sites.",
        )
    ]


def _supply(view: View, kept: pd.DataFrame) -> list[Change]:
    shifts = (
        _largest_shift(own.groupby("origin")["change"].sum())
        for _, own in kept[kept["destination_kind"] != CUSTOMER].groupby("origin_kind")
    )
    return [
        (amount, f"Take {goods(view.results, amount)} from {new} instead of {old}.")
        for amount, old, new in shifts
    ]
