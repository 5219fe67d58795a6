"""The producer's exact response to a plan of the search."""

import numpy as np
import pandas as pd

from ....methods.problem import Problem
from ....models.algebra import tidy
from ....models.delivery.arrays import DeliveryData
from ....models.model import Candidate
from ....solvers.build import Vector
from ....solvers.builder import ProgramBuilder
from ....solvers.clock import Clock
from ....solvers.solver import Solver
from ..solution import Draft, plan_of, trip_rates

SECONDS = 30


def answered(net: DeliveryData, prices: pd.DataFrame, draft: Draft) -> tuple[Candidate, Vector] | None:
    """The whole plan, and the share of each period's shipments that the producer leaves short."""
    shipped, builder = draft.sent.sum(axis=(1, 2)), ProgramBuilder()
    most = np.minimum(net.production_capacity, shipped[::-1].cumsum()[::-1])
    made, short, stock = (
        builder.add_variables(upper=upper) for upper in (most, shipped, np.full(len(most), net.storage[0]))
    )
    setup = builder.add_variables(upper=np.ones(len(most)), integer=True)
    needed = shipped - np.eye(1, len(most))[0] * net.initial[0, 0]
    balance, linked = (
        builder.add_constraints(needed, needed),
        builder.add_constraints(upper=np.zeros(len(most))),
    )
    for rows, columns, weight in (
        (balance, made, 1),
        (balance, short, 1),
        (balance, stock, -1),
        (balance[1:], stock[:-1], 1),
        (linked, made, 1),
        (linked, setup, -most),
    ):
        builder.add_terms(rows, columns, weight)
    for columns, name in ((made, "unit_cost"), (setup, "setup_cost"), (short, "penalty")):
        builder.add_to_objective("producer", columns, prices[name].to_numpy())
    builder.add_to_objective("producer", stock, net.holding[0, 0])
    builder.add_to_objective("distributor", short, prices.eval("substitute_cost - penalty").to_numpy())

    order = ["producer", "distributor"]  # ties go to the leader
    response = Problem(Solver(builder.build()), order, gap=0).in_turn(order, {}, None, Clock.of(SECONDS))
    if response.x is None or not response.gap <= 0:
        return None
    made, short = (np.where(response.x[at] > net.noise, response.x[at], 0) for at in (made, short))
    held = (net.initial + (draft.sent - net.demand).cumsum(axis=0)).clip(min=0)[:, 1:] * net.holding[1:]
    own = (
        sum(trip_rates(net, trip)[0][0] for trip in draft.trips) + held.sum() + response.values["distributor"]
    )
    values = {
        "distributor": float(own),
        "emissions": draft.values["emissions"],
        "producer": response.values["producer"],
    }

    def table(amounts: Vector) -> pd.DataFrame:
        return prices[["period", "product"]].assign(quantity=tidy(amounts))[amounts > 0]

    trips = plan_of(net, draft)
    plan = {
        "stops": trips["stops"],
        "deliveries": trips["deliveries"],
        "production": table(made),
        "shortfall": table(short),
    }
    return Candidate(plan, values), short / np.maximum(shipped, net.noise)
