"""Tables and notes that follow from a plan: the use of sites and lanes, money by period, trips, pooled stock, and warnings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ....inputs.tables import Instance, name_text
from ..data.checks import FIRST_PERIODS
from ..data.options import DesignOptions
from ..data.periods import period_days_of
from .charges import LANE, PLACE
from .ledger import WHEN, Ledger


def use_of_sites(ledger: Ledger) -> pd.DataFrame:
    """With futures, the expected use."""
    sites = ledger.sites[ledger.sites["open"]]
    use = sites[["site", "kind", "period"]]
    for amount, rows, limit in (("used", ledger.sent, "capacity"), ("held", ledger.held, "storage")):
        room = (
            (rows["quantity"] * rows["size"] * rows["probability"])
            .groupby([rows["site"], rows["period"]])
            .sum()
        )
        totals = room.reindex(pd.MultiIndex.from_frame(sites[["site", "period"]]), fill_value=0)
        use = use.assign(**{amount: totals.to_numpy(dtype=float), limit: sites[limit]})
    return use.reset_index(drop=True)


def use_of_lanes(ledger: Ledger) -> pd.DataFrame:
    """What each lane carries of all products, and its freight before discounting. With futures, both are expectations."""
    sent = ledger.sent.rename(columns={"site": "origin"})
    sent = sent.assign(**{name: sent[name] * sent["probability"] for name in ("quantity", "freight")})
    sent = sent.assign(**{name: sent[name] * sent["quantity"] for name in ("distance", "days")})
    keys = ["origin", "destination", "to", "mode", "period"]
    lanes = sent.groupby(keys, as_index=False)[["quantity", "distance", "days", "freight"]].sum(skipna=False)
    return lanes.assign(**{name: lanes[name] / lanes["quantity"] for name in ("distance", "days")})


def _by_period(ledger: Ledger, rows: pd.DataFrame, amounts: pd.Series) -> np.ndarray:
    if rows.empty:
        return np.zeros(len(ledger.periods))
    if "future" in rows:
        amounts = amounts * rows["future"].map(ledger.futures.set_index("future")["probability"])
    return (
        amounts.groupby(rows["period"]).sum().reindex(ledger.periods["period"], fill_value=0).to_numpy(float)
    )


def cost_by_period(ledger: Ledger, lines: Mapping[str, tuple[pd.DataFrame, pd.Series]]) -> pd.DataFrame:
    """Each line's expected `amount` in each period, before it is multiplied by the period's `discount`."""
    table = pd.DataFrame({"part": list(lines)}).merge(ledger.periods, how="cross")
    return table.assign(amount=np.concatenate([_by_period(ledger, *line) for line in lines.values()]))


def working_capital(ledger: Ledger, instance: Instance, options: DesignOptions) -> dict[str, pd.DataFrame]:
    """The value of the goods in stock in each period, if products have a value.

    That of the goods on lanes is a mean over the period, so it is blank if the period's length is not known.
    """
    values = instance["products"].set_index("product")["value"]
    if not values.any():
        return {}

    def worth(rows: pd.DataFrame, units: pd.Series) -> np.ndarray:
        return _by_period(ledger, rows, units * rows["product"].map(values).astype(float).fillna(0))

    sent, length = ledger.sent, period_days_of(instance, options.period_days) or np.nan
    unit_days = worth(sent, sent["quantity"] * sent["days"])
    table = ledger.periods[["period"]].assign(
        closing_stock=worth(ledger.held, ledger.held["quantity"]),
        safety_stock=worth(sent, sent["pooled_stock"]),
        in_transit=np.where(unit_days == 0, 0, unit_days / length),
    )
    return {"working_capital": table}


def details_of_real_costs(
    ledger: Ledger, instance: Instance, breaches: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A table for each part that the instance uses. It has a column `future` only if the instance has futures."""
    modes, sent, details = instance["modes"], ledger.sent, {}
    if (modes["whole_trips"] == "true").any() or modes[["trip_cost", "min_trips"]].any(axis=None):
        trips = sent[sent["load"] > 0].groupby(LANE, as_index=False)[["load", "trips"]].sum()
        trips["trips"] = trips["trips"].round(9)
        details["trips"] = trips.assign(fill=trips["load"] / trips["trips"]).rename(
            columns={"site": "origin"}
        )
    if instance["stock"]["service_level"].notna().any():
        pools = sent[sent["pooled_stock"] > 0].groupby(PLACE, as_index=False)
        details["safety_stock"] = pools.agg(quantity=("pooled_stock", "sum"), cost=("pooled_cost", "sum"))
    if np.isfinite(instance["limits"]["penalty"]).any():
        details["broken_limits"] = breaches.drop(columns="discount")
    return {
        name: rows if len(instance["futures"]) else rows.drop(columns="future")
        for name, rows in details.items()
    }


def notes_on(ledger: Ledger, instance: Instance, options: DesignOptions, breaches: pd.DataFrame) -> list[str]:
    notes = []
    for name, rows in breaches.groupby("limit"):
        worst = rows.loc[rows["broken_by"].idxmax()]
        side = "max" if worst["count"] > worst["max"] else "min"
        cost = ledger.expected(ledger.by_future(rows, rows["cost"] * rows["discount"]))
        when = f" in period {name_text(worst['period'])}" * (len(ledger.periods) > 1)
        notes.append(
            f"the limit '{name}' is broken by {'up to ' * (len(rows) > 1)}{worst['broken_by']:,.6g}: it counts "
            f"{worst['count']:,.6g}{when}, against a {side} of {worst[side]:,.6g}. The penalty comes to {cost:,.8g}."
        )
    if len(sites := _sites_on_cycles(ledger.sent)):
        notes.append(
            f"goods go round in a cycle between {', '.join(sites[:6])}, and get no nearer to a customer. That usually "
            "serves only to meet a minimum, such as min_throughput or min_flow. Remove one of those lanes, or the minimum."
        )
    demand, sent = ledger.demand, ledger.sent
    first_falls_short = (demand["short"] > 0)[demand["period"] == ledger.periods["period"][0]].any()
    if (
        first_falls_short
        and (sent["arrives"] != sent["period"]).any()
        and not options.cyclic
        and instance["in_transit"].empty
    ):
        notes.append(
            f"demand falls short in the first period, perhaps only because goods take time. {FIRST_PERIODS}"
        )
    return notes


def _sites_on_cycles(sent: pd.DataFrame) -> list[str]:
    """The sites that get back, within one period, a product that they sent."""
    moves = sent[(sent["to"] == "site") & (sent["quantity"] > 0) & (sent["arrives"] == sent["period"])]
    if not moves["site"].isin(moves["destination"]).any():
        return []
    ends = pd.concat([moves[PLACE], moves[["product", *WHEN]].assign(site=moves["destination"])])
    tail, head = (nodes := ends.groupby(PLACE).ngroup().to_numpy()).reshape(2, -1)
    graph = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes.max() + 1,) * 2)
    cycle = connected_components(graph, connection="strong")[1]
    return sorted(moves.loc[cycle[tail] == cycle[head], "site"].unique())
