"""`location` as a mixed-integer program."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import Formulation, ModelBuilder, Total, Variables, look_up, sum_of
from ..model import Plan
from .tables import LocationOptions

DEMAND = ["customer", "product"]


@dataclass(frozen=True)
class Network:
    """The model's variables: which sites are open, and the flow on each lane."""

    model: ModelBuilder
    demand: pd.DataFrame
    plants: Variables
    warehouses: Variables
    inbound: Variables
    outbound: Variables
    outside: Variables

    @property
    def tiers(self) -> tuple[tuple[str, Variables, Variables], ...]:
        """Each kind of site, with the flows that it sends."""
        return ("plant", self.plants, self.inbound), ("warehouse", self.warehouses, self.outbound)

    @property
    def flows(self) -> tuple[Variables, ...]:
        return self.inbound, self.outbound, self.outside


def formulate(instance: Instance, options: LocationOptions) -> Formulation:
    net = _add_variables(instance, options)
    _meet_demand(net)
    _limit_outside_share(net, options.max_outside_share)
    if len(instance["plants"]):
        _balance_warehouses(net)
    _respect_capacity(net)
    _link_deliveries_to_warehouses(net, options.single_source)
    _link_supplies_to_plants(net)
    _limit_open_sites(net, options)
    objectives = {"cost": _cost(net), "co2": _lane_co2(net, options) + _site_co2(net)}
    formulation = net.model.compile(objectives, lambda x: _plan(net, x))
    granularity = np.zeros(formulation.program.size)
    if options.single_source:
        granularity[net.outbound.labels] = _delivery_granularity(net)
    program = replace(formulation.program, tight_relaxation=not options.whole_trips, granularity=granularity)
    return replace(formulation, program=program)


def _add_variables(instance: Instance, options: LocationOptions) -> Network:
    model = ModelBuilder()
    demand = instance["demand"].query("quantity > 0")

    def sites(role: str) -> Variables:
        rows = instance[f"{role}s"]
        reserves = instance["reserves"].query("role == @role").rename(columns={"site": role})
        reserves = reserves.assign(holding=reserves["quantity"] * reserves["holding_cost"])
        rows = rows.assign(
            reserve=look_up(rows, reserves, [role], "quantity"),
            reserve_cost=look_up(rows, reserves, [role], "holding"),
        )
        return model.add_variables(
            f"open_{role}", rows, [role], rows["status"] == "open", rows["status"] != "closed", integer=True
        )

    def flows(name: str, keys: list[str], upper: Vector) -> Variables:
        """`upper` is the demand that a lane could serve. Kept as the column `most`, it is the flow's bound and big-M."""
        lanes = instance[name].assign(most=upper)[upper > 0].merge(instance["modes"], on="mode")
        lanes["time_cost"] = look_up(lanes, instance["products"], ["product"], "time_cost")
        return model.add_variables(name, lanes, keys, upper=lanes["most"])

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
    return Network(model, demand, sites("plant"), sites("warehouse"), inbound, outbound, outside)


def _meet_demand(net: Network) -> None:
    delivered = net.outbound.per(net.demand) + net.outside.per(net.demand)
    unmet = net.demand[DEMAND], "demand exceeds what can be delivered by {}"
    net.model.add_constraints("demand", delivered.equals(net.demand["quantity"]), elastic=unmet)


def _limit_outside_share(net: Network, share: float) -> None:
    if share < 1 and len(net.outside.rows):
        allowed = share * net.demand["quantity"]
        beyond = net.demand[DEMAND], "outside supply would have to exceed max_outside_share by {} units"
        net.model.add_constraints("outside_share", net.outside.per(net.demand) <= allowed, elastic=beyond)


def _balance_warehouses(net: Network) -> None:
    stocks = net.outbound.rows[["warehouse", "product"]].drop_duplicates()
    net.model.add_constraints("balance", (net.inbound.per(stocks) - net.outbound.per(stocks)).equals(0))


def _respect_capacity(net: Network) -> None:
    for role, is_open, sent in net.tiers:
        sites = is_open.rows
        reachable_demand = look_up(
            sites, sent.rows.drop_duplicates([k for k in sent.keys if k != "mode"]), [role], "most"
        )
        # Capacity is capped at the demand that the site can reach, to keep the big-M small.
        big_m = np.minimum(
            sites["capacity"] - sites["reserve"], np.minimum(reachable_demand, net.demand["quantity"].sum())
        )
        short = sites[[role]], f"demand exceeds {role} capacity by {{}}"
        net.model.add_constraints(
            f"{role}_capacity", sent.per(sites) - is_open.times(big_m) <= 0, elastic=short
        )


def _link_deliveries_to_warehouses(net: Network, single_source: bool) -> None:
    """The capacity constraints imply this, but a linking constraint for each delivery tightens the LP relaxation."""
    deliveries = net.outbound.rows[["warehouse", *DEMAND, "most"]].drop_duplicates()
    may_serve = _choose_one_warehouse(net) if single_source else net.warehouses
    allowed = may_serve.per(deliveries) * deliveries["most"]
    net.model.add_constraints("open_to_serve", net.outbound.per(deliveries) - allowed <= 0)


