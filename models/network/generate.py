"""Random `network` instances, with the paper's ranges."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..sampling import every, names

SPLITS = np.array([0, 1 / 6, 1 / 2, 2 / 3, 1])


def generate(size: tuple[int, ...], seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    plant, warehouse, customer = map(names, "PWC", size[:3])
    option, mode, level = (names(prefix, size[3]) for prefix in "OML")

    def trapezoids(rows: pd.DataFrame, **ranges: tuple[int, int]) -> pd.DataFrame:
        """One component from each of the four parts of a range."""
        for name, (low, high) in ranges.items():
            edges = low + SPLITS * (high - low)
            rows[[f"{name}_{n}" for n in range(1, 5)]] = rng.uniform(
                edges[:-1], edges[1:], (len(rows), 4)
            ).round()
        return rows

    tables = {
        "plants": trapezoids(every(plant=plant), unit_cost=(50, 250)),
        "plant_levels": trapezoids(
            every(plant=plant, level=level), capacity=(100, 400), fixed_cost=(100, 500)
        ),
        "warehouses": trapezoids(every(warehouse=warehouse), holding_cost=(50, 250)),
        "warehouse_levels": trapezoids(
            every(warehouse=warehouse, level=level), capacity=(50, 200), fixed_cost=(100, 500)
        ),
        "demand": trapezoids(every(customer=customer, option=option), quantity=(5, 50)),
        "prices": trapezoids(every(option=option), price=(2000, 6000)),
        "inbound": trapezoids(every(plant=plant, warehouse=warehouse, mode=mode), unit_cost=(10, 250)),
        "outbound": trapezoids(every(warehouse=warehouse, customer=customer, mode=mode), unit_cost=(10, 250)),
    }
    # Capacities are scaled up only if alpha = 0, the most cautious, would otherwise be infeasible.
    needed = (
        tables["demand"]
        .eval("(quantity_3 + quantity_4) / 2")
        .groupby(tables["demand"]["customer"])
        .min()
        .sum()
    )
    for role in ("plant", "warehouse"):
        levels, columns = tables[f"{role}_levels"], [f"capacity_{n}" for n in range(1, 5)]
        available = levels.eval("(capacity_1 + capacity_2) / 2").groupby(levels[role]).max().sum()
        levels[columns] = np.ceil(levels[columns] * max(1, needed / available))
    return tables
