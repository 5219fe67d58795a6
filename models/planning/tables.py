"""The tables and options of `planning`."""

from pydantic import Field

from ...inputs.declare import Column, Table, key, limit, optional
from ..columns import CUSTOMER, PERIOD, PLANT, PRODUCT, QUANTITY, WAREHOUSE
from ..geography import COORDINATES
from ..model import Options
from ..roles import role_key


def _uncertain(name: str, what: str) -> tuple[Column, Column]:
    mean = Column(f"{name}_mean", f"The mean cost of {what}", "money per unit")
    return mean, optional(f"{name}_variance", "The variance of that cost", "(money per unit)²")


RECEIVER = key("site", "A warehouse or a customer"), role_key("warehouse", "customer")
INTAKE = (limit("capacity", "The most that it receives", "units"),)

TABLES = (
    Table(
        "production",
        "What each plant can make. With no row, it cannot.",
        (PLANT, PRODUCT, PERIOD),
        (
            limit("capacity", "The most that it can make", "units"),
            *_uncertain("cost", "making one unit"),
            optional("time_per_unit", "The production time that one unit takes", "time per unit"),
            optional("setup_cost", "The cost of making any at all", "money"),
            optional("min_lot", "The least that it makes, if it makes any", "units"),
        ),
    ),
    Table(
        "periods",
        "The periods.",
        (PERIOD,),
        (limit("production_time", "The time of all plants together", "time", optional=True),),
        optional=True,
    ),
    Table(
        "inbound",
        "Lanes from plants to warehouses. A lane with no row does not exist.",
        (PLANT, WAREHOUSE, PRODUCT, PERIOD),
        _uncertain("cost", "moving one unit"),
    ),
    Table(
        "outbound",
        "Lanes from warehouses to customers.",
        (WAREHOUSE, CUSTOMER, PRODUCT, PERIOD),
        _uncertain("cost", "moving one unit"),
    ),
    Table(
        "holding",
        "What stock costs at the end of a period. A site with no row stores free.",
        (key("site", "A plant or a warehouse"), role_key("plant", "warehouse"), PRODUCT, PERIOD),
        _uncertain("cost", "holding one unit"),
        optional=True,
    ),
    Table(
        "demand",
        "What each customer needs. Demand with no row is zero.",
        (CUSTOMER, PRODUCT, PERIOD),
        (
            Column("quantity", "The amount needed", "units"),
            *_uncertain("shortage", "each unit not delivered"),
        ),
    ),
    Table(
        "intake",
        "Limits on what a site receives, all products together.",
        (*RECEIVER, PERIOD),
        INTAKE,
        optional=True,
    ),
    Table(
        "product_intake",
        "Limits on what a site receives of each product.",
        (*RECEIVER, PRODUCT, PERIOD),
        INTAKE,
        optional=True,
    ),
    COORDINATES,
)

PLAN_TABLES = (
    Table("production", "What is made.", (PLANT, PRODUCT, PERIOD), (QUANTITY,)),
    Table("inbound", "Flows from plants.", (PLANT, WAREHOUSE, PRODUCT, PERIOD), (QUANTITY,)),
    Table("outbound", "Flows to customers.", (WAREHOUSE, CUSTOMER, PRODUCT, PERIOD), (QUANTITY,)),
)


class PlanningOptions(Options):
    risk_weight: float = Field(
        default=0.005, ge=0, description="The weight of the variance in `mean_variance`"
    )
