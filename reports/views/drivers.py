"""What a dispatcher hands out: each trip's stops, times and loads, and each vehicle's day."""

import itertools
from operator import itemgetter
from typing import Any

import pandas as pd

from ...inputs.tables import ONLY
from ...results.results import Results
from ..panels import Chart, plain
from ..words import amount, cell_text

TRIPS_DRAWN = 60
ACTIVITIES = {"driving": "#0072b2", "waiting": "#e69f00", "loading or serving": "#009e73"}


def _trips(results: Results, point: int) -> list[list[dict[str, Any]]]:
    legs = results.detail("legs", point).to_dict("records")
    return [list(own) for _, own in itertools.groupby(legs, key=itemgetter("period", "trip"))]


def _in_hours(results: Results) -> bool:
    """True if times are known to be in hours.

    They may be in any unit, unless a cell such as 08:30 or a column's title says which.
    """
    units = [
        unit
        for table in results.run.get("understood", ())
        for column, unit in table["units"].items()
        if column in ("opens", "closes")
    ]
    return any(unit in ("h", "hours") for unit in units)


def drivers_sheets(results: Results, point: int) -> pd.DataFrame:
    sites, deliveries = results.instance["sites"].set_index("site"), results.plan(point)["deliveries"]
    drops: dict[tuple, list[str]] = {}
    for row in deliveries.itertuples():
        drops.setdefault((row.period, row.customer), []).append(
            amount(row.quantity) + f" {row.product}" * (row.product != ONLY)
        )
    hours = _in_hours(results)

    def at(time: float) -> str:
        return "{:02}:{:02}".format(*divmod(round(60 * time), 60)) if hours else amount(time)

    rows = []
    for legs in _trips(results, point):
        first = legs[0]
        timed = "arrives" in first and pd.notna(first["arrives"])
        trip = {key: first[key] for key in ("period", "trip", "vehicle")}
        for stop, (came, goes) in enumerate(itertools.pairwise([None, *legs, None])):
            site = came["destination"] if came else first["origin"]
            row = {**trip, "stop": "load" if not came else str(stop) if goes else "back", "site": site}
            if timed:
                service, opens, closes = sites.loc[site, ["service_time", "opens", "closes"]]
                row["open"] = (
                    f"{at(opens)}–{at(closes)}"
                    if closes < float("inf")
                    else f"from {at(opens)}" * bool(opens)
                )
                row["arrive"] = at(came["arrives"] if came else first["leaves"] - service)
                row["leave"] = at(goes["leaves"]) if goes else ""
            rows.append(
                row
                | {
                    "deliver": ", ".join(drops.get((trip["period"], site), ())),
                    "on_board_after": goes["load"] if goes else 0.0,
                }
            )
    return pd.DataFrame(rows)


def timeline(results: Results, point: int) -> list[Chart]:
    trips = _trips(results, point)
    if not trips or pd.isna(trips[0][0].get("arrives")):
        return []
    service = results.instance["sites"].set_index("site")["service_time"]
    bars = {activity: [] for activity in ACTIVITIES}
    for leg in itertools.chain(*trips[:TRIPS_DRAWN]):
        name = plain(f"{cell_text(leg['period'])}, {leg['vehicle']}, trip {leg['trip']}")
        bars["loading or serving"].append(
            (name, leg["leaves"] - service[leg["origin"]], leg["leaves"], leg["origin"])
        )
        bars["driving"].append((name, leg["leaves"], leg["arrives"], f"to {leg['destination']}"))
        bars["waiting"].append((name, leg["arrives"], leg["starts"], leg["destination"]))
    traces = []
    for activity, colour in ACTIVITIES.items():
        if spans := [
            (name, round(start, 3), round(end - start, 3), plain(where))
            for name, start, end, where in bars[activity]
            if end > start
        ]:
            names, starts, lengths, places = map(list, zip(*spans, strict=True))
            look = {
                "type": "bar",
                "orientation": "h",
                "name": activity,
                "marker": {"color": colour},
                "hoverinfo": "text+name",
            }
            traces.append(look | {"y": names, "base": starts, "x": lengths, "hovertext": places})
    order = list(dict.fromkeys(name for name, *_ in bars["driving"]))
    layout = {
        "barmode": "overlay",
        "height": 120 + 22 * len(order),
        "yaxis": {"type": "category", "categoryarray": order[::-1], "dtick": 1},
    }
    caption = f"The first {TRIPS_DRAWN} of {len(trips):,} trips." * (len(trips) > TRIPS_DRAWN)
    return [
        Chart(
            "Each vehicle's day",
            traces,
            "Hour" if _in_hours(results) else "Time",
            "",
            caption,
            layout,
            wide=True,
        )
    ]
