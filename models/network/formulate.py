"""`network` as a mixed-integer linear program. Each trapezoid enters through its expected interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from ..algebra import Formulation, look_up
from ..linopy_algebra import Algebra, Decision, each
from ..model import Plan
from .tables import NetworkOptions

# Each objective's weights on the four values of profit.
WEIGHTS = {"profit_low": np.array([0.5, 0.5, 0, 0]), "profit_mid": np.full(4, 0.25)}


@dataclass(frozen=True)
class Network:
    algebra: Algebra
    plants: Decision
    warehouses: Decision
    options: Decision
    inbound: Decision
    outbound: Decision


def formulate(instance: Instance, options: NetworkOptions) -> Formulation:
    net = _decisions(instance, options)
    _choose_one(net)
    _deliver_the_option(net)
    _balance_warehouses(net)
    _respect_capacity(net)
    costs = (net.plants, net.warehouses, net.inbound, net.outbound)
    profits = {
        k: net.options.total(net.options.rows[k]) - sum(c.total(c.rows[k]) for c in costs) for k in WEIGHTS
    }
    return net.algebra.compile(profits, lambda x: _plan(net, x), maximise=profits)


def _four(table: pd.DataFrame, name: str) -> Vector:
    return table[[f"{name}_{n}" for n in range(1, 5)]].to_numpy()


def _between(trapezoids: Vector, towards_high: float) -> Vector:
    """A point of each expected interval, from its low end at 0 to its high end at 1."""
    low, high = trapezoids[:, :2].mean(axis=1), trapezoids[:, 2:].mean(axis=1)
    unlimited = np.isinf(high)
    return np.where(
        unlimited, np.inf, low + towards_high * (np.where(unlimited, 0, high) - np.where(unlimited, 0, low))
    )


def _decisions(instance: Instance, options: NetworkOptions) -> Network:
    algebra = Algebra()

    def as_cost(rows: pd.DataFrame, trapezoids: Vector) -> pd.DataFrame:
        """Under interval arithmetic the lowest profit meets the highest cost."""
        ordered = trapezoids[:, ::-1] if options.arithmetic == "interval" else trapezoids
        return rows.assign(**{name: ordered @ weights for name, weights in WEIGHTS.items()})

    offers = instance["demand"].merge(instance["prices"], on="option")
    revenue = _four(offers, "price") * _four(offers, "quantity")
    offers = offers.assign(
        received=_between(_four(offers, "quantity"), 1 - options.alpha),
        **{k: revenue @ w for k, w in WEIGHTS.items()},
    )
    largest = offers.groupby("customer", as_index=False)["received"].max()
    total = largest["received"].sum()

    def levels(role: str) -> Decision:
        rows = instance[f"{role}_levels"].merge(instance[f"{role}s"][[role, "status"]])
        room = np.minimum(_between(_four(rows, "capacity"), options.alpha), total)
        return algebra.add_variables(
            f"{role}s",
            as_cost(rows.assign(room=room), _four(rows, "fixed_cost")),
            [role, "level"],
            upper=1,
            integer=True,
        )

    def flows(name: str, ends: list[str], trapezoids: Vector, most: Vector) -> Decision:
        lanes = _undominated(as_cost(instance[name].assign(most=most), trapezoids)[most > 0], ends)
        return algebra.add_variables(name, lanes, [*ends, "mode"], upper=lanes["most"])

    first = instance["inbound"]
    made = _four(first[["plant"]].merge(instance["plants"], how="left"), "unit_cost")
    held = _four(first[["warehouse"]].merge(instance["warehouses"], how="left"), "holding_cost")
    second = instance["outbound"]
    return Network(
        algebra,
        plants=levels("plant"),
        warehouses=levels("warehouse"),
        options=algebra.add_variables("customers", offers, ["customer", "option"], upper=1, integer=True),
        inbound=flows(
            "inbound",
            ["plant", "warehouse"],
            _four(first, "unit_cost") + made + held,
            np.full(len(first), total),
        ),
        outbound=flows(
            "outbound",
            ["warehouse", "customer"],
            _four(second, "unit_cost"),
            look_up(second, largest, ["customer"], "received"),
        ),
    )


def _undominated(lanes: pd.DataFrame, ends: list[str]) -> pd.DataFrame:
    """Modes have no limits, so one that another beats in both objectives is never needed."""
    ranked = lanes.sort_values([*ends, *WEIGHTS], kind="stable")
    ranked = ranked.assign(lowest=ranked.groupby(ends)["profit_mid"].cummin())
    return ranked.drop_duplicates([*ends, "lowest"]).sort_index()


def _choose_one(net: Network) -> None:
    customers = net.options.rows[["customer"]].drop_duplicates()
    net.algebra.add_constraints("one_option", net.options.per(customers) == 1)
    for levels in (net.plants, net.warehouses):
        sites = levels.rows.drop_duplicates(levels.keys[0]).drop(columns="level")
        net.algebra.add_constraints(
            f"one_level_for_{levels.name}", levels.per(sites) <= each(sites["status"] != "closed")
        )
        net.algebra.add_constraints(f"open_{levels.name}", levels.per(sites.query("status == 'open'")) >= 1)


def _deliver_the_option(net: Network) -> None:
    customers = net.options.rows[["customer"]].drop_duplicates()
    owed = net.options.per(customers, net.options.rows["received"])
    unmet = customers, "even the smallest options exceed what can be delivered by {}"
    net.algebra.add_constraints("demand", net.outbound.per(customers) - owed == 0, elastic=unmet)


def _balance_warehouses(net: Network) -> None:
    warehouses = pd.concat(
        [net.inbound.rows[["warehouse"]], net.outbound.rows[["warehouse"]]]
    ).drop_duplicates()
    net.algebra.add_constraints("balance", net.inbound.per(warehouses) - net.outbound.per(warehouses) == 0)


def _respect_capacity(net: Network) -> None:
    for role, levels, sent in (
        ("plant", net.plants, net.inbound),
        ("warehouse", net.warehouses, net.outbound),
    ):
        sites = sent.rows[[role]].drop_duplicates()
        short = sites, f"demand exceeds {role} capacity by {{}}"
        net.algebra.add_constraints(
            f"{role}_capacity", sent.per(sites) - levels.per(sites, levels.rows["room"]) <= 0, elastic=short
        )


def _plan(net: Network, x: Vector) -> Plan:
    chosen = {d.name: d.table(x, above=0.5)[d.keys] for d in (net.plants, net.warehouses, net.options)}
    return {flow.name: flow.table(x) for flow in (net.inbound, net.outbound)} | chosen
