"""From objectives and limits to the penalties of one annealing run."""

from collections.abc import Mapping, Sequence

import numpy as np

from .engine import Engine, Target
from .kernels.state import Penalties

HOT, WARM, COLD = 1.0, 0.25, 0.02  # temperatures, as multiples of a short arc's cost
DOMINANT = 200  # how much more than cost an objective weighs when it comes first


def target_for(
    engine: Engine, order: Sequence[str], limits: Mapping[str, float], rates: Mapping[str, float]
) -> Target:
    """The target that minimises the objectives in `order`. `rates` estimate the cost of saving a unit of each."""
    # Annealing has no cap on cost. Under one, cost keeps an equal weight, and the LP for the quantities enforces it.
    weight = 1 if "cost" in limits else DOMINANT
    penalties = Penalties(
        risk_weight=float(rates["risk"] * weight * (order[0] == "risk")),
        emission_weight=float(rates["emissions"] * weight * (order[0] == "emissions")),
        risk_cap=float(limits.get("risk", np.inf)),
        emission_cap=float(limits.get("emissions", np.inf)),
        risk_price=float(rates["risk"] / len(engine.arrays.periods) * ("risk" in limits)),
        emission_price=float(rates["emissions"] * ("emissions" in limits)),
    )
    return Target(order, limits, penalties)
