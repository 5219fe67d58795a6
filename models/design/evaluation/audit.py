"""The audit of a `design` plan: what counts as nothing for each product, and how its messages are worded."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY, Instance
from ...audit import RELATIVE_TOLERANCE, Audit

PHRASES = {
    "product": " of {}",
    "process": " by process {}",
    "mode": " by {}",
    "period": " in period {}",
    "future": " in future {}",
}


class DesignAudit(Audit):
    """In a sentence, `{product}`, `{process}` and `{mode}` bring their own preposition, and `{when}` is the period
    and the future. Each is left out where the tables have only one."""

    def __init__(self, instance: Instance, periods: int) -> None:
        super().__init__(instance["demand"]["quantity"])
        self._several_periods = periods > 1
        self._noise_by_product = RELATIVE_TOLERANCE * _smallest_needs(instance)

    def noise_of(self, products: pd.Series) -> np.ndarray:
        """The amount of each product that counts as nothing. Products may be in very different units."""
        return products.map(self._noise_by_product).astype(float).fillna(0).to_numpy(dtype=float)

    def _words(self, row: Mapping[str, Any]) -> dict[str, str]:
        words = super()._words(row)
        for key, phrase in PHRASES.items():
            left_out = row.get(key, ONLY) in (ONLY, "") or (key == "period" and not self._several_periods)
            words[key] = "" if left_out else phrase.format(words[key])
        return words | {"when": words["period"] + words["future"]}


def _smallest_needs(instance: Instance) -> pd.Series:
    """For each product, its smallest demand, or the least of it that goes into another product's smallest demand."""
    demand, recipes = instance["demand"], instance["recipes"]
    smallest = demand[demand["quantity"] > 0].groupby("product")["quantity"].min()
    recipes = recipes[recipes["quantity"] > 0]
    for _ in range(recipes["product"].nunique()):  # no chain of recipes is longer than this
        as_input = recipes["quantity"] * recipes["product"].map(smallest).astype(float)
        as_input = as_input.groupby(recipes["input"]).min().dropna()
        before, smallest = smallest, pd.concat([smallest, as_input]).groupby(level=0).min()
        if smallest.equals(before):
            break
    return smallest
