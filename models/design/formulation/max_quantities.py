"""The largest amount of each product that an optimal plan needs to handle. Every big-M starts from these.

Goods are delivered, or used as an input, or they are surplus. A surplus is made only because a minimum forces it, for
the sake of a by-product, or because an objective rewards it. It ends up in the last period's stock, perhaps made into
something else, or it goes round a cycle of lanes or recipes. No objective gets worse when any other goods are left unmade.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ..data.network import Network
from ..data.periods import WHEN
from ..data.recipes import recipe_cycles
from ..data.rewards import rewarded_surplus


@dataclass(frozen=True)
class MaxQuantities:
    """Arrays by the codes of product, period and future."""

    total: Vector
    """What is made, moved or held in a period."""
    left_over: Vector
    """What is held after the last period. It is by product alone."""
    in_cycles: Vector
    """What may go round a cycle of lanes or stock without being made, on top of `total`. It is by product alone."""
    remade: Vector
    """The part of `total` that may go round a cycle of recipes, until it is lost. It is by product alone."""

    def of(self, rows: pd.DataFrame) -> Vector:
        return self.total[_codes(rows, "product", *WHEN)]


def max_quantities(net: Network) -> MaxQuantities:
    shape = [len(net.demand[key].cat.categories) for key in ("product", *WHEN)]
    demand, storable = np.zeros(shape), np.zeros(shape[0], dtype=bool)
    np.add.at(demand, _codes(net.demand, "product", *WHEN), net.demand["due"].to_numpy())
    storable[_codes(net.stock, "product")] = True

    components, rewarded = _components(net, shape[0]), rewarded_surplus(net)
    moved, made = _moved_by_minimums(net), _made_by_minimums(net)
    forced = made + shape[1] * moved + rewarded
    by_products, for_by_products = net.recipes[net.recipes["quantity"] < 0], np.zeros(shape[0])
    rounds = np.zeros(shape[0])
    for component in components:
        rounds[component.products] = component.rounds
    main, yielded = _codes(by_products, "product", "input")
    total, left_over, remade = demand, forced, forced
    # A product may be made for its by-product, whose need may in turn depend on another by-product.
    for _ in range(1 + len(set(yielded))):
        surplus = _once_converted(components, forced + for_by_products)
        left_over, remade = surplus * storable, surplus * rounds
        total, in_all = _needs(net, components, demand + remade[:, None, None], left_over, storable)
        for_by_products = np.zeros(shape[0])
        np.add.at(for_by_products, main, in_all[yielded] / -by_products["quantity"].to_numpy())
    # In a cyclic horizon, stock forms a cycle too, so all that is forced may be on one.
    return MaxQuantities(total, left_over, forced if net.options.cyclic else moved + rewarded, remade)


@dataclass(frozen=True)
class _Component:
    """A strongly connected component of the recipes: products that can be made from each other. Usually it is one product."""

    products: list[int]
    inputs: list[tuple[int, int, float, float]]
    """From earlier components: a product, its input, and the least and the most that a unit uses of it."""
    uses: Vector
    """By product and input within the component, the most that goes into one unit, through any chain of recipes."""
    becomes: Vector
    """By product and input within the component, the most that can be made of one unit of the input."""
    repeats: int
    """How often the same goods can pass through the component's recipes on their way."""
    rounds: float
    """How often, on average, a surplus unit goes round the component's cycle of recipes before it is lost. 0 with no cycle."""


def _components(net: Network, count: int) -> list[_Component]:
    """The components in topological order, so that inputs come before what is made of them."""
    recipes = net.recipes[net.recipes["quantity"] > 0]
    product, used = _codes(recipes, "product", "input")
    recipes = pd.DataFrame(
        {
            "product": product,
            "input": used,
            "process": recipes["process"].array,
            "quantity": recipes["quantity"].array,
        }
    )
    cycles, component_of = recipe_cycles(recipes), count + np.arange(count)
    component_of[cycles.index] = cycles
    inside = component_of[product] == component_of[used]
    amounts = recipes[~inside].groupby(["product", "input"], as_index=False)["quantity"].agg(["min", "max"])
    inputs: dict[Any, list] = {component: [] for component in component_of}
    for row in amounts.itertuples(index=False, name=None):
        inputs[component_of[row[0]]].append(row)
    components, with_cycle = [], set(component_of[product[inside]])
    for component in TopologicalSorter(
        {s: [component_of[row[1]] for row in rows] for s, rows in inputs.items()}
    ).static_order():
        products, uses, becomes, repeats = (
            np.flatnonzero(component_of == component).tolist(),
            np.eye(1),
            np.eye(1),
            1,
        )
        rounds = 0
        if component in with_cycle:
            made = net.production[net.production["product"].cat.codes.isin(products)]
            repeats = len(made.drop_duplicates(["site", "product"]))
            uses, becomes = _through_cycle(
                recipes[inside & (component_of[product] == component)], products, repeats
            )
            kept = uses.diagonal().max() ** (-1 / max(repeats, 1))
            rounds = 1 / (1 - kept) if kept < 1 - 1e-9 else 1
        components.append(_Component(products, inputs[component], uses, becomes, repeats, rounds))
    return components


