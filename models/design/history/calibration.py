"""What the lanes' rates give for the shipments of a history, beside what was paid for them."""

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY, Instance
from ...algebra import tidy
from ...model import Plan
from ..data.options import PLAN_TABLES, DesignOptions
from ..data.periods import futures_of, periods_of
from ..data.tables import CUSTOMERS, DEMAND
from ..evaluation.charges import tariff_charges
from ..evaluation.ledger import ledger_of
from .aggregate import History
from .flows import KEYS, as_flows, flows_of_history, lanes_between, with_modes
from .rebuild_lanes import unmerged, with_lanes_from, with_todays_lanes

LANE = ["origin", "destination", "mode"]
FLOW = [*KEYS, "period"]


def calibration(instance: Instance, options: DesignOptions, history: History) -> pd.DataFrame:
    """By lane, for the shipments whose freight is known. `modelled` is blank where the tables have no such lane."""
    periods, modes = periods_of(instance), sorted(instance["all_lanes"]["mode"].unique()) or [ONLY]
    paid, flows = (as_flows(history, rows) for rows in (history.paid, history.flows))
    paid, flows = (rows if "period" in rows else rows.assign(period=periods[0]) for rows in (paid, flows))
    # A lane's whole load sets its volume discount and its trips. Returns may have taken the net flow below what was paid for.
    loads = pd.concat([rows.groupby(FLOW)["quantity"].sum() for rows in (flows, paid)], axis=1).max(axis=1)
    loads = loads[loads > 0].reset_index(name="quantity")
    instance = _for_loads(unmerged(instance, history), options, loads)
    lanes = lanes_between(instance, options, loads) if modes[1:] else instance["all_lanes"]
    # A mode that the tables lack cannot be priced as another, unless they have only one.
    loads, paid = (with_modes(rows, lanes, modes).assign(named=rows["mode"]) for rows in (loads, paid))
    strange = ~paid["named"].isin([*modes, ""]) & bool(modes[1:])
    rates = _rates(instance, options, loads.groupby(FLOW, as_index=False)["quantity"].sum())

    rows = paid.merge(rates, how="left", on=FLOW)
    charges = tariff_charges(
        instance["tariffs"], rows["tariff"].fillna(""), rows["shipment_size"], rows["distance"]
    )
    rows["modelled"] = (rows["rate"] * rows["quantity"] + charges * rows["share"]).mask(strange.to_numpy())
    rows["mode"] = rows["named"].mask(rows["named"] == "", rows["mode"])
    by_lane = rows.assign(unpriced=rows["modelled"].isna() & (rows["quantity"] > 0)).groupby(
        LANE, as_index=False
    )
    table = by_lane[["quantity", "paid", "modelled", "unpriced"]].sum()
    table["modelled"] = table["modelled"].mask(table.pop("unpriced") > 0)
    table = table.assign(**{name: tidy(table[name].to_numpy()) for name in ("quantity", "paid", "modelled")})
    return table.sort_values("paid", ascending=False, kind="stable", ignore_index=True)


def errors_of(paid: pd.Series, modelled: pd.Series) -> dict[str, float]:
    """The error of the total, and the mean error of the rows weighted by what they paid, both as shares."""
    known = modelled.notna()
    total, difference = float(paid[known].sum()), (modelled - paid)[known]
    return {
        "paid": total,
        "modelled": float(modelled.sum()),
        "total_error": float(difference.sum() / total) if total else 0.0,
        "lane_error": float(difference.abs().sum() / abs(total)) if total else 0.0,
        "paid_on_unpriced_lanes": float(paid[~known].sum()),
    }


def share_on_new_lanes(plan: Plan, instance: Instance, history: History) -> float:
    """The share of a plan's flow that is on lanes with no history. Transfers count only if the history shows any."""
    flows = flows_of_history(history)
    parts = [plan["deliveries"].rename(columns={"customer": "destination"}).assign(to=CUSTOMERS)]
    parts += [plan["transfers"].assign(to="site")] * bool((flows["to"] == "site").any())
    rows = pd.concat(parts)
    rows = rows.merge(futures_of(instance)) if "future" in rows else rows.assign(probability=1.0)
    keys = KEYS[:3] + ["mode"] * bool(flows["mode"].isin(instance["all_lanes"]["mode"].unique()).any())
    seen = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(flows[keys]))
    amounts = rows["quantity"] * rows["probability"]
    return float(amounts[~seen].sum() / (amounts.sum() or 1))


def _for_loads(instance: Instance, options: DesignOptions, loads: pd.DataFrame) -> Instance:
    """The tables with these loads as their demand, and with lanes from their origins."""
    like = instance["demand"]
    demand = loads[loads["to"] == CUSTOMERS].rename(columns={"destination": "customer"})
    demand = demand.groupby(["customer", "product", "period"], as_index=False)["quantity"].sum()
    demand = demand.merge(futures_of(instance)[["future"]], how="cross")
    demand = demand.assign(**{c.name: c.default for c in DEMAND.values if c.name not in demand})[
        like.columns
    ].astype(like.dtypes)
    instance = with_lanes_from(instance | {"demand": demand}, options, set(loads["origin"].unique()))
    return with_todays_lanes(instance, options, loads)


def _rates(instance: Instance, options: DesignOptions, loads: pd.DataFrame) -> pd.DataFrame:
    """For each load, its `rate` per unit from the checker. A `tariff` per shipment is named, and left out of that rate."""
    lanes, tariffs = instance["all_lanes"], instance["tariffs"]
    by_shipment = lanes["tariff"].isin(tariffs.loc[tariffs["per"] == "shipment", "tariff"])
    lanes = lanes.assign(
        tariff=lanes["tariff"].mask(by_shipment, ""), own_tariff=lanes["tariff"].where(by_shipment, "")
    )
    plan = {
        table.name: pd.DataFrame(
            {c.name: pd.Series(dtype=float if c.numeric else "str") for c in table.columns if not c.looked_up}
        )
        for table in PLAN_TABLES
    }
    plan["transfers"] = loads[loads["to"] == "site"]
    plan["deliveries"] = loads[loads["to"] == CUSTOMERS].rename(columns={"destination": "customer"})
    unpooled = instance["stock"].assign(service_level=np.nan)
    sent = ledger_of(instance | {"all_lanes": lanes, "stock": unpooled}, options, plan).sent.rename(
        columns={"site": "origin"}
    )
    sent["rate"] = sent["freight"] / sent["quantity"] * sent["probability"]
    return sent.groupby(FLOW, as_index=False).agg(
        rate=("rate", "sum"), tariff=("own_tariff", "first"), distance=("distance", "first")
    )
