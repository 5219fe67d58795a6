"""What a study of `design` may ask for, and the tables of its answer."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from ....inputs.declare import Column, Table, key, optional_text
from ....inputs.tables import Instance
from ...columns import CUSTOMER, MODE, PERIOD, PRODUCT, QUANTITY
from ...geography import MapOptions
from ...model import Objective
from .tables import FUTURE, ORIGIN, PROCESS, SITE

OBJECTIVES = {
    "cost": Objective("cost", "Sites, production, transport, stock and shortage, discounted"),
    "profit": Objective("profit", "What deliveries earn, discounted, less `cost`", maximised=True),
    "tail_cost": Objective("tail cost", "The mean cost of the worst futures, beyond `risk_level`"),
    "co2": Objective("CO2", "Emissions of sites, production and lanes"),
    "distance": Objective("distance", "The mean length of the last lane, by demand"),
    "delivery_days": Objective("delivery days", "The mean days of the last lane, by demand"),
    "coverage": Objective(
        "coverage",
        "The share of demand served from within `service_distance` or `service_days`",
        maximised=True,
        share=True,
    ),
}


class DesignOptions(MapOptions):
    single_source: bool = Field(default=False, description="Serve each customer from one site in a period")
    service_distance: float | None = Field(
        default=None, ge=0, description="The longest last lane that counts towards `coverage`, in km"
    )
    discount_rate: float = Field(
        default=0, ge=0, description="For each period: money n periods on is divided by (1 + rate)ⁿ"
    )
    risk_level: float = Field(
        default=0.9, ge=0, lt=1, description="`tail_cost` is the mean of the worst 1 − this of the futures"
    )
    service_days: float | None = Field(
        default=None, ge=0, description="The slowest last lane that counts towards `coverage`, in place of km"
    )
    period_days: float | None = Field(
        default=None,
        gt=0,
        description="The length of a period. It comes from the periods, where they are dates or years",
    )
    cyclic: bool = Field(
        default=False,
        description="The horizon repeats: late shipments and the last stock reach the first period",
    )
    carrying_rate: float = Field(
        default=0, ge=0, description="What goods on a lane cost in a year, as a share of their `value`"
    )
    maximise: Annotated[
        tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = Field(default=(), description="The `measures` of which more is better")


def own_objectives(instance: Instance, options: DesignOptions) -> dict[str, Objective]:
    names = instance["measures"]["measure"].unique()
    return {name: Objective(name, "From the table `measures`", name in options.maximise) for name in names}


def usual_objectives(instance: Instance) -> tuple[str, ...]:
    money = "profit" if instance["demand"]["price"].any() else "cost"
    if len(instance["futures"]):
        return money, "tail_cost"
    emits = any(table[column].any() for table in instance.values() for column in table if "co2" in column)
    return (money, "co2") if emits else (money,)


def takes_time(instance: Instance) -> bool:
    return bool(instance["all_lanes"]["lead_time"].any() or np.isfinite(instance["modes"]["speed"]).any())


def undefined_objectives(instance: Instance, options: DesignOptions) -> dict[str, str]:
    lanes, reasons = instance["all_lanes"], {}
    unmeasured = lanes[lanes["distance"].isna() & (lanes["to"] == "customer")]
    if len(unmeasured):
        lane = unmeasured.iloc[0]
        reasons["distance"] = reasons["coverage"] = (
            f"the length of every lane to a customer, and that from '{lane['origin']}' to '{lane['destination']}' "
            "has none. Give lanes a distance, or both places coordinates."
        )
    if options.service_days is not None:
        reasons.pop("coverage", None)
    elif options.service_distance is None:
        reasons["coverage"] = (
            "options.service_distance or options.service_days: the longest last lane that counts as covered."
        )
    if not takes_time(instance):
        reasons["delivery_days"] = "days on the way. Give lanes a lead_time, or modes a speed."
        if options.service_days is not None:
            reasons["coverage"] = f"{reasons['delivery_days']} Or use options.service_distance."
    return reasons


ARRIVES = replace(
    optional_text("arrives", "The period of arrival. It follows from the lane, and is not read", "derived"),
    looked_up=True,
)


def _amounts(name: str, meaning: str, *keys: Column, optional: bool = True) -> Table:
    values = (QUANTITY, ARRIVES) if ORIGIN in keys else (QUANTITY,)
    return Table(name, meaning, (*keys, PERIOD, FUTURE), values, optional=optional)


PLAN_TABLES = (
    Table(
        "sites",
        "Which sites are open in each period, and at which level.",
        (SITE, PERIOD),
        (
            Column("open", "1 if the site is open, and 0 if it is closed", kind="whole", maximum=1),
            optional_text("level", "Its level, if it has levels", "none"),
        ),
        optional=True,
    ),
    _amounts("production", "What is made or bought.", SITE, PRODUCT, PROCESS),
    _amounts(
        "transfers",
        "Flows to sites, by period of sending.",
        ORIGIN,
        key("destination", "The site that receives"),
        MODE,
        PRODUCT,
    ),
    _amounts(
        "deliveries",
        "Flows to customers, by period of sending.",
        ORIGIN,
        CUSTOMER,
        MODE,
        PRODUCT,
        optional=False,
    ),
    _amounts("stock", "Closing stock.", SITE, PRODUCT),
    _amounts("shortage", "Demand that is not met.", CUSTOMER, PRODUCT),
)