def _link_supplies_to_plants(net: Network) -> None:
    """These tighten the relaxation too, and keep a closed plant idle when its capacity is made elastic."""
    supplies = net.inbound.rows[["plant", "product"]].drop_duplicates()
    allowed = net.plants.per(supplies) * look_up(supplies, net.demand, ["product"], "quantity")
    net.model.add_constraints("open_to_supply", net.inbound.per(supplies) - allowed <= 0)


def _choose_one_warehouse(net: Network) -> Variables:
    """Add the assignment variables of single sourcing, and return them."""
    pairs = net.outbound.rows[["warehouse", "customer"]].drop_duplicates()
    serves = net.model.add_variables("serves", pairs, ["warehouse", "customer"], upper=1, integer=True)
    customers = pairs[["customer"]].drop_duplicates()
    split = customers, "single_source cannot hold: customers need {} more warehouses"
    net.model.add_constraints("one_warehouse", serves.per(customers) <= 1, elastic=split)
    net.model.add_constraints("serves_if_open", serves.times() - net.warehouses.per(pairs) <= 0)
    return serves


def _delivery_granularity(net: Network) -> Vector:
    """Under `single_source` a lane carries all of a demand or none of it, so its flow is a multiple of that demand.

    The result is zero for a lane whose demand can also come by another mode or from outside.
    """
    lanes = net.outbound.rows
    shared = lanes.duplicated(["warehouse", *DEMAND], keep=False)
    return np.where(shared | (look_up(lanes, net.outside.rows, DEMAND, "most") > 0), 0, lanes["most"])


def _limit_open_sites(net: Network, options: LocationOptions) -> None:
    for (role, is_open, _), limit in zip(
        net.tiers, (options.max_plants, options.max_warehouses), strict=True
    ):
        if limit is not None:
            more = pd.DataFrame(index=[0]), f"the {role}s needed exceed max_{role}s by {{}}"
            net.model.add_constraints(f"max_{role}s", is_open.total() <= limit, elastic=more)


def _cost(net: Network) -> Total:
    sites = sum_of(
        s.total(s.rows["fixed_cost"] + s.rows["reserve_cost"]) for s in (net.plants, net.warehouses)
    )
    lanes = sum_of(
        f.total(f.rows.eval("unit_cost + lead_time * time_cost")) for f in (net.inbound, net.outbound)
    )
    return sites + lanes + net.outside.total(net.outside.rows["unit_cost"])


def _site_co2(net: Network) -> Total:
    return sum_of(
        is_open.total(is_open.rows["fixed_co2"])
        + sent.total(look_up(sent.rows, is_open.rows, [role], "co2_per_unit"))
        for role, is_open, sent in net.tiers
    )


def _lane_co2(net: Network, options: LocationOptions) -> Total:
    terms = []
    for flow in net.flows:
        charged = _add_trips(net.model, flow) if options.whole_trips else flow
        rate = charged.rows.eval("distance * co2_per_km") / (
            1 if options.whole_trips else charged.rows["vehicle_capacity"]
        )
        if options.form == "bilinear" and len(flow.rows):
            terms.append(charged.times(rate).dot(_add_in_use_binaries(net.model, flow).per(charged.rows)))
        else:
            terms.append(charged.total(rate))
    return sum_of(terms)


def _add_in_use_binaries(model: ModelBuilder, flow: Variables) -> Variables:
    """The published form has a binary for each lane and mode. The paper omits its link to the flow, which is added
    here.
    """
    keys = [key for key in flow.keys if key != "product"]
    used = model.add_variables(
        f"{flow.name}_in_use", flow.rows[keys].drop_duplicates(), keys, upper=1, integer=True
    )
    model.add_constraints(
        f"{flow.name}_if_in_use", flow.times() - used.per(flow.rows) * flow.rows["most"] <= 0
    )
    return used


def _add_trips(model: ModelBuilder, flow: Variables) -> Variables:
    """Add the integer number of vehicles on each lane and mode, which must be enough for its flow."""
    keys = [key for key in flow.keys if key != "product"]
    lanes = flow.rows.drop_duplicates(keys).drop(columns="product")
    max_flow = look_up(lanes, flow.rows, keys, "most")
    trips = model.add_variables(
        f"{flow.name}_trips", lanes, keys, upper=np.ceil(max_flow / lanes["vehicle_capacity"]), integer=True
    )
    load = np.minimum(lanes["vehicle_capacity"], max_flow)
    model.add_constraints(f"{flow.name}_loads", flow.per(lanes) - trips.times(load) <= 0)
    return trips


def _plan(net: Network, x: Vector) -> Plan:
    plan = {flow.name: flow.table(x) for flow in net.flows}
    for role, is_open, _ in net.tiers:
        plan[f"{role}s"] = is_open.rows[[role]].assign(open=(is_open.values(x) > 0.5).astype(int))
    return plan
