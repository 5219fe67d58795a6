"""`planning`: production and distribution when costs are uncertain (Vanaei and others, 2019)."""

from ..model import Model, Objective
from .evaluate import evaluate
from .formulate import formulate
from .generate import generate
from .prepare import far_too_large, prepare, sites, switch
from .tables import PLAN_TABLES, TABLES, PlanningOptions

PLANNING = Model(
    name="planning",
    title="What to make and ship when costs are uncertain",
    tables=TABLES,
    plan_tables=PLAN_TABLES,
    objectives={
        "mean": Objective("expected cost", "The mean of total cost"),
        "variance": Objective("variance", "The variance of total cost"),
        "mean_variance": Objective("risk-weighted cost", "mean + risk_weight × variance"),
    },
    default_objectives=("mean", "variance"),
    options=PlanningOptions,
    prepare=prepare,
    formulate=formulate,
    evaluate=evaluate,
    generate=generate,
    sites=sites,
    switch=switch,
    yardsticks={"mean": "expected cost", "percentile_95": "95th percentile"},
    options_of_objectives={"risk_weight": "mean_variance"},
    far_too_large=far_too_large,
    size_parts=("plants", "warehouses", "customers", "products", "periods", "setups (0 or 1)"),
    may_be_zero=("setups (0 or 1)",),
    sizes={
        "tiny": (2, 1, 2, 1, 2, 0),
        "small": (2, 2, 3, 2, 3, 0),
        "small-setups": (2, 2, 3, 2, 3, 1),
        "medium": (3, 4, 10, 3, 6, 0),
        "medium-setups": (3, 4, 10, 3, 6, 1),
        "large": (10, 20, 100, 5, 12, 0),
    },
)
