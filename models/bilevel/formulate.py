"""`bilevel` as one program with both parties' variables. Its `Hierarchy` says which are the follower's."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...inputs.tables import Instance
from ...methods.hierarchy import Hierarchy
from ...solvers.program import Vector
from ..algebra import Formulation, LinearExpr, ModelBuilder, look_up
from ..delivery import formulate as delivery
from ..delivery.extract import trips_and_deliveries, without_subtours
from ..delivery.formulate import ARC, Routes
from ..model import Plan
from .cuts import add_cuts
from .tables import BilevelOptions

WHEN = ["period", "product"]


def formulate(instance: Instance, options: BilevelOptions, cuts: bool = True) -> Formulation:
    """The `cuts` assume that demand is met, so the program that explains infeasibility goes without them."""
    model, cells = ModelBuilder(), delivery.customer_cells(instance)
    routes = delivery.add_route_variables(model, instance, options, cells, np.full(len(cells), np.inf))
    delivery.add_trip_constraints(routes)
    delivery.add_load_constraints(routes)
    delivery.add_stock_constraints(routes, options)
    if cuts:
        add_cuts(routes)

    prices = instance["production"].assign(
        upper=lambda rows: look_up(rows, routes.deliver.rows, WHEN, "upper")
    )
    shortfall = model.add_variables("shortfall", prices, WHEN)
    model.add_constraints("shortfall_ships", shortfall.times() - routes.deliver.per(prices) <= 0)
    from_then_on = prices.assign(upper=prices["upper"][::-1].cumsum())
    plant = delivery.add_plant(routes, instance, from_then_on, shortfall)

    objectives = {
        "distributor": routes.driving_cost()
        + routes.holding_cost()
        + shortfall.total(prices.eval("substitute_cost - penalty")),
        "emissions": routes.emissions()
        if options.load == "cumulative"
        else routes.empty_emissions() + _next_drop_emissions(routes),
        "producer": plant.cost() + shortfall.total(prices["penalty"]),
    }

    def plan(x: Vector) -> Plan:
        return trips_and_deliveries(routes, x) | {d.name: d.table(x) for d in (plant.make, shortfall)}

    formulation = model.compile(objectives, plan)
    follower = np.concatenate([d.labels for d in (plant.make, plant.setup, plant.stock, shortfall)])
    storage = instance["sites"].query("role == 'plant'")["storage"].item()
    storage = storage if "plant_storage" in formulation.program.rows else 0
    # This bounds the follower's duals: the dearest way to get a unit, plus holding it through every period.
    max_price = prices[["penalty", "unit_cost"]].to_numpy().max() + plant.stock.rows["holding_cost"].sum()
    hierarchy = Hierarchy(
        follower_objective="producer",
        leader_cost="distributor",
        follower=np.isin(np.arange(formulation.program.size), follower),
        leader_decisions={"route": routes.drive.labels, "quantity": routes.deliver.labels},
        largest_slack=float(max(storage, prices["upper"].sum() + plant.stock.rows["initial"].max())),
        largest_dual=float(2 * max_price or 1),
    )
    return replace(formulation, hierarchy=hierarchy, simplified=partial(without_subtours, routes))


def _next_drop_emissions(routes: Routes) -> LinearExpr:
    """Emissions by the paper's definition, in which an arc's load is only the delivery at its end."""
    model, visits = routes.model, routes.visit.rows
    legs = routes.load.rows.assign(customer=routes.load.rows["destination"])
    upper = look_up(legs, routes.deliver.rows, ["period", "customer"], "upper")
    drop = model.add_variables("next_drop", legs, ["period", *ARC], upper=upper)
    model.add_constraints(
        "drop_is_the_delivery",
        (drop.per(visits, destination="customer") - routes.deliver.per(visits)).equals(0),
    )
    model.add_constraints("drop_on_a_driven_arc", drop.times() - routes.drive.per(legs) * upper <= 0)
    model.add_constraints("drop_is_on_board", drop.times() - routes.load.times() <= 0)
    return drop.total(legs.eval("emission_factor * distance"))
