"""Opening hours and shifts as rows of the program. Times count from when the plant opens.

Each customer has the `start` of its service, and the time at which its trip `began` loading. A driven arc hands both
on. Each big-M is the most that its row could be short by, given the bounds on those times.
"""

from typing import Any

import numpy as np
import pandas as pd

from ..linopy_algebra import Algebra, Decision, each
from .timing import Timing

ARC = ["period", "origin", "destination"]


def _ends(arcs: pd.DataFrame, timing: Timing) -> tuple[np.ndarray, np.ndarray]:
    return timing.sites.get_indexer(arcs["origin"]), timing.sites.get_indexer(arcs["destination"])


def drivable(driven: pd.DataFrame, timing: Timing) -> pd.DataFrame:
    """Without the arcs that a vehicle is not admitted to, or would always end late."""
    if not timing.restricts:
        return driven
    (i, j), kind = _ends(driven, timing), timing.vehicles.get_indexer(driven["vehicle"])
    step = timing.service[i] + timing.travel[i, j]
    in_time = (np.maximum(timing.opens[i], timing.opens[0]) + step <= timing.closes[j] + timing.slack) & (
        step <= timing.shift[kind] + timing.slack
    )
    return driven[timing.admits[kind, i] & timing.admits[kind, j] & in_time].reset_index(drop=True)


def keep_hours(algebra: Algebra, drive: Decision, visits: pd.DataFrame, timing: Timing) -> None:
    day = timing.horizon - timing.opens[0]
    early = np.clip(timing.opens - timing.opens[0], 0, day)
    late = np.clip(timing.closes - timing.opens[0], early, day)
    at = timing.sites.get_indexer(visits["customer"])
    # `start` is counted from the customer's own opening, so that its least is 0.
    start = algebra.add_variables("start", visits, ["period", "customer"], upper=(late - early)[at])
    arcs = drive.rows[ARC].drop_duplicates()
    i, j = _ends(arcs, timing)
    arcs = arcs.assign(i=i, j=j, step=timing.service[i] + timing.travel[i, j])

    def if_driven(name: str, rows: pd.DataFrame, excess: Any, allowed: Any, most: Any) -> None:
        """excess ≤ allowed where the arc is driven, given that excess ≤ most anyway."""
        big = np.maximum(np.asarray(most - allowed), 0)
        algebra.add_constraints(name, excess + drive.per(rows) * each(big) <= each(np.asarray(allowed) + big))

    first, onward, last = (arcs.query(which) for which in ("i == 0", "i > 0 and j > 0", "j == 0"))
    if_driven(
        "leave_once_loaded",
        first,
        -1 * start.per(first, customer="destination"),
        early[first["j"]] - first["step"],
        0,
    )
    if_driven(
        "serve_in_turn",
        onward,
        start.per(onward, customer="origin") - start.per(onward, customer="destination"),
        early[onward["j"]] - early[onward["i"]] - onward["step"],
        (late - early)[onward["i"]],
    )
    if_driven(
        "back_by_closing",
        last,
        start.per(last, customer="origin"),
        day - early[last["i"]] - last["step"],
        (late - early)[last["i"]],
    )
    if not np.isfinite(timing.shift).any():
        return
    began = algebra.add_variables("began", visits, ["period", "customer"], upper=late[at])
    if_driven(
        "begin_by_loading",
        first,
        began.per(first, customer="destination") - start.per(first, customer="destination"),
        early[first["j"]] - first["step"],
        late[first["j"]],
    )
    if_driven(
        "one_beginning",
        onward,
        began.per(onward, customer="destination") - began.per(onward, customer="origin"),
        0 * onward["step"],
        late[onward["j"]],
    )
    home = drive.rows.query("shift < inf")[[*ARC, "vehicle", "shift"]].merge(last)
    if_driven(
        "within_the_shift",
        home,
        start.per(home, customer="origin") - began.per(home, customer="origin"),
        home["shift"] - early[home["i"]] - home["step"],
        (late - early)[home["i"]],
    )
