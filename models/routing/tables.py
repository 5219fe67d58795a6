"""The tables and options of `routing`."""

import math
from typing import Literal

from pydantic import Field

from ...inputs.declare import Column, Table
from ..columns import CUSTOMER, PERIOD, PRODUCT, QUANTITY
from ..delivery import tables as shared

TABLES = shared.tables_with(
    Column(
        "outsource_cost",
        "The price of a unit bought outside, which reaches the customer directly",
        "money per unit",
        optional=True,
        default=math.inf,
        default_text="not allowed",
    )
)
PLAN_TABLES = (
    *shared.PLAN_TABLES,
    Table("outsourced", "What is bought outside.", (PERIOD, CUSTOMER, PRODUCT), (QUANTITY,), optional=True),
)


class RoutingOptions(shared.DeliveryOptions):
    form: Literal["linear", "bilinear"] = Field(
        default="linear",
        description='`bilinear` is the published form, load × "arc driven", for Bonmin on small instances',
    )
