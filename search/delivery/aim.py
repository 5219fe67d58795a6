"""From objectives and limits to what one annealing run aims for."""

from collections.abc import Mapping, Sequence

import numpy as np

from .engine import Engine, Target
from .layout import Goal

HOT, WARM, COLD = 1.0, 0.25, 0.02  # multiples of a short arc's cost
DOMINANT = 200  # how much more than cost an objective weighs when it comes first


def aimed(
    engine: Engine, order: Sequence[str], limits: Mapping[str, float], rates: Mapping[str, float]
) -> Target:
    """`rates` estimate the cost of saving a unit of each other objective."""
    # Under a cap on cost the weight must leave cost a say, and the quantities then settle the cap exactly.
    weight = 1 if "cost" in limits else DOMINANT
    weights = (rates[name] * weight * (order[0] == name) for name in ("risk", "emissions"))
    caps = (float(limits.get(name, np.inf)) for name in ("risk", "emissions"))
    prices = (
        rates[name] / periods * (name in limits)
        for name, periods in (("risk", len(engine.net.periods)), ("emissions", 1))
    )
    return Target(order, limits, Goal._make([*map(float, (*weights, *caps, *prices)), False, np.inf, 0.0]))
