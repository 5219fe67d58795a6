"""Collecting the constraints that a plan breaks. Only `evaluate` functions use this."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import name_text

RELATIVE_TOLERANCE = 1e-6


class Audit:
    def __init__(self, quantities: pd.Series) -> None:
        """`quantities` are typical amounts, such as demands. They set how much counts as nothing."""
        positive = quantities[quantities > 0]
        self.dust = 1e-9 if positive.empty else max(1e-5 * min(1, positive.min()), 1e-8 * positive.max())
        self.violations: list[str] = []

    def exceeds(self, amount: Any, limit: Any) -> Any:
        amount, limit = np.asarray(amount), np.asarray(limit)
        return amount - limit > self.dust + RELATIVE_TOLERANCE * np.abs(amount)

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
