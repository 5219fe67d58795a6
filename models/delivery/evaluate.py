"""Checking trips and stock from a plan's tables alone. It shares no code with formulation or search."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..audit import ROUNDING, Audit
from ..model import Plan
from .evaluate_times import TIMES, check_access, check_times
from .tables import DeliveryOptions, has_times


@dataclass(frozen=True)
class Ledger:
    """Turns tables into arrays by period, site and product, and back."""

    audit: Audit
    axes: dict[str, pd.Index]
    plant: int

    @classmethod
    def of(cls, instance: Instance) -> "Ledger":
        axes = {key: pd.Index(instance[f"{key}s"][key]) for key in ("period", "site", "product")}
        return cls(
            Audit(instance["demand"]["quantity"]), axes, int((instance["sites"]["role"] == "plant").argmax())
        )

    def array(
        self, rows: pd.DataFrame, keys: list[str], column: str = "quantity", missing: float = 0.0
    ) -> np.ndarray:
        axes = [self.axes.get(key, self.axes["site"]) for key in keys]
        places = np.array([axis.get_indexer(rows[key]) for axis, key in zip(axes, keys, strict=True)])
        known, values = (places >= 0).all(axis=0), rows[column].to_numpy(dtype=float)
        if "customer" in keys:
            known &= places[keys.index("customer")] != self.plant
        named = ", ".join(f"{key} {{{key}}}" for key in keys)
        self.audit.check("unknown_row", rows, ~known, f"the instance has no {named}")
        self.audit.check(
            "negative", rows, values < -self.audit.noise, f"the quantity for {named} is negative"
        )
        filled = np.full([len(axis) for axis in axes], missing)
        filled[tuple(places[:, known])] = values[known]
        return filled

    def rows(self, chosen: np.ndarray, keys: list[str], **columns: np.ndarray) -> pd.DataFrame:
        named = {key: self.axes[key][place] for key, place in zip(keys, np.nonzero(chosen), strict=True)}
        return pd.DataFrame(
            named | {name: np.broadcast_to(array, chosen.shape)[chosen] for name, array in columns.items()}
        )

    def check(
        self, rule: str, broken: np.ndarray, keys: list[str], sentence: str, **columns: np.ndarray
    ) -> None:
        """`Audit.check` for an array whose axes are `keys`."""
        if broken.any():
            rows = self.rows(broken, keys, **columns)
            self.audit.check(rule, rows, np.ones(len(rows), dtype=bool), sentence)


def check_trips(
    ledger: Ledger, instance: Instance, options: DeliveryOptions, stops: pd.DataFrame, delivered: np.ndarray
) -> pd.DataFrame:
    """Returns a row for each arc driven, with the columns of the arc and of its vehicle.

    `load` is what is on board, `cargo_value` its value, and `next_drop` the delivery at the arc's end.
    """
    audit, sites, fleet = ledger.audit, ledger.axes["site"], instance["vehicles"].set_index("vehicle")
    stops = stops.assign(
        t=ledger.axes["period"].get_indexer(stops["period"]), i=sites.get_indexer(stops["site"])
    )
    unknown = (
        (stops["t"] < 0)
        | (stops["i"] < 0)
        | (stops["i"] == ledger.plant)
        | ~stops["vehicle"].isin(fleet.index)
    )
    audit.check(
        "unknown_row",
        stops,
        unknown,
        "the instance has no period {period}, vehicle {vehicle} or customer {site}",
    )
    stops = stops[~unknown].sort_values(["period", "trip", "position"], kind="stable")
    visits = np.zeros(delivered.shape[:2])
    np.add.at(visits, (stops["t"].to_numpy(), stops["i"].to_numpy()), 1)
    amounts, values = delivered.sum(axis=2), delivered @ instance["products"]["value"].to_numpy()
    ledger.check(
        "one_visit",
        visits > 1,
        ["period", "site"],
        "customer {site} is visited more than once in period {period}",
    )
    unvisited = (visits == 0) & (amounts > audit.noise)
    ledger.check(
        "delivery_without_visit",
        unvisited,
        ["period", "site"],
        "customer {site} gets {amount} in period {period}, but no trip stops there",
        amount=amounts,
    )

    legs, trips, names = [], {}, list(sites)
    for stop in stops.itertuples(index=False):
        trips.setdefault((stop.period, stop.trip), []).append(stop)
    for (period, trip), calls in trips.items():
        t, path = calls[0].t, [ledger.plant, *(call.i for call in calls), ledger.plant]
        if len({call.vehicle for call in calls}) > 1:
            row = pd.DataFrame({"period": [period], "trip": trip})
            audit.check("one_vehicle", row, [True], "trip {trip} of period {period} changes its vehicle")
        for k in range(len(path) - 1):
            ahead = path[k + 1 : -1]
            on_board = amounts[t, ahead].sum(), values[t, ahead].sum(), amounts[t, ahead[:1]].sum()
            legs.append(
                (period, trip, calls[0].vehicle, k == 0, names[path[k]], names[path[k + 1]], *on_board)
            )
    types = {
        "period": stops["period"].dtype,
        "trip": stops["trip"].dtype,
        "vehicle": "str",
        "first": bool,
        "origin": "str",
        "destination": "str",
    }
    types |= dict.fromkeys(("load", "cargo_value", "next_drop"), float)
    driven = (
        pd.DataFrame(legs, columns=list(types))
        .astype(types)
        .join(fleet, on="vehicle")
        .merge(instance["arcs"], how="left", on=["origin", "destination"])
    )

    audit.check(
        "missing_arc",
        driven,
        driven["cost"].isna(),
        "trip {trip} of period {period} drives from {origin} to {destination}, where there is no arc",
    )
    leaving = driven[driven["first"]]
    audit.check(
        "vehicle_capacity",
        leaving,
        audit.exceeds(leaving["load"], leaving["capacity"]),
        "trip {trip} of period {period} carries {load}, above its capacity of {capacity}",
    )
    used = leaving.groupby(["period", "vehicle", "count"], as_index=False).size()
    audit.check(
        "fleet_size",
        used,
        used["size"] > used["count"],
        "period {period} has {size} trips by {vehicle}, but the fleet has {count}",
    )
    driven["cost"] *= driven["cost_factor"]
    check_access(audit, instance, driven)
    return check_times(audit, instance, driven, options.speed) if has_times(instance, options) else driven


def check_stock(
    ledger: Ledger,
    instance: Instance,
    options: DeliveryOptions,
    delivered: np.ndarray,
    to_customers: np.ndarray | float,
    to_plant: np.ndarray,
) -> np.ndarray:
    """Returns closing stock. `to_customers` arrives without a vehicle, and `to_plant` is all that the plant receives."""
    audit, places = ledger.audit, ["period", "site"]
    arrives = delivered + to_customers
    leaves = ledger.array(instance["demand"], ["period", "customer", "product"])
    arrives[:, ledger.plant], leaves[:, ledger.plant] = to_plant, delivered.sum(axis=1)
    had = ledger.array(instance["stock"], ["site", "product"], "initial") + arrives.cumsum(axis=0)
    used = leaves.cumsum(axis=0)
    closing, storage = had - used, instance["sites"]["storage"].to_numpy()
    customer = np.arange(len(storage)) != ledger.plant
    short = audit.overdrawn(had, used)
    sentence = "{site} is short of {missing} of {product} in period {period}"
    for rule, sites in (("balance", ~customer), ("demand", customer)):
        ledger.check(rule, short & sites[:, None], [*places, "product"], sentence, missing=-closing)

    limited = {"ends period {period} with": closing.sum(axis=2)}
    if options.storage_rule == "on_arrival":
        limited["holds, on arrival in period {period},"] = (closing + leaves).sum(axis=2) * customer
    if options.storage_rule == "per_delivery":
        limited["gets, in one delivery in period {period},"] = delivered.sum(axis=2)
    for words, amount in limited.items():
        # Stock is a difference of running totals, and only as exact as they are.
        over = audit.exceeds(amount, storage + ROUNDING * had.sum(axis=2))
        ledger.check(
            "storage",
            over,
            places,
            f"{{site}} {words} {{amount}}, above its storage of {{storage}}",
            amount=amount,
            storage=storage,
        )
    return audit.left_over(had, used)


def check_production(ledger: Ledger, instance: Instance, plan: Plan) -> tuple[np.ndarray, dict[str, float]]:
    """Returns what is made, and what that costs."""
    audit, keys = ledger.audit, ["period", "product"]
    made = ledger.array(plan["production"], keys)
    capacity = instance["periods"]["production_capacity"].to_numpy()
    unit, setup = (
        ledger.array(instance["production"], keys, column, np.nan) for column in ("unit_cost", "setup_cost")
    )
    ledger.check(
        "unknown_row",
        (made > audit.noise) & np.isnan(unit),
        keys,
        "{product} cannot be made in period {period}",
    )
    total = made.sum(axis=1)
    ledger.check(
        "production_capacity",
        audit.exceeds(total, capacity),
        keys[:1],
        "period {period} makes {total}, above its capacity of {capacity}",
        total=total,
        capacity=capacity,
    )
    return made, {"production": np.nansum(made * unit), "setups": np.nansum(setup[made > audit.negligible])}


def driving_costs(legs: pd.DataFrame) -> dict[str, float]:
    return {"driving": legs["cost"].sum(), "trips' fixed costs": legs.loc[legs["first"], "fixed_cost"].sum()}


def emission_parts(legs: pd.DataFrame, load: str = "load") -> dict[str, float]:
    rate = legs["emission_factor"] * legs["distance"]
    return {"vehicles' own weight": (rate * legs["empty_weight"]).sum(), "load": (rate * legs[load]).sum()}


def detail_tables(ledger: Ledger, legs: pd.DataFrame, closing: np.ndarray) -> dict[str, pd.DataFrame]:
    return {
        "legs": legs[
            [
                "period",
                "trip",
                "vehicle",
                "origin",
                "destination",
                "load",
                "capacity",
                "cost",
                *(name for name in TIMES if name in legs),
            ]
        ],
        "stock": ledger.rows(closing > 0, ["period", "site", "product"], quantity=closing),
    }
