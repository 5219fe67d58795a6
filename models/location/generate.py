"""Random `location` instances, with the paper's ranges."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..sampling import draw, every, names, scaled_up

SPARE_CAPACITY = 2  # times what is needed, so that there is a choice of sites


def generate(size: tuple[int, ...], seed: int) -> Instance:
    rng = np.random.default_rng(seed)
    customer, warehouse, plant, product, mode = map(names, "CWPGM", size)

    def lanes(ends: pd.DataFrame, **ranges: tuple[float, float]) -> pd.DataFrame:
        rows = draw(rng, ends, distance=(100, 600)).merge(every(mode=mode, product=product), how="cross")
        return draw(rng, rows, **ranges)

    tables = {
        "warehouses": draw(rng, every(warehouse=warehouse), capacity=(100, 300), fixed_cost=(4000, 7000)),
        "demand": draw(rng, every(customer=customer, product=product), quantity=(8, 30)),
        "modes": draw(rng, every(mode=mode), vehicle_capacity=(1000, 3000), co2_per_km=(300, 700)),
        "products": draw(rng, every(product=product), time_cost=(10, 30)),
        "outbound": lanes(
            every(warehouse=warehouse, customer=customer), unit_cost=(60, 130), lead_time=(0.5, 6.0)
        ),
        "outside": draw(
            rng,
            every(customer=customer, product=product, mode=mode),
            unit_cost=(80, 200),
            distance=(600, 1500),
        ),
        # The paper gives no reserves. One to three units of each product keep them a small part of capacity.
        "reserves": draw(
            rng, every(site=plant + warehouse, product=product), quantity=(1, 3), holding_cost=(10, 40)
        ),
    }
    if plant:
        tables["plants"] = draw(rng, every(plant=plant), capacity=(300, 600), fixed_cost=(8000, 12000))
        tables["inbound"] = lanes(
            every(plant=plant, warehouse=warehouse), unit_cost=(70, 200), lead_time=(1.5, 10.0)
        )
    for sites in (tables[name] for name in ("plants", "warehouses") if name in tables):
        needed = SPARE_CAPACITY * tables["demand"]["quantity"].sum() + 3 * len(product) * len(sites)
        sites["capacity"] = scaled_up(sites["capacity"], needed)
    return tables
