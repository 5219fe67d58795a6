"""`routing` as a mixed-integer program, on the shared routes and stock rules."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import Formulation, look_up
from ..delivery import formulate as delivery
from ..delivery.formulate import CELL, Routes
from ..linopy_algebra import Algebra, plus
from ..model import Plan
from .tables import RoutingOptions


def formulate(instance: Instance, options: RoutingOptions) -> Formulation:
    algebra, cells, bilinear = Algebra(), delivery.customer_cells(instance), options.form == "bilinear"
    # Nothing is made beyond the demand to come, but the plant's initial stock may be cheaper to hold elsewhere.
    at_plant = instance["stock"].merge(instance["sites"].query("role == 'plant'"))
    routes = delivery.route_decisions(
        algebra, instance, options, cells, cells["to_come"] + look_up(cells, at_plant, ["product"], "initial")
    )
    offers = (
        cells.merge(instance["production"])
        .query("outsource_cost < inf and to_come > 0")
        .eval("most = to_come")
    )
    outsourced = algebra.add_variables("outsourced", offers, CELL, upper=offers["most"])

    delivery.drive_in_trips(routes)
    delivery.carry_deliveries(routes)
    delivery.keep_stock(routes, options, outsourced)
    plant = delivery.run_plant(routes, instance, cells.assign(most=cells["to_come"]))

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
        return delivery.trips_and_deliveries(routes, x) | {
            d.name: d.table(x) for d in (plant.make, outsourced)
        }

    return replace(algebra.compile(objectives, plan), simplified=partial(delivery.without_loops, routes))


def _worst_risk(routes: Routes, instance: Instance, bilinear: bool) -> Any:
    """A variable that is at least every period's risk. It is counted in a typical arc's risk, to scale well."""
    drive, load = routes.drive, routes.load
    of_vehicle, of_goods = (d.rows.eval("accident_probability * severity * value") for d in (drive, load))
    on_full_arc = np.concatenate([of_vehicle, of_goods * load.rows["total"]])
    unit = on_full_arc[on_full_arc > 0].mean() / 100 if on_full_arc.any() else 1.0
    worst = routes.algebra.add_variables("worst_risk", instance["periods"].head(1), []).total(unit)
    for n, period in enumerate(instance["periods"]["period"]):
        risk = plus(
            drive.total(of_vehicle * (drive.rows["period"] == period)),
            routes.carried(of_goods, bilinear, period),
        )
        routes.algebra.add_at_most_zero(f"risk_{n}", plus(risk, -1 * worst))
    return worst
