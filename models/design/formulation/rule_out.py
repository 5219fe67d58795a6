"""Proving, without building the network's program, that the plants cannot make what is needed in time.

All sites are taken as one, and all goods may be stocked. That leaves a small linear program: by each period, the running
sum of what is made must reach the running sum of demand.
"""

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY, Instance, name_text
from ....solvers.backends.highs_api import ModelStatus, load_relaxation, run_lp
from ....solvers.clock import Clock
from ...algebra import ModelBuilder, value_of
from ..data.network import network_of
from ..data.options import DesignOptions
from ..data.periods import WHEN

MIN_LANES = 20_000  # a smaller network gets the full explanation, which names more remedies
SECONDS = 10
NEED = ["product", *WHEN]


def rule_out(instance: Instance, options: DesignOptions) -> list[str]:
    limited = len(instance["resources"]) or np.isfinite(instance["production"]["capacity"]).any()
    if len(instance["all_lanes"]) < MIN_LANES or not limited or options.cyclic:
        return []
    net, builder = network_of(instance | {"all_lanes": instance["all_lanes"][:0]}, options), ModelBuilder()
    closed = net.sites.loc[net.sites["status"] == "closed", "site"]
    production = net.production[~net.production["site"].isin(closed)]
    firm = net.demand[np.isinf(net.demand["shortage_cost"])].groupby(NEED, as_index=False)["due"].sum()
    products = pd.DataFrame(
        {"product": pd.Categorical(net.demand["product"].cat.categories, dtype=net.demand["product"].dtype)}
    )
    needs = products.merge(net.periods, how="cross").merge(net.futures, how="cross")
    due = value_of(needs, firm, NEED, "due")
    at_start = value_of(needs, net.initial.groupby(NEED, as_index=False)["quantity"].sum(), NEED, "quantity")

    made = builder.add_variables("made", production, ["site", "process", *NEED], upper=production["capacity"])
    held = builder.add_variables("held", needs, NEED)
    short = builder.add_variables("short", needs, NEED, upper=due)
    inputs = made.reindexed(net.recipes, ["input", *WHEN])
    supply = made.per(needs) - inputs.per(needs, inputs.rows["quantity"], input="product")
    builder.add_constraints(
        "balance", supply + held.delayed().per(needs) - held.times() + short.times() >= due - at_start
    )
    using = made.reindexed(net.usage, ["site", "resource", *WHEN])
    builder.add_constraints(
        "resources", using.per(net.resources, using.rows["per_unit"]) <= net.resources["capacity"]
    )
    # A later shortage counts a little less, so that the first period named is one in which it cannot be avoided.
    program = builder.compile(
        {"short": short.total(1 - 1e-4 * needs["period"].cat.codes / len(net.periods))}, dict
    ).program
    highs = load_relaxation(program, program.objectives["short"])
    if run_lp(highs, Clock.of(SECONDS)) != ModelStatus.kOptimal:
        return []
    missing = short.values(np.array(highs.getSolution().col_value))
    if not len(lacking := needs.assign(missing=missing)[missing > 1e-5 * due + 1e-6].sort_values(WHEN[::-1])):
        return []
    first = lacking.iloc[0]
    amount = lacking.loc[lacking["future"] == first["future"], "missing"].sum()
    where = f" in future {first['future']}" * (first["future"] != ONLY)
    when = f", from period {name_text(first['period'])} on" * (len(net.periods) > 1)
    return [
        f"Demand exceeds what all sites together can make by at least {amount:,.6g}{where}{when}, even if all goods may be "
        "made ahead. Raise a capacity in production or resources, or give demand a shortage_cost."
    ]
