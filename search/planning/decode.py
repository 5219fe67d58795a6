"""From genes to feasible `planning` plans, for a whole population at once.

There is a gene for each production row and each lane. A backward pass, from customers to plants and from the last
period to the first, splits demand by the genes and cuts it to every limit. A forward pass then ships what could be
made. Each unit is made for a later delivery, so stocks end empty. Demand that is left is shortage.
"""

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from ...models.algebra import Formulation, Variables
from ...solvers.program import Vector

OFF = 0.25  # a production gene below this makes nothing
TINY = 1e-300


def _fitting_share(limit: Vector | float, wanted: Vector) -> Vector:
    """The part of `wanted` that fits under `limit`."""
    return np.minimum(limit, wanted) / np.maximum(wanted, TINY)


class Decoder:
    """The axes of its arrays are period, individual, product, origin and destination, as far as an array has them."""

    def __init__(self, instance: Instance, formulation: Formulation) -> None:
        self.size, self.decisions = formulation.program.size, formulation.decisions
        tables = [decision.rows for decision in self.decisions.values()]
        self.names = {
            key: pd.Index(sorted({name for rows in tables if key in rows for name in rows[key].unique()}))
            for key in ("plant", "warehouse", "customer", "product")
        } | {"period": pd.Index(instance["periods"]["period"])}
        self.places = {
            name: self._places(decision.rows, decision.keys) for name, decision in self.decisions.items()
        }
        self.genes = [self.decisions[name] for name in ("production", "inbound", "outbound")]
        self.gene_count = sum(len(decision.rows) for decision in self.genes)

        self.capacity, self.min_lot, self.hours = (
            self._array("production", c) for c in ("upper", "min_lot", "time_per_unit")
        )
        self.demand = self._array("shortage", "quantity")
        self.time = instance["periods"]["production_time"].to_numpy()
        self.intake = {
            (name, role): self._limits(instance[name], role)
            for name in ("intake", "product_intake")
            for role in ("warehouse", "customer")
        }

    def _axes(self, keys: list[str]) -> list[str]:
        return [key for key in ("period", "product", "plant", "warehouse", "customer") if key in keys]

    def _places(self, rows: pd.DataFrame, keys: list[str]) -> tuple[Vector, ...]:
        return tuple(self.names[key].get_indexer(rows[key]) for key in self._axes(keys))

    def _to_array(self, decision: Variables, values: Vector) -> Vector:
        """A value for each individual and row, as an array that is zero where there is no row."""
        periods, *rest = (len(self.names[key]) for key in self._axes(decision.keys))
        period, *others = self.places[decision.name]
        array = np.zeros((periods, len(values), *rest))
        array[period, :, *others] = values.T
        return array

    def _array(self, name: str, column: str) -> Vector:
        return self._to_array(self.decisions[name], self.decisions[name].rows[column].to_numpy()[None])

    def _limits(self, table: pd.DataFrame, role: str) -> Vector:
        rows = table[table["role"] == role].rename(columns={"site": role})
        keys = self._axes(list(rows))
        places = np.array(self._places(rows, keys))
        known = (places >= 0).all(axis=0)
        limits = np.full([len(self.names[key]) for key in keys], np.inf)
        limits[*places[:, known]] = rows["capacity"].to_numpy()[known]
        return limits

    def _admitted(self, wanted: Vector, role: str, period: int) -> Vector:
        """What each site may receive of what it wants, by individual, product and site."""
        wanted = np.minimum(wanted, self.intake["product_intake", role][period])
        return wanted * _fitting_share(self.intake["intake", role][period], wanted.sum(axis=1))[:, None]

    def decode(self, genes: Vector) -> Vector:
        """A row of the program's variables for each row of genes."""
        blocks = np.split(genes, np.cumsum([len(decision.rows) for decision in self.genes])[:-1], axis=1)
        production, inbound, outbound = (
            self._to_array(d, block) for d, block in zip(self.genes, blocks, strict=True)
        )
        allowed = np.where(
            production < OFF,
            0,
            np.maximum(self.min_lot, self.capacity * np.minimum(1, (production - OFF) * 2)),
        )
        made = self._backward_pass(allowed, inbound, outbound)
        plant_stock, warehouse_stock = self._forward_pass(made, inbound, outbound)

        shortage = np.maximum(self.demand - outbound.sum(axis=3), 0)
        arrays = {
            "production": made,
            "inbound": inbound,
            "outbound": outbound,
            "shortage": shortage,
            "setups": made > 0,
        }
        x = np.zeros((len(genes), self.size))
        for name, array in (
            arrays | {"plant_stock": plant_stock, "warehouse_stock": warehouse_stock}
        ).items():
            period, *others = self.places[name]
            x[:, self.decisions[name].labels] = array[period, :, *others].T
        return x

    def _backward_pass(self, allowed: Vector, inbound: Vector, outbound: Vector) -> Vector:
        """Turn the lanes' genes into planned flows, in place, and return production."""
        made, can_supply = np.zeros_like(allowed), np.maximum.accumulate(allowed > 0)
        warehouse_need, plant_need = np.zeros(outbound.shape[1:4]), np.zeros(allowed.shape[1:])
        for t in reversed(range(len(allowed))):
            # Weights that add up to less than this leave some demand short, which can be the cheaper choice.
            weights = outbound[t] ** 2
            fractions = weights / np.maximum(weights.sum(axis=2, keepdims=True), 0.05)
            wanted = self.demand[t] * fractions.sum(axis=2)
            outbound[t] = (
                fractions
                * (self.demand[t] * _fitting_share(self._admitted(wanted, "customer", t), wanted))[:, :, None]
            )
            warehouse_need += outbound[t].sum(axis=3)

            weights = inbound[t] ** 2 * can_supply[t][..., None]
            total = weights.sum(axis=2)
            received = self._admitted(warehouse_need * np.minimum(1, total / 0.05), "warehouse", t)
            inbound[t] = weights * (received / np.maximum(total, TINY))[:, :, None]
            warehouse_need = np.maximum(warehouse_need - received, 0)
            plant_need += inbound[t].sum(axis=3)

            lots = np.minimum(plant_need, allowed[t])
            lots *= _fitting_share(self.time[t], (lots * self.hours[t]).sum(axis=(1, 2)))[:, None, None] ** (
                self.hours[t] > 0
            )
            made[t] = np.where(
                lots >= np.maximum(self.min_lot[t] * (1 - 1e-9), 1e-6 * self.capacity[t]), lots, 0
            )
            plant_need -= made[t]
        return made

    def _forward_pass(self, made: Vector, inbound: Vector, outbound: Vector) -> tuple[Vector, Vector]:
        """Cut the planned flows, in place, to what is there to send, and return the closing stocks."""
        stocks = np.zeros_like(made), np.zeros(outbound.shape[:4])
        for t in range(len(made)):
            arrived = made[t]
            for stock, flows in zip(stocks, (inbound, outbound), strict=True):
                available = arrived + (stock[t - 1] if t else 0)
                flows[t] *= _fitting_share(available, flows[t].sum(axis=3))[..., None]
                stock[t] = np.maximum(available - flows[t].sum(axis=3), 0)
                arrived = flows[t].sum(axis=2)
        return stocks

    def encode(self, x: Vector) -> Vector:
        """Genes that decode to approximately this solution."""
        production, *lanes = self.genes
        made = production.values(x) / production.rows["upper"].to_numpy()
        blocks = [np.where(made > 1e-6, OFF + made / 2 + 0.02, OFF / 2)]
        for flow in lanes:
            rows = flow.rows.assign(quantity=np.maximum(flow.values(x), 0))
            largest = rows.groupby(flow.keys[1:])["quantity"].transform("max").to_numpy()
            blocks.append(np.sqrt(rows["quantity"].to_numpy() / np.maximum(largest, TINY)))
        return np.concatenate(blocks)
