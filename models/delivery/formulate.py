"""The routes, deliveries and stock of `routing` and `bilevel`, as a mixed-integer program.

This is a single-commodity flow formulation: loads flow along the arcs from the plant, which rules out any subtour
that delivers something. Arcs are indexed by vehicle type and not by vehicle, which avoids symmetry.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import LinearExpr, ModelBuilder, Total, Variables, look_up, sum_of
from .tables import DeliveryOptions
from .time_windows import add_time_windows, feasible_arcs
from .timing import Timing

ARC = ["origin", "destination"]
VISIT = ["period", "customer"]
DELIVERY = [*VISIT, "product"]
LOT = ["period", "product"]
# With more customers, the cuts against subtours of three customers cost more time than they save.
MAX_CUSTOMERS_FOR_THREE_CYCLES = 8


@dataclass(frozen=True)
class Routes:
    """The variables for routes and customers. `drive` and `visit` are binary, and `load` is the flow on an arc."""

    model: ModelBuilder
    plant: str
    periods: pd.Series
    timing: Timing
    drive: Variables
    visit: Variables
    load: Variables
    deliver: Variables
    stock: Variables

    @property
    def departures(self) -> Variables:
        return self.drive.where(self.drive.rows["origin"] == self.plant)

    def driving_cost(self) -> LinearExpr:
        return self.drive.total(self.drive.rows.eval("cost * cost_factor")) + self.departures.total(
            self.departures.rows["fixed_cost"]
        )

    def holding_cost(self) -> LinearExpr:
        return self.stock.total(self.stock.rows["holding_cost"])

    def weighted_load(self, weight: pd.Series, bilinear: bool, period: Any = None) -> Total:
        """The weighted sum of loads, in one period or in all. The published form multiplies each by its arc's binary."""
        chosen = np.asarray(
            (weight > 0) & (self.load.rows["period"] == period if period is not None else True)
        )
        load, weight = self.load.where(chosen), weight[chosen]
        return (
            load.times(weight).dot(self.drive.per(load.rows))
            if bilinear and chosen.any()
            else load.total(weight)
        )

    def empty_emissions(self) -> LinearExpr:
        return self.drive.total(self.drive.rows.eval("emission_factor * distance * empty_weight"))

    def emissions(self, bilinear: bool = False) -> Total:
        of_loads = self.weighted_load(self.load.rows.eval("emission_factor * distance"), bilinear)
        return sum_of([self.empty_emissions(), of_loads])

    def initial_stock(self, rows: pd.DataFrame) -> pd.Series:
        """The column `initial` in the rows of the first period, and zero in the others."""
        return rows["initial"] * (rows["period"] == self.periods.iloc[0])


def customer_cells(instance: Instance) -> pd.DataFrame:
    """A row for each period, customer and product, with its data and the demand still to come."""
    customers = instance["sites"].query("role == 'customer'").rename(columns={"site": "customer"})
    cells = (
        instance["periods"][["period"]].merge(customers, how="cross").merge(instance["products"], how="cross")
    )
    stock = instance["stock"].rename(columns={"site": "customer"})
    cells = cells.assign(
        **{name: look_up(cells, stock, ["customer", "product"], name) for name in ("holding_cost", "initial")}
    )
    cells["demand"] = look_up(cells, instance["demand"], DELIVERY, "quantity")
    cells["to_come"] = cells[::-1].groupby(["customer", "product"])["demand"].cumsum()
    return cells


def add_route_variables(
    model: ModelBuilder, instance: Instance, options: DeliveryOptions, cells: pd.DataFrame, useful: Vector
) -> Routes:
    """`useful` is, for each row of `cells`, the largest delivery that an optimal plan could need."""
    fleet, periods = instance["vehicles"].query("count > 0"), instance["periods"][["period"]]
    plant = instance["sites"].query("role == 'plant'")["site"].item()
    largest = fleet["capacity"].to_numpy().max(initial=0)
    cells = cells.assign(upper=np.minimum(np.minimum(useful, cells["storage"] + cells["demand"]), largest))
    max_by_period = periods.assign(max_shipped=look_up(periods, cells, ["period"], "upper"))

    arcs = max_by_period.merge(instance["arcs"], how="cross")
    timing = Timing.of(instance, options, fleet)
    driven = feasible_arcs(arcs.merge(fleet, how="cross"), timing)
    driven["capacity"] = np.minimum(driven["capacity"], driven["max_shipped"])
    # Products of equal value add the same risk and emissions, so they share one load variable.
    loaded = arcs[arcs["destination"] != plant].merge(cells[["value"]].drop_duplicates(), how="cross")
    return Routes(
        model,
        plant,
        periods=periods["period"],
        timing=timing,
        drive=model.add_variables("drive", driven, ["period", *ARC, "vehicle"], upper=1, integer=True),
        visit=model.add_variables(
            "visit", cells.drop_duplicates(VISIT)[[*VISIT, "storage"]], VISIT, upper=1, integer=True
        ),
        load=model.add_variables(
            "load", loaded, ["period", *ARC, "value"], upper=np.minimum(loaded["max_shipped"], largest)
        ),
        deliver=model.add_variables("deliveries", cells, DELIVERY, upper=cells["upper"]),
        stock=model.add_variables("stock", cells, DELIVERY),
    )


