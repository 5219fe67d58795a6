"""`design`: a network of any shape, over periods, with recipes, stock, limits and uncertain futures."""

from functools import partial

import numpy as np

from ...inputs.tables import Instance
from ..model import Model
from .data.checks import FIRST_PERIODS
from .data.generate import example, generate
from .data.network import network_of
from .data.notes import advice_on_costs, related_columns
from .data.one_off import ONE_OFF_COSTS
from .data.options import (
    OBJECTIVES,
    PLAN_TABLES,
    DesignOptions,
    own_objectives,
    takes_time,
    undefined_objectives,
    usual_objectives,
)
from .data.prepare import prepare
from .data.tables import TABLES
from .evaluation.evaluate import evaluate
from .formulation.formulate import formulate
from .formulation.rule_out import rule_out
from .formulation.what_if import SITING


def _sites_by_kind(instance: Instance) -> dict[str, set[str]]:
    return {str(kind): set(names) for kind, names in instance["sites"].groupby("kind")["site"]}


def _switch(tables: Instance, kind: str, name: str, state: str) -> None:
    """A site that a scenario closes loses its initial stock and the goods on their way to it, which could otherwise go nowhere."""
    tables["sites"].loc[tables["sites"]["site"] == name, "status"] = state
    if state == "closed":
        tables["stock"].loc[tables["stock"]["site"] == name, "initial"] = 0.0
        coming = tables["in_transit"]
        coming.loc[(coming["destination"] == name) & (coming["to"] == "site"), "quantity"] = 0.0


def _advice_if_infeasible(instance: Instance, options: DesignOptions) -> list[str]:
    arrive_later = not options.cyclic and network_of(instance, options).has_lags
    promised = takes_time(instance) and bool(np.isfinite(instance["demand"]["max_days"]).any())
    too_slow = (
        "A lane that is slower than a demand's max_days may not serve it, so a higher max_days may help too."
    )
    return [f"Goods take time on the way. {FIRST_PERIODS}"] * arrive_later + [too_slow] * promised


DESIGN = Model(
    name="design",
    title="Which sites to run and when, and how goods flow",
    tables=TABLES,
    plan_tables=PLAN_TABLES,
    objectives=OBJECTIVES,
    default_objectives=("cost", "co2"),
    usual_objectives=usual_objectives,
    undefined_objectives=undefined_objectives,
    own_objectives=own_objectives,
    advice=advice_on_costs,
    advice_if_infeasible=_advice_if_infeasible,
    options=DesignOptions,
    prepare=prepare,
    formulate=formulate,
    formulate_elastic=partial(formulate, elastic=True),
    rule_out=rule_out,
    evaluate=evaluate,
    generate=generate,
    sites=_sites_by_kind,
    switch=_switch,
    siting=SITING,
    one_off_costs=ONE_OFF_COSTS,
    related_columns=related_columns,
    example=example,
    size_parts=("customers", "warehouses", "plants", "products", "periods"),
    sizes={
        "tiny": (3, 2, 2, 1, 2),
        "small": (12, 4, 2, 2, 2),
        "medium": (60, 10, 4, 3, 3),
        "large": (200, 20, 6, 3, 4),
    },
)
