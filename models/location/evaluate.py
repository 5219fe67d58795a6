"""Scoring a `location` plan from its tables alone. It shares no code with the formulation."""

from typing import Any

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..audit import Audit, totals_by_key
from ..model import Evaluation, Plan
from .tables import LocationOptions

LANE_KEYS = {
    "inbound": ["plant", "warehouse", "mode", "product"],
    "outbound": ["warehouse", "customer", "mode", "product"],
    "outside": ["customer", "product", "mode"],
}
NO_SUCH_LANE = {
    "inbound": "there is no lane from {plant} to {warehouse} by {mode} for {product}",
    "outbound": "there is no lane from {warehouse} to {customer} by {mode} for {product}",
    "outside": "there is no outside offer of {product} to {customer} by {mode}",
}


def evaluate(instance: Instance, options: LocationOptions, plan: Plan) -> Evaluation:
    audit = Audit(instance["demand"]["quantity"])
    flows = {
        name: audit.priced(plan[name], instance[name], keys, NO_SUCH_LANE[name])
        for name, keys in LANE_KEYS.items()
    }
    plants = _check_sites(audit, instance, plan, "plant", plan["inbound"], options.max_plants)
    warehouses = _check_sites(audit, instance, plan, "warehouse", plan["outbound"], options.max_warehouses)
    _check_flows(audit, instance, options, plan)

    sites = pd.concat([plants, warehouses], ignore_index=True)
    opened = sites[sites["open"]]
    time_cost = instance["products"].set_index("product")["time_cost"]
    cost = {
        "plants": (plants["fixed_cost"] * plants["open"]).sum(),
        "warehouses": (warehouses["fixed_cost"] * warehouses["open"]).sum(),
        "inbound transport": flows["inbound"]["quantity"] @ flows["inbound"]["unit_cost"],
        "outbound transport": flows["outbound"]["quantity"] @ flows["outbound"]["unit_cost"],
        "lead time": sum(
            lanes["quantity"].to_numpy()
            * lanes["lead_time"].to_numpy()
            @ time_cost.reindex(lanes["product"], fill_value=0).to_numpy()
            for lanes in (flows["inbound"], flows["outbound"])
        ),
        "outside supply": flows["outside"]["quantity"] @ flows["outside"]["unit_cost"],
        "reserves": opened["holding"].sum(),
    }
    co2 = {
        "plants": _site_co2(plants),
        "warehouses": _site_co2(warehouses),
        "inbound transport": _lane_co2(audit, "inbound", flows, instance, options),
        "outbound transport": _lane_co2(audit, "outbound", flows, instance, options),
        "outside supply": _lane_co2(audit, "outside", flows, instance, options),
    }
    return Evaluation(
        objectives={"cost": float(sum(cost.values())), "co2": float(sum(co2.values()))},
        violations=audit.violations,
        parts={"cost": cost, "co2": co2},
        figures={"open_plants": plants["open"].sum(), "open_warehouses": warehouses["open"].sum()},
        details={"capacity": opened[["role", "site", "used", "capacity"]], "lanes": _lanes_used(flows)},
    )


def _lanes_used(flows: Plan) -> pd.DataFrame:
    """The flows of both legs, with the distance, lead time and freight of each."""
    legs = [
        flows[leg]
        .rename(columns=dict(zip(LANE_KEYS[leg], ("origin", "destination"), strict=False)))
        .assign(leg=leg, freight=flows[leg]["quantity"] * flows[leg]["unit_cost"])
        for leg in ("inbound", "outbound")
    ]
    columns = [
        "leg",
        "origin",
        "destination",
        "mode",
        "product",
        "quantity",
        "distance",
        "lead_time",
        "freight",
    ]
    return pd.concat([leg for leg in legs if len(leg)] or legs[1:], ignore_index=True)[columns]


