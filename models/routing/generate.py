"""Random `routing` instances. Arcs and demand have the paper's ranges, and the rest is our choice."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..sampling import draw, every, names


def generate(size: tuple[int, ...], seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    customer, product, period = names("C", size[0]), names("G", size[1]), list(range(1, size[2] + 1))
    site, vehicles = ["Plant", *customer], size[3]
    demand = draw(rng, every(customer=customer, product=product, period=period), quantity=(0, 30))
    busiest = max(1.0, demand.groupby("period")["quantity"].sum().max())
    arcs = every(origin=site, destination=site).query("origin != destination")

    production = draw(
        rng,
        every(product=product, period=period),
        unit_cost=(2, 5),
        setup_cost=(50, 150),
        outsource_cost=(5, 9),
    )
    production["setup_cost"] *= max(1, len(customer) // 5)
    # Outsourcing should cost more than making and delivering.
    production["outsource_cost"] += production["unit_cost"]
    stock = draw(rng, every(site=site, product=product), holding_cost=(0.5, 1.5))
    stock.loc[stock["site"] == "Plant", "holding_cost"] /= 2
    capacity = np.ceil(max(1.3 * busiest / vehicles, 30 * len(product)))
    return {
        "sites": pd.DataFrame(
            {
                "site": site,
                "role": ["plant"] + ["customer"] * size[0],
                "storage": [2 * busiest] + [25.0 * size[1]] * size[0],
            }
        ),
        "stock": stock,
        "demand": demand,
        "production": production,
        "products": draw(rng, every(product=product), value=(20, 60)),
        "periods": every(period=period).assign(production_capacity=2 * busiest),
        "vehicles": pd.DataFrame(
            {
                "vehicle": ["truck"],
                "count": vehicles,
                "capacity": capacity,
                "value": 5000.0,
                "empty_weight": capacity // 2,
            }
        ),
        "arcs": draw(rng, arcs, cost=(10, 50), accident_probability=(0.0, 1.0), severity=(0.5, 1.0)),
    }
