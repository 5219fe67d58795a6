"""Scoring a `design` plan from its tables alone. It shares no code with the formulation."""

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...model import Evaluation, Plan
from ..data.options import DesignOptions, undefined_objectives
from .cost_to_serve import cost_to_serve
from .ledger import Ledger, ledger_of
from .rules import check_plan


def evaluate(instance: Instance, options: DesignOptions, plan: Plan) -> Evaluation:
    ledger = ledger_of(instance, options, plan)
    check_plan(ledger, instance, options)
    cost, co2, demand = _costs(ledger), _emissions(ledger), ledger.demand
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

    last = ledger.sites[ledger.sites["period"] == ledger.sites["period"].max()]
    figures = {"open_sites": last["open"].sum(), "units_short": ledger.expected(futures["shortage"])}
    details = {
        "capacity": _use_of_sites(ledger),
        "cost_to_serve": cost_to_serve(ledger, instance["recipes"], values["cost"], values["co2"]),
    }
    return Evaluation(
        objectives=values,
        violations=ledger.audit.violations,
        parts={
            name: {part: ledger.expected(amounts) for part, amounts in parts.items()}
            for name, parts in (("cost", cost), ("co2", co2))
        },
        figures=figures | ({"revenue": ledger.expected(revenue)} if demand["price"].any() else {}),
        details=details | ({"futures": futures} if len(instance["futures"]) else {}),
    )


def _costs(ledger: Ledger) -> dict[str, np.ndarray]:
    def paid(rows: pd.DataFrame, amounts: pd.Series) -> np.ndarray:
        return ledger.by_future(rows, amounts * rows["discount"])

    sites, made, sent, demand = ledger.sites, ledger.made, ledger.sent, ledger.demand
    allowed = demand["shortage_cost"].where(np.isfinite(demand["shortage_cost"]), 0)
    return {
        "open sites": paid(sites, sites["running"]),
        "opening and closing": paid(sites, sites["changing"]),
        "production": paid(made, made["quantity"] * made["unit_cost"]),
        "setups": paid(made, made["setup"]),
        "handling": paid(sent, sent["handling"]),
        "transfers": paid(sent, sent["freight"] * (sent["to"] == "site")),
        "deliveries": paid(sent, sent["freight"] * (sent["to"] != "site")),
        "stock": paid(ledger.held, ledger.held["quantity"] * ledger.held["holding_cost"]),
        "shortage": paid(demand, demand["short"] * allowed),
    }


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
    if "distance" not in undefined:
        longest = lanes[lanes["to"] != "site"].groupby("destination")["distance"].max()
        missed = ledger.demand["short"] * ledger.demand["customer"].map(longest).astype(float).fillna(0)
        km = ledger.by_future(last, last["quantity"] * last["distance"]) + ledger.by_future(
            ledger.demand, missed
        )
        values["distance"] = ledger.expected(km / whole)
    if "coverage" not in undefined:
        near = last["quantity"] * (last["distance"] <= options.service_distance)
        values["coverage"] = ledger.expected(ledger.by_future(last, near) / whole)
    return values


def _use_of_sites(ledger: Ledger) -> pd.DataFrame:
    """With futures, the expected use."""
    sites = ledger.sites[ledger.sites["open"]]
    use = sites[["site", "kind", "period"]]
    for amount, rows, limit in (("used", ledger.sent, "capacity"), ("held", ledger.held, "storage")):
        room = (
            (rows["quantity"] * rows["size"] * rows["probability"])
            .groupby([rows["site"], rows["period"]])
            .sum()
        )
        totals = room.reindex(pd.MultiIndex.from_frame(sites[["site", "period"]]), fill_value=0)
        use = use.assign(**{amount: totals.to_numpy(dtype=float), limit: sites[limit]})
    return use.reset_index(drop=True)
