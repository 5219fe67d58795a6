"""Random `planning` instances, with ranges after the paper's example."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..sampling import draw, every, names


def generate(size: tuple[int, ...], seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    plant, warehouse, customer, product = map(names, "PWCG", size[:4])
    when = {"product": product, "period": list(range(1, size[4] + 1))}

    def lanes(**ends: list[str]) -> pd.DataFrame:
        return draw(rng, every(**ends, **when), cost_mean=(1, 5), cost_variance=(0.5, 1.0))

    demand = draw(
        rng,
        every(customer=customer, **when),
        quantity=(20, 40),
        shortage_mean=(100, 200),
        shortage_variance=(10, 20),
    )
    share = 30 * len(customer) / len(plant)  # a plant's even share of one product's demand in a period
    production = draw(
        rng, every(plant=plant, **when), cost_mean=(10, 20), cost_variance=(1.0, 5.0), time_per_unit=(6, 10)
    )
    production["capacity"] = (share * rng.uniform(1.7, 2.3, len(production))).round()
    tables = {
        "production": production,
        "periods": every(period=when["period"]).assign(
            production_time=2.0 * 8 * 30 * len(customer) * len(product)
        ),
        "inbound": lanes(plant=plant, warehouse=warehouse),
        "outbound": lanes(warehouse=warehouse, customer=customer),
        "holding": draw(
            rng, every(site=plant + warehouse, **when), cost_mean=(5, 10), cost_variance=(1.0, 3.0)
        ),
        "demand": demand,
    }
    if size[5]:
        # The paper has no setups. Ours cost about as much as making `share` units, so that they change the plan.
        production["setup_cost"] = (share * rng.uniform(8, 16, len(production))).round()
        production["min_lot"] = (share * rng.uniform(0.4, 0.8, len(production))).round()
    return tables
