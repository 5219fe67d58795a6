"""Collecting the rules that a plan breaks. Only the models' `evaluate` functions use this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import name_text

RELATIVE_TOLERANCE = 1e-6
ROUNDING = 2e-11  # plans are written to twelve digits


@dataclass(frozen=True)
class Violation:
    rule: str
    """A fixed name for the rule that is broken, such as `demand` or `site_capacity`. Code tests this."""
    message: str
    """What is wrong, in the user's names."""
    row: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The names and amounts that the message speaks of."""

    def __str__(self) -> str:
        return self.message


def exceeds(amount: Any, limit: Any, noise: Any = 0.0) -> Any:
    """The one tolerance rule of all checkers: an amount may pass its limit by a millionth of itself, plus noise.

    `noise` is the amount that counts as nothing. Beside a very small limit it shrinks, so that the limit still holds.
    """
    amount, limit = np.asarray(amount, dtype=float), np.asarray(limit, dtype=float)
    noise = np.where(np.abs(amount) > noise, np.minimum(noise, 1e-3 * np.abs(limit)), noise)
    return amount - limit > noise + RELATIVE_TOLERANCE * np.abs(amount)


class Audit:
    def __init__(self, quantities: pd.Series) -> None:
        """`quantities` are typical amounts, such as demands. The smallest of them sets the level of numerical noise."""
        positive = quantities[quantities > 0]
        self.noise = 1e-9 if positive.empty else RELATIVE_TOLERANCE * positive.min()
        """An amount up to this breaks no rule."""
        self.negligible = self.noise / 10
        """An amount up to this is not charged for either, and needs no setup."""
        self.violations: list[Violation] = []

    def exceeds(self, amount: Any, limit: Any) -> Any:
        return exceeds(amount, limit, self.noise)

    def differs(self, amount: Any, target: Any) -> Any:
        return self.exceeds(amount, target) | self.exceeds(target, amount)

    def left_over(self, had: Any, used: Any) -> Any:
        """The stock or shortage that remains. Only rounding error counts as zero, since the rest has a cost."""
        had, used = np.asarray(had), np.asarray(used)
        return np.where(had - used > self.negligible + ROUNDING * had, had - used, 0.0)

    def overdrawn(self, had: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Mark the first period in which stock goes negative. `had` and `used` are running totals by period.

        Each period's tolerance comes from its own use, so that a large period cannot hide a small one's shortage.
        """
        missing = np.diff(np.maximum.accumulate(np.maximum(used - had, 0)), axis=0, prepend=0)
        short = missing > self.noise + RELATIVE_TOLERANCE * np.diff(used, axis=0, prepend=0) + ROUNDING * used
        return short & (short.cumsum(axis=0) == 1)

    def check(self, rule: str, rows: pd.DataFrame, broken: Any, sentence: str) -> None:
        """Record a violation for each row where `broken` is true. The sentence names columns in braces."""
        if np.any(broken):  # selecting no rows is slow in pandas, and nearly every plan has none
            for row in rows[np.asarray(broken)].to_dict("records"):
                self.violations.append(Violation(rule, sentence.format(**self._words(row)), row))

    def _words(self, row: Mapping[str, Any]) -> dict[str, str]:
        return {
            name: f"{cell:,.8g}" if isinstance(cell, float) else name_text(cell) for name, cell in row.items()
        }

    def priced(
        self, decisions: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str], unknown: str
    ) -> pd.DataFrame:
        """The decisions, joined with their rows of an input table. A decision with no row there is a violation."""
        negative = "the quantity {quantity} for " + ", ".join(f"{{{k}}}" for k in keys) + " is negative"
        self.check("negative", decisions, self.exceeds(-decisions["quantity"], 0), negative)
        joined = decisions[[*keys, "quantity"]].merge(table.assign(_known=1.0), on=list(keys), how="left")
        missing = joined.pop("_known").isna()
        self.check("unknown_row", joined, missing & (joined["quantity"].abs() > self.noise), unknown)
        return joined[~missing] if missing.any() else joined


def totals_by_key(keys: Sequence[str], **tables: pd.DataFrame) -> pd.DataFrame:
    """Each table's total `quantity` by the keys, in a column of its name; zero where it has none."""
    stacked = pd.concat(
        [table[list(keys)].assign(**{name: table["quantity"]}) for name, table in tables.items()]
    )
    return stacked.groupby(list(keys), as_index=False)[list(tables)].sum()
