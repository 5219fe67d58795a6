"""Other sets of futures for the same network: some of them, their mean, and ones drawn from a spread of demand.

Each function takes a prepared instance, and gives one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ....inputs.errors import InputError
from ....inputs.tables import MAX_ROWS, ONLY, Instance
from .tables import ALL_LANES, TABLES

KEYS = {table.name: table.key_names for table in (*TABLES, ALL_LANES)}
BY_FUTURE = ("demand", "production", "lanes", "all_lanes", "resources", "outages")


def only(instance: Instance, futures: Sequence[str]) -> Instance:
    """These futures, equally likely."""
    kept = {name: instance[name][instance[name]["future"].isin(futures)] for name in BY_FUTURE}
    chances = pd.DataFrame({"future": futures, "probability": 1 / len(futures)})
    return (
        instance | {name: rows.reset_index(drop=True) for name, rows in kept.items()} | {"futures": chances}
    )


def mean_of(instance: Instance) -> Instance:
    """One future, in which every figure is its expectation."""
    chance = instance["futures"].set_index("future")["probability"]
    mean = {"futures": instance["futures"][:0]}
    for name in BY_FUTURE:
        keys = [key for key in KEYS[name] if key != "future"]
        rows = instance[name][instance[name]["future"].map(chance).astype(float) > 0]
        weight, groups = rows["future"].map(chance).astype(float), [rows[key] for key in keys]
        numbers = rows.drop(columns=keys).select_dtypes("number")
        present = weight.groupby(groups).sum()
        sums = numbers.mul(weight, axis=0).groupby(groups).sum(min_count=1)
        # Where a future has no row, there is no demand, no capacity and no outage. A rate has no value there.
        means = sums.div(present, axis=0).assign(
            **{k: sums[k] for k in ("quantity", "capacity") if k in sums}
        )
        if name == "resources":  # a resource is unlimited in a future in which it has no row
            means["capacity"] = means["capacity"].where(present > 1 - 1e-9, np.inf)
        if name == "outages":
            means["available"] = sums["available"] + (1 - present).clip(lower=0)
        texts = rows.drop(columns=numbers.columns).drop_duplicates(keys)
        mean[name] = (
            texts.join(means, on=keys).assign(future=ONLY).reset_index(drop=True) if len(rows) else rows
        )
    return instance | mean


def drawn(instance: Instance, count: int, spread: float, shared: float, rng: np.random.Generator) -> Instance:
    """Equally likely futures, in each of which every customer's demand has a lognormal factor of mean 1.

    `spread` is the factor's standard deviation, and `shared` the correlation of two customers' logarithms.
    """
    if len(instance["futures"]):
        raise InputError(
            "draw: the tables have futures of their own. Use those, or drawn ones, but not both."
        )
    if (rows := count * len(instance["all_lanes"])) > MAX_ROWS:
        raise InputError(f"draw: {count:,} futures would make {rows:,} lanes, and {MAX_ROWS:,} is the most.")
    names = [f"draw {n:0{len(str(count))}}" for n in range(1, count + 1)]
    futures = pd.DataFrame({"future": names})
    tables = {name: instance[name].drop(columns="future").merge(futures, how="cross") for name in BY_FUTURE}

    customer, customers = pd.factorize(tables["demand"]["customer"])
    normals = _stratified_normals(1 + len(customers), count, rng)
    noise = np.sqrt(shared) * normals[0] + np.sqrt(1 - shared) * normals[1:]
    sigma = np.sqrt(np.log1p(spread**2))
    factors = np.exp(sigma * noise - sigma**2 / 2)
    tables["demand"]["quantity"] *= factors[customer, np.arange(len(customer)) % count]
    return instance | tables | {"futures": futures.assign(probability=1 / count)}


def _stratified_normals(rows: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube: a row has one draw from each of `count` equally likely slices, so few draws are still even."""
    slices = rng.permuted(np.tile(np.arange(count), (rows, 1)), axis=1)
    return ndtri((slices + rng.random((rows, count))) / count)
