"""`network`: network design with fuzzy data and flexible demand (Mahmoodirad, 2019)."""

from ..model import Model, Objective
from ..switching import listed_sites, listed_siting, set_status
from .evaluate import evaluate
from .formulate import formulate
from .generate import generate
from .prepare import prepare
from .tables import PLAN_TABLES, TABLES, NetworkOptions

NETWORK = Model(
    name="network",
    title="Which network to build when the figures are uncertain",
    tables=TABLES,
    plan_tables=PLAN_TABLES,
    objectives={
        "profit_mid": Objective("expected profit", "The mean of the four values of profit", maximised=True),
        "profit_low": Objective("low profit", "The mean of the two lower values of profit", maximised=True),
    },
    default_objectives=("profit_low", "profit_mid"),
    options=NetworkOptions,
    prepare=prepare,
    formulate=formulate,
    evaluate=evaluate,
    generate=generate,
    sites=listed_sites,
    switch=set_status,
    siting=listed_siting(formulate, stress_tests=False),
    size_parts=("plants", "warehouses", "customers", "options, modes and levels"),
    sizes={"tiny": (2, 2, 3, 2), "small": (3, 5, 8, 2), "medium": (10, 15, 30, 2), "large": (40, 60, 120, 3)},
)
