"""Random `bilevel` instances, with the paper's ranges."""

import numpy as np
import pandas as pd

from ...inputs.errors import InputError
from ...inputs.tables import Instance
from ..sampling import draw, every, names

PENALTY = 10.0


def generate(size: tuple[int, ...], seed: int) -> Instance:
    if size[0] < 2:
        raise InputError("size: the sites include the plant, so there must be 2 or more.")
    rng = np.random.default_rng(seed)
    customer, period, vehicles = names("C", size[0] - 1), list(range(1, size[1] + 1)), size[2]
    site = ["Plant", *customer]
    demand = draw(rng, every(customer=customer, period=period), quantity=(100, 200))
    need = demand.groupby("customer")["quantity"].mean().to_numpy()
    storage = np.ceil(np.append(need.sum(), need) * rng.uniform(1.5, 2, len(site)))
    # No vehicle may be too small for one delivery, however many there are.
    capacity = np.ceil(max(need.sum() / vehicles * rng.uniform(1.5, 2), 200))
    stock = draw(rng, every(site=site), holding_cost=(15, 20))
    stock.loc[0, "holding_cost"] -= 5
    production = draw(rng, every(period=period), unit_cost=(1, 10), setup_cost=(1500, 2000))
    return {
        "sites": pd.DataFrame(
            {"site": site, "role": ["plant"] + ["customer"] * len(customer), "storage": storage}
        ),
        "coordinates": draw(rng, every(site=site), x=(0.0, 100.0), y=(0.0, 100.0)),
        "stock": stock,
        "demand": demand,
        "production": production.assign(penalty=PENALTY, substitute_cost=2 * PENALTY),
        "periods": every(period=period).assign(production_capacity=np.ceil(1.5 * storage[0])),
        "vehicles": pd.DataFrame(
            {"vehicle": ["truck"], "count": vehicles, "capacity": capacity, "empty_weight": 1.0}
        ),
    }
