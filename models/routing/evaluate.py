"""Scoring a `routing` plan from its tables alone. It shares no code with the formulation or the search."""

import numpy as np

from ...inputs.tables import Instance
from ..delivery import evaluate as delivery
from ..model import Evaluation, Plan
from .tables import RoutingOptions


def evaluate(instance: Instance, options: RoutingOptions, plan: Plan) -> Evaluation:
    ledger, when = delivery.Ledger.of(instance), ["period", "product"]
    delivered, bought = (
        ledger.array(plan[name], ["period", "customer", "product"]) for name in ("deliveries", "outsourced")
    )
    made, making = delivery.check_production(ledger, instance, plan)
    legs = delivery.check_trips(ledger, instance, options, plan["stops"], delivered)
    closing = delivery.check_stock(ledger, instance, options, delivered, bought, made)
    price = ledger.array(instance["production"], when, "outsource_cost", np.inf)
    total_bought = bought.sum(axis=1)
    ledger.check(
        "outsourcing",
        np.isinf(price) & (total_bought > ledger.audit.noise),
        when,
        "{product} cannot be outsourced in period {period}",
    )

    cost = (
        making
        | delivery.driving_costs(legs)
        | {
            "outsourcing": (total_bought * np.where(np.isinf(price), 0, price)).sum(),
            "holding": (closing * ledger.array(instance["stock"], ["site", "product"], "holding_cost")).sum(),
        }
    )
    hazard = legs["accident_probability"] * legs["severity"]
    risks = (
        legs.assign(vehicles=hazard * legs["value"], goods=hazard * legs["cargo_value"])
        .groupby("period")[["vehicles", "goods"]]
        .sum()
    )
    risk = risks.loc[risks.sum(axis=1).idxmax()].to_dict() if len(risks) else {}
    parts = {"cost": cost, "risk": risk, "emissions": delivery.emission_parts(legs)}
    return Evaluation(
        objectives={name: float(sum(group.values())) for name, group in parts.items()},
        violations=ledger.audit.violations,
        parts=parts,
        figures={"trips": legs["first"].sum(), "units_outsourced": bought.sum()},
        details=delivery.detail_tables(ledger, legs, closing),
    )
