"""Public benchmark formats as `routing` tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...inputs.sources.number_stream import Tokens
from ...inputs.tables import Instance
from ..sampling import every, names

UNLIMITED = 1e9  # the files write 1e10 for "no limit"


def _limit(values: np.ndarray | float) -> np.ndarray:
    return np.where(np.asarray(values) >= UNLIMITED, np.nan, values)


def site_tables(
    places: np.ndarray, storage: np.ndarray, demand: np.ndarray, rate: float, count: float, capacity: float
) -> Instance:
    """The plant comes first. An arc costs `rate` times its length, rounded as both benchmarks round it."""
    site = ["Plant", *names("C", len(places) - 1)]
    length = np.floor(np.linalg.norm(places[:, None] - places, axis=2) + 0.5).ravel()
    return {
        "sites": pd.DataFrame(
            {"site": site, "role": ["plant"] + ["customer"] * len(demand), "storage": _limit(storage)}
        ),
        "coordinates": pd.DataFrame({"site": site, "x": places[:, 0], "y": places[:, 1]}),
        "arcs": every(origin=site, destination=site)
        .assign(cost=rate * length, distance=length)
        .query("origin != destination"),
        "demand": every(customer=site[1:], period=list(range(1, demand.shape[1] + 1))).assign(
            quantity=demand.ravel()
        ),
        "vehicles": pd.DataFrame({"vehicle": ["truck"], "count": count, "capacity": capacity}),
    }


def read_prp(path: Path) -> Instance:
    """Production routing: sets A (Archetti and others, 2011) and B (Boudia, Louly and Prins)."""
    tokens = Tokens(path)

    def after(word: str) -> float:
        tokens.expect(word)
        return tokens.number(f"the value of {word}")

    if (kind := after("Type")) not in (1, 2):
        raise tokens.fail("the Type must be 1 or 2.")
    tokens.expect("n")
    customers = tokens.count("customers")
    tokens.expect("l")
    periods = tokens.count("periods")
    unit_cost, setup_cost, production, capacity, count = map(after, "ufCQk")
    rate, rows = after("mc") if kind == 2 else 1, []
    for _ in range(customers + 1):
        place = tokens.numbers("a site's number or place", 3)[1:]
        tokens.expect(":")
        rows.append([*place, *map(after, ("h", "L", "L0"))])
    tokens.expect("d")
    demand = tokens.numbers("a demand", customers, 1 + periods)[:, 1:]
    tokens.finish()

    x, y, holding, storage, initial = np.array(rows).T
    limits = np.full(periods, production)
    # The published results follow conventions that the files do not state.
    if kind == 1:
        count = 1 if customers == 14 else customers
    else:
        holding[1:], limits[0] = 0, 0
    tables = site_tables(np.column_stack([x, y]), storage, demand, rate, count, capacity)
    return tables | {
        "stock": tables["sites"][["site"]].assign(holding_cost=holding, initial=initial),
        "production": pd.DataFrame({"unit_cost": [unit_cost], "setup_cost": setup_cost}),
        "periods": pd.DataFrame({"period": range(1, periods + 1), "production_capacity": _limit(limits)}),
    }
