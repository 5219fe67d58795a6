"""Quick proofs that a delivery instance is infeasible. They hold at any size, and need no solver."""

import numpy as np

from ...inputs.tables import name_text
from ...solvers.program import Vector
from .arrays import DeliveryArrays

MAX_REASONS = 12


def infeasibility_reasons(arrays: DeliveryArrays, plant_must_supply: bool = True) -> list[str]:
    # Demand must come by vehicle unless it can be outsourced in its period or an earlier one.
    needed = arrays.net_demand * ~np.logical_or.accumulate(np.isfinite(arrays.outsource_cost))[:, None, :]
    by_customer = needed.sum(axis=2)
    reasons = (
        _storage_overflows(arrays)
        or _unservable_customers(arrays, by_customer)
        or _customer_shortages(arrays, by_customer)
        or _fleet_shortage(arrays, by_customer)
    )
    return (reasons + (_production_shortage(arrays, needed.sum(axis=1)) if plant_must_supply else []))[
        :MAX_REASONS
    ]


def _exceeds(amount: Vector, available: Vector | float) -> Vector:
    return amount > available + 1e-9 * np.abs(amount)


def _storage_overflows(arrays: DeliveryArrays) -> list[str]:
    reasons, overflow = [], -arrays.room
    for site in np.flatnonzero((overflow[:, 1:] > arrays.noise).any(axis=0)) + 1:
        t = overflow[:, site].argmax()
        reasons.append(
            f"in period {name_text(arrays.periods[t])}, the initial stock or demand of customer {arrays.sites[site]} "
            f"exceeds its storage by {overflow[t, site]:,.6g}, under the rule {arrays.storage_rule}."
        )
    return reasons


def _unservable_customers(arrays: DeliveryArrays, needed: Vector) -> list[str]:
    reasons = arrays.timing.unservable_customers().items()
    return [
        f"no vehicle can serve customer {arrays.sites[site]}: {why}."
        for site, why in reasons
        if needed[:, site].sum() > arrays.noise
    ]


def _customer_shortages(arrays: DeliveryArrays, needed: Vector) -> list[str]:
    """Even the largest vehicle, calling in every period and filling the storage, may not keep up."""
    largest = np.minimum(
        np.where(arrays.timing.admits, arrays.fleet[["capacity"]], 0).max(axis=0, initial=0),
        arrays.max_delivery,
    )
    reasons, stock = {}, np.zeros(len(arrays.sites))
    for t, period in enumerate(arrays.periods):
        for site in np.flatnonzero(_exceeds(needed[t], stock + largest)):
            reasons.setdefault(
                site,
                f"customer {arrays.sites[site]} is short by {needed[t, site] - stock[site] - largest[site]:,.6g} "
                f"in period {name_text(period)}: "
                f"it is visited once a period, the fleet can bring it {largest[site]:,.6g} at a time, "
                f"and it can have {stock[site]:,.6g} in store.",
            )
        stock = np.clip(stock + largest - needed[t], 0, np.maximum(arrays.room[t], 0))
    return list(reasons.values())


def _fleet_shortage(arrays: DeliveryArrays, needed: Vector) -> list[str]:
    capacity, count = arrays.fleet["capacity"].to_numpy(), arrays.fleet["count"].to_numpy()
    carried = float(capacity @ count)
    for first in range(len(needed)):
        stored = np.maximum(arrays.room[first - 1], 0) if first else 0
        due = np.maximum(needed[first:].cumsum(axis=0) - stored, 0)
        for span in np.flatnonzero(_exceeds(due.sum(axis=1), carried * np.arange(1, len(due) + 1)))[:1]:
            excess, last = due[span].sum() - carried * (span + 1), name_text(arrays.periods[first + span])
            return [f"by period {last}, demand exceeds what the fleet can carry by {excess:,.6g}."]
        # No two deliveries of more than half the largest vehicle can share one.
        if (bulky := int(_exceeds(due[0], capacity.max(initial=0) / 2).sum())) > count.sum():
            when = name_text(arrays.periods[first])
            return [
                f"in period {when}, {bulky} customers each need over half a vehicle, and the fleet has {count.sum():g}."
            ]
    return []


def _production_shortage(arrays: DeliveryArrays, needed: Vector) -> list[str]:
    to_make = np.maximum(needed.cumsum(axis=0) - arrays.initial[0], 0)
    possible = np.isfinite(arrays.setup_cost)
    for t, p in np.argwhere((to_make > arrays.noise) & ~np.logical_or.accumulate(possible))[:1]:
        return [
            f"{to_make[t, p]:,.6g} of {arrays.products[p]} are needed by period {name_text(arrays.periods[t])}, "
            "and none can be made by then."
        ]
    capacity = np.where(possible.any(axis=1), arrays.production_capacity, 0).cumsum()
    for t in np.flatnonzero(_exceeds(to_make.sum(axis=1), capacity))[:1]:
        return [
            f"by period {name_text(arrays.periods[t])}, demand exceeds production capacity by {to_make[t].sum() - capacity[t]:,.6g}."
        ]
    return []
