"""Today's plan, where only a part of it is known: its sites, or its sites and each customer's shares.

The rest is filled in at the least cost. Today's plan may break rules that a new plan must keep, so each function
yields several programs, each with fewer rules than the one before. The checker then names what is broken.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ....inputs.tables import ONLY, Instance
from ...algebra import Formulation, value_of
from ...model import Plan
from ..data.options import DesignOptions
from ..data.periods import WHEN, has_lags, periods_of
from ..data.tables import ALL_LANES, CUSTOMERS, DEMAND
from ..evaluation.ledger import ledger_of
from ..formulation.formulate import formulate
from ..formulation.what_if import SITING
from .flows import KEYS, NOT_DELIVERED, lanes_between, with_modes

NEED = ["destination", "product", *WHEN]
DUMMY = "(the customers of {})"
UNLIMITED = {
    "sites": {"capacity": np.inf, "storage": np.inf, "min_throughput": 0.0},
    "levels": {"capacity": np.inf},
    "production": {"capacity": np.inf, "min_lot": 0.0},
    "resources": {"capacity": np.inf},
    "stock": {"safety_stock": 0.0},
    "all_lanes": {"capacity": np.inf, "min_flow": 0.0},
}


def todays_sites(instance: Instance) -> set[str]:
    sites = instance["sites"]
    return set(sites.loc[sites["status"].isin(["existing", "open"]), "site"])


def best_flows_through(
    instance: Instance, options: DesignOptions, sites: Collection[str]
) -> Iterator[Formulation]:
    """These sites are open throughout, and no others."""
    limits = instance["limits"]
    held = _with_statuses(instance, sites, ()) | {"limits": limits[limits["of"] != "open"]}
    any_speed = held | {"demand": held["demand"].assign(max_days=np.inf)}
    yield formulate(held, options)
    if np.isfinite(instance["demand"]["max_days"]).any():
        yield formulate(any_speed, options)
    yield formulate(_without_rules(any_speed), options)


def carried_flows(
    instance: Instance, options: DesignOptions, flows: pd.DataFrame, plan: Plan | None = None
) -> Iterator[Formulation]:
    """Each customer and site gets its goods from the origins of `flows`, in their shares.

    The sites are those of `plan`. Without one, they are those that the flows need.
    """
    lanes = lanes_between(instance, options, flows)
    flows = with_modes(flows, lanes, sorted(instance["all_lanes"]["mode"].unique()) or [ONLY])
    periods = periods_of(instance)
    # Where goods take time, today's sites may have nothing to send at the start. The first periods are then planned anew.
    skipped = (
        [2**n for n in range(len(periods).bit_length()) if 2**n < len(periods)] if has_lags(instance) else []
    )
    for first in (0, *skipped):
        yield from _filled_in(instance, options, flows, lanes, plan, periods[first])


def _filled_in(
    instance: Instance,
    options: DesignOptions,
    flows: pd.DataFrame,
    lanes: pd.DataFrame,
    plan: Plan | None,
    first_period: object,
) -> Iterator[Formulation]:
    known, short, rest = _deliveries(instance, flows[flows["to"] == CUSTOMERS], lanes, first_period)
    transfers = (
        flows[flows["to"] == "site"]
        .groupby(KEYS, as_index=False)["quantity"]
        .sum()
        .merge(lanes[KEYS].drop_duplicates())
    )
    upstream = _upstream(instance, known, rest, transfers)
    options = options.model_copy(update={"single_source": False})
    working = {*known["origin"].unique(), *transfers["origin"], *transfers["destination"]}
    present, every = todays_sites(instance), set(instance["sites"].query("status != 'closed'")["site"])
    for tables in (upstream, _without_rules(upstream)):
        if plan is not None:
            assert SITING.held
            sites = ledger_of(instance, options, plan).sites[["site", "period", "open", "level"]]
            programs = [
                SITING.held(
                    _with_statuses(tables, (), set(instance["sites"]["site"])),
                    options,
                    {"sites": sites.astype({"open": int})},
                )
            ]
        else:
            choices = [present] + [every] * bool(every - present - working)
            programs = (formulate(_with_statuses(tables, working, optional), options) for optional in choices)
        for formulation in programs:
            plan_of = _plan_builder(formulation, instance, known, short, close_idle=plan is None)
            yield replace(_with_inbound_shares(formulation, instance, transfers, flows), plan=plan_of)


def _with_statuses(instance: Instance, opened: Collection[str], optional: Collection[str]) -> Instance:
    sites = instance["sites"]
    status = (
        sites["status"]
        .mask(sites["status"] != "open", "candidate")
        .where(sites["site"].isin(optional), "closed")
    )
    status = status.mask(sites["site"].isin(opened), "open")
    stock = instance["stock"]
    lost = stock["site"].isin(sites.loc[status == "closed", "site"])
    return instance | {
        "sites": sites.assign(status=status),
        "stock": stock.assign(initial=stock["initial"].mask(lost, 0)),
    }


def _without_rules(instance: Instance) -> Instance:
    unlimited = {name: instance[name].assign(**values) for name, values in UNLIMITED.items()}
    return instance | unlimited | {name: instance[name][:0] for name in ("limits", "outages")}


def _deliveries(
    instance: Instance, flows: pd.DataFrame, lanes: pd.DataFrame, first_period: object
) -> tuple[pd.DataFrame, ...]:
    """The demand in three parts: what today's shares deliver, what they leave short, and what they do not cover."""
    demand = instance["demand"].rename(columns={"customer": "destination"})
    coming = instance["in_transit"][instance["in_transit"]["to"] != "site"]
    due = demand["quantity"] - (value_of(demand, coming, NEED[:3], "quantity") if len(coming) else 0)
    left, parts = demand[NEED].assign(due=due)[due > 0], []
    # A customer's shares in the same product and period come first, then those of the product, then all of its own.
    for keys in (NEED[:3], NEED[:2], NEED[:1])[int("period" not in flows) :]:
        shares = flows.groupby([*keys, "origin", "mode"], as_index=False)["quantity"].sum()
        shares["share"] = (
            shares.pop("quantity")
            / flows.groupby(keys)["quantity"].sum().reindex(shares.set_index(keys).index).to_numpy()
        )
        found = left.merge(shares, how="left")
        parts.append(found.dropna(subset="share"))
        left = found.loc[found["share"].isna(), left.columns]
    rows = pd.concat([*parts, left.assign(origin="", mode="", share=1.0)], ignore_index=True)
    rows = rows.assign(quantity=rows["due"] * rows["share"], to=CUSTOMERS, arrives=rows["period"])
    sending = rows[[*KEYS, "arrives", "future"]].merge(
        lanes.drop_duplicates([*KEYS, "arrives", "future"]), how="left"
    )["period"]
    listed = rows[KEYS].merge(lanes[KEYS].drop_duplicates().assign(listed=1), how="left")["listed"].notna()
    # A flow with no lane stays in the plan, so that the checker reports it. One that cannot arrive in time is solved again.
    is_uncovered = (rows["origin"] == "") | (listed & ~(sending >= first_period))
    is_short = rows["origin"] == NOT_DELIVERED
    known = rows.assign(period=sending.fillna(rows["period"]).astype(rows["period"].dtype))[
        ~is_uncovered & ~is_short
    ]
    return known, rows[is_short], rows[is_uncovered].groupby(NEED, as_index=False)["quantity"].sum()


