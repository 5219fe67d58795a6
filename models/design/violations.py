"""The rules of `design`, checked on a plan's ledger. For `evaluate` only."""

from typing import Any

import numpy as np
import pandas as pd

from ...inputs.tables import Instance
from .inspector import exceeds
from .ledger import LANE, PLACE, WHEN, Ledger
from .options import DesignOptions


def check_plan(book: Ledger, instance: Instance, options: DesignOptions) -> None:
    _demand(book, options.single_source)
    _balance(book)
    _production(book, instance)
    _lanes(book)
    _states(book, instance)
    _sites(book, instance)
    for limit in instance["limits"].itertuples():
        _limit(book, limit)


def _total(rows: pd.DataFrame, table: pd.DataFrame, keys: list[str], amounts: Any = None) -> np.ndarray:
    """For each of `rows`, the total quantity, or other amounts, of the rows of `table` with the same keys."""
    table = table[keys].assign(total=table["quantity"] if amounts is None else amounts)
    sums = table.groupby(keys, as_index=False)["total"].sum()
    return rows[keys].merge(sums, how="left")["total"].fillna(0).to_numpy(dtype=float)


def _demand(book: Ledger, single_source: bool) -> None:
    demand, flag = book.demand, book.inspector.flag
    quantity, delivered = demand["quantity"], demand["delivered"]
    wrong = exceeds(delivered, quantity) | (exceeds(quantity, delivered) & np.isinf(demand["shortage_cost"]))
    flag(demand, wrong, "customer {customer} gets {delivered}{product}{when}, but its demand is {quantity}")
    misstated = (demand["stated"] - demand["short"]).abs() > 1e-6 * quantity
    flag(demand, misstated, "customer {customer} is {short} short{product}{when}, but the plan says {stated}")
    if single_source:
        last = book.sent[(book.sent["to"] != "site") & (book.sent["quantity"] > 0)]
        sources = last.groupby(["destination", *WHEN], as_index=False).agg(count=("site", "nunique"))
        flag(
            sources,
            sources["count"] > 1,
            "customer {destination} is served by {count} sites{when}, against single_source",
        )


def _balance(book: Ledger) -> None:
    received = book.sent[book.sent["to"] == "site"]
    arriving = [book.made, received.assign(site=received["destination"]), book.opening]
    leaving = [book.used.assign(product=book.used["input"]), book.sent, book.held]
    rows = pd.concat(
        [part[PLACE].assign(has=part["quantity"]) for part in arriving]
        + [part[PLACE].assign(spends=part["quantity"]) for part in leaving]
    )
    rows = rows.groupby(PLACE, as_index=False).sum()
    trace = book.inspector.trace(rows["product"])
    book.inspector.flag(
        rows,
        exceeds(rows["has"], rows["spends"], trace) | exceeds(rows["spends"], rows["has"], trace),
        "{site} makes, receives or starts with {has}{product}{when}, but uses, sends or keeps {spends}",
    )


def _production(book: Ledger, instance: Instance) -> None:
    made, flag = book.made, book.inspector.flag
    what = "{site} makes {quantity}{product}{process}{when}"
    flag(made, exceeds(made["quantity"], made["capacity"]), what + ", above its capacity of {capacity}")
    flag(made, exceeds(made["min_lot"], made["quantity"]), what + ", below its min_lot of {min_lot}")
    resources, uses = instance["resources"], made.merge(instance["usage"])
    taken = _total(resources, uses, ["site", "resource", *WHEN], uses["quantity"] * uses["per_unit"])
    flag(
        resources.assign(taken=taken),
        exceeds(taken, resources["capacity"]),
        "{site} uses {taken} of {resource}{when}, above its capacity of {capacity}",
    )


def _lanes(book: Ledger) -> None:
    sent = book.sent[np.isfinite(book.sent["capacity"]) | (book.sent["min_flow"] > 0)]
    lanes = sent.drop_duplicates(LANE)
    lanes = lanes.assign(load=_total(lanes, sent, LANE, sent["quantity"] * sent["size"]))
    what, flag = "the lane from {site} to {destination}{mode} carries {load}{when}", book.inspector.flag
    flag(lanes, exceeds(lanes["load"], lanes["capacity"]), what + ", above its capacity of {capacity}")
    flag(lanes, exceeds(lanes["min_flow"], lanes["load"]), what + ", below its min_flow of {min_flow}")