def _check_sites(
    audit: Audit, instance: Instance, plan: Plan, role: str, sent: pd.DataFrame, max_open: int | None
) -> pd.DataFrame:
    """One kind of site, with whether each is open, what it sends and what it holds in reserve."""
    given, stated, reserves = instance[f"{role}s"], plan[f"{role}s"], instance["reserves"]
    names = pd.Index(given[role])
    held = (reserves["role"] == role).to_numpy() * reserves["quantity"].to_numpy()

    def by_site(owners: pd.Series, amounts: Any) -> np.ndarray:
        return np.bincount(names.get_indexer(owners) + 1, amounts, len(names) + 1)[1:].astype(float)

    audit.check("unknown_site", stated, names.get_indexer(stated[role]) < 0, f"there is no {role} {{{role}}}")
    sends, reserve = by_site(sent[role], sent["quantity"]), by_site(reserves["site"], held)
    # A site that the plan does not list is open if it sends anything, or has to be open.
    implied = (sends > 0) | (given["status"] == "open").to_numpy()
    sites = pd.DataFrame(
        {
            **{
                name: given[name].array
                for name in ("capacity", "fixed_cost", "fixed_co2", "co2_per_unit", "status")
            },
            "role": pd.array([role] * len(names), dtype="str"),
            "site": names,
            "sent": sends,
            "reserve": reserve,
            "used": sends + reserve,
            "holding": by_site(reserves["site"], held * reserves["holding_cost"].to_numpy()),
            "open": np.where(
                by_site(stated[role], None) > 0, by_site(stated[role], stated["open"]) > 0, implied
            ),
        }
    )

    is_open = sites["open"]
    audit.check(
        "site_status",
        sites,
        ~is_open & (sites["status"] == "open"),
        "{role} {site} is closed, but its status is open",
    )
    audit.check(
        "site_status",
        sites,
        is_open & (sites["status"] == "closed"),
        "{role} {site} is open, but its status is closed",
    )
    audit.check(
        "closed_site",
        sites,
        ~is_open & audit.exceeds(sites["sent"], 0),
        "{role} {site} is closed, but sends {sent}",
    )
    over = is_open & audit.exceeds(sites["used"], sites["capacity"])
    audit.check(
        "site_capacity",
        sites,
        over,
        "{role} {site} sends and reserves {used}, above its capacity of {capacity}",
    )
    if max_open is not None:
        count = pd.DataFrame({"role": [role], "count": is_open.sum(), "limit": max_open})
        sentence = "{count} {role}s are open, but max_{role}s is {limit}"
        audit.check(f"max_{role}s", count, count["count"] > max_open, sentence)
    return sites


def _check_flows(audit: Audit, instance: Instance, options: LocationOptions, plan: Plan) -> None:
    served = totals_by_key(
        ["customer", "product"], demand=instance["demand"], own=plan["outbound"], outside=plan["outside"]
    )
    served = served.assign(
        got=served["own"] + served["outside"], allowed=options.max_outside_share * served["demand"]
    )
    wrong = audit.differs(served["got"], served["demand"])
    audit.check(
        "demand", served, wrong, "customer {customer} gets {got} of {product}, but its demand is {demand}"
    )
    audit.check(
        "max_outside_share",
        served,
        audit.exceeds(served["outside"], served["allowed"]),
        "customer {customer} gets {outside} of {product} from outside, but max_outside_share allows {allowed}",
    )

    if len(instance["plants"]):
        stock = totals_by_key(["warehouse", "product"], received=plan["inbound"], sent=plan["outbound"])
        audit.check(
            "balance",
            stock,
            audit.differs(stock["received"], stock["sent"]),
            "warehouse {warehouse} receives {received} of {product}, but sends {sent}",
        )
    if options.single_source:
        used = plan["outbound"][plan["outbound"]["quantity"] > audit.noise]
        sources = used.groupby("customer", as_index=False).agg(count=("warehouse", "nunique"))
        audit.check(
            "single_source",
            sources,
            sources["count"] > 1,
            "customer {customer} is served by {count} warehouses, against single_source",
        )


def _site_co2(sites: pd.DataFrame) -> float:
    return (sites["fixed_co2"] * sites["open"] + sites["co2_per_unit"] * sites["sent"]).sum()


def _lane_co2(audit: Audit, name: str, flows: Plan, instance: Instance, options: LocationOptions) -> float:
    lanes = flows[name]
    if options.whole_trips:
        shared = [key for key in LANE_KEYS[name] if key != "product"]
        lanes = lanes.groupby(shared, as_index=False).agg(
            quantity=("quantity", "sum"), distance=("distance", "max")
        )
    modes = instance["modes"]
    mode = pd.Index(modes["mode"]).get_indexer(lanes["mode"])
    quantity, capacity = lanes["quantity"].to_numpy(), modes["vehicle_capacity"].to_numpy()[mode]
    vehicles = quantity / capacity
    if options.whole_trips:
        full = np.floor(vehicles)
        vehicles = full + audit.exceeds(quantity, full * capacity)
    return (vehicles * lanes["distance"].to_numpy() * modes["co2_per_km"].to_numpy()[mode]).sum()