def add_trip_constraints(routes: Routes) -> None:
    """The arcs driven form trips from the plant, which the fleet can make."""
    _leave_in_the_vehicle_that_arrived(routes)
    _visit_at_most_once(routes)
    _limit_trips_to_fleet(routes)
    if routes.timing.has_deadlines:
        add_time_windows(routes.model, routes.drive, routes.visit.rows[VISIT], routes.timing)
    # The rest are valid inequalities, which only tighten the LP relaxation.
    _require_a_trip_for_any_visit(routes)
    _cut_two_cycles(routes)
    if routes.visit.rows["customer"].nunique() <= MAX_CUSTOMERS_FOR_THREE_CYCLES:
        _cut_three_cycles(routes)


def _leave_in_the_vehicle_that_arrived(routes: Routes) -> None:
    drive = routes.drive
    calls = routes.visit.rows[VISIT].merge(drive.rows[["vehicle"]].drop_duplicates(), how="cross")
    arrivals, departures = drive.per(calls, destination="customer"), drive.per(calls, origin="customer")
    routes.model.add_constraints("leave_as_arrived", (arrivals - departures).equals(0))


def _visit_at_most_once(routes: Routes) -> None:
    arrivals = routes.drive.per(routes.visit.rows, destination="customer")
    routes.model.add_constraints("one_visit", (arrivals - routes.visit.times()).equals(0))


def _limit_trips_to_fleet(routes: Routes) -> None:
    fleet = routes.drive.rows.drop_duplicates(["period", "vehicle"])[["period", "vehicle", "count"]]
    too_few = (
        fleet[["period", "vehicle"]],
        "the fleet is too small: the trips needed exceed its vehicles by {}",
    )
    routes.model.add_constraints("fleet", routes.departures.per(fleet) <= fleet["count"], elastic=too_few)


def _require_a_trip_for_any_visit(routes: Routes) -> None:
    trips = routes.departures.per(routes.visit.rows)
    routes.model.add_constraints("visits_need_a_trip", routes.visit.times() - trips <= 0)


def _cut_two_cycles(routes: Routes) -> None:
    drive = routes.drive
    pairs = drive.rows[["period", *ARC]].drop_duplicates()
    pairs = pairs[(pairs[ARC] != routes.plant).all(axis=1)]
    both_ways = drive.per(pairs) + drive.per(pairs, origin="destination", destination="origin")
    routes.model.add_constraints("no_two_cycle", both_ways - routes.visit.per(pairs, customer="origin") <= 0)


def _cut_three_cycles(routes: Routes) -> None:
    """Among customers a, b and c, no more arcs are driven than there are visits to a and b."""
    a, b, c = (routes.visit.rows[VISIT].rename(columns={"customer": name}) for name in "abc")
    triples = a.merge(b).merge(c).query("a < b and c != a and c != b")
    arcs = sum_of(
        routes.drive.per(triples, origin=i, destination=j) for i, j in itertools.permutations("abc", 2)
    )
    visits = sum_of(routes.visit.per(triples, customer=i) for i in "ab")
    routes.model.add_constraints("no_three_cycle", arcs - visits <= 0)


def add_load_constraints(routes: Routes) -> None:
    """Deliveries travel on the arcs driven."""
    _balance_loads(routes)
    _respect_vehicle_capacity(routes)
    _link_deliveries_to_visits(routes)


def _balance_loads(routes: Routes) -> None:
    """At each customer, the load falls by what is delivered."""
    load, keys = routes.load, [*VISIT, "value"]
    drops = routes.deliver.rows[keys].drop_duplicates()
    unloaded = load.per(drops, destination="customer") - load.per(drops, origin="customer")
    routes.model.add_constraints(
        "unload", (unloaded - replace(routes.deliver, keys=keys).per(drops)).equals(0)
    )


def _respect_vehicle_capacity(routes: Routes) -> None:
    arcs = routes.load.rows[["period", *ARC]].drop_duplicates()
    capacity = routes.drive.per(arcs, routes.drive.rows["capacity"])
    routes.model.add_constraints("vehicle_capacity", routes.load.per(arcs) - capacity <= 0)


def _link_deliveries_to_visits(routes: Routes) -> None:
    cells, delivered = routes.deliver.rows, routes.deliver.times()
    visited = routes.visit.per(cells)
    routes.model.add_constraints("deliver_on_a_visit", delivered - visited * cells["upper"] <= 0)
    # A valid inequality: whatever exceeds the period's demand ends up in closing stock.
    routes.model.add_constraints(
        "deliver_for_now_or_stock", delivered - visited * cells["demand"] - routes.stock.times() <= 0
    )


