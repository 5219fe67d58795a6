"""The tables and options of `bilevel`."""

import math
from typing import Literal

from pydantic import Field

from ...inputs.declare import Column, Table
from ..columns import PERIOD, PRODUCT, QUANTITY
from ..delivery import tables as shared


def _price(name: str, meaning: str) -> Column:
    return Column(
        name,
        meaning,
        "money per unit",
        optional=True,
        default=math.nan,
        default_text=f"`options.{name}` must give it",
    )


TABLES = shared.tables_with(
    _price("penalty", "What the producer pays the distributor for each unit that it does not supply"),
    _price("substitute_cost", "What the distributor pays for that unit elsewhere"),
)
PLAN_TABLES = (
    *shared.PLAN_TABLES,
    Table("shortfall", "What the producer does not supply.", (PERIOD, PRODUCT), (QUANTITY,), optional=True),
)


class BilevelOptions(shared.DeliveryOptions):
    penalty: float | None = Field(
        default=None,
        ge=0,
        description="Replaces the column. Set alone, it keeps the ratio to `substitute_cost`",
    )
    substitute_cost: float | None = Field(default=None, ge=0, description="Replaces the column")
    load: Literal["cumulative", "next_drop"] = Field(
        default="cumulative",
        description="The load in emissions: all that is on board, or the paper's `next_drop`",
    )
