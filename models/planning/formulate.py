"""`planning` as a convex quadratic program, with binaries only where there are setups or minimum lots."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..algebra import Formulation, look_up
from ..linopy_algebra import Algebra, Decision, each, plus
from .tables import PlanningOptions

WHAT_WHEN = ["product", "period"]


@dataclass(frozen=True)
class Chain:
    algebra: Algebra
    production: Decision
    inbound: Decision
    outbound: Decision
    plant_stock: Decision
    warehouse_stock: Decision
    shortage: Decision

    @property
    def uncertain(self) -> tuple[Decision, ...]:
        return (
            self.production,
            self.inbound,
            self.outbound,
            self.plant_stock,
            self.warehouse_stock,
            self.shortage,
        )


def formulate(instance: Instance, options: PlanningOptions) -> Formulation:
    chain = _decisions(instance)
    _balance_stock(chain, dict(itertools.pairwise(instance["periods"]["period"])))
    _meet_demand(chain)
    _limit_time(chain, instance["periods"])
    _limit_intake(chain, instance)
    setups = _set_up_to_produce(chain)

    mean = plus(
        setups.total(setups.rows["setup_cost"]), *(d.total(d.rows["cost_mean"]) for d in chain.uncertain)
    )
    variance = plus(*(d.squares(d.rows["cost_variance"]) for d in chain.uncertain))
    objectives = {
        "mean": mean,
        "variance": variance,
        "mean_variance": plus(mean, variance * options.risk_weight),
    }
    planned = chain.production, chain.inbound, chain.outbound
    return chain.algebra.compile(objectives, lambda x: {d.name: d.table(x) for d in planned})


def _decisions(instance: Instance) -> Chain:
    algebra, demand = Algebra(), instance["demand"].query("quantity > 0")
    # Sites end empty, so nothing is made, moved or held beyond the demand that is still to come.
    ahead = (
        instance["demand"][["product"]].drop_duplicates().merge(instance["periods"][["period"]], how="cross")
    )
    ahead["now"] = look_up(ahead, demand, WHAT_WHEN, "quantity")
    ahead["from_now"] = ahead[::-1].groupby("product")["now"].cumsum()
    ahead["later"] = ahead.groupby("product")["from_now"].shift(-1, fill_value=0.0)

    def add_variables(
        name: str, rows: pd.DataFrame, who: list[str], most: np.ndarray, keep_idle: bool = False
    ) -> Decision:
        rows = rows.assign(most=most)[(most > 0) | keep_idle]
        return algebra.add_variables(name, rows, [*who, *WHAT_WHEN], upper=rows["most"])

    def stock(role: str, *users: pd.DataFrame) -> Decision:
        rows = pd.concat([table[[role]] for table in users]).drop_duplicates().merge(ahead, how="cross")
        costs = instance["holding"].query("role == @role").rename(columns={"site": role})
        rows = rows.assign(
            **{c: look_up(rows, costs, [role, *WHAT_WHEN], c) for c in ("cost_mean", "cost_variance")}
        )
        return add_variables(f"{role}_stock", rows, [role], rows["later"].to_numpy(), keep_idle=True)

    making, first, second = instance["production"], instance["inbound"], instance["outbound"]
    hours = look_up(making, instance["periods"], ["period"], "production_time")
    in_time = np.divide(
        hours,
        making["time_per_unit"].to_numpy(),
        out=np.full(len(making), np.inf),
        where=making["time_per_unit"].to_numpy() > 0,
    )
    most = np.minimum.reduce(
        [making["capacity"].to_numpy(), in_time, look_up(making, ahead, WHAT_WHEN, "from_now")]
    )
    unmet = demand.rename(columns={"shortage_mean": "cost_mean", "shortage_variance": "cost_variance"})
    return Chain(
        algebra,
        production=add_variables(
            "production", making, ["plant"], np.where(most >= making["min_lot"], most, 0)
        ),
        inbound=add_variables(
            "inbound", first, ["plant", "warehouse"], look_up(first, ahead, WHAT_WHEN, "from_now")
        ),
        outbound=add_variables(
            "outbound",
            second,
            ["warehouse", "customer"],
            look_up(second, demand, ["customer", *WHAT_WHEN], "quantity"),
        ),
        plant_stock=stock("plant", making),
        warehouse_stock=stock("warehouse", first, second),
        shortage=add_variables("shortage", unmet, ["customer"], unmet["quantity"].to_numpy()),
    )


def _balance_stock(chain: Chain, following: dict) -> None:
    for stock, arrives, leaves in (
        (chain.plant_stock, chain.production, chain.inbound),
        (chain.warehouse_stock, chain.inbound, chain.outbound),
    ):
        places, opening = stock.rows, stock.shifted("period", following)
        chain.algebra.add_constraints(
            f"{stock.name}_balance",
            opening.per(places) + arrives.per(places) - leaves.per(places) - stock.times() == 0,
        )


def _meet_demand(chain: Chain) -> None:
    demand = chain.shortage.rows
    chain.algebra.add_constraints(
        "demand", chain.outbound.per(demand) + chain.shortage.times() == each(demand["quantity"])
    )


def _limit_time(chain: Chain, periods: pd.DataFrame) -> None:
    limited = periods[periods["production_time"] < np.inf]
    used = chain.production.per(limited, chain.production.rows["time_per_unit"])
    chain.algebra.add_constraints("production_time", used <= each(limited["production_time"]))


def _limit_intake(chain: Chain, instance: Instance) -> None:
    for name in ("intake", "product_intake"):
        for role, arrives in (("warehouse", chain.inbound), ("customer", chain.outbound)):
            limits = instance[name].query("role == @role and capacity < inf").rename(columns={"site": role})
            chain.algebra.add_constraints(f"{role}_{name}", arrives.per(limits) <= each(limits["capacity"]))


def _set_up_to_produce(chain: Chain) -> Decision:
    lots = chain.production.where(chain.production.rows.eval("setup_cost > 0 or min_lot > 0"))
    setups = chain.algebra.add_variables("setups", lots.rows, lots.keys, upper=1, integer=True)
    chain.algebra.add_constraints("only_if_set_up", lots.times() - setups.times(lots.rows["most"]) <= 0)
    sized = lots.rows["min_lot"] > 0
    chain.algebra.add_constraints(
        "min_lot", lots.where(sized).times() - setups.where(sized).times(lots.rows["min_lot"][sized]) >= 0
    )
    return setups
