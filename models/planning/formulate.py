"""`planning` as a convex quadratic program, with binaries only where there are setups or minimum lots."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ..algebra import Formulation, ModelBuilder, Variables, look_up, sum_of
from .tables import PlanningOptions

PRODUCT_PERIOD = ["product", "period"]


@dataclass(frozen=True)
class Chain:
    """The model's continuous variables."""

    model: ModelBuilder
    production: Variables
    inbound: Variables
    outbound: Variables
    plant_stock: Variables
    warehouse_stock: Variables
    shortage: Variables

    @property
    def with_uncertain_cost(self) -> tuple[Variables, ...]:
        return (
            self.production,
            self.inbound,
            self.outbound,
            self.plant_stock,
            self.warehouse_stock,
            self.shortage,
        )


def formulate(instance: Instance, options: PlanningOptions) -> Formulation:
    chain = _add_variables(instance)
    _balance_stock(chain, instance["periods"]["period"])
    _meet_demand(chain)
    _limit_time(chain, instance["periods"])
    _limit_intake(chain, instance)
    setups = _link_production_to_setups(chain)
    _respect_minimum_lots(chain, setups)

    mean = setups.total(setups.rows["setup_cost"]) + sum_of(
        d.total(d.rows["cost_mean"]) for d in chain.with_uncertain_cost
    )
    variance = sum_of(d.sum_of_squares(d.rows["cost_variance"]) for d in chain.with_uncertain_cost)
    objectives = {
        "mean": mean,
        "variance": variance,
        "mean_variance": mean + variance * options.risk_weight,
    }
    planned = chain.production, chain.inbound, chain.outbound
    return chain.model.compile(objectives, lambda x: {d.name: d.table(x) for d in planned})


def _add_variables(instance: Instance) -> Chain:
    model, demand = ModelBuilder(), instance["demand"].query("quantity > 0")
    # Sites end empty, so nothing is made, moved or held beyond the demand that is still to come.
    remaining = (
        instance["demand"][["product"]].drop_duplicates().merge(instance["periods"][["period"]], how="cross")
    )
    remaining["now"] = look_up(remaining, demand, PRODUCT_PERIOD, "quantity")
    remaining["from_now"] = remaining[::-1].groupby("product")["now"].cumsum()
    remaining["later"] = remaining.groupby("product")["from_now"].shift(-1, fill_value=0.0)

    def add_variables(
        name: str, rows: pd.DataFrame, sites: list[str], upper: np.ndarray, keep_if_zero: bool = False
    ) -> Variables:
        rows = rows.assign(upper=upper)[(upper > 0) | keep_if_zero]
        return model.add_variables(name, rows, [*sites, *PRODUCT_PERIOD], upper=rows["upper"])

    def stock(role: str, *users: pd.DataFrame) -> Variables:
        rows = pd.concat([table[[role]] for table in users]).drop_duplicates().merge(remaining, how="cross")
        costs = instance["holding"].query("role == @role").rename(columns={"site": role})
        rows = rows.assign(
            **{c: look_up(rows, costs, [role, *PRODUCT_PERIOD], c) for c in ("cost_mean", "cost_variance")}
        )
        return add_variables(f"{role}_stock", rows, [role], rows["later"].to_numpy(), keep_if_zero=True)

    production, inbound, outbound = instance["production"], instance["inbound"], instance["outbound"]
    hours = look_up(production, instance["periods"], ["period"], "production_time")
    max_in_time = np.divide(
        hours,
        production["time_per_unit"].to_numpy(),
        out=np.full(len(production), np.inf),
        where=production["time_per_unit"].to_numpy() > 0,
    )
    upper = np.minimum.reduce(
        [
            production["capacity"].to_numpy(),
            max_in_time,
            look_up(production, remaining, PRODUCT_PERIOD, "from_now"),
        ]
    )
    unmet = demand.rename(columns={"shortage_mean": "cost_mean", "shortage_variance": "cost_variance"})
    return Chain(
        model,
        production=add_variables(
            "production", production, ["plant"], np.where(upper >= production["min_lot"], upper, 0)
        ),
        inbound=add_variables(
            "inbound",
            inbound,
            ["plant", "warehouse"],
            look_up(inbound, remaining, PRODUCT_PERIOD, "from_now"),
        ),
        outbound=add_variables(
            "outbound",
            outbound,
            ["warehouse", "customer"],
            look_up(outbound, demand, ["customer", *PRODUCT_PERIOD], "quantity"),
        ),
        plant_stock=stock("plant", production),
        warehouse_stock=stock("warehouse", inbound, outbound),
        shortage=add_variables("shortage", unmet, ["customer"], unmet["quantity"].to_numpy()),
    )


def _balance_stock(chain: Chain, periods: pd.Series) -> None:
    for stock, arrives, leaves in (
        (chain.plant_stock, chain.production, chain.inbound),
        (chain.warehouse_stock, chain.inbound, chain.outbound),
    ):
        places, opening = stock.rows, stock.delayed("period", periods)
        chain.model.add_constraints(
            f"{stock.name}_balance",
            (opening.per(places) + arrives.per(places) - leaves.per(places) - stock.times()).equals(0),
        )


def _meet_demand(chain: Chain) -> None:
    demand = chain.shortage.rows
    chain.model.add_constraints(
        "demand", (chain.outbound.per(demand) + chain.shortage.times()).equals(demand["quantity"])
    )


def _limit_time(chain: Chain, periods: pd.DataFrame) -> None:
    limited = periods[periods["production_time"] < np.inf]
    used = chain.production.per(limited, chain.production.rows["time_per_unit"])
    chain.model.add_constraints("production_time", used <= limited["production_time"])


def _limit_intake(chain: Chain, instance: Instance) -> None:
    for name in ("intake", "product_intake"):
        for role, arrives in (("warehouse", chain.inbound), ("customer", chain.outbound)):
            limits = instance[name].query("role == @role and capacity < inf").rename(columns={"site": role})
            chain.model.add_constraints(f"{role}_{name}", arrives.per(limits) <= limits["capacity"])


def _link_production_to_setups(chain: Chain) -> Variables:
    """Add a binary for each lot that has a setup cost or a minimum size, and return them."""
    lots = chain.production.where(chain.production.rows.eval("setup_cost > 0 or min_lot > 0"))
    setups = chain.model.add_variables("setups", lots.rows, lots.keys, upper=1, integer=True)
    chain.model.add_constraints("only_if_set_up", lots.times() - setups.times(lots.rows["upper"]) <= 0)
    return setups


def _respect_minimum_lots(chain: Chain, setups: Variables) -> None:
    setups = setups.where(setups.rows["min_lot"] > 0)
    made = chain.production.per(setups.rows)
    chain.model.add_constraints("min_lot", made - setups.times(setups.rows["min_lot"]) >= 0)
