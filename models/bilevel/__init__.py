"""`bilevel`: a distributor and a producer who decide separately (Adabi, Kheirkhah and Tavakkoli-Moghaddam, 2022)."""

from functools import partial

from ..delivery.arrays import delivery_arrays
from ..delivery.infeasibility import infeasibility_reasons
from ..delivery.prepare import far_too_large, related_columns, sites, switch
from ..model import Model, Objective
from .evaluate import evaluate
from .formulate import formulate
from .generate import generate
from .prepare import prepare
from .tables import PLAN_TABLES, TABLES, BilevelOptions

BILEVEL = Model(
    name="bilevel",
    title="How a distributor and a producer fare when they decide apart",
    tables=TABLES,
    plan_tables=PLAN_TABLES,
    objectives={
        "distributor": Objective(
            "distributor's cost", "Driving, customers' stock, and shortfall net of the penalty"
        ),
        "emissions": Objective("emissions", "Distance times the weight moved"),
        "producer": Objective("producer's cost", "Setups, production, the plant's stock, and penalties"),
    },
    default_objectives=("distributor", "emissions", "producer"),
    options=BilevelOptions,
    prepare=prepare,
    related_columns=related_columns,
    formulate=formulate,
    formulate_elastic=partial(formulate, cuts=False),
    evaluate=evaluate,
    generate=generate,
    sites=sites,
    switch=switch,
    far_too_large=far_too_large,
    size_parts=("sites", "periods", "vehicles"),
    sizes={"tiny": (3, 2, 1), "small": (6, 2, 2), "medium": (11, 3, 3), "large": (51, 6, 5)},
    rule_out=lambda instance, options: infeasibility_reasons(
        delivery_arrays(instance, options), plant_must_supply=False
    ),
    equilibrium_methods=("stackelberg",),
)
