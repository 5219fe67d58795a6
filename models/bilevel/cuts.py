"""Valid inequalities for `bilevel`. They remove no plan, and tighten the LP relaxation.

They rest on one fact: a customer is sent at least its demand, less its opening stock. That fails in `routing`, which
can also buy outside. Only the leader's variables appear, so the follower's problem is unchanged.
"""

import numpy as np
import pandas as pd

from ..algebra import Variables, look_up
from ..delivery.formulate import ARC, VISIT, Routes


def add_cuts(routes: Routes) -> None:
    capacity = routes.drive.rows["capacity"].to_numpy().max(initial=0)
    if not capacity:
        return
    cells = routes.stock.rows
    needs = cells.assign(need=(cells["demand"] - routes.initial_stock(cells)).clip(lower=0))
    opening = routes.stock.delayed("period", routes.periods)
    _require_enough_trips(routes, needs, opening, capacity)
    _bound_loads(routes, needs, opening, capacity)


def _require_enough_trips(routes: Routes, needs: pd.DataFrame, opening: Variables, capacity: float) -> None:
    """The mixed-integer rounding of: capacity × trips + opening stock ≥ the period's need."""
    periods = needs.groupby("period", as_index=False)[["need"]].sum()
    trips = np.ceil(periods["need"] / capacity - 1e-6)
    last_load = np.minimum(periods["need"] - (trips - 1) * capacity, capacity)
    covered = routes.departures.per(periods) * last_load + opening.per(periods)
    routes.model.add_constraints("enough_trips", covered * -1 <= -last_load * trips)


def _bound_loads(routes: Routes, needs: pd.DataFrame, opening: Variables, capacity: float) -> None:
    """An arc that is driven carries its destination's delivery, and has left its origin's behind."""
    arcs = routes.load.rows[["period", *ARC]].drop_duplicates().assign(product=needs["product"].iloc[0])
    into = arcs.assign(customer=arcs["destination"])
    least = routes.drive.per(into) * look_up(into, needs, VISIT, "need") - opening.per(into)
    routes.model.add_constraints("least_load", least - routes.load.per(into) <= 0)

    out_of = arcs.assign(customer=arcs["origin"])[arcs["origin"] != routes.plant]
    most = routes.drive.per(out_of) * (capacity - look_up(out_of, needs, VISIT, "need")) + opening.per(out_of)
    routes.model.add_constraints("most_load", routes.load.per(out_of) - most <= 0)
