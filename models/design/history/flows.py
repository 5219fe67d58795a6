"""Today's flows, and the lanes that they take."""

import pandas as pd

from ....inputs.tables import Instance
from ...model import Plan
from ..data.network import network_of
from ..data.options import DesignOptions
from ..data.periods import WHEN
from ..data.tables import CUSTOMERS
from .aggregate import History

NOT_DELIVERED = "(not delivered)"
"""The origin of the share of a customer's demand that today's plan leaves short."""
KEYS = ["origin", "destination", "to", "mode", "product"]


def as_flows(history: History, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the history with the keys of lanes."""
    rows = history.with_periods(rows)
    return rows.drop(columns="to_site").assign(
        to=rows["to_site"].map({True: "site", False: CUSTOMERS}).astype("str")
    )


def flows_of_history(history: History) -> pd.DataFrame:
    """To the clusters, if customers were merged."""
    flows = as_flows(history, history.flows)
    if history.merging:
        cluster = flows["destination"].map(history.merging.clusters.set_index("customer")["cluster"])
        flows["destination"] = flows["destination"].mask(flows["to"] == CUSTOMERS, cluster)
    return _positive(flows)


def flows_of_plan(plan: Plan) -> pd.DataFrame:
    short = plan["shortage"].assign(origin=NOT_DELIVERED, mode="")
    deliveries = pd.concat([plan["deliveries"], short] if len(short) else [plan["deliveries"]])
    parts = [
        deliveries.rename(columns={"customer": "destination"}).assign(to=CUSTOMERS),
        plan["transfers"].assign(to="site"),
    ]
    return _positive(pd.concat([part for part in parts if len(part)] or parts[:1]))


def merged_plan(plan: Plan, history: History | None) -> Plan:
    """A plan that names the customers of the history, for their clusters."""
    if not (history and history.merging):
        return plan
    cluster_of, merged = history.merging.clusters.set_index("customer")["cluster"], {}
    for name in ("deliveries", "shortage"):
        rows = plan[name].assign(
            customer=plan[name]["customer"].map(cluster_of).astype("str").fillna(plan[name]["customer"])
        )
        merged[name] = rows.groupby([key for key in rows if key != "quantity"], as_index=False).sum()
    return plan | merged


def _positive(flows: pd.DataFrame) -> pd.DataFrame:
    flows = flows.groupby(KEYS + ["period"] * ("period" in flows), as_index=False)["quantity"].sum()
    return flows[flows["quantity"] > 0]


def lanes_between(instance: Instance, options: DesignOptions, flows: pd.DataFrame) -> pd.DataFrame:
    """The lanes between the ends of these flows, however slow, the cheapest first. Each has the period that it `arrives` in."""
    lanes = instance["all_lanes"].merge(flows[KEYS[:3]].drop_duplicates())
    only = instance | {"all_lanes": lanes, "demand": instance["demand"].assign(max_days=float("inf"))}
    if lanes["mode"].nunique() < 2:
        # With no choice of mode, prices do not matter, so spare the work of pricing each shipment.
        only["shipment_sizes"] = instance["shipment_sizes"][:0]
    priced = network_of(only, options).lanes.rename(columns={"site": "origin"}).dropna(subset="arrives")
    types = lanes.dtypes[[*KEYS, *WHEN]].to_dict() | {"arrives": lanes["period"].dtype}
    return priced.sort_values("cost", kind="stable")[list(types)].astype(types)


def with_modes(flows: pd.DataFrame, lanes: pd.DataFrame, modes: list[str]) -> pd.DataFrame:
    """A flow whose mode is blank, or is none of the `modes`, takes that of its cheapest lane."""
    if (known := flows["mode"].isin(modes)).all():
        return flows
    keys = [key for key in KEYS if key != "mode"]
    cheapest = flows[keys].merge(lanes.drop_duplicates(keys), how="left")["mode"].fillna(modes[0])
    return flows.assign(mode=flows["mode"].where(known, cheapest.to_numpy()))
