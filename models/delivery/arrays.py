"""A delivery instance as arrays, for the search and for the quick proofs of infeasibility."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...solvers.program import Vector
from .tables import DeliveryOptions
from .timing import Timing


@dataclass(frozen=True, eq=False)
class DeliveryArrays:
    """The axes of an array are period, site and product, in that order, as far as it has them. Site 0 is the plant."""

    periods: pd.Index
    sites: pd.Index
    products: pd.Index
    fleet: pd.DataFrame
    storage_rule: str
    demand: Vector
    initial: Vector
    holding: Vector
    storage: Vector
    value: Vector
    unit_cost: Vector
    setup_cost: Vector
    """Infinite where the product cannot be made."""
    outsource_cost: Vector
    production_capacity: Vector
    arc_cost: Vector
    """Infinite where there is no arc."""
    hazard: Vector
    """By arc, the expected loss for each unit of value on board: accident probability times severity."""
    emission_rate: Vector
    """By arc, the emissions for each unit of weight."""
    timing: Timing
    next_drop: bool = False
    """Emissions count only the next stop's delivery as load."""

    @cached_property
    def net_demand(self) -> Vector:
        """What is left of demand once the initial stock is used up."""
        return np.diff(np.maximum(self.demand.cumsum(axis=0) - self.initial, 0), axis=0, prepend=0)

    @cached_property
    def stock_limit(self) -> Vector:
        """The upper bound on closing stock. Under `on_arrival`, storage must also hold the period's demand."""
        return self.storage - self.demand.sum(axis=2) * (self.storage_rule == "on_arrival")

    @cached_property
    def room(self) -> Vector:
        """The storage that is free for deliveries, after what is left of the initial stock."""
        return self.stock_limit - np.maximum(self.initial - self.demand.cumsum(axis=0), 0).sum(axis=2)

    @cached_property
    def max_delivery(self) -> Vector:
        return self.storage if self.storage_rule == "per_delivery" else np.full(len(self.sites), np.inf)

    @cached_property
    def vehicle_rates(self) -> Vector:
        return self.fleet[["fixed_cost", "value", "empty_weight", "cost_factor"]].to_numpy()

    @cached_property
    def noise(self) -> float:
        """A quantity up to this is numerical noise."""
        positive = self.demand[self.demand > 0]
        return 1e-7 * float(positive.min()) if len(positive) else 1e-9


def delivery_arrays(instance: Instance, options: DeliveryOptions) -> DeliveryArrays:
    sites = instance["sites"].sort_values("role", ascending=False, kind="stable")
    axes = {
        "period": pd.Index(instance["periods"]["period"]),
        "site": pd.Index(sites["site"]),
        "product": pd.Index(instance["products"]["product"]),
    }

    def array(name: str, keys: list[str], values: str, missing: float = 0.0) -> Vector:
        rows, along = instance[name], [axes.get(key, axes["site"]) for key in keys]
        filled = np.full([len(axis) for axis in along], missing)
        if len(rows) and values.split()[0] in rows:
            filled[tuple(axis.get_indexer(rows[key]) for axis, key in zip(along, keys, strict=True))] = (
                rows.eval(values)
            )
        return filled

    when, ends = ["period", "product"], ["origin", "destination"]
    fleet = instance["vehicles"].query("count > 0 and capacity > 0").reset_index(drop=True)
    return DeliveryArrays(
        *axes.values(),
        fleet=fleet,
        timing=Timing.of(instance, options, fleet),
        storage_rule=options.storage_rule,
        demand=array("demand", ["period", "customer", "product"], "quantity"),
        initial=array("stock", ["site", "product"], "initial"),
        holding=array("stock", ["site", "product"], "holding_cost"),
        storage=sites["storage"].to_numpy(dtype=float, copy=True),
        value=array("products", ["product"], "value"),
        unit_cost=array("production", when, "unit_cost"),
        setup_cost=array("production", when, "setup_cost", np.inf),
        outsource_cost=array("production", when, "outsource_cost", np.inf),
        production_capacity=array("periods", ["period"], "production_capacity"),
        arc_cost=array("arcs", ends, "cost", np.inf),
        hazard=array("arcs", ends, "accident_probability * severity"),
        emission_rate=array("arcs", ends, "emission_factor * distance"),
    )
