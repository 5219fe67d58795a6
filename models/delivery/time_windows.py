"""Time windows and shifts as big-M constraints. Times count from when the plant opens.

Each visit has two variables: the start of its service, and the start of its trip's loading at the plant. A driven
arc links these times at its two ends. Each big-M is the smallest that the variables' bounds allow.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...solvers.program import Vector
from ..algebra import LinearExpr, ModelBuilder, Variables
from .timing import Timing

ARC = ["period", "origin", "destination"]


def _ends(arcs: pd.DataFrame, timing: Timing) -> tuple[np.ndarray, np.ndarray]:
    return timing.sites.get_indexer(arcs["origin"]), timing.sites.get_indexer(arcs["destination"])


def feasible_arcs(driven: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    """Drop the arcs that a vehicle type may not drive, or on which it would always arrive late."""
    if not timing.restricts_trips:
        return driven
    (i, j), vehicle = _ends(driven, timing), timing.vehicles.get_indexer(driven["vehicle"])
    step = timing.service[i] + timing.travel[i, j]
    in_time = (np.maximum(timing.opens[i], timing.opens[0]) + step <= timing.closes[j] + timing.tolerance) & (
        step <= timing.shift[vehicle] + timing.tolerance
    )
    return driven[timing.admits[vehicle, i] & timing.admits[vehicle, j] & in_time].reset_index(drop=True)


@dataclass(frozen=True)
class _Schedule:
    model: ModelBuilder
    drive: Variables
    arcs: pd.DataFrame
    """Each arc of each period, with its ends' indices `i` and `j`, and its `step`: service at `i` plus travel."""
    earliest: Vector
    latest: Vector
    """By site, the window for the start of service."""
    start: Variables
    """The start of service, counted from the customer's `earliest` so that its lower bound is 0."""

    def add_if_driven(
        self, name: str, arcs: pd.DataFrame, left: LinearExpr, right: Any, left_max: Any
    ) -> None:
        """Require `left <= right` where the arc is driven. `left_max` is the upper bound of `left`."""
        big_m = np.maximum(np.asarray(left_max - right), 0)
        self.model.add_constraints(name, left + self.drive.per(arcs) * big_m <= np.asarray(right) + big_m)


def add_time_windows(model: ModelBuilder, drive: Variables, visits: pd.DataFrame, timing: Timing) -> None:
    day = timing.horizon - timing.opens[0]
    earliest = np.clip(timing.opens - timing.opens[0], 0, day)
    latest = np.clip(timing.closes - timing.opens[0], earliest, day)
    site = timing.sites.get_indexer(visits["customer"])
    start = model.add_variables("start", visits, ["period", "customer"], upper=(latest - earliest)[site])
    arcs = drive.rows[ARC].drop_duplicates()
    i, j = _ends(arcs, timing)
    arcs = arcs.assign(i=i, j=j, step=timing.service[i] + timing.travel[i, j])
    schedule = _Schedule(model, drive, arcs, earliest, latest, start)

    _leave_once_loaded(schedule)
    _serve_in_order(schedule)
    _return_by_closing(schedule, day)
    if np.isfinite(timing.shift).any():
        trip_start = model.add_variables("trip_start", visits, ["period", "customer"], upper=latest[site])
        _propagate_trip_start(schedule, trip_start)
        _respect_shifts(schedule, trip_start)


def _leave_once_loaded(s: _Schedule) -> None:
    arcs = s.arcs.query("i == 0")
    start = s.start.per(arcs, customer="destination")
    s.add_if_driven("leave_once_loaded", arcs, start * -1, s.earliest[arcs["j"]] - arcs["step"], 0)


def _serve_in_order(s: _Schedule) -> None:
    arcs = s.arcs.query("i > 0 and j > 0")
    s.add_if_driven(
        "serve_in_order",
        arcs,
        s.start.per(arcs, customer="origin") - s.start.per(arcs, customer="destination"),
        s.earliest[arcs["j"]] - s.earliest[arcs["i"]] - arcs["step"],
        (s.latest - s.earliest)[arcs["i"]],
    )


def _return_by_closing(s: _Schedule, day: float) -> None:
    arcs = s.arcs.query("j == 0")
    s.add_if_driven(
        "return_by_closing",
        arcs,
        s.start.per(arcs, customer="origin"),
        day - s.earliest[arcs["i"]] - arcs["step"],
        (s.latest - s.earliest)[arcs["i"]],
    )


def _propagate_trip_start(s: _Schedule, trip_start: Variables) -> None:
    """A trip starts early enough to load and reach its first stop, and later stops inherit that time."""
    first, onward = s.arcs.query("i == 0"), s.arcs.query("i > 0 and j > 0")
    s.add_if_driven(
        "start_in_time_for_first_stop",
        first,
        trip_start.per(first, customer="destination") - s.start.per(first, customer="destination"),
        s.earliest[first["j"]] - first["step"],
        s.latest[first["j"]],
    )
    s.add_if_driven(
        "inherit_trip_start",
        onward,
        trip_start.per(onward, customer="destination") - trip_start.per(onward, customer="origin"),
        0,
        s.latest[onward["j"]],
    )


def _respect_shifts(s: _Schedule, trip_start: Variables) -> None:
    arcs = s.drive.rows.query("shift < inf")[[*ARC, "vehicle", "shift"]].merge(s.arcs.query("j == 0"))
    s.add_if_driven(
        "within_the_shift",
        arcs,
        s.start.per(arcs, customer="origin") - trip_start.per(arcs, customer="origin"),
        arcs["shift"] - s.earliest[arcs["i"]] - arcs["step"],
        (s.latest - s.earliest)[arcs["i"]],
    )
