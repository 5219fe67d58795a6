"""`design` as a mixed-integer program. This file has the flow of goods, and each other part has a file of its own.

A family of constraints whose table is not used has no rows, and adds nothing.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ....inputs.tables import Instance
from ....solvers.program import Program, Stages
from ...algebra import Formulation, value_of
from ..data.arcs import NODE
from ..data.network import network_of
from ..data.options import OBJECTIVES, DesignOptions, undefined_objectives
from ..data.periods import WHEN
from .extract import plan_of, simplified
from .limits import respect_limits
from .objectives import objectives_of
from .safety_stock import pool_safety_stock
from .site_constraints import choose_levels, open_and_close, respect_site_capacities, work_only_if_open
from .tariffs import charge_tariffs
from .trips import count_trips
from .variables import DEMAND, LANE, DesignModel, add_variables, needs_contract


def formulate(instance: Instance, options: DesignOptions, elastic: bool = False) -> Formulation:
    """With `elastic`, capacities do not tighten the variables' bounds, so that relaxing their rows shows what is short."""
    model = add_variables(network_of(instance, options), use_capacities=not elastic)
    _meet_demand(model, elastic)
    _balance_goods(model)
    _make_in_lots(model)
    _share_resources(model)
    _share_lanes(model)
    _keep_stock(model)
    _discard_by_products(model)
    open_and_close(model)
    choose_levels(model)
    respect_site_capacities(model)
    work_only_if_open(model, options.single_source)
    _supply_before_delivery(model)
    respect_limits(model)
    count_trips(model)
    charge_tariffs(model)
    square_roots = pool_safety_stock(model)
    objectives = objectives_of(model, options, undefined_objectives(instance, options))
    maximised = [name for name, own in OBJECTIVES.items() if own.maximised] + list(options.maximise)
    formulation = model.builder.compile(objectives, partial(plan_of, model), maximised)
    program = _in_stages(model, formulation.program)
    if square_roots and not elastic:  # costs have no part in whether there is a plan
        square_roots.weights.resize((len(square_roots.columns), program.size))
        program = replace(program, square_roots=square_roots)
    return replace(
        formulation, program=program, simplified=partial(simplified, model, program, options.risk_level)
    )


def _in_stages(model: DesignModel, program: Program) -> Program:
    """Mark the sites as the first stage. Futures share nothing else but the CVaR rows, so Benders can separate them."""
    if "excess" not in program.rows:
        return program
    tail = np.concatenate([program.columns["threshold"], program.columns["excess"]])
    sites = [block.labels for block in model.builder.variables.values() if "future" not in block.keys]
    first = np.isin(np.arange(program.size), np.concatenate([*sites, tail]))
    return replace(program, stages=Stages(first, "tail_cost", program.rows["excess"], tail))


def _meet_demand(model: DesignModel, elastic: bool) -> None:
    """What arrives, and what falls short, add up to the demand that is not in transit already."""
    demand = model.net.demand[model.net.demand["due"] > 0]
    rows = model.delivered.rows
    if not rows["leads"].all():
        # The products of a bundle share one variable, so only the first of them needs a constraint.
        followers = rows[~rows["leads"]].drop_duplicates(["destination", "product", "arrives", "future"])
        followers = followers.drop(columns="period").rename(
            columns={"destination": "customer", "arrives": "period"}
        )
        demand = demand[value_of(demand, followers, DEMAND, "upper") == 0]
    arriving = model.delivered.per(demand, destination="customer", period="", arrives="period")
    met = arriving + model.short.per(demand)
    unmet = (demand[DEMAND], "demand exceeds what can be delivered by {}")
    model.builder.add_constraints("demand", met.equals(demand["due"]), elastic=unmet)
    if elastic:  # otherwise, relaxing the row above could report a surplus as a shortfall
        model.builder.add_constraints("no_surplus", met <= demand["due"])


def _balance_goods(model: DesignModel) -> None:
    """At every node, what is made, received or carried over equals what is used, sent or kept."""
    model.builder.add_constraints("balance", model.by_node(model.arcs.balance).equals(0))


def _discard_by_products(model: DesignModel) -> None:
    """Only what a site gets as a by-product may be discarded there."""
    if len(model.discarded.rows):
        excess = model.by_node(model.arcs.discards_beyond_yields)
        model.builder.add_constraints(
            "discard", excess.where(np.bincount(excess.row, minlength=excess.count)) <= 0
        )


