"""Collecting the constraints that a plan breaks. Only `evaluate` functions use this."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import name_text

RELATIVE_TOLERANCE = 1e-6
ROUNDING = 2e-11  # plans are written to twelve digits


class Audit:
    def __init__(self, quantities: pd.Series) -> None:
        """`quantities` are amounts such as demands. The smallest sets how much counts as nothing."""
        positive = quantities[quantities > 0]
        self.dust = 1e-9 if positive.empty else RELATIVE_TOLERANCE * positive.min()
        """Up to this, an amount breaks no rule."""
        self.trace = self.dust / 10
        """Up to this, it costs nothing either."""
        self.violations: list[str] = []

    def exceeds(self, amount: Any, limit: Any) -> Any:
        amount, limit = np.asarray(amount), np.asarray(limit)
        # A limit that is far below every demand is still a limit.
        dust = np.where(np.abs(amount) > self.dust, np.minimum(self.dust, 1e-3 * np.abs(limit)), self.dust)
        return amount - limit > dust + RELATIVE_TOLERANCE * np.abs(amount)

    def left_over(self, had: Any, used: Any) -> Any:
        """What remains and must be paid for, however large the two amounts are beside it."""
        had, used = np.asarray(had), np.asarray(used)
        return np.where(had - used > self.trace + ROUNDING * had, had - used, 0.0)

    def overdrawn(self, had: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Where running totals, with periods along the first axis, first use what is not there.

        Each period's tolerance comes from what it uses itself, so that a large period cannot cover for a small one.
        """
        missing = np.diff(np.maximum.accumulate(np.maximum(used - had, 0)), axis=0, prepend=0)
        short = missing > self.dust + RELATIVE_TOLERANCE * np.diff(used, axis=0, prepend=0) + ROUNDING * used
        return short & (short.cumsum(axis=0) == 1)

    def differs(self, amount: pd.Series, target: pd.Series) -> Any:
        return self.exceeds(amount, target) | self.exceeds(target, amount)

    def flag(self, rows: pd.DataFrame, sentence: str) -> None:
        """One violation for each row. The sentence names its columns in braces."""
        for row in rows.to_dict("records") if len(rows) else ():
            self.violations.append(sentence.format(**{name: _shown(value) for name, value in row.items()}))

    def flag_where(self, wrong: Any, rows: pd.DataFrame, sentence: str) -> None:
        """Selecting no rows takes pandas as long as selecting some, and nearly every plan has none to flag."""
        if wrong.any():
            self.flag(rows[wrong], sentence)

    def priced(
        self, decisions: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str], unknown: str
    ) -> pd.DataFrame:
        """The decisions with their rows of an input table. One that has no row there is a violation."""
        negative = "the quantity {quantity} for " + ", ".join(f"{{{k}}}" for k in keys) + " is negative"
        self.flag_where(self.exceeds(-decisions["quantity"], 0), decisions, negative)
        joined = decisions[[*keys, "quantity"]].merge(table.assign(_known=1.0), on=list(keys), how="left")
        missing = joined.pop("_known").isna()
        self.flag_where(missing & (joined["quantity"].abs() > self.dust), joined, unknown)
        return joined[~missing] if missing.any() else joined


def side_by_side(keys: Sequence[str], **tables: pd.DataFrame) -> pd.DataFrame:
    """Each table's total `quantity` by the keys, in a column of its name; zero where it has none."""
    stacked = pd.concat(
        [table[list(keys)].assign(**{name: table["quantity"]}) for name, table in tables.items()]
    )
    return stacked.groupby(list(keys), as_index=False)[list(tables)].sum()


def _shown(value: object) -> object:
    return f"{value:,.8g}" if isinstance(value, float) else name_text(value)
