"""Collecting what a `design` plan breaks. Each comparison's tolerance comes from its own amounts."""

from typing import Any

import numpy as np
import pandas as pd

from ...inputs.tables import ONLY, Instance, name_text

TOLERANCE = 1e-6
WORDS = {
    "product": " of {}",
    "process": " by process {}",
    "mode": " by {}",
    "period": " in period {}",
    "future": " in future {}",
}


class Inspector:
    def __init__(self, instance: Instance, periods: int) -> None:
        self.violations: list[str] = []
        self._many_periods = periods > 1
        self._traces = TOLERANCE * _smallest_needs(instance)

    def trace(self, products: pd.Series) -> np.ndarray:
        """What counts as nothing, where there is nothing else in a row to compare with."""
        return products.map(self._traces).astype(float).fillna(0).to_numpy(dtype=float)

    def flag(self, rows: pd.DataFrame, wrong: Any, sentence: str) -> None:
        """The sentence names columns in braces. A product, process or mode brings its own preposition, and
        `{when}` is the period and future. Each is left out where there is only one."""
        for row in rows[np.asarray(wrong)].to_dict("records") if np.any(wrong) else ():
            words = {
                name: f"{cell:,.8g}" if isinstance(cell, float) else name_text(cell)
                for name, cell in row.items()
            }
            for key, phrase in WORDS.items():
                silent = row.get(key, ONLY) in (ONLY, "") or (key == "period" and not self._many_periods)
                words[key] = "" if silent else phrase.format(words[key])
            self.violations.append(sentence.format(**words, when=words["period"] + words["future"]))


def exceeds(amount: Any, limit: Any, trace: Any = 0) -> np.ndarray:
    amount, limit = np.asarray(amount, dtype=float), np.asarray(limit, dtype=float)
    return amount - limit > TOLERANCE * np.abs(amount) + trace


def _smallest_needs(instance: Instance) -> pd.Series:
    """By product: its smallest demand, or the least that making another's takes of it."""
    demand, recipes = instance["demand"], instance["recipes"]
    smallest = demand[demand["quantity"] > 0].groupby("product")["quantity"].min()
    recipes = recipes[recipes["quantity"] > 0]
    while len(recipes):
        taken = (
            (recipes["quantity"] * recipes["product"].map(smallest).astype(float))
            .groupby(recipes["input"])
            .min()
            .dropna()
        )
        before, smallest = smallest, pd.concat([smallest, taken]).groupby(level=0).min()
        if smallest.equals(before):
            break
    return smallest
