"""`location`: which plants and warehouses to open, cost against CO2 (Mortazavi and Seifbarghy, 2018)."""

from ..model import Model, Objective
from ..switching import listed_sites, listed_siting, set_status
from .evaluate import evaluate
from .formulate import formulate
from .generate import example, generate
from .prepare import prepare
from .tables import PLAN_TABLES, TABLES, LocationOptions

LOCATION = Model(
    name="location",
    title="Which plants and warehouses to open",
    tables=TABLES,
    plan_tables=PLAN_TABLES,
    objectives={
        "cost": Objective("cost", "Fixed costs, transport, lead time, outside supply and reserves"),
        "co2": Objective("CO2", "Emissions of every lane, and of open sites"),
    },
    default_objectives=("cost", "co2"),
    options=LocationOptions,
    prepare=prepare,
    formulate=formulate,
    evaluate=evaluate,
    generate=generate,
    sites=listed_sites,
    switch=set_status,
    siting=listed_siting(formulate, stress_tests=True),
    example=example,
    size_parts=("customers", "warehouses", "plants", "products", "modes"),
    may_be_zero=("plants",),
    sizes={
        "tiny": (2, 2, 2, 2, 2),
        "small": (3, 4, 5, 3, 4),
        "medium": (5, 6, 6, 7, 4),
        "large": (50, 15, 5, 3, 2),
    },
)
