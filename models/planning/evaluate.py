"""Scoring a `planning` plan from its tables alone. It shares no code with the formulation."""

import math
from statistics import NormalDist

import pandas as pd

from ...inputs.tables import Instance
from ..audit import Audit, totals_by_key
from ..model import Evaluation, Plan
from .tables import PlanningOptions

PRODUCT_PERIOD = ["product", "period"]
PRODUCT_IN_PERIOD = "{product} in period {period}"


def evaluate(instance: Instance, options: PlanningOptions, plan: Plan) -> Evaluation:
    audit = Audit(instance["demand"]["quantity"])
    made = audit.priced(
        plan["production"],
        instance["production"],
        ["plant", *PRODUCT_PERIOD],
        "plant {plant} cannot make " + PRODUCT_IN_PERIOD,
    )
    inbound = audit.priced(
        plan["inbound"],
        instance["inbound"],
        ["plant", "warehouse", *PRODUCT_PERIOD],
        "there is no lane from {plant} to {warehouse} for " + PRODUCT_IN_PERIOD,
    )
    outbound = audit.priced(
        plan["outbound"],
        instance["outbound"],
        ["warehouse", "customer", *PRODUCT_PERIOD],
        "there is no lane from {warehouse} to {customer} for " + PRODUCT_IN_PERIOD,
    )
    lots = _check_production(audit, made, instance["periods"])
    _check_intake(audit, instance, plan)
    stock = pd.concat(
        [
            _check_stock(audit, instance, "plant", plan["production"], plan["inbound"]),
            _check_stock(audit, instance, "warehouse", plan["inbound"], plan["outbound"]),
        ]
    )
    shortage = _check_deliveries(audit, instance["demand"], plan["outbound"])

    charged = {
        "production": made,
        "inbound transport": inbound,
        "outbound transport": outbound,
        "holding": stock,
        "shortage": shortage,
    }
    means = {part: rows["quantity"] @ rows["cost_mean"] for part, rows in charged.items()} | {
        "setups": lots["setup_cost"].sum()
    }
    variances = {part: rows["quantity"] ** 2 @ rows["cost_variance"] for part, rows in charged.items()}
    mean, variance = float(sum(means.values())), float(sum(variances.values()))
    return Evaluation(
        objectives={
            "mean": mean,
            "variance": variance,
            "mean_variance": mean + options.risk_weight * variance,
        },
        violations=audit.violations,
        parts={"mean": means, "variance": variances},
        figures={
            "standard_deviation": math.sqrt(variance),
            "percentile_95": mean + NormalDist().inv_cdf(0.95) * math.sqrt(variance),
            "units_short": shortage["quantity"].sum(),
        },
        details={
            "stock": stock[["role", "site", *PRODUCT_PERIOD, "quantity"]],
            "shortage": shortage[["customer", *PRODUCT_PERIOD, "quantity"]],
        },
    )


def _check_production(audit: Audit, made: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Returns the rows that need a setup."""
    lots = made[made["quantity"] > audit.negligible]
    makes = "plant {plant} makes {quantity} of " + PRODUCT_IN_PERIOD
    audit.check(
        "production_capacity",
        lots,
        audit.exceeds(lots["quantity"], lots["capacity"]),
        makes + ", above its capacity of {capacity}",
    )
    audit.check(
        "min_lot",
        lots,
        audit.exceeds(lots["min_lot"], lots["quantity"]),
        makes + ", below its minimum lot of {min_lot}",
    )
    hours = (
        made.assign(used=made["quantity"] * made["time_per_unit"])
        .groupby("period", as_index=False)["used"]
        .sum()
        .merge(periods)
    )
    over = audit.exceeds(hours["used"], hours["production_time"])
    audit.check(
        "production_time",
        hours,
        over,
        "production in period {period} takes {used}, above the production_time of {production_time}",
    )
    return lots


def _check_intake(audit: Audit, instance: Instance, plan: Plan) -> None:
    for name, keys, when in (
        ("intake", ["period"], "in period {period}"),
        ("product_intake", PRODUCT_PERIOD, "of " + PRODUCT_IN_PERIOD),
    ):
        for role, flows in (("warehouse", plan["inbound"]), ("customer", plan["outbound"])):
            limits = instance[name][instance[name]["role"] == role]
            if len(limits):
                received = (
                    flows.rename(columns={role: "site"})
                    .groupby(["site", *keys], as_index=False)["quantity"]
                    .sum()
                    .merge(limits)
                )
                over = audit.exceeds(received["quantity"], received["capacity"])
                audit.check(
                    name,
                    received,
                    over,
                    "{role} {site} receives {quantity} " + when + ", above its limit of {capacity}",
                )


def _check_stock(
    audit: Audit, instance: Instance, role: str, arrives: pd.DataFrame, leaves: pd.DataFrame
) -> pd.DataFrame:
    """Returns the closing stocks that are above zero, with their costs."""
    moves = totals_by_key([role, *PRODUCT_PERIOD], arrived=arrives, left=leaves)
    stock = moves[[role, "product"]].drop_duplicates().merge(instance["periods"][["period"]], how="cross")
    stock = (
        stock.merge(moves, how="left")
        .fillna({"arrived": 0, "left": 0})
        .rename(columns={role: "site"})
        .assign(role=role)
    )
    stock[["arrived", "left"]] = stock.groupby(["site", "product"])[["arrived", "left"]].cumsum()
    stock["quantity"] = audit.left_over(stock["arrived"], stock["left"])
    by_period = (
        stock[name].to_numpy(float).reshape(-1, len(instance["periods"])).T for name in ("arrived", "left")
    )
    overdrawn = audit.overdrawn(*by_period).T.ravel()
    audit.check(
        "balance",
        stock,
        overdrawn,
        "by period {period}, {role} {site} has sent {left} of {product}, but has had only {arrived}",
    )
    held = stock[stock["quantity"] > 0]
    audit.check(
        "final_stock",
        held,
        (held["period"] == instance["periods"]["period"].max())
        & audit.exceeds(held["arrived"], held["left"]),
        "{role} {site} ends with {quantity} of {product}, but must end empty",
    )
    return held.merge(instance["holding"], how="left").fillna({"cost_mean": 0, "cost_variance": 0})


def _check_deliveries(audit: Audit, demand: pd.DataFrame, outbound: pd.DataFrame) -> pd.DataFrame:
    """Returns the shortages, with their costs. A shortage is allowed, but an excess is not."""
    served = totals_by_key(["customer", *PRODUCT_PERIOD], needed=demand, got=outbound)
    audit.check(
        "excess_delivery",
        served,
        audit.exceeds(served["got"], served["needed"]),
        "customer {customer} gets {got} of " + PRODUCT_IN_PERIOD + ", above its demand of {needed}",
    )
    short = served[audit.left_over(served["needed"], served["got"]) > 0].merge(demand)
    return short.assign(
        quantity=short["needed"] - short["got"],
        cost_mean=short["shortage_mean"],
        cost_variance=short["shortage_variance"],
    )
