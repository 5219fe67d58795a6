"""The tables and options that both delivery models have."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from ...inputs.declare import Column, Table, choice, key, limit, optional
from ...inputs.tables import Instance
from ..columns import CUSTOMER, PERIOD, PRODUCT, QUANTITY
from ..geography import COORDINATES, MapOptions

SITE = key("site", "The site's name")
VEHICLE = key("vehicle", "The type of vehicle")
MAKING = (
    Column("unit_cost", "The cost of making one unit", "money per unit"),
    Column("setup_cost", "The cost of making any at all", "money"),
)
HOURS = (
    optional("service_time", "How long a call takes; at the plant, loading", "time"),
    optional("opens", "The earliest start of service, from the start of each period", "time"),
    replace(
        limit(
            "closes", "The latest start of service; at the plant, the latest return", "time", optional=True
        ),
        default_text="never",
    ),
)
STOP_TIMES = tuple(
    replace(
        optional(
            name, f"{meaning}, where the instance has times. `evaluate` works it out anew", "time", math.nan
        ),
        default_text="none",
    )
    for name, meaning in (("arrival", "When the vehicle gets there"), ("departure", "When it leaves"))
)


def tables_with(*supply: Column) -> tuple[Table, ...]:
    """`supply` are the model's own columns of `production`."""
    role = choice("role", "There is exactly one plant", ("plant", "customer"))
    return (
        Table(
            "sites",
            "The plant and its customers.",
            (SITE,),
            (role, limit("storage", "Room for all products together", "units"), *HOURS),
        ),
        Table(
            "stock",
            "What stock costs, and what there is at the start. With no row, both are zero.",
            (SITE, PRODUCT),
            (
                Column("holding_cost", "The cost of one unit of closing stock", "money per unit"),
                optional("initial", "Stock before the first period", "units"),
            ),
        ),
        Table(
            "demand",
            "What each customer uses. Demand with no row is zero.",
            (CUSTOMER, PRODUCT, PERIOD),
            (Column("quantity", "The amount used", "units"),),
        ),
        Table(
            "production",
            "What the plant can make. With no row, it cannot.",
            (PRODUCT, PERIOD),
            (*MAKING, *supply),
        ),
        Table(
            "products",
            "What goods are worth in an accident.",
            (PRODUCT,),
            (optional("value", "The value of one unit", "money per unit"),),
            optional=True,
        ),
        Table(
            "periods",
            "The periods.",
            (PERIOD,),
            (limit("production_capacity", "The most made, all products together", "units"),),
        ),
        Table(
            "vehicles",
            "The fleet. Each vehicle makes one trip a period at most.",
            (VEHICLE,),
            (
                Column("count", "How many there are", kind="whole"),
                limit("capacity", "What one carries", "units"),
                optional("fixed_cost", "The cost of each trip", "money"),
                optional("value", "What the vehicle is worth in an accident", "money"),
                optional("empty_weight", "Its own weight, counted as load for emissions", "units"),
                limit(
                    "shift",
                    "The longest trip, from the start of loading, with any waiting",
                    "time",
                    optional=True,
                ),
                optional("cost_factor", "What the cost of each arc is multiplied by", default=1),
            ),
        ),
        Table(
            "arcs",
            "One-way links. An arc with no row does not exist. Without this table all do, and cost their distance.",
            (key("origin", "Where the arc starts"), key("destination", "Where it ends")),
            (
                Column("cost", "The cost of driving it", "money"),
                Column(
                    "accident_probability",
                    "The chance of an accident on it",
                    optional=True,
                    default=0.0,
                    maximum=1,
                ),
                optional("severity", "The share of the value that an accident destroys", default=1),
                optional("emission_factor", "Emissions for each unit of weight and distance", default=1),
                Column(
                    "distance", "Its length", "km", optional=True, default=math.nan, default_text="its `cost`"
                ),
                replace(
                    optional("duration", "How long it takes", "time", math.nan),
                    default_text="`distance` ÷ `options.speed`",
                ),
            ),
            optional=True,
        ),
        Table(
            "access",
            "A site that has rows here admits only those vehicles.",
            (SITE, VEHICLE),
            (),
            optional=True,
        ),
        COORDINATES,
    )


PLAN_TABLES = (
    Table(
        "stops",
        "Each trip's customers, in driving order.",
        (
            PERIOD,
            key("trip", "Unique within its period"),
            VEHICLE,
            Column("position", "The order within the trip", kind="whole"),
        ),
        (Column("site", "The customer", kind="text"), *STOP_TIMES),
    ),
    Table("deliveries", "What vehicles deliver.", (PERIOD, CUSTOMER, PRODUCT), (QUANTITY,)),
    Table("production", "What is made.", (PERIOD, PRODUCT), (QUANTITY,)),
)


class DeliveryOptions(MapOptions):
    storage_rule: Literal["end_of_period", "on_arrival", "per_delivery"] = Field(
        default="end_of_period",
        description="What a customer's `storage` limits: `end_of_period`, `on_arrival` or `per_delivery`",
    )
    speed: float = Field(
        default=1, gt=0, description="The distance driven in a unit of time, for arcs with no `duration`"
    )


def has_times(instance: Instance, options: DeliveryOptions) -> bool:
    sites = instance["sites"]
    hours = sites["service_time"].any() or sites["opens"].any() or np.isfinite(sites["closes"]).any()
    return bool(
        hours
        or options.speed != 1
        or np.isfinite(instance["vehicles"]["shift"]).any()
        or instance["arcs"]["duration"].notna().any()
    )
