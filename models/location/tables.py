"""The tables and options of `location`."""

import math
from typing import Literal

from pydantic import Field

from ...inputs.declare import Column, Table, key, limit, optional
from ..columns import CUSTOMER, MODE, PLANT, PRODUCT, QUANTITY, STATUS, WAREHOUSE
from ..geography import COORDINATES, MapOptions
from ..roles import role_key

SITE_VALUES = (
    limit("capacity", "The most that it can send and hold in reserve", "units"),
    Column("fixed_cost", "The cost of being open", "money"),
    optional("fixed_co2", "The emissions of being open", "CO2"),
    optional("co2_per_unit", "The emissions of each unit that it sends", "CO2 per unit"),
    STATUS,
)
LANE_VALUES = (
    Column(
        "unit_cost", "The cost of moving one unit; negative for a rebate", "money per unit", minimum=-math.inf
    ),
    Column(
        "distance",
        "The lane's length",
        "km",
        optional=True,
        default=math.nan,
        default_text="from `coordinates`",
    ),
    optional("lead_time", "The time under way", "time"),
)

TABLES = (
    Table(
        "plants",
        "Where goods are made. Without it, warehouses are the sources.",
        (PLANT,),
        SITE_VALUES,
        optional=True,
    ),
    Table("warehouses", "The sites that serve customers.", (WAREHOUSE,), SITE_VALUES),
    Table(
        "demand",
        "What each customer needs. Demand with no row is zero.",
        (CUSTOMER, PRODUCT),
        (Column("quantity", "The amount needed", "units"),),
    ),
    Table(
        "modes",
        "The means of transport.",
        (MODE,),
        (
            Column("vehicle_capacity", "What one vehicle carries", "units", positive=True),
            Column("co2_per_km", "The emissions of one vehicle", "CO2 per km"),
        ),
    ),
    Table(
        "products",
        "What waiting costs for each product.",
        (PRODUCT,),
        (optional("time_cost", "The cost of one unit's lead time", "money per unit per time"),),
        optional=True,
    ),
    Table(
        "inbound",
        "Lanes from plants to warehouses; needed with `plants`. A lane with no row does not exist.",
        (PLANT, WAREHOUSE, MODE, PRODUCT),
        LANE_VALUES,
        optional=True,
    ),
    Table(
        "outbound", "Lanes from warehouses to customers.", (WAREHOUSE, CUSTOMER, MODE, PRODUCT), LANE_VALUES
    ),
    Table(
        "outside",
        "Offers of an outside supplier, who delivers straight to customers.",
        (CUSTOMER, PRODUCT, MODE),
        (
            Column("unit_cost", "The price of one unit, delivered", "money per unit"),
            optional("distance", "How far the supplier's vehicles travel", "km"),
        ),
        optional=True,
    ),
    Table(
        "reserves",
        "Stock that a site must hold if it is open. It takes up capacity.",
        (key("site", "A plant or a warehouse"), role_key("plant", "warehouse"), PRODUCT),
        (
            Column("quantity", "The amount held", "units"),
            Column("holding_cost", "The cost of holding one unit", "money per unit"),
        ),
        optional=True,
    ),
    COORDINATES,
)

OPEN = Column("open", "1 if the site is open, and 0 if it is closed", kind="whole", maximum=1)

PLAN_TABLES = (
    Table("plants", "Which plants are open.", (PLANT,), (OPEN,), optional=True),
    Table("warehouses", "Which warehouses are open.", (WAREHOUSE,), (OPEN,), optional=True),
    Table("inbound", "Flows from plants.", (PLANT, WAREHOUSE, MODE, PRODUCT), (QUANTITY,), optional=True),
    Table("outbound", "Flows to customers.", (WAREHOUSE, CUSTOMER, MODE, PRODUCT), (QUANTITY,)),
    Table(
        "outside",
        "What the outside supplier delivers.",
        (CUSTOMER, PRODUCT, MODE),
        (QUANTITY,),
        optional=True,
    ),
)


class LocationOptions(MapOptions):
    max_outside_share: float = Field(
        default=1, ge=0, le=1, description="The share of each demand row that may come from outside"
    )
    single_source: bool = Field(default=False, description="Serve each customer from one warehouse at most")
    whole_trips: bool = Field(
        default=False, description="Charge each lane and mode the CO2 of a whole number of vehicles"
    )
    max_plants: int | None = Field(default=None, ge=0, description="The most plants that may be open")
    max_warehouses: int | None = Field(default=None, ge=0, description="The most warehouses that may be open")
    form: Literal["linear", "bilinear"] = Field(
        default="linear",
        description="`bilinear` is the published form of lane CO2, for Bonmin on small instances",
    )