def _upstream(
    instance: Instance, known: pd.DataFrame, rest: pd.DataFrame, transfers: pd.DataFrame
) -> Instance:
    """The network that is left to solve once the known deliveries are fixed.

    A site's known deliveries become the demand of one dummy customer, which it reaches by a free lane.
    """
    lanes, limits, coming = instance["all_lanes"], instance["limits"], instance["in_transit"]
    sent = (
        known[known["origin"].isin(instance["sites"]["site"])]
        .groupby(["origin", "product", *WHEN], as_index=False)["quantity"]
        .sum()
    )
    sent["destination"] = sent["origin"].map(DUMMY.format).astype("str")

    def with_defaults(rows: pd.DataFrame, columns: tuple, like: pd.DataFrame) -> pd.DataFrame:
        defaults = {column.name: column.default for column in columns if column.name not in rows}
        return rows.assign(**defaults)[like.columns].astype(like.dtypes)

    demand = (
        instance["demand"].drop(columns="quantity").merge(rest.rename(columns={"destination": "customer"}))
    )
    dummies = with_defaults(sent.rename(columns={"destination": "customer"}), DEMAND.values, demand)
    inbound = lanes[lanes["to"] == "site"]
    in_history = inbound[KEYS].merge(transfers, how="left")["quantity"].notna().to_numpy()
    shown = pd.MultiIndex.from_frame(inbound[NEED[:2]]).isin(pd.MultiIndex.from_frame(transfers[NEED[:2]]))
    outbound = lanes[(lanes["to"] == CUSTOMERS) & lanes["destination"].isin(rest["destination"])]
    free = with_defaults(sent.assign(to=CUSTOMERS, mode=DUMMY, distance=0.0), ALL_LANES.values, lanes)
    to_sites = limits["destination"].isin([*instance["sites"]["site"], *instance["sites"]["kind"]])
    return instance | {
        "demand": pd.concat([demand.assign(max_days=np.inf, deviation=0.0), dummies], ignore_index=True),
        "all_lanes": pd.concat([inbound[in_history | ~shown], outbound, free], ignore_index=True),
        "limits": limits[(limits["of"] == "production") | ((limits["of"] == "flow") & to_sites)],
        "in_transit": coming[coming["to"] == "site"],
        "shipment_sizes": instance["shipment_sizes"][
            instance["shipment_sizes"]["customer"].isin(rest["destination"])
        ],
    }


