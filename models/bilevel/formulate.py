"""`bilevel` as one program with both parties' variables, and a note of which are whose."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...inputs.tables import Instance
from ...methods.hierarchy import Hierarchy
from ...solvers.program import Vector
from ..algebra import Formulation, look_up
from ..delivery import formulate as delivery
from ..delivery.formulate import ARC, Routes
from ..linopy_algebra import Algebra, each
from ..model import Plan
from .tables import BilevelOptions

WHEN = ["period", "product"]


def formulate(instance: Instance, options: BilevelOptions) -> Formulation:
    algebra, cells = Algebra(), delivery.customer_cells(instance)
    routes = delivery.route_decisions(algebra, instance, options, cells, np.full(len(cells), np.inf))
    delivery.drive_in_trips(routes)
    delivery.carry_deliveries(routes)
    delivery.keep_stock(routes, options)

    prices = instance["production"].assign(most=lambda rows: look_up(rows, routes.deliver.rows, WHEN, "most"))
    shortfall = algebra.add_variables("shortfall", prices, WHEN)
    algebra.add_constraints("shortfall_ships", shortfall.times() - routes.deliver.per(prices) <= 0)
    from_then_on = prices.assign(most=prices["most"][::-1].cumsum())
    plant = delivery.run_plant(routes, instance, from_then_on, shortfall)

    objectives = {
        "distributor": routes.driving_cost()
        + routes.holding_cost()
        + shortfall.total(prices.eval("substitute_cost - penalty")),
        "emissions": routes.emissions()
        if options.load == "cumulative"
        else routes.empty_emissions() + _next_drops(routes),
        "producer": plant.cost() + shortfall.total(prices["penalty"]),
    }

    def plan(x: Vector) -> Plan:
        return delivery.trips_and_deliveries(routes, x) | {
            d.name: d.table(x) for d in (plant.make, shortfall)
        }

    formulation = algebra.compile(objectives, plan)
    own = np.concatenate([d.labels for d in (plant.make, plant.setup, plant.stock, shortfall)])
    storage = instance["sites"].query("role == 'plant'")["storage"].item()
    storage = storage if "plant_storage" in formulation.program.rows else 0
    # A unit at the plant is worth no more than the dearest way to get one, held through every period.
    worth = prices[["penalty", "unit_cost"]].to_numpy().max() + plant.stock.rows["holding_cost"].sum()
    hierarchy = Hierarchy(
        follower_objective="producer",
        leader_cost="distributor",
        follower=np.isin(np.arange(formulation.program.size), own),
        leader_decisions={"route": routes.drive.labels, "quantity": routes.deliver.labels},
        largest_slack=float(max(storage, prices["most"].sum() + plant.stock.rows["initial"].max())),
        largest_dual=float(2 * worth or 1),
    )
    return replace(formulation, hierarchy=hierarchy, simplified=partial(delivery.without_loops, routes))


def _next_drops(routes: Routes) -> Any:
    """The paper's load on an arc: only what the customer at its end gets."""
    algebra, visits = routes.algebra, routes.visit.rows
    legs = routes.load.rows.assign(customer=routes.load.rows["destination"])
    most = look_up(legs, routes.deliver.rows, ["period", "customer"], "most")
    drop = algebra.add_variables("next_drop", legs, ["period", *ARC], upper=most)
    algebra.add_constraints(
        "drop_is_the_delivery", drop.per(visits, destination="customer") - routes.deliver.per(visits) == 0
    )
    algebra.add_constraints("drop_on_a_driven_arc", drop.times() - routes.drive.per(legs) * each(most) <= 0)
    algebra.add_constraints("drop_is_on_board", drop.times() - routes.load.times() <= 0)
    return drop.total(legs.eval("emission_factor * distance"))
