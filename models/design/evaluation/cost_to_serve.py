"""What each delivery costs and emits, once everything upstream has been passed down to it.

Each node gathers the cost of the arcs that bring it goods. It passes that cost on, in proportion to units, to the arcs
that take goods from it: a recipe, a lane, or the stock that is kept for the next period.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from ..data.arcs import Arcs, with_next_period
from ..data.periods import WHEN
from .ledger import Ledger

ROW = ["customer", "product", "period"]
BURDENS = ["cost", "co2"]


def cost_to_serve(ledger: Ledger, recipes: pd.DataFrame, cost: float, co2: float) -> pd.DataFrame:
    """With futures, every figure is an expectation. One row with no customer holds what no delivery carries."""
    made, sent, held = _with_own_burdens(ledger)
    carried = _carried(made, sent, with_next_period(held, ledger.periods["period"]), recipes)
    is_delivery = (sent["to"] != "site").to_numpy()
    delivered = sent[is_delivery].rename(columns={"destination": "customer"})
    amounts = (
        np.column_stack([delivered["quantity"], carried[is_delivery]]) * delivered[["probability"]].to_numpy()
    )
    rows = delivered[ROW].assign(**dict(zip(["quantity", *BURDENS], amounts.T, strict=True)))
    rows = rows.groupby(ROW, as_index=False).sum()
    if rows["period"].dtype.kind == "i":
        rows["period"] = rows["period"].astype("Int64")

    totals = np.array([cost, co2])
    rest = totals - rows[BURDENS].sum().to_numpy()
    rest[np.abs(rest) <= 1e-10 * np.abs(totals)] = 0
    if rest.any():
        rows = rows.reindex(range(len(rows) + 1))
        rows.loc[len(rows) - 1, ["quantity", *BURDENS]] = [0, *rest]
    return rows


def _with_own_burdens(ledger: Ledger) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """What is made, sent and held, each with its own cost and CO2.

    A site's fixed costs in a period fall on what it sends, or on what it holds if it sends nothing.
    """
    keys = ["site", *WHEN]
    made, sent, held = (rows[rows["quantity"] > 0] for rows in (ledger.made, ledger.sent, ledger.held))
    made = made.assign(
        cost=(made["quantity"] * made["unit_cost"] + made["setup"]) * made["discount"],
        co2=made["quantity"] * made["co2_per_unit"],
    )
    sent = sent.assign(
        cost=sent["freight"] + sent["handling"], co2=sent["freight_co2"] + sent["handling_co2"]
    )
    held = held.assign(cost=held["quantity"] * held["holding_cost"], co2=0.0)
    site_sends = pd.MultiIndex.from_frame(held[keys]).isin(pd.MultiIndex.from_frame(sent[keys]))

    def with_fixed_costs(rows: pd.DataFrame, bears_them: np.ndarray | bool) -> pd.DataFrame:
        share = bears_them * rows["quantity"] / rows.groupby(keys)["quantity"].transform("sum")
        site = rows[["site", "period"]].merge(ledger.sites, how="left").set_axis(rows.index)
        return rows.assign(
            cost=(rows["cost"] + share * (site["running"] + site["changing"])) * rows["discount"],
            co2=rows["co2"] + share * site["running_co2"],
        )

    return made, with_fixed_costs(sent, True), with_fixed_costs(held, ~site_sends)


def _carried(made: pd.DataFrame, sent: pd.DataFrame, held: pd.DataFrame, recipes: pd.DataFrame) -> np.ndarray:
    """For each row of `sent`, its own cost and CO2, plus its share of what its origin's node has gathered."""
    arcs = Arcs.of(made, sent, held, held[:0], recipes[recipes["quantity"] > 0])
    flows = pd.concat([rows[["quantity", *BURDENS]] for rows in (made, sent, held)]).to_numpy(dtype=float)
    quantity, own = flows[:, 0], flows[:, 1:]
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