def _with_inbound_shares(
    formulation: Formulation, instance: Instance, transfers: pd.DataFrame, flows: pd.DataFrame
) -> Formulation:
    """Add constraints that keep each site's origins in today's shares.

    A site that can also make the product must receive at least today's share of what it sends.
    """
    if transfers.empty:
        return formulation
    program, node = formulation.program, NEED[:2]
    sent = (
        formulation.decisions["sent"].rows.rename(columns={"site": "origin"})[[*KEYS, "future"]].astype("str")
    )
    sent["column"] = np.ravel(program.columns["sent"])
    received = transfers.groupby(node)["quantity"].transform("sum")
    shares = transfers.assign(share=transfers["quantity"] / received, row=np.arange(len(transfers)))
    inbound = sent[sent["to"] == "site"]
    own, every = inbound.merge(shares[[*KEYS, "row"]]), inbound.merge(shares[[*node, "share", "row"]])
    terms = [own.assign(factor=1.0), every.assign(factor=-every["share"])]

    outflow = flows.groupby(["origin", "product"])["quantity"].sum().rename_axis(node)
    parts = (
        (transfers.groupby(node)["quantity"].sum() / outflow).dropna().clip(upper=1).reset_index(name="share")
    )
    parts = parts.merge(instance["production"][["site", "product"]].drop_duplicates().set_axis(node, axis=1))
    parts["row"] = len(shares) + np.arange(len(parts))
    leaving = sent.drop(columns="destination").rename(columns={"origin": "destination"}).merge(parts)
    terms += [inbound.merge(parts).assign(factor=1.0), leaving.assign(factor=-leaving["share"])]
    entries = pd.concat(terms)
    if entries.empty:
        return formulation
    row = entries.groupby(["row", "future"]).ngroup().to_numpy()
    block = sparse.csr_array(
        (entries["factor"].to_numpy(), (row, entries["column"].to_numpy())),
        shape=(row.max() + 1, program.size),
    )
    # The shares of a site sum to 1, so if none falls below its own, each is met exactly.
    return replace(
        formulation, program=program.with_rows(block, np.zeros(row.max() + 1), np.full(row.max() + 1, np.inf))
    )


def _plan_builder(
    formulation: Formulation, instance: Instance, known: pd.DataFrame, short: pd.DataFrame, close_idle: bool
) -> Callable[[np.ndarray], Plan]:
    def plan_of(x: np.ndarray) -> Plan:
        plan = formulation.plan(x)
        plan["deliveries"] = plan["deliveries"][plan["deliveries"]["mode"] != DUMMY]
        for name, rows in (("deliveries", known), ("shortage", short)):
            like = plan[name]
            rows = pd.concat(
                [like, rows.rename(columns={"destination": "customer"})[like.columns].astype(like.dtypes)]
            )
            plan[name] = rows.groupby([key for key in like if key != "quantity"], as_index=False).sum()[
                like.columns
            ]
        if close_idle:
            ends = (
                ("deliveries", "origin"),
                ("transfers", "origin"),
                ("transfers", "destination"),
                ("production", "site"),
                ("stock", "site"),
            )
            busy = {site for name, column in ends for site in plan[name][column].unique()}
            sites = plan["sites"]
            stays = sites["site"].isin(busy | set(instance["sites"].query("status == 'open'")["site"]))
            plan["sites"] = sites.assign(
                open=sites["open"].where(stays, 0), level=sites["level"].where(stays, "")
            )
        return plan

    return plan_of