def add_stock_constraints(routes: Routes, options: DeliveryOptions, *other_arrivals: Variables) -> None:
    """`other_arrivals` reach customers without a vehicle, as outsourced goods do."""
    _balance_customer_stock(routes, other_arrivals)
    _respect_customer_storage(routes, options.storage_rule)


def _balance_customer_stock(routes: Routes, other_arrivals: Sequence[Variables]) -> None:
    stock, cells = routes.stock, routes.stock.rows
    arrivals = sum((other.per(cells) for other in other_arrivals), routes.deliver.times())
    used = stock.delayed("period", routes.periods).per(cells) + arrivals - stock.times()
    routes.model.add_constraints(
        "customer_stock",
        used.equals(cells["demand"] - routes.initial_stock(cells)),
        elastic=(cells[DELIVERY], "demand exceeds what can be delivered by {}"),
    )


def _respect_customer_storage(routes: Routes, storage_rule: str) -> None:
    stores = routes.visit.rows.query("storage < inf")
    # The stock just after arrival is the closing stock plus the period's demand.
    used = look_up(stores, routes.stock.rows, VISIT, "demand") * (storage_rule == "on_arrival")
    routes.model.add_constraints(
        "storage",
        routes.stock.per(stores) <= stores["storage"] - used,
        elastic=(stores[VISIT], "customers' storage is short by {}"),
    )
    if storage_rule == "per_delivery":
        allowed = routes.visit.per(stores) * stores["storage"]
        routes.model.add_constraints("storage_per_delivery", routes.deliver.per(stores) - allowed <= 0)


@dataclass(frozen=True)
class Plant:
    """The plant's lot-sizing variables."""

    make: Variables
    setup: Variables
    stock: Variables

    def cost(self) -> LinearExpr:
        return sum_of(
            d.total(d.rows[c])
            for d, c in ((self.make, "unit_cost"), (self.setup, "setup_cost"), (self.stock, "holding_cost"))
        )


def add_plant(
    routes: Routes, instance: Instance, shipped_later: pd.DataFrame, *other_arrivals: Variables
) -> Plant:
    """Add capacitated lot sizing at the plant.

    The column `upper` of `shipped_later` bounds what can ship from each period on, and so bounds each lot.
    `other_arrivals` reach the plant without being made there.
    """
    model, periods = routes.model, instance["periods"]
    lots = instance["production"].merge(periods, on="period")
    lots["upper"] = np.minimum(lots["production_capacity"], look_up(lots, shipped_later, LOT, "upper"))
    cells = periods[["period"]].merge(instance["products"], how="cross")
    own = instance["stock"].query("site == @routes.plant")
    cells = cells.assign(
        **{name: look_up(cells, own, ["product"], name) for name in ("holding_cost", "initial")}
    )
    plant = Plant(
        model.add_variables("production", lots, LOT, upper=lots["upper"]),
        model.add_variables("setup", lots, LOT, upper=1, integer=True),
        model.add_variables("plant_stock", cells, LOT),
    )
    _balance_plant_stock(routes, plant, other_arrivals)
    _link_production_to_setups(model, plant)
    _respect_production_capacity(model, plant, periods)
    _respect_plant_storage(routes, plant, instance)
    return plant


def _balance_plant_stock(routes: Routes, plant: Plant, other_arrivals: Sequence[Variables]) -> None:
    cells = plant.stock.rows
    arrivals = sum_of(source.per(cells) for source in (plant.make, *other_arrivals))
    opening = plant.stock.delayed("period", routes.periods).per(cells)
    routes.model.add_constraints(
        "plant_balance",
        (opening + arrivals - routes.deliver.per(cells) - plant.stock.times()).equals(
            -routes.initial_stock(cells)
        ),
        elastic=(cells[LOT], "what the plant can make and store is off by {}"),
    )


def _link_production_to_setups(model: ModelBuilder, plant: Plant) -> None:
    model.add_constraints(
        "set_up_to_make", plant.make.times() - plant.setup.times(plant.make.rows["upper"]) <= 0
    )


def _respect_production_capacity(model: ModelBuilder, plant: Plant, periods: pd.DataFrame) -> None:
    limited = periods.query("production_capacity < inf")
    model.add_constraints("production_capacity", plant.make.per(limited) <= limited["production_capacity"])


def _respect_plant_storage(routes: Routes, plant: Plant, instance: Instance) -> None:
    """A storage that can never fill gets no constraint, as in `bilevel` its size would become a big-M."""
    storage = instance["sites"].query("role == 'plant'")["storage"].item()
    if storage < routes.initial_stock(plant.stock.rows).sum() + plant.make.rows["upper"].sum():
        routes.model.add_constraints("plant_storage", plant.stock.per(instance["periods"]) <= storage)
