"""Random `design` instances, and the example of the template."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....inputs.tables import Instance
from ...sampling import draw, every, names

SIDE_KM = 1000
NEAREST = 5


def generate(size: tuple[int, ...], seed: int) -> Instance:
    """Suppliers, plants, warehouses and customers on a plane. Every product is made of one material."""
    rng = np.random.default_rng(seed)
    customer, warehouse, plant, product = map(names, "CWPG", size[:4])
    period, supplier = list(range(1, size[4] + 1)), names("S", max(1, len(plant) // 2))

    demand = draw(rng, every(customer=customer, product=product), quantity=(10, 100))
    demand = demand.merge(every(period=period), how="cross")
    demand["quantity"] = (demand["quantity"] * 1.05 ** (demand["period"] - 1)).round()
    peak = demand.groupby("period")["quantity"].sum().max()
    places = draw(rng, every(site=supplier + plant + warehouse + customer), x=(0, SIDE_KM), y=(0, SIDE_KM))

    def tier(kind: str, sites: list[str], status: object, fixed: float, capacity: float) -> pd.DataFrame:
        cost = (fixed * rng.uniform(0.7, 1.3, len(sites))).round()
        rows = every(site=sites).assign(kind=kind, status=status, capacity=np.ceil(capacity), fixed_cost=cost)
        return rows.assign(
            opening_cost=cost * (rows["status"] == "candidate"),
            closing_cost=(cost / 2).round() * (rows["status"] == "existing"),
            fixed_co2=(cost / 10).round(),
        )

    def some_exist(sites: list[str]) -> list[str]:
        return ["candidate" if i % 3 else "existing" for i in range(len(sites))]

    sites = [
        tier("supplier", supplier, "open", 0, np.inf),
        tier("plant", plant, some_exist(plant), 12 * peak / len(plant), 2.5 * peak / len(plant)),
        tier(
            "warehouse",
            warehouse,
            some_exist(warehouse),
            10 * peak / len(warehouse),
            _ample(places, demand, warehouse),
        ),
    ]
    return {
        "production": pd.concat(
            [
                draw(
                    rng,
                    every(site=supplier, product=["material"]),
                    unit_cost=(8.0, 12.0),
                    co2_per_unit=(2.0, 6.0),
                ),
                draw(
                    rng, every(site=plant, product=product), unit_cost=(15.0, 25.0), co2_per_unit=(2.0, 12.0)
                ),
            ]
        ),
        "demand": demand,
        "sites": pd.concat(sites),
        "lane_rules": pd.DataFrame(
            [
                ("supplier", "plant", "road", 0, np.inf),
                ("plant", "warehouse", "road", 0, np.inf),
                ("plant", "warehouse", "rail", 14, np.inf),
                ("warehouse", "customer", "road", 2, NEAREST),
            ],
            columns=["origin_kind", "destination_kind", "mode", "unit_cost", "nearest"],
        ),
        "modes": every(mode=["rail", "road"]).assign(
            vehicle_capacity=[800, 24], cost_per_km=[24, 1.4], co2_per_km=[22, 1.9]
        ),
        "recipes": draw(rng, every(product=product, input=["material"]), quantity=(0.5, 1.5)),
        "coordinates": places,
    }


def _ample(places: pd.DataFrame, demand: pd.DataFrame, warehouse: list[str]) -> float:
    """A capacity with which every customer could use its nearest warehouse, so that there is always a plan."""
    at = places.set_index("site")
    peaks = demand.groupby(["customer", "period"])["quantity"].sum().groupby("customer").max()
    nearest = KDTree(at.loc[warehouse]).query(at.loc[peaks.index])[1]
    return max(1.2 * np.bincount(nearest, peaks).max(), 3 * peaks.sum() / len(warehouse))


def example() -> Instance:
    """Real places with illustrative figures, in tonnes, euros and years. It uses most tables, a little."""
    places = {
        "Antwerp": (51.22, 4.40),
        "Metz": (49.12, 6.18),
        "Wrocław": (51.11, 17.04),
        "Lyon": (45.76, 4.84),
        "Kassel": (51.31, 9.49),
        "Linz": (48.31, 14.29),
        "Paris": (48.86, 2.35),
        "Hamburg": (53.55, 9.99),
        "Milan": (45.46, 9.19),
        "Budapest": (47.50, 19.04),
    }
    site, customer = list(places)[:6], list(places)[6:]
    return {
        "production": pd.DataFrame(
            [
                ("Antwerp", "resin", np.inf, 300, 0),
                ("Metz", "paint", 20_000, 90, 0.01),
                ("Wrocław", "paint", 12_000, 60, 0.04),
            ],
            columns=["site", "product", "capacity", "unit_cost", "co2_per_unit"],
        ),
        "demand": every(customer=customer, product=["paint"], period=[2027, 2028]).assign(
            quantity=[7000, 7200, 3000, 3100, 5000, 5500, 3000, 4200]
        ),
        "sites": every(site=site).assign(
            kind=["supplier", "plant", "plant", "warehouse", "warehouse", "warehouse"],
            status=["open", "existing", "candidate", "existing", "existing", "candidate"],
            capacity=[np.inf] * 3 + [15_000] * 2 + [np.inf],
            fixed_cost=[0, 400_000, 150_000, 150_000, 170_000, 0],
            opening_cost=[0, 0, 200_000, 0, 0, 0],
            closing_cost=[0, 900_000, 0, 60_000, 60_000, 0],
        ),
        "levels": every(site=["Linz"], level=["small", "large"]).assign(
            capacity=[5000, 12_000], fixed_cost=[60_000, 110_000], opening_cost=[40_000, 70_000]
        ),
        "lane_rules": pd.DataFrame(
            [
                ("supplier", "plant", "rail", 20),
                ("plant", "warehouse", "road", 4),
                ("plant", "warehouse", "rail", 25),
                ("warehouse", "customer", "road", 6),
            ],
            columns=["origin_kind", "destination_kind", "mode", "unit_cost"],
        ),
        "modes": every(mode=["rail", "road"]).assign(
            vehicle_capacity=[900, 24], cost_per_km=[27, 1.4], co2_per_km=[0.0252, 0.00187]
        ),
        "recipes": every(product=["paint"], input=["resin"]).assign(quantity=0.4),
        "limits": every(limit=["two warehouses"]).assign(of="open", site="warehouse", max=2),
        "coordinates": pd.DataFrame(places, index=["latitude", "longitude"])
        .T.rename_axis("site")
        .reset_index(),
    }
