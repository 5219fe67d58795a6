"""Scoring a `network` plan from its tables alone. It shares no code with the formulation."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..audit import Audit, totals_by_key
from ..model import Evaluation, Plan
from .tables import NetworkOptions


def evaluate(instance: Instance, options: NetworkOptions, plan: Plan) -> Evaluation:
    audit = Audit(instance["demand"]["quantity_4"])
    inbound = audit.priced(
        plan["inbound"],
        instance["inbound"],
        ["plant", "warehouse", "mode"],
        "there is no lane from {plant} to {warehouse} by {mode}",
    )
    outbound = audit.priced(
        plan["outbound"],
        instance["outbound"],
        ["warehouse", "customer", "mode"],
        "there is no lane from {warehouse} to {customer} by {mode}",
    )
    plants = _check_sites(audit, instance, plan, "plant", plan["inbound"], options.alpha)
    warehouses = _check_sites(audit, instance, plan, "warehouse", plan["outbound"], options.alpha)
    customers = _check_customers(audit, instance, plan, options.alpha)
    stock = totals_by_key(["warehouse"], received=plan["inbound"], sent=plan["outbound"])
    audit.check(
        "balance",
        stock,
        audit.differs(stock["received"], stock["sent"]),
        "warehouse {warehouse} receives {received}, but sends {sent}",
    )

    def per_unit(flows: pd.DataFrame, name: str) -> np.ndarray:
        return flows["quantity"].to_numpy() @ _trapezoid(flows, name)

    revenue = (_trapezoid(customers, "price") * _trapezoid(customers, "quantity")).sum(axis=0)
    costs = {
        "plants": _trapezoid(plants, "fixed_cost").sum(axis=0),
        "warehouses": _trapezoid(warehouses, "fixed_cost").sum(axis=0),
        "production": per_unit(inbound[["plant", "quantity"]].merge(instance["plants"]), "unit_cost"),
        "holding": per_unit(inbound[["warehouse", "quantity"]].merge(instance["warehouses"]), "holding_cost"),
        "inbound transport": per_unit(inbound, "unit_cost"),
        "outbound transport": per_unit(outbound, "unit_cost"),
    }
    # Under interval arithmetic the lowest profit has the highest cost, so the costs are reversed.
    step = -1 if options.arithmetic == "interval" else 1
    terms = {"revenue": revenue, **{part: -cost[::step] for part, cost in costs.items()}}
    profit = np.sum(list(terms.values()), axis=0)

    sites = pd.concat([plants, warehouses], ignore_index=True)
    undelivered = (customers["high"] - customers["received"]).clip(lower=0).sum()
    overloaded = (sites["used"] - sites["low"]).clip(lower=0).sum()
    return Evaluation(
        objectives={"profit_low": float(profit[:2].mean()), "profit_mid": float(profit.mean())},
        violations=audit.violations,
        parts={
            "profit_low": {part: values[:2].mean() for part, values in terms.items()},
            "profit_mid": {part: values.mean() for part, values in terms.items()},
        },
        figures={
            **{f"profit_{n}": value for n, value in enumerate(profit, start=1)},
            "delivery_risk": round(undelivered / (customers["high"].sum() or 1), 9),
            "capacity_risk": round(overloaded / (sites["used"].sum() or 1), 9),
        },
        details={"capacity": sites[["role", "site", "level", "used", "capacity"]]},
    )


def _trapezoid(rows: pd.DataFrame, name: str) -> np.ndarray:
    return rows.filter(regex=f"^{name}_[1-4]$").to_numpy(dtype=float)


def _with_interval(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add the `low` and `high` ends of a trapezoid's expected interval."""
    return rows.assign(
        low=rows.eval(f"({name}_1 + {name}_2) / 2"), high=rows.eval(f"({name}_3 + {name}_4) / 2")
    )


def _check_choices(
    audit: Audit, choices: pd.DataFrame, offered: pd.DataFrame, owner: str, kind: str
) -> pd.DataFrame:
    """The rows of `offered` that the plan picks: a level for each site, or an option for each customer."""
    joined = choices.merge(offered, on=[owner, kind], how="left", indicator=True)
    audit.check(
        "unknown_row",
        joined,
        joined["_merge"] == "left_only",
        f"{owner} {{{owner}}} has no {kind} {{{kind}}}",
    )
    audit.check(
        "one_choice",
        choices,
        choices.groupby(owner).cumcount() == 1,
        f"{owner} {{{owner}}} has more than one {kind}",
    )
    return joined[joined["_merge"] == "both"]


def _check_sites(
    audit: Audit, instance: Instance, plan: Plan, role: str, flows: pd.DataFrame, alpha: float
) -> pd.DataFrame:
    sites = _with_interval(
        _check_choices(audit, plan[f"{role}s"], instance[f"{role}_levels"], role, "level"), "capacity"
    )
    listed = instance[f"{role}s"]
    is_open = listed[role].isin(sites[role])
    against_status = listed["status"] == np.where(is_open, "closed", "open")
    audit.check(
        "site_status", listed, against_status, f"{role} {{{role}}} must be {{status}}, as its status says"
    )
    sent = flows.groupby(role, as_index=False)["quantity"].sum()
    closed = ~sent[role].isin(plan[f"{role}s"][role]) & audit.exceeds(sent["quantity"], 0)
    audit.check("closed_site", sent, closed, f"{role} {{{role}}} is closed, but sends {{quantity}}")
    sites["used"] = sent.set_index(role)["quantity"].reindex(sites[role], fill_value=0.0).to_numpy()
    sites["capacity"] = (alpha * sites["high"] + (1 - alpha) * sites["low"]).fillna(np.inf)
    sites = sites.assign(role=role, site=sites[role])
    audit.check(
        "site_capacity",
        sites,
        audit.exceeds(sites["used"], sites["capacity"]),
        "{role} {site} sends {used}, above its capacity of {capacity}",
    )
    return sites


def _check_customers(audit: Audit, instance: Instance, plan: Plan, alpha: float) -> pd.DataFrame:
    offers = instance["demand"].merge(instance["prices"], on="option")
    customers = _with_interval(
        _check_choices(audit, plan["customers"], offers, "customer", "option"), "quantity"
    )
    left_out = ~offers["customer"].isin(plan["customers"]["customer"]) & ~offers.duplicated("customer")
    audit.check("demand", offers, left_out, "customer {customer} has no option")
    owed = customers.assign(quantity=alpha * customers["low"] + (1 - alpha) * customers["high"])
    served = totals_by_key(["customer"], owed=owed, received=plan["outbound"])
    audit.check(
        "demand",
        served,
        audit.differs(served["received"], served["owed"]),
        "customer {customer} gets {received}, but its option needs {owed}",
    )
    return customers.merge(served, on="customer")
