"""The tables and options of `network`."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from ...inputs.declare import Column, Table, key, limit
from ..columns import CUSTOMER, MODE, PLANT, QUANTITY, STATUS, WAREHOUSE
from ..geography import COORDINATES
from ..model import Options

LEVEL = key("level", "A size at which the site can open")
OPTION = key("option", "A way to serve a customer, with its own quantity and price")


def _fuzzy(name: str, meaning: str, unit: str) -> Column:
    return Column(name, meaning, unit, fuzzy=True)


LEVEL_VALUES = (
    replace(limit("capacity", "The most that the site can send at this level", "units"), fuzzy=True),
    _fuzzy("fixed_cost", "The cost of opening at this level", "money"),
)
LANE_COST = (_fuzzy("unit_cost", "The cost of moving one unit", "money per unit"),)

TABLES = (
    Table(
        "plants",
        "Where goods are made.",
        (PLANT,),
        (_fuzzy("unit_cost", "The cost of making one unit", "money per unit"), STATUS),
    ),
    Table("plant_levels", "The sizes at which each plant can open.", (PLANT, LEVEL), LEVEL_VALUES),
    Table(
        "warehouses",
        "The sites that serve customers.",
        (WAREHOUSE,),
        (_fuzzy("holding_cost", "The cost of each unit received", "money per unit"), STATUS),
    ),
    Table(
        "warehouse_levels", "The sizes at which each warehouse can open.", (WAREHOUSE, LEVEL), LEVEL_VALUES
    ),
    Table(
        "demand",
        "Each customer's options. It gets exactly one.",
        (CUSTOMER, OPTION),
        (_fuzzy("quantity", "The amount that it takes", "units"),),
    ),
    Table(
        "prices",
        "What each option earns.",
        (OPTION,),
        (_fuzzy("price", "The price of one unit", "money per unit"),),
    ),
    Table(
        "inbound",
        "Lanes from plants to warehouses. A lane with no row does not exist.",
        (PLANT, WAREHOUSE, MODE),
        LANE_COST,
    ),
    Table("outbound", "Lanes from warehouses to customers.", (WAREHOUSE, CUSTOMER, MODE), LANE_COST),
    COORDINATES,
)

PLAN_TABLES = (
    Table("plants", "The open plants and their levels.", (PLANT, LEVEL), ()),
    Table("warehouses", "The open warehouses and their levels.", (WAREHOUSE, LEVEL), ()),
    Table("customers", "Each customer's option.", (CUSTOMER, OPTION), ()),
    Table("inbound", "Flows from plants.", (PLANT, WAREHOUSE, MODE), (QUANTITY,)),
    Table("outbound", "Flows to customers.", (WAREHOUSE, CUSTOMER, MODE), (QUANTITY,)),
)


class NetworkOptions(Options):
    alpha: float = Field(
        default=0.5,
        ge=0,
        le=1,
        description="How far a fuzzy constraint may be violated: 0 is cautious, 1 bold",
    )
    arithmetic: Literal["interval", "componentwise"] = Field(
        default="interval",
        description="`interval` sets low revenue against high cost; `componentwise` is the paper's",
    )
