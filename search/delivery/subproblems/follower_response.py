"""The producer's exact response to a plan of the search."""

import numpy as np
import pandas as pd

from ....methods.problem import Problem
from ....models.algebra import tidy
from ....models.delivery.arrays import DeliveryArrays
from ....models.model import Candidate
from ....solvers.builder import ProgramBuilder
from ....solvers.clock import Clock
from ....solvers.program import Vector
from ....solvers.solver import Solver
from ..solution import DeliverySolution, plan_of, trip_rates

MAX_SECONDS = 30


def with_follower_response(
    arrays: DeliveryArrays, prices: pd.DataFrame, solution: DeliverySolution
) -> tuple[Candidate, Vector] | None:
    """Solve the producer's lot-sizing problem for the solution's shipments.

    Returns the complete plan, and the share of each period's shipments that the producer does not supply. Returns
    None if the response is not proved optimal.
    """
    shipped, builder = solution.sent.sum(axis=(1, 2)), ProgramBuilder()
    max_lot = np.minimum(arrays.production_capacity, shipped[::-1].cumsum()[::-1])
    made, short, stock = (
        builder.add_variables(upper=upper)
        for upper in (max_lot, shipped, np.full(len(max_lot), arrays.storage[0]))
    )
    setup = builder.add_variables(upper=np.ones(len(max_lot)), integer=True)
    needed = shipped - np.eye(1, len(max_lot))[0] * arrays.initial[0, 0]
    balance, linking = (
        builder.add_constraints(needed, needed),
        builder.add_constraints(upper=np.zeros(len(max_lot))),
    )
    for rows, columns, weight in (
        (balance, made, 1),
        (balance, short, 1),
        (balance, stock, -1),
        (balance[1:], stock[:-1], 1),
        (linking, made, 1),
        (linking, setup, -max_lot),
    ):
        builder.add_terms(rows, columns, weight)
    for columns, name in ((made, "unit_cost"), (setup, "setup_cost"), (short, "penalty")):
        builder.add_to_objective("producer", columns, prices[name].to_numpy())
    builder.add_to_objective("producer", stock, arrays.holding[0, 0])
    builder.add_to_objective("distributor", short, prices.eval("substitute_cost - penalty").to_numpy())

    order = ["producer", "distributor"]  # ties go to the leader
    response = Problem(Solver(builder.build()), order, gap=0).in_turn(order, {}, None, Clock.of(MAX_SECONDS))
    if response.x is None or not response.gap <= 0:
        return None
    made, short = (np.where(response.x[at] > arrays.noise, response.x[at], 0) for at in (made, short))
    holding_cost = (arrays.initial + (solution.sent - arrays.demand).cumsum(axis=0)).clip(min=0)[
        :, 1:
    ] * arrays.holding[1:]
    distributor_cost = (
        sum(trip_rates(arrays, trip)[0][0] for trip in solution.trips)
        + holding_cost.sum()
        + response.values["distributor"]
    )
    values = {
        "distributor": float(distributor_cost),
        "emissions": solution.values["emissions"],
        "producer": response.values["producer"],
    }

    def table(amounts: Vector) -> pd.DataFrame:
        return prices[["period", "product"]].assign(quantity=tidy(amounts))[amounts > 0]

    trips = plan_of(arrays, solution)
    plan = {
        "stops": trips["stops"],
        "deliveries": trips["deliveries"],
        "production": table(made),
        "shortfall": table(short),
    }
    return Candidate(plan, values), short / np.maximum(shipped, arrays.noise)
