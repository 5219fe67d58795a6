"""From objectives and limits to what one annealing run aims for."""

from collections.abc import Mapping, Sequence

import numpy as np

from .engine import Engine, Target
from .kernels.state import Goal

HOT, WARM, COLD = 1.0, 0.25, 0.02  # multiples of a short arc's cost
DOMINANT = 200  # how much more than cost an objective weighs when it comes first


def aimed(
    engine: Engine, order: Sequence[str], limits: Mapping[str, float], rates: Mapping[str, float]
) -> Target:
    """`rates` estimate the cost of saving a unit of each other objective."""
    # Under a cap on cost the weight must leave cost a say, and the quantities then settle the cap exactly.
    weight = 1 if "cost" in limits else DOMINANT
    goal = Goal(
        risk_weight=float(rates["risk"] * weight * (order[0] == "risk")),
        emission_weight=float(rates["emissions"] * weight * (order[0] == "emissions")),
        risk_cap=float(limits.get("risk", np.inf)),
        emission_cap=float(limits.get("emissions", np.inf)),
        risk_price=float(rates["risk"] / len(engine.net.periods) * ("risk" in limits)),
        emission_price=float(rates["emissions"] * ("emissions" in limits)),
    )
    return Target(order, limits, goal)
