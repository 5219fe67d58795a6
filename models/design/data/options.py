"""What a study of `design` may ask for, and the tables of its answer."""

from pydantic import Field

from ....inputs.declare import Column, Table
from ....inputs.tables import Instance
from ...columns import CUSTOMER, MODE, PERIOD, PRODUCT, QUANTITY
from ...geography import MapOptions
from ...model import Objective
from .tables import FUTURE, ORIGIN, PROCESS, SITE, key, words

OBJECTIVES = {
    "cost": Objective("cost", "Sites, production, transport, stock and shortage, discounted"),
    "profit": Objective("profit", "What deliveries earn, discounted, less `cost`", maximised=True),
    "tail_cost": Objective("tail cost", "The mean cost of the worst futures, beyond `risk_level`"),
    "co2": Objective("CO2", "Emissions of sites, production and lanes"),
    "distance": Objective("distance", "The mean length of the last lane, by demand"),
    "coverage": Objective(
        "coverage", "The share of demand served from within `service_distance`", maximised=True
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


def usual_objectives(instance: Instance) -> tuple[str, ...]:
    money = "profit" if instance["demand"]["price"].any() else "cost"
    if len(instance["futures"]):
        return money, "tail_cost"
    emits = any(table[column].any() for table in instance.values() for column in table if "co2" in column)
    return (money, "co2") if emits else (money,)


def undefined_objectives(instance: Instance, options: DesignOptions) -> dict[str, str]:
    lanes, reasons = instance["all_lanes"], {}
    unmeasured = lanes[lanes["distance"].isna() & (lanes["to"] == "customer")]
    if len(unmeasured):
        lane = unmeasured.iloc[0]
        reasons["distance"] = reasons["coverage"] = (
            f"the length of every lane to a customer, and that from '{lane['origin']}' to '{lane['destination']}' "
            "has none. Give lanes a distance, or both places coordinates."
        )
    if options.service_distance is None:
        reasons["coverage"] = "options.service_distance: the longest last lane that counts as covered."
    return reasons


def _amounts(name: str, meaning: str, *keys: Column, optional: bool = True) -> Table:
    return Table(name, meaning, (*keys, PERIOD, FUTURE), (QUANTITY,), optional=optional)


PLAN_TABLES = (
    Table(
        "sites",
        "Which sites are open in each period, and at which level.",
        (SITE, PERIOD),
        (
            Column("open", "1 if the site is open, and 0 if it is closed", kind="whole", maximum=1),
            words("level", "Its level, if it has levels", "none"),
        ),
        optional=True,
    ),
    _amounts("production", "What is made or bought.", SITE, PRODUCT, PROCESS),
    _amounts(
        "transfers", "Flows to sites.", ORIGIN, key("destination", "The site that receives"), MODE, PRODUCT
    ),
    _amounts("deliveries", "Flows to customers.", ORIGIN, CUSTOMER, MODE, PRODUCT, optional=False),
    _amounts("stock", "Closing stock.", SITE, PRODUCT),
    _amounts("shortage", "Demand that is not met.", CUSTOMER, PRODUCT),
)