def _make_in_lots(model: DesignModel) -> None:
    rows, lots = model.made.rows, model.set_up.rows
    short = rows[model.made.keys], "production would need {} more capacity"
    model.add_capacity("production_capacity", model.made.times(), rows["capacity"], None, short)
    model.add_linking("made_if_set_up", model.made.per(lots), model.set_up.times(), lots["upper"])
    least = model.set_up.where(lots["min_lot"] > 0)
    small = least.rows[least.keys], "production would have to fall below min_lot by {}"
    lot = model.made.per(least.rows) - least.times(least.rows["min_lot"])
    model.builder.add_constraints("min_lot", lot >= 0, elastic=small)


def _share_resources(model: DesignModel) -> None:
    resources, keys = model.net.resources, ["site", "resource", *WHEN]
    using = model.made.reindexed(model.net.usage, keys)
    short = resources[keys], "resources would need {} more capacity"
    taken = using.per(resources, using.rows["per_unit"])
    model.add_capacity("resource_capacity", taken, resources["capacity"], model.is_open.per(resources), short)


def _share_lanes(model: DesignModel) -> None:
    rows = model.sent.rows
    flows = model.sent.where(np.isfinite(rows["capacity"]) | needs_contract(rows))
    lanes = flows.rows.drop_duplicates(LANE).drop(columns=["product", "to", "arrives"])
    load, in_use = flows.per(lanes, flows.rows["size"]), model.in_use.per(lanes)
    names = lanes[LANE].rename(columns={"site": "origin"})
    model.add_capacity(
        "lane_capacity", load, lanes["capacity"], in_use, (names, "lanes would need {} more capacity")
    )

    least = lanes["min_flow"] > 0
    thin = names[least], "lanes would have to fall below min_flow by {}"
    model.builder.add_constraints(
        "min_flow", (load - in_use * lanes["min_flow"]).where(least) >= 0, elastic=thin
    )
    flows = flows.where(needs_contract(flows.rows))
    model.add_linking("sent_if_in_use", flows.times(), model.in_use.per(flows.rows), flows.rows["upper"])


def _supply_before_delivery(model: DesignModel) -> None:
    """Valid inequalities: what a site delivers needs an inbound lane under contract, unless it has another source.

    They cut off no plan. Without them, the relaxation pays only the share of a lane's fixed cost that it fills.
    Only the deliveries for which the site is the cheapest origin are counted, which keeps the big-M small.
    """
    contracts = model.in_use.where(model.in_use.rows["destination"].isin(model.net.sites["site"]))
    if contracts.rows.empty or len(model.discarded.rows) or model.net.has_lags:
        return
    sites = contracts.rows[["destination", *WHEN]].drop_duplicates().rename(columns={"destination": "site"})
    lanes, transferred = model.delivered.rows, model.transferred
    nearest = model.delivered.where(
        lanes["cost"] == lanes.groupby(["destination", "product", *WHEN])["cost"].transform("min")
    )
    delivered = nearest.per(sites)
    held = model.held.where(model.held.rows["arrives"].notna())
    held = replace(held, rows=held.rows.assign(period=held.rows["arrives"]))
    freely = transferred.where(~needs_contract(transferred.rows)).per(sites, site="", destination="site")
    otherwise = freely + model.made.per(sites) + held.per(sites) + model.initial.per(sites)
    big_m = model.builder.upper_bound(delivered)
    supplied = contracts.per(sites, site="", destination="site") * big_m
    model.builder.add_constraints(
        "supplied_if_delivering", (delivered - supplied - otherwise).where(big_m > 0) <= 0
    )


def _keep_stock(model: DesignModel) -> None:
    rows = model.initial.rows
    stranded = rows[NODE], "initial stock of {} has nowhere to go"
    model.builder.add_constraints(
        "initial_stock", model.initial.times() >= rows["quantity"], elastic=stranded
    )
    rows = model.net.stock[model.net.stock["safety_stock"] > 0]
    low = rows[NODE], "stock would have to fall below safety_stock by {}"
    spare = model.held.per(rows) - model.is_open.per(rows) * rows["safety_stock"]
    model.builder.add_constraints("safety_stock", spare >= 0, elastic=low)
