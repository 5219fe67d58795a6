"""Scoring a `location` plan from its tables alone. It shares no code with the formulation."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..audit import Audit, side_by_side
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
    plants = _sites(audit, instance, plan, "plant", plan["inbound"], options.max_plants)
    warehouses = _sites(audit, instance, plan, "warehouse", plan["outbound"], options.max_warehouses)
    _check_flows(audit, instance, options, plan)

    sites = pd.concat([plants, warehouses], ignore_index=True)
    opened = sites[sites["open"]]
    time_cost = instance["products"].set_index("product")["time_cost"]
    lanes = pd.concat([flows["inbound"], flows["outbound"]])
    cost = {
        "plants": (plants["fixed_cost"] * plants["open"]).sum(),
        "warehouses": (warehouses["fixed_cost"] * warehouses["open"]).sum(),
        "inbound transport": flows["inbound"]["quantity"] @ flows["inbound"]["unit_cost"],
        "outbound transport": flows["outbound"]["quantity"] @ flows["outbound"]["unit_cost"],
        "lead time": (
            lanes["quantity"]
            * lanes["lead_time"]
            * time_cost.reindex(lanes["product"], fill_value=0).to_numpy()
        ).sum(),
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
    usage = opened[["role", "site"]].assign(
        used=opened["sent"] + opened["reserve"], capacity=opened["capacity"]
    )
    return Evaluation(
        objectives={"cost": float(sum(cost.values())), "co2": float(sum(co2.values()))},
        violations=audit.violations,
        parts={"cost": cost, "co2": co2},
        figures={"open_plants": plants["open"].sum(), "open_warehouses": warehouses["open"].sum()},
        details={"capacity": usage},
    )


def _sites(
    audit: Audit, instance: Instance, plan: Plan, role: str, sent: pd.DataFrame, most: int | None
) -> pd.DataFrame:
    """One kind of site, with whether each is open, what it sends and what it holds in reserve."""
    sites = instance[f"{role}s"].rename(columns={role: "site"}).assign(role=role)
    reserves = instance["reserves"][instance["reserves"]["role"] == role]
    holding = reserves["quantity"] * reserves["holding_cost"]
    sites["sent"] = sites["site"].map(sent.groupby(role)["quantity"].sum()).astype(float).fillna(0)
    sites["reserve"] = sites["site"].map(reserves.groupby("site")["quantity"].sum()).astype(float).fillna(0)
    sites["holding"] = sites["site"].map(holding.groupby(reserves["site"]).sum()).astype(float).fillna(0)

    stated = plan[f"{role}s"]
    audit.flag_where(~stated[role].isin(sites["site"]), stated, f"there is no {role} {{{role}}}")
    # A site that the plan does not list is open if it sends anything, or has to be open.
    implied = (sites["sent"] > 0) | (sites["status"] == "open")
    sites["open"] = (
        sites["site"]
        .map(stated.set_index(role)["open"])
        .astype(float)
        .fillna(implied.astype(int))
        .astype(bool)
    )

    is_open = sites["open"]
    audit.flag_where(
        ~is_open & (sites["status"] == "open"), sites, "{role} {site} is closed, but its status is open"
    )
    audit.flag_where(
        is_open & (sites["status"] == "closed"), sites, "{role} {site} is open, but its status is closed"
    )
    audit.flag_where(
        ~is_open & audit.exceeds(sites["sent"], 0), sites, "{role} {site} is closed, but sends {sent}"
    )
    used = sites.assign(used=sites["sent"] + sites["reserve"])
    over = used[is_open & audit.exceeds(used["used"], used["capacity"])]
    audit.flag(over, "{role} {site} sends and reserves {used}, above its capacity of {capacity}")
    if most is not None and is_open.sum() > most:
        audit.violations.append(f"{is_open.sum()} {role}s are open, but max_{role}s is {most}")
    return sites


def _check_flows(audit: Audit, instance: Instance, options: LocationOptions, plan: Plan) -> None:
    served = side_by_side(
        ["customer", "product"], demand=instance["demand"], own=plan["outbound"], outside=plan["outside"]
    )
    served = served.assign(
        got=served["own"] + served["outside"], allowed=options.max_outside_share * served["demand"]
    )
    wrong = served[audit.differs(served["got"], served["demand"])]
    audit.flag(wrong, "customer {customer} gets {got} of {product}, but its demand is {demand}")
    beyond = served[audit.exceeds(served["outside"], served["allowed"])]
    audit.flag(
        beyond,
        "customer {customer} gets {outside} of {product} from outside, but max_outside_share allows {allowed}",
    )

    if len(instance["plants"]):
        stock = side_by_side(["warehouse", "product"], received=plan["inbound"], sent=plan["outbound"])
        unbalanced = stock[audit.differs(stock["received"], stock["sent"])]
        audit.flag(unbalanced, "warehouse {warehouse} receives {received} of {product}, but sends {sent}")
    if options.single_source:
        used = plan["outbound"][plan["outbound"]["quantity"] > audit.dust]
        sources = used.groupby("customer", as_index=False).agg(count=("warehouse", "nunique"))
        audit.flag_where(
            sources["count"] > 1,
            sources,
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
    lanes = lanes.merge(instance["modes"], on="mode")
    vehicles = lanes["quantity"] / lanes["vehicle_capacity"]
    if options.whole_trips:
        full = np.floor(vehicles)
        vehicles = full + audit.exceeds(lanes["quantity"], full * lanes["vehicle_capacity"])
    return (vehicles * lanes["distance"] * lanes["co2_per_km"]).sum()
