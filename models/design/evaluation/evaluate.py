"""Scoring a `design` plan from its tables alone. It shares no code with the formulation."""

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...model import Evaluation, Plan
from ..data.options import DesignOptions, undefined_objectives
from .cost_to_serve import cost_to_serve
from .details import (
    cost_by_period,
    details_of_real_costs,
    notes_on,
    use_of_lanes,
    use_of_sites,
    working_capital,
)
from .ledger import Ledger, days_on_the_way, ledger_of
from .own_rules import check_limits, measures_of
from .rules import check_plan


def evaluate(instance: Instance, options: DesignOptions, plan: Plan) -> Evaluation:
    ledger = ledger_of(instance, options, plan)
    check_plan(ledger, instance, options)
    breaches, measures = check_limits(ledger, instance), measures_of(ledger, instance)
    lines, co2, demand = _cost_lines(ledger, instance, options, breaches), _emissions(ledger), ledger.demand
    cost = {
        name: ledger.by_future(rows, amounts * rows["discount"]) for name, (rows, amounts) in lines.items()
    }
    earned = {"revenue": (demand, demand["delivered"] * demand["price"])} if demand["price"].any() else {}
    revenue = ledger.by_future(demand, demand["delivered"] * demand["price"] * demand["discount"])
    futures = ledger.futures.assign(
        cost=sum(cost.values()),
        profit=revenue - sum(cost.values()),
        co2=sum(co2.values()),
        demand=ledger.by_future(demand, demand["quantity"]),
        shortage=ledger.by_future(demand, demand["short"]),
    )
    values = {name: ledger.expected(futures[name]) for name in ("cost", "profit", "co2")}
    values["tail_cost"] = _mean_of_worst(futures, 1 - options.risk_level)
    values |= _service(ledger, instance, options, futures["demand"].to_numpy())

    values |= {name: sum(parts.values()) for name, parts in measures.items()}
    parts = {
        name: {part: ledger.expected(amounts) for part, amounts in parts.items()}
        for name, parts in (("cost", cost), ("co2", co2))
    }

    last = ledger.sites[ledger.sites["period"] == ledger.sites["period"].max()]
    figures = {"open_sites": last["open"].sum(), "units_short": ledger.expected(futures["shortage"])}
    details = {
        "capacity": use_of_sites(ledger),
        "cost_to_serve": cost_to_serve(
            ledger, instance["recipes"], options.cyclic, parts["cost"], values["co2"]
        ),
        "cost_by_period": cost_by_period(ledger, lines | earned),
        "lanes": use_of_lanes(ledger),
        **working_capital(ledger, instance, options),
        **details_of_real_costs(ledger, instance, breaches),
    }
    return Evaluation(
        objectives=values,
        violations=ledger.audit.violations,
        parts=parts | measures,
        notes=notes_on(ledger, instance, options, breaches),
        figures=figures | ({"revenue": ledger.expected(revenue)} if demand["price"].any() else {}),
        details=details | ({"futures": futures} if len(instance["futures"]) else {}),
    )


def _cost_lines(
    ledger: Ledger, instance: Instance, options: DesignOptions, breaches: pd.DataFrame
) -> dict[str, tuple[pd.DataFrame, pd.Series]]:
    """For each line of the cost, the rows that pay it and what each pays before discounting.

    `transfers` is the inbound freight, and `deliveries` the outbound. A line that the tables do not use is left out.
    """
    sites, made, sent, demand = ledger.sites, ledger.made, ledger.sent, ledger.demand
    allowed = demand["shortage_cost"].where(np.isfinite(demand["shortage_cost"]), 0)
    optional = {
        "duty": len(instance["duties"]) > 0,
        "stock in transit": options.carrying_rate > 0,
        "safety stock": instance["stock"]["service_level"].notna().any(),
        "penalties": np.isfinite(instance["limits"]["penalty"]).any(),
    }
    lines = {
        "open sites": (sites, sites["running"]),
        "opening and closing": (sites, sites["changing"]),
        "production": (made, made["cost"]),
        "setups": (made, made["setup"]),
        "handling": (sent, sent["handling"]),
        "transfers": (sent, sent["freight"] * (sent["to"] == "site")),
        "deliveries": (sent, sent["freight"] * (sent["to"] != "site")),
        "stock": (ledger.held, ledger.held["quantity"] * ledger.held["holding_cost"]),
        "shortage": (demand, demand["short"] * allowed),
        "duty": (sent, sent["duty"]),
        "stock in transit": (sent, sent["carrying"]),
        "safety stock": (sent, sent["pooled_cost"]),
        "penalties": (breaches, breaches["cost"]),
    }
    return {name: amounts for name, amounts in lines.items() if optional.get(name, True)}


def _emissions(ledger: Ledger) -> dict[str, np.ndarray]:
    sites, made, sent = ledger.sites, ledger.made, ledger.sent
    return {
        "sites": ledger.by_future(sites, sites["running_co2"]) + ledger.by_future(sent, sent["handling_co2"]),
        "production": ledger.by_future(made, made["quantity"] * made["co2_per_unit"]),
        "transfers": ledger.by_future(sent, sent["freight_co2"] * (sent["to"] == "site")),
        "deliveries": ledger.by_future(sent, sent["freight_co2"] * (sent["to"] != "site")),
    }


def _mean_of_worst(futures: pd.DataFrame, share: float) -> float:
    worst_first = futures.sort_values("cost", ascending=False)
    counted = np.diff(np.minimum(worst_first["probability"].cumsum(), share), prepend=0)
    return float(counted @ worst_first["cost"] / counted.sum())


def _service(
    ledger: Ledger, instance: Instance, options: DesignOptions, demand: np.ndarray
) -> dict[str, float]:
    undefined, lanes = undefined_objectives(instance, options), instance["all_lanes"]
    last, whole, values = ledger.sent[ledger.sent["to"] != "site"], np.where(demand > 0, demand, 1), {}
    lanes = lanes[lanes["to"] != "site"]
    if "delivery_days" not in undefined:
        lanes = lanes.merge(instance["modes"][["mode", "product", "speed"]], how="left")
        lanes = lanes.assign(days=days_on_the_way(lanes))
    for name, length in (("distance", "distance"), ("delivery_days", "days")):
        if name not in undefined:
            longest = ledger.demand["customer"].map(lanes.groupby("destination")[length].max())
            missed = ledger.by_future(ledger.demand, ledger.demand["short"] * longest.astype(float).fillna(0))
            values[name] = ledger.expected(
                (ledger.by_future(last, last["quantity"] * last[length]) + missed) / whole
            )
    if "coverage" not in undefined:
        by_km = options.service_days is None
        near = (
            last["distance"] <= options.service_distance
            if by_km
            else last["days"] / (1 + 1e-9) <= options.service_days
        )
        values["coverage"] = ledger.expected(ledger.by_future(last, last["quantity"] * near) / whole)
    return values