def _states(book: Ledger, instance: Instance) -> None:
    sites, flag = book.sites, book.inspector.flag
    is_open, before, status = sites["open"], sites["open_before"], sites["status"]
    flag(sites, ~is_open & (status == "open"), "{site} is closed{when}, but its status is open")
    flag(sites, is_open & (status == "closed"), "{site} is open{when}, but its status is closed")
    flag(
        sites, before & ~is_open & (status == "candidate"), "{site} closes{when}, but a candidate stays open"
    )
    flag(
        sites,
        ~before & is_open & (status == "existing"),
        "{site} opens again{when}, but a closed site stays closed",
    )

    named = sites["level"] != ""
    flag(sites, named & ~sites["level_known"], "{site} has no level {level}{when}")
    flag(
        sites,
        is_open & ~named & sites["site"].isin(instance["levels"]["site"]),
        "{site} is open{when}, but at no level",
    )
    earlier = sites["capacity"].where(sites["level_known"]).groupby(sites["site"]).shift()
    flag(
        sites,
        sites["level_known"] & (sites["capacity"] < earlier),
        "{site} moves down to the level {level}{when}",
    )


def _sites(book: Ledger, instance: Instance) -> None:
    keys, flag, sent, held = ["site", *WHEN], book.inspector.flag, book.sent, book.held
    sites = book.sites.merge(book.futures[["future"]], how="cross").merge(instance["outages"], how="left")
    received = sent[sent["to"] == "site"].assign(site=lambda rows: rows["destination"])
    for verb, rows in (("makes", book.made), ("receives", received), ("sends", sent), ("holds", held)):
        amount = _total(
            sites, rows, keys, rows["quantity"] * (rows["quantity"] > book.inspector.trace(rows["product"]))
        )
        flag(
            sites.assign(amount=amount),
            ~sites["open"] & (amount > 0),
            f"{{site}} is closed{{when}}, but {verb} {{amount}}",
        )

    out, share = sites["available"].notna(), sites["available"].fillna(1)
    sites = sites.assign(
        units=_total(sites, sent, keys),
        sends=_total(sites, sent, keys, sent["quantity"] * sent["size"]),
        holds=_total(sites, held, keys, held["quantity"] * held["size"]),
        capacity=sites["capacity"] * share.where(share > 0, 1),
    )
    is_open = sites["open"]
    flag(
        sites, is_open & (share == 0) & (sites["units"] > 0), "{site} sends {units}{when}, during its outage"
    )
    over = is_open & (share > 0) & exceeds(sites["sends"], sites["capacity"])
    flag(sites, over, "{site} sends {sends}{when}, above its capacity of {capacity}")
    under = is_open & ~out & exceeds(sites["min_throughput"], sites["sends"])
    flag(sites, under, "{site} sends {sends}{when}, below its min_throughput of {min_throughput}")
    flag(
        sites,
        is_open & exceeds(sites["holds"], sites["storage"]),
        "{site} holds {holds}{when}, above its storage of {storage}",
    )

    stock = sites.loc[is_open, keys].merge(instance["stock"])
    stock = stock.assign(holds=_total(stock, held, PLACE))
    low = exceeds(stock["safety_stock"], stock["holds"])
    flag(stock, low, "{site} holds {holds}{product}{when}, below its safety_stock of {safety_stock}")


def _limit(book: Ledger, limit: Any) -> None:
    sites = book.sites
    matching = sites[(sites["site"] == limit.site) | (sites["kind"] == limit.site) | (limit.site == "")]
    rows = {"open": sites.assign(quantity=sites["open"]), "production": book.made}.get(limit.of, book.sent)
    rows = rows[rows["site"].isin(matching["site"])]
    if limit.destination:
        kinds = sites.drop_duplicates("site").set_index("site")["kind"]
        kind = rows["destination"].map(kinds).where(rows["to"] == "site", "customer")
        rows = rows[(rows["destination"] == limit.destination) | (kind == limit.destination)]
    for key in ("product", "mode"):
        rows = rows[rows[key] == getattr(limit, key)] if getattr(limit, key) else rows
    if limit.of == "destinations":
        rows = rows[rows["quantity"] > 0].drop_duplicates(["site", "destination", *WHEN]).assign(quantity=1)

    each = limit.each == "true"
    groups = matching[["site"] * each + ["period"]].drop_duplicates()
    groups = groups if limit.of == "open" else groups.merge(book.futures[["future"]], how="cross")
    groups = groups.assign(
        count=_total(groups, rows, list(groups)), name=limit.limit, min=limit.min, max=limit.max
    )
    what = "the limit '{name}' counts {count}" + " at {site}" * each + "{when}"
    book.inspector.flag(groups, exceeds(groups["count"], limit.max), what + ", above its max of {max}")
    book.inspector.flag(groups, exceeds(limit.min, groups["count"]), what + ", below its min of {min}")
