"""The table `shipments`, its settings, and the table of sizes that is derived from it."""

import datetime
import math
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ....inputs.declare import Column, Table, no_default, optional_text
from ...columns import CUSTOMER, PRODUCT
from ...geography import SWAPPED

MAX_LINES = 50_000_000


def _number(name: str, meaning: str, unit: str, if_blank: str) -> Column:
    return no_default(name, meaning, unit, if_blank, minimum=-math.inf)


def _degrees(name: str, bound: float, advice: str = "") -> Column:
    meaning = "Where the destination is, unless `coordinates` says"
    return no_default(name, meaning, "degrees", "looked up", minimum=-bound, maximum=bound, advice=advice)


SHIPMENTS = Table(
    "shipments",
    "An order history, with a row for each line. It may stand in for `demand`. Text in an optional number counts as unknown.",
    (),
    (
        Column("quantity", "The amount sent. A negative one is a return", "units", minimum=-math.inf),
        optional_text(
            "destination",
            "The customer or site that got it",
            "named by `postcode`, or by `place` and `region`",
        ),
        optional_text("origin", "The site that sent it", "`shipments.origin`, or not known"),
        optional_text("mode", "How it went", "not known"),
        optional_text("product", "What it was", "one product"),
        Column(
            "date",
            "When it was ordered or sent",
            kind="date",
            optional=True,
            default="",
            default_text="not known",
        ),
        optional_text(
            "shipment",
            "Lines with the same id, origin and destination travelled together",
            "a shipment of its own",
        ),
        _number("size", "The line's weight or volume", "size", "quantity × the product's size"),
        _number("freight", "What the line cost to move", "money", "not known"),
        _number("revenue", "What the line earned", "money", "not known"),
        optional_text("postcode", "The destination's postcode. It outranks `place`", "none"),
        optional_text("place", "The destination's town", "none"),
        optional_text("region", "The town's state or province", "any"),
        optional_text("country", "The destination's country", "`shipments.country`"),
        _degrees("latitude", 90, SWAPPED),
        _degrees("longitude", 360),
    ),
    optional=True,
    added_later=True,
    max_rows=MAX_LINES,
    lines=True,
    stands_in_for="demand",
)
SHIPMENT_SIZES = Table(
    "shipment_sizes",
    "The shipments that each customer gets, on which a tariff per shipment is priced. It is derived from `shipments`.",
    (
        CUSTOMER,
        PRODUCT,
        Column("shipment_size", "The size of a whole shipment, with all its products", "size"),
    ),
    (Column("per_unit", "How many such shipments each unit of the product pays for"),),
    optional=True,
    added_later=True,
    rows_add_up=True,
)


class ShipmentSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    period: Literal["all", "year", "quarter", "month", "week"] = Field(
        default="all", description="The periods by which lines are summed"
    )
    start: datetime.date | None = Field(
        default=None, description="The first date to use. In `params.yaml`, put it in quotes"
    )
    end: datetime.date | None = Field(default=None, description="The last date to use")
    clusters: int | None = Field(
        default=None, ge=1, description="The most customers to keep. Near ones are merged, and sites never"
    )
    shortage_cost: float | None = Field(default=None, ge=0, description="For all the demand that is derived")
    max_days: float | None = Field(default=None, ge=0, description="For all the demand that is derived")
    origin: str | None = Field(default=None, description="The site that sent the lines that name no origin")
    country: str | None = Field(
        default=None,
        description="The country of lines that name none. For postcodes, the default is that of your sites",
    )

    @model_validator(mode="after")
    def _in_order(self) -> "ShipmentSettings":
        if self.start and self.end and self.start > self.end:
            raise ValueError("start is after end")
        return self
