"""Checking a plan's trips against hours, shifts and access. It shares no code with formulation or search."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..audit import Audit

TIMES = ["leaves", "arrives", "starts"]
TOLERANCE = 1e-6


def check_access(audit: Audit, instance: Instance, legs: pd.DataFrame) -> None:
    if len(access := instance["access"]):
        admitted = pd.MultiIndex.from_frame(legs[["destination", "vehicle"]]).isin(
            pd.MultiIndex.from_frame(access[["site", "vehicle"]])
        )
        sentence = (
            "trip {trip} of period {period} takes a {vehicle} to {destination}, which does not admit it"
        )
        audit.check("access", legs, legs["destination"].isin(access["site"]) & ~admitted, sentence)


def check_times(audit: Audit, instance: Instance, legs: pd.DataFrame, speed: float) -> pd.DataFrame:
    """Returns the legs with three times: when each `leaves`, when it `arrives`, and when service `starts` at its end."""
    sites = instance["sites"].set_index("site")
    here, there = sites.loc[legs["origin"]], sites.loc[legs["destination"]]
    service = here["service_time"].to_numpy()
    opens = there["opens"].to_numpy()
    closes = there["closes"].to_numpy()
    driving = legs["duration"].fillna(legs["distance"] / speed).fillna(0).to_numpy()
    times, lasts = np.zeros((len(legs), 3)), np.zeros(len(legs))

    def drive(rows: np.ndarray, now: float) -> None:
        for row in rows:
            leaves = now + service[row]
            now = max(leaves + driving[row], opens[row])
            times[row] = leaves, leaves + driving[row], now

    for rows in legs.groupby(["period", "trip"]).indices.values():
        drive(rows, began := opens[rows[-1]])
        # Start as much later as removes waiting without making any stop late.
        waited = (times[rows, 2] - times[rows, 1]).cumsum()
        drive(rows, began := began + max(0, min(waited[-1], (waited + closes[rows] - times[rows, 2]).min())))
        lasts[rows[-1]] = times[rows[-1], 1] - began
    legs = legs.assign(**dict(zip(TIMES, times.T, strict=True)))
    rows, slack = legs.assign(closes=closes, lasts=lasts), TOLERANCE * times.max(initial=0)
    late = "trip {trip} of period {period} gets to {destination} at {starts}, after it closes at {closes}"
    audit.check("time_window", rows, rows["starts"] > closes + slack, late)
    audit.check(
        "shift",
        rows,
        lasts > rows["shift"] + slack,
        "trip {trip} of period {period} lasts {lasts}, and the shift is {shift}",
    )
    return legs