def _through_cycle(recipes: pd.DataFrame, products: list[int], steps: int) -> tuple[Vector, Vector]:
    """A component's `uses` and `becomes`, over chains of up to `steps` recipes."""
    uses, becomes = np.eye(len(products)), np.eye(len(products))
    processes = [
        (products.index(made), np.searchsorted(products, rows["input"]), rows["quantity"].to_numpy())
        for (made, _), rows in recipes.groupby(["product", "process"])
    ]
    for _ in range(steps):
        used_before, became_before = uses.copy(), becomes.copy()
        for made, inputs, quantities in processes:
            uses[made] = np.maximum(uses[made], quantities @ used_before[inputs])
            becomes[made] = np.maximum(
                becomes[made], (became_before[inputs] / quantities[:, None]).max(axis=0)
            )
    return uses, becomes


def _once_converted(components: list[_Component], surplus: Vector) -> Vector:
    """The surplus of each product, with all that can be made of the surplus of its inputs."""
    surplus = surplus.copy()
    for component in components:
        for product, used, smallest, _ in component.inputs:
            surplus[product] += surplus[used] / smallest
        surplus[component.products] = component.becomes @ surplus[component.products]
    return surplus


def _needs(
    net: Network, components: list[_Component], demand: Vector, left_over: Vector, storable: Vector
) -> tuple[Vector, Vector]:
    """What is needed of each product in each period and future, and over the whole horizon."""
    now, from_now_on = demand.copy(), np.flip(np.flip(demand, 1).cumsum(1), 1) + left_over[:, None, None]
    if net.options.cyclic:
        from_now_on[:] = from_now_on[:, :1]
    for component in reversed(components):
        own = component.products
        if net.has_lags or storable[own].any():  # goods may be for any later period
            now[own] = from_now_on[own]
        for needs in (now, from_now_on):
            needs[own] = np.tensordot(component.uses.T, needs[own], 1)
            for product, used, _, largest in component.inputs:
                needs[used] += component.repeats * largest * needs[product]
    return now, from_now_on[:, 0].max(axis=1)


def _made_by_minimums(net: Network) -> Vector:
    """Over all periods, by product, in the future that forces most."""
    forced = np.zeros((len(net.stock["product"].cat.categories), len(net.futures)))
    stock = net.stock[net.stock["period"].cat.codes == 0]
    np.add.at(forced, _codes(stock, "product", "future"), len(net.periods) * stock["safety_stock"].to_numpy())
    np.add.at(forced, _codes(net.initial, "product", "future"), net.initial["quantity"].to_numpy())
    np.add.at(forced, _codes(net.production, "product", "future"), net.production["min_lot"].to_numpy())
    return forced.max(axis=1) + len(net.periods) * _min_by_limits(net, "production")


def _moved_by_minimums(net: Network) -> Vector:
    """In one period, by product."""
    lanes = net.lanes[(net.lanes["min_flow"] > 0) & (net.lanes["to"] == "site")]
    by_time = lanes.drop_duplicates(["site", "destination", "mode", *WHEN]).groupby(WHEN)["min_flow"].sum()
    room = by_time.to_numpy().max(initial=0) + net.sites["min_throughput"].sum() / len(net.periods)
    size = np.zeros(len(net.lanes["product"].cat.categories))
    size[_codes(net.lanes, "product")] = net.lanes["size"].to_numpy()
    return np.divide(room, size, out=np.zeros(len(size)), where=size > 0) + _min_by_limits(net, "flow")


def _min_by_limits(net: Network, of: str) -> Vector:
    """The minimums of limits, for each product that could meet them."""
    products = net.demand["product"].cat.categories
    floors = np.zeros(len(products))
    for limit in net.limits[(net.limits["of"] == of) & (net.limits["min"] > 0)].itertuples():
        times = len(net.sites_of(limit)) if limit.each == "true" else 1
        floors += (
            times * limit.min * (products.isin(net.names.members(limit.product)) | (limit.product == ""))
        )
    return floors


def _codes(rows: pd.DataFrame, *keys: str) -> tuple[Vector, ...]:
    return tuple(rows[key].cat.codes.to_numpy() for key in keys)
