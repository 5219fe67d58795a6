"""What each delivery costs and emits, once everything upstream has been passed down to it.

Each node gathers the cost of the arcs that bring it goods. It passes that cost on, in proportion to units, to the arcs
that take goods from it: a recipe, a lane, or the stock that is kept for the next period. A by-product bears none of the
cost of making it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from ..data.arcs import Arcs, with_next_period
from ..data.periods import WHEN
from .ledger import Ledger

ROW = ["customer", "product", "period"]
LINES = {
    "open sites": "sites",
    "opening and closing": "sites",
    "production": "production",
    "setups": "production",
    "handling": "handling",
    "transfers": "inbound_freight",
    "deliveries": "outbound_freight",
    "stock": "stock",
    "shortage": "shortage",
    "duty": "duty",
    "stock in transit": "stock_in_transit",
    "safety stock": "safety_stock",
    "penalties": "penalties",
}
"""The column that shows each part of the cost."""


def cost_to_serve(
    ledger: Ledger, recipes: pd.DataFrame, cyclic: bool, cost: Mapping[str, float], co2: float
) -> pd.DataFrame:
    """With futures, every figure is an expectation. One row with no customer holds what no delivery carries."""
    lines = pd.Series(cost).groupby(LINES, sort=False).sum()
    totals = pd.concat([pd.Series({"co2": co2}), lines])
    made, sent, held = (rows[rows["quantity"] > 0] for rows in (ledger.made, ledger.sent, ledger.held))
    own = pd.concat(_own_burdens(ledger, made, sent, held)).reindex(columns=totals.index).fillna(0)
    arcs = Arcs.of(
        made,
        sent,
        with_next_period(held, ledger.periods["period"], cyclic),
        held[:0],
        recipes[recipes["quantity"] > 0],
    )
    carried = _carried(
        arcs, np.concatenate([rows["quantity"] for rows in (made, sent, held)]), own.to_numpy(dtype=float)
    )

    is_delivery = (sent["to"] != "site").to_numpy()
    delivered = (
        sent[is_delivery]
        .drop(columns="period")
        .rename(columns={"destination": "customer", "arrives": "period"})
    )
    amounts = (
        np.column_stack([delivered["quantity"], carried[is_delivery]]) * delivered[["probability"]].to_numpy()
    )
    rows = delivered[ROW].assign(**dict(zip(["quantity", *totals.index], amounts.T, strict=True)))
    if len(coming := ledger.demand[ledger.demand["in_transit"] > 0]):  # delivered too, though at no cost
        rows = pd.concat([rows, coming[ROW].assign(quantity=coming["in_transit"] * coming["probability"])])
    rows = rows.groupby(ROW, as_index=False).sum()
    if rows["period"].dtype.kind == "i":
        rows["period"] = rows["period"].astype("Int64")

    rest = totals - rows[totals.index].sum()
    rest[rest.abs() <= 1e-10 * totals.abs()] = 0
    if rest.any():
        rows = rows.reindex(range(len(rows) + 1))
        rows.loc[len(rows) - 1, ["quantity", *totals.index]] = [0, *rest]
    rows.insert(len(ROW) + 1, "cost", rows[lines.index].sum(axis=1))
    return rows


def _own_burdens(
    ledger: Ledger, made: pd.DataFrame, sent: pd.DataFrame, held: pd.DataFrame
) -> list[pd.DataFrame]:
    """For what is made, sent and held, its own CO2 and its own discounted cost on each line.

    A site's fixed costs in a period fall on what it sends, or on what it holds if it sends nothing.
    """
    keys = ["site", *WHEN]

    def burdens(
        rows: pd.DataFrame, bears_site: np.ndarray | bool, co2: Any, **costs: pd.Series
    ) -> pd.DataFrame:
        share = bears_site * rows["quantity"] / rows.groupby(keys)["quantity"].transform("sum")
        site = rows[["site", "period"]].merge(ledger.sites, how="left").set_axis(rows.index)
        lines = pd.DataFrame(costs | {"sites": share * (site["running"] + site["changing"])})
        return lines.mul(rows["discount"], axis=0).assign(co2=co2 + share * site["running_co2"])

    site_sends = pd.MultiIndex.from_frame(held[keys]).isin(pd.MultiIndex.from_frame(sent[keys]))
    return [
        burdens(
            made, False, made["quantity"] * made["co2_per_unit"], production=made["cost"] + made["setup"]
        ),
        burdens(
            sent,
            True,
            sent["freight_co2"] + sent["handling_co2"],
            handling=sent["handling"],
            inbound_freight=sent["freight"] * (sent["to"] == "site"),
            outbound_freight=sent["freight"] * (sent["to"] != "site"),
            duty=sent["duty"],
            stock_in_transit=sent["carrying"],
            safety_stock=sent["pooled_cost"],
        ),
        burdens(held, ~site_sends, 0.0, stock=held["quantity"] * held["holding_cost"]),
    ]


def _carried(arcs: Arcs, quantity: np.ndarray, own: np.ndarray) -> np.ndarray:
    """For each lane, its own burdens, plus its share of what its origin's node has gathered."""
    if not len(arcs.nodes):
        return arcs.by_kind(own)["lanes"]
    taken = sparse.csr_array(arcs.takes @ sparse.diags_array(quantity))
    leaving = taken.sum(axis=1)
    shares = (sparse.diags_array(1 / np.where(leaving > 0, leaving, 1)) @ taken).T
    # Goods that only go round in a cycle never leave the network, and would make the system singular.
    passes_on = sparse.diags_array(arcs.wanted(quantity > 0) * 1.0)
    system = sparse.eye_array(len(arcs.nodes)) - arcs.puts @ passes_on @ shares
    gathered = splu(sparse.csc_array(system)).solve(sparse.csr_array(arcs.puts) @ own)
    return arcs.by_kind(own + shares @ gathered)["lanes"]
