"""Routes, deliveries and stock as a mixed-integer program.

Arcs are indexed by vehicle type and not by vehicle, so there is no symmetry to branch through. Loads flow
along the arcs from the plant, which also rules out any loop that delivers without passing it.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import look_up
from ..linopy_algebra import Algebra, Decision, each, plus
from ..model import Plan
from .hours import drivable, keep_hours
from .tables import DeliveryOptions
from .timing import Timing

ARC = ["origin", "destination"]
CELL = ["period", "customer", "product"]
# With more customers, the rows that rule out loops of three cost more than they save.
MOST_FOR_TRIANGLES = 8


@dataclass(frozen=True)
class Routes:
    algebra: Algebra
    plant: str
    following: dict
    timing: Timing
    drive: Decision
    visit: Decision
    load: Decision
    deliver: Decision
    stock: Decision

    @property
    def departures(self) -> Decision:
        return self.drive.where(self.drive.rows["origin"] == self.plant)

    def driving_cost(self) -> Any:
        return self.drive.total(self.drive.rows.eval("cost * cost_factor")) + self.departures.total(
            self.departures.rows["fixed_cost"]
        )

    def holding_cost(self) -> Any:
        return self.stock.total(self.stock.rows["holding_cost"])

    def carried(self, weight: pd.Series, bilinear: bool, period: Any = None) -> Any:
        """The weighted sum of loads. The published form multiplies each by "its arc is driven"."""
        chosen = np.asarray(
            (weight > 0) & (self.load.rows["period"] == period if period is not None else True)
        )
        load, weight = self.load.where(chosen), weight[chosen]
        return (
            (self.drive.per(load.rows) * load.times(weight)).sum()  # only the left factor may be a sum
            if bilinear and chosen.any()
            else load.total(weight)
        )

    def empty_emissions(self) -> Any:
        return self.drive.total(self.drive.rows.eval("emission_factor * distance * empty_weight"))

    def emissions(self, bilinear: bool = False) -> Any:
        return plus(
            self.empty_emissions(), self.carried(self.load.rows.eval("emission_factor * distance"), bilinear)
        )


def customer_cells(instance: Instance) -> pd.DataFrame:
    """A row for each period, customer and product, with its data and the demand still to come."""
    customers = instance["sites"].query("role == 'customer'").rename(columns={"site": "customer"})
    cells = (
        instance["periods"][["period"]].merge(customers, how="cross").merge(instance["products"], how="cross")
    )
    stock = instance["stock"].rename(columns={"site": "customer"})
    cells = cells.assign(
        **{name: look_up(cells, stock, CELL[1:], name) for name in ("holding_cost", "initial")}
    )
    cells["demand"] = look_up(cells, instance["demand"], CELL, "quantity")
    cells["to_come"] = cells[::-1].groupby(CELL[1:])["demand"].cumsum()
    return cells


def route_decisions(
    algebra: Algebra, instance: Instance, options: DeliveryOptions, cells: pd.DataFrame, wanted: Vector
) -> Routes:
    """`wanted` is the most that it could ever pay to deliver to each cell."""
    fleet, periods = instance["vehicles"].query("count > 0"), instance["periods"][["period"]]
    plant = instance["sites"].query("role == 'plant'")["site"].item()
    largest = fleet["capacity"].to_numpy().max(initial=0)
    cells = cells.assign(most=np.minimum(np.minimum(wanted, cells["storage"] + cells["demand"]), largest))
    totals = periods.assign(total=look_up(periods, cells, ["period"], "most"))

    arcs = totals.merge(instance["arcs"], how="cross")
    timing = Timing.of(instance, options, fleet)
    driven = drivable(arcs.merge(fleet, how="cross"), timing)
    driven["capacity"] = np.minimum(driven["capacity"], driven["total"])
    # Products of one value are the same to risk and to emissions, so they travel as one load.
    loaded = arcs[arcs["destination"] != plant].merge(cells[["value"]].drop_duplicates(), how="cross")
    return Routes(
        algebra,
        plant,
        following=dict(itertools.pairwise(periods["period"])),
        timing=timing,
        drive=algebra.add_variables("drive", driven, ["period", *ARC, "vehicle"], upper=1, integer=True),
        visit=algebra.add_variables(
            "visit", cells.drop_duplicates(CELL[:2])[[*CELL[:2], "storage"]], CELL[:2], upper=1, integer=True
        ),
        load=algebra.add_variables(
            "load", loaded, ["period", *ARC, "value"], upper=np.minimum(loaded["total"], largest)
        ),
        deliver=algebra.add_variables("deliveries", cells, CELL, upper=cells["most"]),
        stock=algebra.add_variables("stock", cells, CELL),
    )


def drive_in_trips(routes: Routes) -> None:
    add_constraints, drive, visits = routes.algebra.add_constraints, routes.drive, routes.visit.rows
    calls = visits[CELL[:2]].merge(drive.rows[["vehicle"]].drop_duplicates(), how="cross")
    add_constraints(
        "leave_as_arrived",
        drive.per(calls, destination="customer") - drive.per(calls, origin="customer") == 0,
    )
    add_constraints("one_visit", drive.per(visits, destination="customer") - routes.visit.times() == 0)
    fleet = drive.rows.drop_duplicates(["period", "vehicle"])[["period", "vehicle", "count"]]
    too_few = (
        fleet[["period", "vehicle"]],
        "the fleet is too small: the trips needed exceed its vehicles by {}",
    )
    add_constraints("fleet", routes.departures.per(fleet) <= each(fleet["count"]), elastic=too_few)

    if routes.timing.limits_time:
        keep_hours(routes.algebra, drive, visits[CELL[:2]], routes.timing)

    # The rest holds for any whole solution, and tightens the relaxation.
    add_constraints("visits_need_a_trip", routes.visit.times() - routes.departures.per(visits) <= 0)
    pairs = (
        drive.rows[["period", *ARC]]
        .drop_duplicates()
        .query("origin != @routes.plant and destination != @routes.plant")
    )
    both_ways = drive.per(pairs) + drive.per(pairs, origin="destination", destination="origin")
    add_constraints("no_shuttle", both_ways - routes.visit.per(pairs, customer="origin") <= 0)
    if visits["customer"].nunique() <= MOST_FOR_TRIANGLES:
        one, other, third = (visits[CELL[:2]].rename(columns={"customer": name}) for name in "abc")
        threes = one.merge(other).merge(third).query("a < b and c != a and c != b")
        within = sum(drive.per(threes, origin=i, destination=j) for i, j in itertools.permutations("abc", 2))
        add_constraints("no_triangle", within - sum(routes.visit.per(threes, customer=i) for i in "ab") <= 0)


def carry_deliveries(routes: Routes) -> None:
    add_constraints, load, deliver = routes.algebra.add_constraints, routes.load, routes.deliver
    drops = deliver.rows[["period", "customer", "value"]].drop_duplicates()
    dropped = replace(deliver, keys=["period", "customer", "value"]).per(drops)
    add_constraints(
        "unload", load.per(drops, destination="customer") - load.per(drops, origin="customer") - dropped == 0
    )
    legs = load.rows[["period", *ARC]].drop_duplicates()
    add_constraints(
        "vehicle_capacity", load.per(legs) - routes.drive.per(legs, routes.drive.rows["capacity"]) <= 0
    )

    cells = deliver.rows
    add_constraints(
        "deliver_on_a_visit", deliver.times() - routes.visit.per(cells) * each(cells["most"]) <= 0
    )
    add_constraints(
        "deliver_for_now_or_stock",
        deliver.times() - routes.visit.per(cells) * each(cells["demand"]) - routes.stock.times() <= 0,
    )


def keep_stock(routes: Routes, options: DeliveryOptions, *other_arrivals: Decision) -> None:
    add_constraints, stock, cells = routes.algebra.add_constraints, routes.stock, routes.stock.rows
    arrivals = sum((other.per(cells) for other in other_arrivals), routes.deliver.times())
    initial = cells["initial"] * ~cells["period"].isin(routes.following.values())
    balance = stock.shifted("period", routes.following).per(cells) + arrivals - stock.times()
    add_constraints(
        "customer_stock",
        balance == each(cells["demand"] - initial),
        elastic=(cells[CELL], "demand exceeds what can be delivered by {}"),
    )

    stores = routes.visit.rows.query("storage < inf")
    # What is there on arrival is the closing stock and the period's demand.
    used = look_up(stores, cells, CELL[:2], "demand") * (options.storage_rule == "on_arrival")
    add_constraints(
        "storage",
        stock.per(stores) <= each(stores["storage"] - used),
        elastic=(stores[CELL[:2]], "customers' storage is short by {}"),
    )
    if options.storage_rule == "per_delivery":
        add_constraints(
            "storage_per_delivery",
            routes.deliver.per(stores) - routes.visit.per(stores) * each(stores["storage"]) <= 0,
        )


@dataclass(frozen=True)
class Plant:
    make: Decision
    setup: Decision
    stock: Decision

    def cost(self) -> Any:
        return sum(
            d.total(d.rows[c])
            for d, c in ((self.make, "unit_cost"), (self.setup, "setup_cost"), (self.stock, "holding_cost"))
        )


def run_plant(
    routes: Routes, instance: Instance, shipped_later: pd.DataFrame, *other_arrivals: Decision
) -> Plant:
    """`shipped_later` has, by period and product, the `most` that could ship from then on."""
    algebra, keys, periods = routes.algebra, ["period", "product"], instance["periods"]
    lots = instance["production"].merge(periods, on="period")
    lots["most"] = np.minimum(lots["production_capacity"], look_up(lots, shipped_later, keys, "most"))
    cells, own = (
        periods[["period"]].merge(instance["products"], how="cross"),
        instance["stock"].query("site == @routes.plant"),
    )
    cells = cells.assign(
        **{name: look_up(cells, own, ["product"], name) for name in ("holding_cost", "initial")}
    )
    make = algebra.add_variables("production", lots, keys, upper=lots["most"])
    plant = Plant(
        make,
        algebra.add_variables("setup", lots, keys, upper=1, integer=True),
        algebra.add_variables("plant_stock", cells, keys),
    )

    arrivals = sum((other.per(cells) for other in other_arrivals), make.per(cells))
    balance = (
        plant.stock.shifted("period", routes.following).per(cells)
        + arrivals
        - routes.deliver.per(cells)
        - plant.stock.times()
    )
    initial = cells["initial"] * ~cells["period"].isin(routes.following.values())
    algebra.add_constraints(
        "plant_balance",
        balance == each(-initial),
        elastic=(cells[keys], "what the plant can make and store is off by {}"),
    )
    algebra.add_constraints("set_up_to_make", make.times() - plant.setup.times(lots["most"]) <= 0)
    limited = periods.query("production_capacity < inf")
    algebra.add_constraints("production_capacity", make.per(limited) <= each(limited["production_capacity"]))
    # A storage that can never fill gets no row, which for a follower would be a big-M of that size.
    storage = instance["sites"].query("role == 'plant'")["storage"].item()
    if storage < initial.sum() + lots["most"].sum():
        algebra.add_constraints("plant_storage", plant.stock.per(periods) <= storage)
    return plant


def without_loops(routes: Routes, x: Vector) -> Vector:
    """A loop that never passes the plant delivers nothing. A solver may drive one where that is free, or within its gap."""
    stops, x = _stops(routes, x).rename(columns={"site": "customer"}).assign(one=1), x.copy()
    for decision, end in ((routes.drive, "origin"), (routes.load, "origin"), (routes.visit, "customer")):
        places = decision.rows.assign(customer=decision.rows[end])
        on_a_trip = (look_up(places, stops, CELL[:2], "one") > 0) | (places["customer"] == routes.plant)
        x[decision.labels[~on_a_trip.to_numpy()]] = 0
    return x


def trips_and_deliveries(routes: Routes, x: Vector) -> Plan:
    return {"stops": routes.timing.with_times(_stops(routes, x)), "deliveries": routes.deliver.table(x)}


def _stops(routes: Routes, x: Vector) -> pd.DataFrame:
    """Trips are followed from the plant."""
    driven, stops = routes.drive.table(x, above=0.5), []
    for period, arcs in driven.groupby("period"):
        onward = dict(zip(arcs["origin"], arcs["destination"], strict=True))
        for trip, first in enumerate(arcs[arcs["origin"] == routes.plant].itertuples(), start=1):
            site, positions = first.destination, itertools.count(1)
            while site != routes.plant:
                stops.append((period, trip, first.vehicle, next(positions), site))
                site = onward[site]
    return stops_table(stops, driven["period"].dtype)


def stops_table(stops: list[tuple], period_type: Any) -> pd.DataFrame:
    types = {"period": period_type, "trip": "int64", "vehicle": "str", "position": "int64", "site": "str"}
    return pd.DataFrame(stops, columns=list(types)).astype(types)


def whole_decisions(decisions: Mapping[str, Decision], plan: Plan, size: int) -> Vector:
    """A vector with a plan's arcs, visits and setups filled in, from which a solver can find the rest."""
    x, stops, drive = np.zeros(size), plan["stops"], decisions["drive"]
    plant = next(iter(set(drive.rows["origin"]) - set(decisions["visit"].rows["customer"])), "")
    trips = stops.groupby(["period", "trip"])
    out = stops.assign(origin=trips["site"].shift(fill_value=plant), destination=stops["site"])
    back = trips.tail(1).assign(origin=lambda last: last["site"], destination=plant)
    chosen = {
        "drive": pd.concat([out, back]),
        "visit": stops.rename(columns={"site": "customer"}),
        "setup": plan["production"],
    }
    for name, rows in chosen.items():
        x[decisions[name].labels] = look_up(
            decisions[name].rows, rows.assign(one=1), decisions[name].keys, "one"
        )
    return x
