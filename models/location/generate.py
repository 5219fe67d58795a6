"""Random `location` instances, with the paper's ranges."""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..geography import distances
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


def example() -> Instance:
    """Real places with illustrative figures, in tonnes and euros. Distances come from the coordinates."""
    places = {
        "Metz": (49.12, 6.18),
        "Wrocław": (51.11, 17.04),
        "Lyon": (45.76, 4.84),
        "Duisburg": (51.43, 6.76),
        "Vienna": (48.21, 16.37),
    }
    places |= {
        "Paris": (48.86, 2.35),
        "Hamburg": (53.55, 9.99),
        "Milan": (45.46, 9.19),
        "Budapest": (47.50, 19.04),
    }
    plant, warehouse, customer = list(places)[:2], list(places)[2:5], list(places)[5:]
    coordinates = pd.DataFrame(places, index=["latitude", "longitude"]).T.rename_axis("site").reset_index()

    def lanes(**ends: list[str]) -> pd.DataFrame:
        rows = every(**ends, mode=["rail", "road"])
        km = distances(coordinates, rows.iloc[:, 0], rows.iloc[:, 1], 1.2)
        return rows.assign(unit_cost=np.where(rows["mode"] == "rail", 35 + 0.03 * km, 5 + 0.06 * km).round())

    return {
        "plants": every(plant=plant).assign(
            capacity=20_000, fixed_cost=[600_000, 300_000], co2_per_unit=[0.01, 0.03]
        ),
        "warehouses": every(warehouse=warehouse).assign(
            capacity=15_000, fixed_cost=[150_000, 190_000, 130_000]
        ),
        "demand": every(customer=customer).assign(quantity=[7000, 3000, 5000, 3000]),
        "modes": every(mode=["rail", "road"]).assign(
            vehicle_capacity=[900, 26], co2_per_km=[0.0075, 0.00095]
        ),
        "inbound": lanes(plant=plant, warehouse=warehouse),
        "outbound": lanes(warehouse=warehouse, customer=customer),
        "coordinates": coordinates,
    }
