"""`routing`: production, stock and routes, cost against accident risk (Salehi Sarbijan and Behnamian, 2020)."""

from ..delivery.arrays import delivery_arrays
from ..delivery.infeasibility import infeasibility_reasons
from ..delivery.prepare import far_too_large, related_columns, sites, switch
from ..model import Model, Objective
from .evaluate import evaluate
from .formulate import formulate
from .generate import generate
from .prepare import prepare
from .tables import PLAN_TABLES, TABLES, RoutingOptions

ROUTING = Model(
    name="routing",
    title="What to make, and which routes to drive",
    tables=TABLES,
    plan_tables=PLAN_TABLES,
    objectives={
        "cost": Objective("cost", "Production, setups, outsourcing, holding and driving"),
        "risk": Objective("risk", "The expected loss from accidents in the worst period"),
        "emissions": Objective("emissions", "Distance times the weight moved"),
    },
    default_objectives=("cost", "risk"),
    options=RoutingOptions,
    prepare=prepare,
    related_columns=related_columns,
    formulate=formulate,
    evaluate=evaluate,
    generate=generate,
    sites=sites,
    switch=switch,
    far_too_large=far_too_large,
    size_parts=("customers", "products", "periods", "vehicles"),
    sizes={"tiny": (3, 2, 2, 2), "small": (5, 3, 2, 2), "medium": (50, 2, 2, 3), "large": (200, 8, 5, 16)},
    rule_out=lambda instance, options: infeasibility_reasons(delivery_arrays(instance, options)),
)
