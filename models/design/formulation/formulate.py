"""`design` as a mixed-integer program: the flow of goods here, and sites, limits and objectives beside it.

A family of constraints whose table is not used has no rows, and adds nothing.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ....solvers.program import Program, Stages
from ...algebra import Formulation
from ..data.options import OBJECTIVES, DesignOptions, undefined_objectives
from .extract import plan_of, simplified
from .limits import respect_limits
from .network import NODE, WHEN, network_of
from .objectives import objectives_of
from .site_constraints import choose_levels, open_and_close, respect_site_capacities, work_only_if_open
from .variables import DEMAND, LANE, Decisions, add_variables

TO_CUSTOMER = {"destination": "customer"}


def formulate(instance: Instance, options: DesignOptions, elastic: bool = False) -> Formulation:
    """With `elastic`, capacities are rows only, and not bounds too, so that relaxing them shows what is short."""
    the = add_variables(network_of(instance, options), use_capacities=not elastic)
    _meet_demand(the, elastic)
    _balance_goods(the)
    _make_in_lots(the)
    _share_resources(the)
    _share_lanes(the)
    _keep_stock(the)
    open_and_close(the)
    choose_levels(the)
    respect_site_capacities(the)
    work_only_if_open(the, options.single_source)
    respect_limits(the)
    objectives = objectives_of(the, options, undefined_objectives(instance, options))
    maximised = [name for name in objectives if OBJECTIVES[name].maximised]
    formulation = the.algebra.compile(objectives, partial(plan_of, the), maximised)
    program = _in_stages(formulation.program)
    return replace(
        formulation, program=program, simplified=partial(simplified, the, program, options.risk_level)
    )


def _in_stages(program: Program) -> Program:
    """Futures share only the sites, and the rows that measure the tail, so a solver may take them apart."""
    if "excess" not in program.rows:
        return program
    tail = np.concatenate([program.columns["threshold"], program.columns["excess"]])
    sites = [program.columns[name] for name in ("open", "changes", "at_level", "enters_level")]
    first = np.isin(np.arange(program.size), np.concatenate([*sites, tail]))
    return replace(program, stages=Stages(first, "tail_cost", program.rows["excess"], tail))


def _meet_demand(the: Decisions, elastic: bool) -> None:
    demand = the.net.demand
    met = the.delivered.per(demand, **TO_CUSTOMER) + the.short.per(demand)
    unmet = demand[DEMAND], "demand exceeds what can be delivered by {}"
    the.algebra.add_constraints("demand", met.equals(demand["quantity"]), elastic=unmet)
    if elastic:  # or a surplus would be reported as a shortfall
        the.algebra.add_constraints("no_surplus", met <= demand["quantity"])


def _balance_goods(the: Decisions) -> None:
    used = the.made.reindexed(the.net.recipes, ["site", "input", *WHEN])
    received, opening = the.transferred, the.held.delayed()
    places = [block.rows[NODE] for block in (the.made, the.sent, the.held, the.initial, opening)]
    places += [used.rows[["site", "input", *WHEN]], received.rows[["destination", "product", *WHEN]]]
    nodes = pd.concat([place.set_axis(NODE, axis=1) for place in places]).drop_duplicates()

    arriving = the.made.per(nodes) + received.per(nodes, site="", destination="site")
    arriving += opening.per(nodes) + the.initial.per(nodes)
    leaving = (
        used.per(nodes, used.rows["quantity"], input="product") + the.sent.per(nodes) + the.held.per(nodes)
    )
    the.algebra.add_constraints("balance", (arriving - leaving).equals(0))


def _make_in_lots(the: Decisions) -> None:
    rows, lots = the.made.rows, the.set_up.rows
    short = rows[the.made.keys], "production would need {} more capacity"
    the.within("production_capacity", the.made.times(), rows["capacity"], None, short)
    the.only_if("made_if_set_up", the.made.per(lots), the.set_up.times(), lots["most"])
    least = the.set_up.where(lots["min_lot"] > 0)
    small = least.rows[least.keys], "production would have to fall below min_lot by {}"
    lot = the.made.per(least.rows) - least.times(least.rows["min_lot"])
    the.algebra.add_constraints("min_lot", lot >= 0, elastic=small)


def _share_resources(the: Decisions) -> None:
    resources, keys = the.net.resources, ["site", "resource", *WHEN]
    using = the.made.reindexed(the.net.usage, keys)
    short = resources[keys], "resources would need {} more capacity"
    taken = using.per(resources, using.rows["per_unit"])
    the.within("resource_capacity", taken, resources["capacity"], the.is_open.per(resources), short)


def _share_lanes(the: Decisions) -> None:
    rows = the.sent.rows
    flows = the.sent.where(np.isfinite(rows["capacity"]) | (rows["fixed_cost"] > 0) | (rows["min_flow"] > 0))
    lanes = flows.rows.drop_duplicates(LANE).drop(columns=["product", "to"])
    load, in_use = flows.per(lanes, flows.rows["size"]), the.in_use.per(lanes)
    names = lanes[LANE].rename(columns={"site": "origin"})
    the.within("lane_capacity", load, lanes["capacity"], in_use, (names, "lanes would need {} more capacity"))

    least = lanes["min_flow"] > 0
    thin = names[least], "lanes would have to fall below min_flow by {}"
    the.algebra.add_constraints(
        "min_flow", (load - in_use * lanes["min_flow"]).where(least) >= 0, elastic=thin
    )
    gated = flows.where((flows.rows["fixed_cost"] > 0) | (flows.rows["min_flow"] > 0))
    the.only_if("sent_if_in_use", gated.times(), the.in_use.per(gated.rows), gated.rows["most"])


def _keep_stock(the: Decisions) -> None:
    rows = the.initial.rows
    stranded = rows[NODE], "initial stock of {} has nowhere to go"
    the.algebra.add_constraints("initial_stock", the.initial.times() >= rows["initial"], elastic=stranded)
    rows = the.net.stock[the.net.stock["safety_stock"] > 0]
    low = rows[NODE], "stock would have to fall below safety_stock by {}"
    spare = the.held.per(rows) - the.is_open.per(rows) * rows["safety_stock"]
    the.algebra.add_constraints("safety_stock", spare >= 0, elastic=low)
