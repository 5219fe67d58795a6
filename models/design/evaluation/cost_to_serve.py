"""What each delivery costs and emits, once all that happened upstream is passed down to it.

Goods of one product at one site in one period are a pool. A pool gathers what its goods cost to make, bring and
hold, and passes that on by units to whatever draws on it: a recipe, a lane, or the next period's stock.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from .ledger import PLACE, WHEN, Ledger

ROW = ["customer", "product", "period"]
BURDENS = ["cost", "co2"]


def cost_to_serve(ledger: Ledger, cost: float, co2: float) -> pd.DataFrame:
    """With futures, every figure is an expectation. One row with no customer has what no delivery carries."""
    sent, held = _with_site_burdens(ledger)
    last = (sent["to"] != "site").to_numpy()
    delivered = sent[last].rename(columns={"destination": "customer"})
    carried = delivered[BURDENS].to_numpy() + _upstream(ledger, sent, held, last)
    amounts = np.column_stack([delivered["quantity"], carried]) * delivered[["probability"]].to_numpy()
    rows = delivered[ROW].assign(**dict(zip(["quantity", *BURDENS], amounts.T, strict=True)))
    rows = rows.groupby(ROW, as_index=False).sum()
    if rows["period"].dtype.kind == "i":
        rows["period"] = rows["period"].astype("Int64")

    whole = np.array([cost, co2])
    rest = whole - rows[BURDENS].sum().to_numpy()
    rest[np.abs(rest) <= 1e-10 * np.abs(whole)] = 0
    if rest.any():
        rows = rows.reindex(range(len(rows) + 1))
        rows.loc[len(rows) - 1, ["quantity", *BURDENS]] = [0, *rest]
    return rows


def _with_site_burdens(ledger: Ledger) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A site's own costs in a period fall on what it sends, or if it sends nothing, on what it holds."""
    keys, sites = ["site", *WHEN], ledger.sites
    sent, held = (rows[rows["quantity"] > 0] for rows in (ledger.sent, ledger.held))
    sent = sent.assign(
        cost=sent["freight"] + sent["handling"], co2=sent["freight_co2"] + sent["handling_co2"]
    )
    held = held.assign(cost=held["quantity"] * held["holding_cost"], co2=0.0)
    sending = pd.MultiIndex.from_frame(held[keys]).isin(pd.MultiIndex.from_frame(sent[keys]))

    def burdened(rows: pd.DataFrame, bears: np.ndarray | bool) -> pd.DataFrame:
        share = bears * rows["quantity"] / rows.groupby(keys)["quantity"].transform("sum")
        site = rows[["site", "period"]].merge(sites, how="left").set_axis(rows.index)
        return rows.assign(
            cost=(rows["cost"] + share * (site["running"] + site["changing"])) * rows["discount"],
            co2=rows["co2"] + share * site["running_co2"],
        )

    return burdened(sent, True), burdened(held, ~sending)


def _upstream(ledger: Ledger, sent: pd.DataFrame, held: pd.DataFrame, last: np.ndarray) -> np.ndarray:
    """The cost and CO2 that each delivery draws from its pool."""
    made, used, moved = ledger.made, ledger.used[ledger.used["quantity"] > 0], sent[~last]
    periods = ledger.sites["period"].drop_duplicates().sort_values()
    following = pd.DataFrame({"period": periods.to_numpy()[:-1], "next": periods.to_numpy()[1:]})
    kept = held.merge(following)
    made = made.assign(
        cost=(made["quantity"] * made["unit_cost"] + made["setup"]) * made["discount"],
        co2=made["quantity"] * made["co2_per_unit"],
    )
    inputs = used.assign(product=used["input"])
    draws = [inputs, moved, kept, sent[last], held[held["period"] == periods.iloc[-1]]]
    feeds = [
        used.assign(cost=0.0, co2=0.0),
        moved.assign(site=moved["destination"]),
        kept.assign(period=kept["next"]),
        made,
    ]
    pool = pd.concat([rows[PLACE] for rows in (*draws, *feeds)]).groupby(PLACE).ngroup().to_numpy()
    quantity = np.concatenate([rows["quantity"] for rows in draws])
    drawn, fed, pools = pool[: len(quantity)], pool[len(quantity) :], pool.max(initial=0) + 1
    share = quantity / np.bincount(drawn, quantity, pools)[drawn]
    own = np.zeros((pools, 2))
    np.add.at(own, fed, np.concatenate([rows[BURDENS].to_numpy(dtype=float) for rows in feeds]))

    inner = sum(map(len, draws[:3]))
    final = slice(inner, inner + int(last.sum()))
    # Goods that only go round in a circle reach no customer, and would make the system singular.
    back = np.concatenate([fed[:inner], np.full(last.sum(), pools)]), drawn[: final.stop]
    graph = sparse.csr_array((np.ones(final.stop), back), shape=(pools + 1, pools + 1))
    serving = np.isin(drawn[:inner], breadth_first_order(graph, pools, return_predecessors=False))
    passed = sparse.csc_array((share[:inner] * serving, (fed[:inner], drawn[:inner])), shape=(pools, pools))
    gathered = splu(sparse.eye_array(pools, format="csc") - passed).solve(own)
    return gathered[drawn[final]] * share[final, None]
