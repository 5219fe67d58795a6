"""Service and modes as shares, against today."""

import pandas as pd

from .panels import Figures
from .views import View
from .views.view import CUSTOMER
from .words import amount

BANDS = {
    "days": (0.5, 1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90),
    "distance": (10, 25, 50, 100, 250, 500, 750, 1000, 1500, 2000, 3000, 5000, 10000),
}
BANDS_SHOWN = 5
USUAL = 0.95
"""The bands are chosen for this share of the lanes, so that a few very long lanes do not stretch them."""


def deliveries(view: View, point: int) -> pd.DataFrame | None:
    drawing = view.drawn(point) if view.in_tiers else None
    return drawing.lanes[drawing.lanes["destination_kind"] == CUSTOMER] if drawing else None


def measure_of(view: View, scenario: str, last: list[pd.DataFrame]) -> str | None:
    """Days if they are known, unless the study's own promise is in km."""
    options = view.results.settings(scenario)["options"]
    by_km = options.get("service_distance") is not None and options.get("service_days") is None
    for name in ("distance",) if by_km or view.time_title != "Days" else ("days", "distance"):
        if all(name in lanes and lanes[name].notna().all() for lanes in last) and any(
            lanes[name].any() for lanes in last
        ):
            return name
    return None


def service_tables(view: View, point: int, today: View | None) -> list[Figures]:
    plans = ({"Today": (today, 0)} if today else {}) | {f"Plan {point}": (view, point)}
    last = {name: lanes for name, plan in plans.items() if (lanes := deliveries(*plan)) is not None}
    if len(last) < len(plans):
        return []
    return [*_within(view, view.results.row(point)["scenario"], plans, last), *_by_mode(plans)]


def _within(
    view: View, scenario: str, plans: dict[str, tuple[View, int]], last: dict[str, pd.DataFrame]
) -> list[Figures]:
    if not (length := measure_of(view, scenario, list(last.values()))):
        return []
    lengths = pd.concat([lanes[length] for lanes in last.values()])
    bands = [
        band
        for band in BANDS[length]
        if lengths.min() <= band < lengths.max() and (lengths < band).mean() < USUAL
    ][1 - BANDS_SHOWN :]
    bands.append(next((band for band in BANDS[length] if band >= lengths.max()), lengths.max()))
    promise, columns = view.results.settings(scenario)["options"].get(f"service_{length}"), {}
    for name, lanes in last.items():
        rest = plans[name][0].undelivered(plans[name][1])
        demand, shares = (lanes["quantity"].sum() + sum(rest.values())) or 1, {}
        for band in sorted({*bands, *[promise] * (promise is not None)}):
            words = f"Within {amount(band)} {'km' if length == 'distance' else 'day' + 's' * (band != 1)}"
            shares[words + " (the target)" * (band == promise)] = (
                lanes["quantity"][lanes[length] <= band * (1 + 1e-9)].sum() / demand
            )
        columns[name] = shares | {why: units / demand for why, units in rest.items() if units > 1e-9 * demand}
    table = pd.DataFrame(columns).fillna(0).rename_axis("Delivered").reset_index()
    title = f"Share of demand by {'distance' if length == 'distance' else 'days on the way'}"
    return [
        Figures(
            title, table, "By units over all periods, on the last lane to the customer.", shares=list(columns)
        )
    ]


def _by_mode(plans: dict[str, tuple[View, int]]) -> list[Figures]:
    columns = {}
    for name, (view, point) in plans.items():
        drawing = view.drawn(point)
        assert drawing
        leg = (drawing.lanes["destination_kind"] == CUSTOMER).map(
            {True: "To customers", False: "Between sites"}
        )
        units = drawing.lanes.groupby([leg.rename("Leg"), drawing.lanes["style"].rename("Mode")])[
            "quantity"
        ].sum()
        columns[name] = units / units.groupby("Leg").transform("sum")
    table = pd.DataFrame(columns).fillna(0).reset_index()
    if not table["Leg"].duplicated().any():
        return []
    return [
        Figures(
            "Share of units by mode", table, "Each leg adds up to 100%.", shares=list(columns), text_columns=2
        )
    ]
