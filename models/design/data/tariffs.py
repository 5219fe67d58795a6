"""A tariff's bands in the form that the program needs. The checker has its own account of tariffs."""

import numpy as np
import pandas as pd

from ....solvers.program import Vector

BOUNDARY = 1e-6
"""An amount that passes a band's end by less than this share, as a solver's answer may, still counts as within it."""


def bands_of(tariffs: pd.DataFrame, names: pd.Series, distances: Vector) -> pd.DataFrame:
    """The bands of each of these charges, where `charge` is its position.

    A band can be paid for any amount up to its `end`, as a smaller amount may be billed as a larger one. It costs its
    `floor`, which covers the amount `included`, plus its `rate` for each further unit.
    """
    charges = pd.DataFrame(
        {"charge": np.arange(len(names)), "tariff": names.astype("str").array, "km": distances}
    )
    tariffs = tariffs.sort_values(["tariff", "start"])
    tariffs = tariffs.assign(end=tariffs.groupby("tariff")["start"].shift(-1, fill_value=np.inf))
    bands = charges.merge(tariffs).sort_values(["charge", "start"], ignore_index=True)
    rate = bands["unit_cost"] + bands["km"].fillna(0) * bands["cost_per_km"]
    start = bands["start"]
    by_charge = bands["charge"]
    filled = rate * (bands["end"] - start).where(np.isfinite(bands["end"]), 0)
    below = (filled.groupby(by_charge).cumsum() - filled).where(bands["applies"] == "band", rate * start)
    at_start = below + bands["step_cost"].groupby(by_charge).cumsum()
    floor = np.maximum(at_start, bands["minimum"])
    included = start + ((floor - at_start) / rate).where(rate > 0, np.inf)
    # With rates that only rise, a linear program fills the cheap bands first, and needs no binaries.
    rising = (bands["applies"] == "band") & (rate >= rate.groupby(by_charge).shift(fill_value=0))
    plain = rising & (bands["step_cost"] == 0) & (bands["minimum"] == 0)
    return bands[["charge", "end"]].assign(
        floor=floor,
        included=np.minimum(included, bands["end"]),
        rate=rate,
        convex=plain.groupby(by_charge).transform("all"),
    )


def cheapest_bands(bands: pd.DataFrame, amounts: Vector) -> tuple[Vector, Vector]:
    """For each band, whether it is the cheapest for its charge's amount, and the units beyond what it includes."""
    charge = bands["charge"].to_numpy()
    amount = amounts[charge]
    beyond = np.maximum(amount - bands["included"].to_numpy(), 0)
    fits = amount <= bands["end"].to_numpy() * (1 + BOUNDARY)
    cost = np.where(fits, bands["floor"] + bands["rate"] * beyond, np.inf)
    order, chosen = np.lexsort([cost, charge]), np.zeros(len(bands), dtype=bool)
    chosen[order[np.diff(charge[order], prepend=-1) > 0]] = True
    chosen &= amount > 0
    return chosen, beyond * chosen


def charges_for(tariffs: pd.DataFrame, names: pd.Series, distances: Vector, amounts: Vector) -> Vector:
    bands = bands_of(tariffs, names, distances)
    chosen, beyond = cheapest_bands(bands, amounts)
    return np.bincount(bands["charge"], bands["floor"] * chosen + bands["rate"] * beyond, len(names))
