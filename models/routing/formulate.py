"""`routing` as a mixed-integer program, on the shared routes and stock rules."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import Formulation, LinearExpr, ModelBuilder, look_up
from ..delivery import formulate as delivery
from ..delivery.extract import trips_and_deliveries, without_subtours
from ..delivery.formulate import DELIVERY, Routes
from ..model import Plan
from .tables import RoutingOptions


def formulate(instance: Instance, options: RoutingOptions) -> Formulation:
    model, cells, bilinear = ModelBuilder(), delivery.customer_cells(instance), options.form == "bilinear"
    # A delivery need not exceed the remaining demand, except to move the plant's initial stock to a cheaper store.
    at_plant = instance["stock"].merge(instance["sites"].query("role == 'plant'"))
    routes = delivery.add_route_variables(
        model, instance, options, cells, cells["to_come"] + look_up(cells, at_plant, ["product"], "initial")
    )
    offers = (
        cells.merge(instance["production"])
        .query("outsource_cost < inf and to_come > 0")
        .eval("upper = to_come")
    )
    outsourced = model.add_variables("outsourced", offers, DELIVERY, upper=offers["upper"])

    delivery.add_trip_constraints(routes)
    delivery.add_load_constraints(routes)
    delivery.add_stock_constraints(routes, options, outsourced)
    plant = delivery.add_plant(routes, instance, cells.assign(upper=cells["to_come"]))

    cost = (
        plant.cost()
        + outsourced.total(offers["outsource_cost"])
        + routes.holding_cost()
        + routes.driving_cost()
    )
    objectives = {
        "cost": cost,
        "risk": _worst_risk(routes, instance, bilinear),
        "emissions": routes.emissions(bilinear),
    }

    def plan(x: Vector) -> Plan:
        return trips_and_deliveries(routes, x) | {d.name: d.table(x) for d in (plant.make, outsourced)}

    return replace(model.compile(objectives, plan), simplified=partial(without_subtours, routes))


def _worst_risk(routes: Routes, instance: Instance, bilinear: bool) -> LinearExpr:
    """Add a variable that is at least every period's risk. Its unit is 1% of a typical arc's risk, to scale well."""
    drive, load = routes.drive, routes.load
    of_vehicle, of_goods = (d.rows.eval("accident_probability * severity * value") for d in (drive, load))
    on_full_arc = np.concatenate([of_vehicle, of_goods * load.rows["max_shipped"]])
    unit = on_full_arc[on_full_arc > 0].mean() / 100 if on_full_arc.any() else 1.0
    worst = routes.model.add_variables("worst_risk", instance["periods"].head(1), []).total(unit)
    for n, period in enumerate(instance["periods"]["period"]):
        risk = routes.weighted_load(of_goods, bilinear, period) + drive.total(
            of_vehicle * (drive.rows["period"] == period)
        )
        routes.model.add_at_most_zero(f"risk_{n}", risk - worst)
    return worst
