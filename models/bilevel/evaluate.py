"""Scoring a `bilevel` plan from its tables alone. It shares no code with the formulation or the search.

The producer's regret is its cost in the plan, less the cost of its best response to the same shipments.
"""

import math

import numpy as np

from ...inputs.tables import Instance
from ..delivery import evaluate as delivery
from ..model import Evaluation, Plan
from .tables import BilevelOptions

WHEN = ["period", "product"]


def evaluate(instance: Instance, options: BilevelOptions, plan: Plan) -> Evaluation:
    ledger = delivery.Ledger.of(instance)
    delivered = ledger.array(plan["deliveries"], ["period", "customer", "product"])
    short = ledger.array(plan["shortfall"], WHEN)
    made, making = delivery.check_production(ledger, instance, plan)
    legs = delivery.check_trips(ledger, instance, options, plan["stops"], delivered)
    closing = delivery.check_stock(ledger, instance, options, delivered, 0, made + short)
    shipped = delivered.sum(axis=1)
    sentence = "the shortfall of {short} in period {period} is more than the {shipped} that ship in it"
    ledger.check(
        "shortfall", ledger.audit.exceeds(short, shipped), WHEN, sentence, short=short, shipped=shipped
    )

    penalty, substitute = (
        ledger.array(instance["production"], WHEN, name) for name in ("penalty", "substitute_cost")
    )
    holding = (closing * ledger.array(instance["stock"], ["site", "product"], "holding_cost")).sum(
        axis=(0, 2)
    )
    parts = {
        "distributor": delivery.driving_costs(legs)
        | {
            "holding": np.delete(holding, ledger.plant).sum(),
            "substitutes, less penalties": ((substitute - penalty) * short).sum(),
        },
        "emissions": delivery.emission_parts(legs, "load" if options.load == "cumulative" else "next_drop"),
        "producer": making | {"holding": holding[ledger.plant], "penalties": (penalty * short).sum()},
    }
    objectives = {name: float(sum(group.values())) for name, group in parts.items()}
    regret = objectives["producer"] - _best_response(instance, np.maximum(shipped.ravel(), 0))
    return Evaluation(
        objectives,
        ledger.audit.violations,
        parts,
        figures={
            "trips": legs["first"].sum(),
            "shortfall": short.sum(),
            "regret": 0.0 if abs(regret) <= 1e-6 * objectives["producer"] else regret,
        },
        details=delivery.detail_tables(ledger, legs, closing),
    )


def _best_response(instance: Instance, shipped: np.ndarray) -> float:
    """The producer's least cost for these shipments: a lot-sizing MIP, with stock written as running totals."""
    # Imported here because the import is slow, and only this model needs it.
    from scipy.optimize import Bounds, LinearConstraint, milp

    rows, sites = instance["production"].merge(instance["periods"]), instance["sites"]
    plant = sites.iloc[(sites["role"] == "plant").argmax()]
    own = instance["stock"][instance["stock"]["site"] == plant["site"]]
    holding, initial, count = own["holding_cost"].sum(), own["initial"].sum(), len(rows)
    # Quantities and costs are scaled to typical values, as the solver's tolerances are absolute.
    unit = np.exp(np.log(shipped[shipped > 0]).mean()) / 100 if shipped.any() else 1.0
    cumulative, shipped = np.tri(count), shipped / unit
    stock_without_supply, holding_to_end = initial / unit - shipped.cumsum(), holding * cumulative.sum(axis=0)
    max_lot = np.minimum(rows["production_capacity"].to_numpy() / unit, shipped[::-1].cumsum()[::-1])
    prices = np.concatenate(
        [
            (rows["unit_cost"] + holding_to_end) * unit,
            (rows["penalty"] + holding_to_end) * unit,
            rows["setup_cost"],
        ]
    )
    cost_unit = np.median(prices[prices > 0]) / 1000 if prices.any() else 1.0
    stock = (
        np.hstack([cumulative, cumulative, 0 * cumulative]),
        -stock_without_supply,
        plant["storage"] / unit - stock_without_supply,
    )

    def solve(setups: dict[int, int]) -> float:
        """Solve for production, shortfall and setups, with the given setups fixed.

        The integrality tolerance can allow a lot without its setup. We then branch on that setup.
        """
        must, may = (np.array([setups.get(t, default) for t in range(count)]) for default in (0, 1))
        best = milp(
            prices / cost_unit,
            integrality=np.repeat([0, 0, 1], count),
            bounds=Bounds(
                np.append(np.zeros(2 * count), must), np.concatenate([max_lot * may, shipped, may])
            ),
            constraints=[
                LinearConstraint(*stock),
                LinearConstraint(np.hstack([np.eye(count), 0 * cumulative, -np.diag(max_lot)]), ub=0),
            ],
            options={"mip_rel_gap": 0, "presolve": False},
        )
        if not best.success:
            return math.inf
        without_setup = np.flatnonzero((best.x[:count] > 1e-6) & (best.x[2 * count :] < 0.5) & (may > 0))
        return (
            min(solve(setups | {without_setup[0]: on}) for on in (0, 1))
            if len(without_setup)
            else best.fun * cost_unit
        )

    cost = solve({})
    return cost + holding * unit * stock_without_supply.sum() if cost < math.inf else math.nan
