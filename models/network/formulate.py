"""`network` as a mixed-integer linear program. Each trapezoid enters through its expected interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import Formulation, ModelBuilder, Variables, look_up, sum_of
from ..model import Plan
from .tables import NetworkOptions

# Each objective's weights on the four values of profit.
WEIGHTS = {"profit_low": np.array([0.5, 0.5, 0, 0]), "profit_mid": np.full(4, 0.25)}


@dataclass(frozen=True)
class Network:
    """The model's variables: each site's level, each customer's demand option, and the flow on each lane."""

    model: ModelBuilder
    plants: Variables
    warehouses: Variables
    options: Variables
    inbound: Variables
    outbound: Variables


def formulate(instance: Instance, options: NetworkOptions) -> Formulation:
    net = _add_variables(instance, options)
    _choose_one_option(net)
    _choose_at_most_one_level(net)
    _deliver_the_option(net)
    _balance_warehouses(net)
    _respect_capacity(net)
    costs = (net.plants, net.warehouses, net.inbound, net.outbound)
    profits = {
        k: net.options.total(net.options.rows[k]) - sum_of(c.total(c.rows[k]) for c in costs) for k in WEIGHTS
    }
    return net.model.compile(profits, lambda x: _plan(net, x), maximise=profits)


def _trapezoids(table: pd.DataFrame, name: str) -> Vector:
    return table[[f"{name}_{n}" for n in range(1, 5)]].to_numpy()


def _in_expected_interval(trapezoids: Vector, towards_high: float) -> Vector:
    """A value in each trapezoid's expected interval: its low end if `towards_high` is 0, and its high end if 1."""
    low, high = trapezoids[:, :2].mean(axis=1), trapezoids[:, 2:].mean(axis=1)
    unlimited = np.isinf(high)
    return np.where(
        unlimited, np.inf, low + towards_high * (np.where(unlimited, 0, high) - np.where(unlimited, 0, low))
    )


def _add_variables(instance: Instance, options: NetworkOptions) -> Network:
    model = ModelBuilder()

    def as_cost(rows: pd.DataFrame, trapezoids: Vector) -> pd.DataFrame:
        """Add each objective's cost coefficient. Under interval arithmetic the lowest profit has the highest cost."""
        ordered = trapezoids[:, ::-1] if options.arithmetic == "interval" else trapezoids
        return rows.assign(**{name: ordered @ weights for name, weights in WEIGHTS.items()})

    offers = instance["demand"].merge(instance["prices"], on="option")
    revenue = _trapezoids(offers, "price") * _trapezoids(offers, "quantity")
    offers = offers.assign(
        received=_in_expected_interval(_trapezoids(offers, "quantity"), 1 - options.alpha),
        **{k: revenue @ w for k, w in WEIGHTS.items()},
    )
    largest = offers.groupby("customer", as_index=False)["received"].max()
    total = largest["received"].sum()

    def levels(role: str) -> Variables:
        rows = instance[f"{role}_levels"].merge(instance[f"{role}s"][[role, "status"]])
        capacity = np.minimum(_in_expected_interval(_trapezoids(rows, "capacity"), options.alpha), total)
        return model.add_variables(
            f"{role}s",
            as_cost(rows.assign(capacity=capacity), _trapezoids(rows, "fixed_cost")),
            [role, "level"],
            upper=1,
            integer=True,
        )

    def flows(name: str, ends: list[str], trapezoids: Vector, upper: Vector) -> Variables:
        lanes = _without_dominated_modes(
            as_cost(instance[name].assign(upper=upper), trapezoids)[upper > 0], ends
        )
        return model.add_variables(name, lanes, [*ends, "mode"], upper=lanes["upper"])

    inbound = instance["inbound"]
    made = _trapezoids(inbound[["plant"]].merge(instance["plants"], how="left"), "unit_cost")
    held = _trapezoids(inbound[["warehouse"]].merge(instance["warehouses"], how="left"), "holding_cost")
    outbound = instance["outbound"]
    return Network(
        model,
        plants=levels("plant"),
        warehouses=levels("warehouse"),
        options=model.add_variables("customers", offers, ["customer", "option"], upper=1, integer=True),
        inbound=flows(
            "inbound",
            ["plant", "warehouse"],
            _trapezoids(inbound, "unit_cost") + made + held,
            np.full(len(inbound), total),
        ),
        outbound=flows(
            "outbound",
            ["warehouse", "customer"],
            _trapezoids(outbound, "unit_cost"),
            look_up(outbound, largest, ["customer"], "received"),
        ),
    )


def _without_dominated_modes(lanes: pd.DataFrame, ends: list[str]) -> pd.DataFrame:
    """Modes have no limits, so one that another beats in both objectives is never needed."""
    ranked = lanes.sort_values([*ends, *WEIGHTS], kind="stable")
    ranked = ranked.assign(lowest=ranked.groupby(ends)["profit_mid"].cummin())
    return ranked.drop_duplicates([*ends, "lowest"]).sort_index()


def _choose_one_option(net: Network) -> None:
    customers = net.options.rows[["customer"]].drop_duplicates()
    net.model.add_constraints("one_option", net.options.per(customers).equals(1))


def _choose_at_most_one_level(net: Network) -> None:
    """A site whose status is `open` gets exactly one level, and one whose status is `closed` gets none."""
    for levels in (net.plants, net.warehouses):
        sites = levels.rows.drop_duplicates(levels.keys[0]).drop(columns="level")
        net.model.add_constraints(
            f"one_level_for_{levels.name}", levels.per(sites) <= (sites["status"] != "closed")
        )
        net.model.add_constraints(f"open_{levels.name}", levels.per(sites.query("status == 'open'")) >= 1)


def _deliver_the_option(net: Network) -> None:
    customers = net.options.rows[["customer"]].drop_duplicates()
    owed = net.options.per(customers, net.options.rows["received"])
    unmet = customers, "even the smallest options exceed what can be delivered by {}"
    net.model.add_constraints("demand", (net.outbound.per(customers) - owed).equals(0), elastic=unmet)


def _balance_warehouses(net: Network) -> None:
    warehouses = pd.concat(
        [net.inbound.rows[["warehouse"]], net.outbound.rows[["warehouse"]]]
    ).drop_duplicates()
    net.model.add_constraints(
        "balance", (net.inbound.per(warehouses) - net.outbound.per(warehouses)).equals(0)
    )


def _respect_capacity(net: Network) -> None:
    for role, levels, sent in (
        ("plant", net.plants, net.inbound),
        ("warehouse", net.warehouses, net.outbound),
    ):
        sites = sent.rows[[role]].drop_duplicates()
        short = sites, f"demand exceeds {role} capacity by {{}}"
        net.model.add_constraints(
            f"{role}_capacity",
            sent.per(sites) - levels.per(sites, levels.rows["capacity"]) <= 0,
            elastic=short,
        )


def _plan(net: Network, x: Vector) -> Plan:
    chosen = {d.name: d.table(x, above=0.5)[d.keys] for d in (net.plants, net.warehouses, net.options)}
    return {flow.name: flow.table(x) for flow in (net.inbound, net.outbound)} | chosen
