"""`location` as a mixed-integer program."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import Formulation, look_up
from ..linopy_algebra import Algebra, Decision, each, plus
from ..model import Plan
from .tables import LocationOptions

DEMAND = ["customer", "product"]


@dataclass(frozen=True)
class Network:
    algebra: Algebra
    demand: pd.DataFrame
    plants: Decision
    warehouses: Decision
    inbound: Decision
    outbound: Decision
    outside: Decision

    @property
    def tiers(self) -> tuple[tuple[str, Decision, Decision], ...]:
        """Each kind of site, with the flows that it sends."""
        return ("plant", self.plants, self.inbound), ("warehouse", self.warehouses, self.outbound)

    @property
    def flows(self) -> tuple[Decision, ...]:
        return self.inbound, self.outbound, self.outside


def formulate(instance: Instance, options: LocationOptions) -> Formulation:
    net = _decisions(instance, options)
    _meet_demand(net)
    _limit_outside_share(net, options.max_outside_share)
    if len(instance["plants"]):
        _balance_warehouses(net)
    _respect_capacity(net)
    _send_only_from_open_sites(net, options.single_source)
    _limit_open_sites(net, options)
    objectives = {"cost": _cost(net), "co2": _lane_co2(net, options) + _site_co2(net)}
    formulation = net.algebra.compile(objectives, lambda x: _plan(net, x))
    granularity = np.zeros(formulation.program.size)
    if options.single_source:
        granularity[net.outbound.labels] = _whole_deliveries(net)
    program = replace(formulation.program, tight_relaxation=not options.whole_trips, granularity=granularity)
    return replace(formulation, program=program)


def _decisions(instance: Instance, options: LocationOptions) -> Network:
    algebra = Algebra()
    demand = instance["demand"].query("quantity > 0")

    def sites(role: str) -> Decision:
        rows = instance[f"{role}s"]
        reserves = instance["reserves"].query("role == @role").rename(columns={"site": role})
        reserves = reserves.assign(holding=reserves["quantity"] * reserves["holding_cost"])
        rows = rows.assign(
            reserve=look_up(rows, reserves, [role], "quantity"),
            reserve_cost=look_up(rows, reserves, [role], "holding"),
        )
        return algebra.add_variables(
            f"open_{role}", rows, [role], rows["status"] == "open", rows["status"] != "closed", integer=True
        )

    def flows(name: str, keys: list[str], most: Vector) -> Decision:
        """`most` is the demand that a lane could serve. It bounds the flow, and is its big-M."""
        lanes = instance[name].assign(most=most)[most > 0].merge(instance["modes"], on="mode")
        lanes["time_cost"] = look_up(lanes, instance["products"], ["product"], "time_cost")
        return algebra.add_variables(name, lanes, keys, upper=lanes["most"])

    outbound = flows(
        "outbound",
        ["warehouse", "customer", "mode", "product"],
        look_up(instance["outbound"], demand, DEMAND, "quantity"),
    )
    served = outbound.rows.drop_duplicates(["warehouse", *DEMAND])
    inbound = flows(
        "inbound",
        ["plant", "warehouse", "mode", "product"],
        look_up(instance["inbound"], served, ["warehouse", "product"], "most"),
    )
    outside = flows("outside", [*DEMAND, "mode"], look_up(instance["outside"], demand, DEMAND, "quantity"))
    return Network(algebra, demand, sites("plant"), sites("warehouse"), inbound, outbound, outside)


def _meet_demand(net: Network) -> None:
    delivered = net.outbound.per(net.demand) + net.outside.per(net.demand)
    unmet = net.demand[DEMAND], "demand exceeds what can be delivered by {}"
    net.algebra.add_constraints("demand", delivered == each(net.demand["quantity"]), elastic=unmet)


def _limit_outside_share(net: Network, share: float) -> None:
    if share < 1 and len(net.outside.rows):
        allowed = each(share * net.demand["quantity"])
        beyond = net.demand[DEMAND], "outside supply would have to exceed max_outside_share by {} units"
        net.algebra.add_constraints("outside_share", net.outside.per(net.demand) <= allowed, elastic=beyond)


def _balance_warehouses(net: Network) -> None:
    stocks = net.outbound.rows[["warehouse", "product"]].drop_duplicates()
    net.algebra.add_constraints("balance", net.inbound.per(stocks) - net.outbound.per(stocks) == 0)


def _respect_capacity(net: Network) -> None:
    for role, is_open, sent in net.tiers:
        sites = is_open.rows
        reach = look_up(
            sites, sent.rows.drop_duplicates([k for k in sent.keys if k != "mode"]), [role], "most"
        )
        # A capacity beyond all that the site could send is cut down to that, for a small big-M.
        room = np.minimum(
            sites["capacity"] - sites["reserve"], np.minimum(reach, net.demand["quantity"].sum())
        )
        short = sites[[role]], f"demand exceeds {role} capacity by {{}}"
        net.algebra.add_constraints(
            f"{role}_capacity", sent.per(sites) - is_open.times(room) <= 0, elastic=short
        )


def _send_only_from_open_sites(net: Network, single_source: bool) -> None:
    """Capacity implies this, but a row for each delivery makes the relaxation far tighter."""
    deliveries = net.outbound.rows[["warehouse", *DEMAND, "most"]].drop_duplicates()
    may_serve = _choose_one_warehouse(net) if single_source else net.warehouses
    slack = net.outbound.per(deliveries) - may_serve.per(deliveries) * each(deliveries["most"])
    net.algebra.add_constraints("open_to_serve", slack <= 0)

    # The same for plants, where it also keeps a closed one shut when its capacity is relaxed.
    supplies = net.inbound.rows[["plant", "product"]].drop_duplicates()
    most = each(look_up(supplies, net.demand, ["product"], "quantity"))
    net.algebra.add_constraints(
        "open_to_supply", net.inbound.per(supplies) - net.plants.per(supplies) * most <= 0
    )


def _choose_one_warehouse(net: Network) -> Decision:
    pairs = net.outbound.rows[["warehouse", "customer"]].drop_duplicates()
    serves = net.algebra.add_variables("serves", pairs, ["warehouse", "customer"], upper=1, integer=True)
    customers = pairs[["customer"]].drop_duplicates()
    split = customers, "single_source cannot hold: customers need {} more warehouses"
    net.algebra.add_constraints("one_warehouse", serves.per(customers) <= 1, elastic=split)
    net.algebra.add_constraints("serves_if_open", serves.times() - net.warehouses.per(pairs) <= 0)
    return serves


def _whole_deliveries(net: Network) -> Vector:
    """Under `single_source`, what a lane carries if anything. Zero where another mode or outside supply can share."""
    lanes = net.outbound.rows
    shared = lanes.duplicated(["warehouse", *DEMAND], keep=False)
    return np.where(shared | (look_up(lanes, net.outside.rows, DEMAND, "most") > 0), 0, lanes["most"])


def _limit_open_sites(net: Network, options: LocationOptions) -> None:
    for (role, is_open, _), most in zip(net.tiers, (options.max_plants, options.max_warehouses), strict=True):
        if most is not None:
            once = pd.DataFrame(index=[0])
            more = once, f"the {role}s needed exceed max_{role}s by {{}}"
            net.algebra.add_constraints(f"max_{role}s", is_open.per(once) <= most, elastic=more)


def _cost(net: Network) -> Any:
    sites = sum(s.total(s.rows["fixed_cost"] + s.rows["reserve_cost"]) for s in (net.plants, net.warehouses))
    lanes = sum(
        f.total(f.rows.eval("unit_cost + lead_time * time_cost")) for f in (net.inbound, net.outbound)
    )
    return sites + lanes + net.outside.total(net.outside.rows["unit_cost"])


def _site_co2(net: Network) -> Any:
    return sum(
        is_open.total(is_open.rows["fixed_co2"])
        + sent.total(look_up(sent.rows, is_open.rows, [role], "co2_per_unit"))
        for role, is_open, sent in net.tiers
    )


def _lane_co2(net: Network, options: LocationOptions) -> Any:
    terms = []
    for flow in net.flows:
        charged = _whole_trips(net.algebra, flow) if options.whole_trips else flow
        rate = charged.rows.eval("distance * co2_per_km") / (
            1 if options.whole_trips else charged.rows["vehicle_capacity"]
        )
        if options.form == "bilinear" and len(flow.rows):
            terms.append((charged.times(rate) * _in_use(net.algebra, flow).per(charged.rows)).sum())
        else:
            terms.append(charged.total(rate))
    return plus(*terms)


def _in_use(algebra: Algebra, flow: Decision) -> Decision:
    """The published form's binary for each lane and mode, tied to the flow as the paper forgot to."""
    keys = [key for key in flow.keys if key != "product"]
    used = algebra.add_variables(
        f"{flow.name}_in_use", flow.rows[keys].drop_duplicates(), keys, upper=1, integer=True
    )
    algebra.add_constraints(
        f"{flow.name}_if_in_use", flow.times() - used.per(flow.rows) * each(flow.rows["most"]) <= 0
    )
    return used


def _whole_trips(algebra: Algebra, flow: Decision) -> Decision:
    keys = [key for key in flow.keys if key != "product"]
    lanes = flow.rows.drop_duplicates(keys).drop(columns="product")
    most = look_up(lanes, flow.rows, keys, "most")
    trips = algebra.add_variables(
        f"{flow.name}_trips", lanes, keys, upper=np.ceil(most / lanes["vehicle_capacity"]), integer=True
    )
    load = np.minimum(lanes["vehicle_capacity"], most)
    algebra.add_constraints(f"{flow.name}_loads", flow.per(lanes) - trips.times(load) <= 0)
    return trips


def _plan(net: Network, x: Vector) -> Plan:
    plan = {flow.name: flow.table(x) for flow in net.flows}
    for role, is_open, _ in net.tiers:
        plan[f"{role}s"] = is_open.rows[[role]].assign(open=(is_open.values(x) > 0.5).astype(int))
    return plan
