"""The rules of `design`, checked on a plan's ledger."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...audit import exceeds
from ..data.options import DesignOptions
from .ledger import LANE, PLACE, WHEN, Ledger


def check_plan(ledger: Ledger, instance: Instance, options: DesignOptions) -> None:
    _demand(ledger)
    if options.single_source:
        _single_source(ledger)
    _balance(ledger)
    _production(ledger, instance)
    _lanes(ledger)
    _site_status(ledger)
    _levels(ledger, instance)
    sites = ledger.sites.merge(ledger.futures[["future"]], how="cross").merge(instance["outages"], how="left")
    _closed_sites(ledger, sites)
    _open_sites(ledger, sites[sites["open"]], instance)
    for limit in instance["limits"].itertuples():
        _limit(ledger, limit)


def _total(rows: pd.DataFrame, table: pd.DataFrame, keys: list[str], amounts: Any = None) -> np.ndarray:
    """For each of `rows`, the total quantity, or other amounts, of the rows of `table` with the same keys."""
    table = table[keys].assign(total=table["quantity"] if amounts is None else amounts)
    sums = table.groupby(keys, as_index=False)["total"].sum()
    return rows[keys].merge(sums, how="left")["total"].fillna(0).to_numpy(dtype=float)


def _demand(ledger: Ledger) -> None:
    demand, check = ledger.demand, ledger.audit.check
    quantity, delivered = demand["quantity"], demand["delivered"]
    wrong = exceeds(delivered, quantity) | (exceeds(quantity, delivered) & np.isinf(demand["shortage_cost"]))
    sentence = "customer {customer} gets {delivered}{product}{when}, but its demand is {quantity}"
    check("demand", demand, wrong, sentence)
    misstated = (demand["stated"] - demand["short"]).abs() > 1e-6 * quantity
    sentence = "customer {customer} is {short} short{product}{when}, but the plan says {stated}"
    check("shortage", demand, misstated, sentence)


def _single_source(ledger: Ledger) -> None:
    deliveries = ledger.sent[(ledger.sent["to"] != "site") & (ledger.sent["quantity"] > 0)]
    sources = deliveries.groupby(["destination", *WHEN], as_index=False).agg(count=("site", "nunique"))
    sentence = "customer {destination} is served by {count} sites{when}, against single_source"
    ledger.audit.check("single_source", sources, sources["count"] > 1, sentence)


def _balance(ledger: Ledger) -> None:
    received = ledger.sent[ledger.sent["to"] == "site"]
    arriving = [ledger.made, received.assign(site=received["destination"]), ledger.opening]
    leaving = [ledger.used.assign(product=ledger.used["input"]), ledger.sent, ledger.held]
    rows = pd.concat(
        [part[PLACE].assign(has=part["quantity"]) for part in arriving]
        + [part[PLACE].assign(spends=part["quantity"]) for part in leaving]
    )
    rows = rows.groupby(PLACE, as_index=False).sum()
    noise = ledger.audit.noise_of(rows["product"])
    unbalanced = exceeds(rows["has"], rows["spends"], noise) | exceeds(rows["spends"], rows["has"], noise)
    sentence = "{site} makes, receives or starts with {has}{product}{when}, but uses, sends or keeps {spends}"
    ledger.audit.check("balance", rows, unbalanced, sentence)


def _production(ledger: Ledger, instance: Instance) -> None:
    made, check = ledger.made, ledger.audit.check
    makes = "{site} makes {quantity}{product}{process}{when}"
    over, under = (
        exceeds(made["quantity"], made["capacity"]),
        exceeds(made["min_lot"], made["quantity"].abs()),
    )
    check("production_capacity", made, over, makes + ", above its capacity of {capacity}")
    check("min_lot", made, under, makes + ", below its min_lot of {min_lot}")

    resources, uses = instance["resources"], made.merge(instance["usage"])
    taken = _total(resources, uses, ["site", "resource", *WHEN], uses["quantity"] * uses["per_unit"])
    sentence = "{site} uses {taken} of {resource}{when}, above its capacity of {capacity}"
    check("resource_capacity", resources.assign(taken=taken), exceeds(taken, resources["capacity"]), sentence)


def _lanes(ledger: Ledger) -> None:
    sent = ledger.sent[np.isfinite(ledger.sent["capacity"]) | (ledger.sent["min_flow"] > 0)]
    lanes = sent.drop_duplicates(LANE)
    lanes = lanes.assign(load=_total(lanes, sent, LANE, sent["quantity"] * sent["size"]))
    carries, check = "the lane from {site} to {destination}{mode} carries {load}{when}", ledger.audit.check
    over, under = exceeds(lanes["load"], lanes["capacity"]), exceeds(lanes["min_flow"], lanes["load"])
    check("lane_capacity", lanes, over, carries + ", above its capacity of {capacity}")
    check("min_flow", lanes, under, carries + ", below its min_flow of {min_flow}")


def _site_status(ledger: Ledger) -> None:
    sites = ledger.sites
    is_open, was_open = sites["open"], sites["open_before"]
    for status, wrong, sentence in (
        ("open", ~is_open, "{site} is closed{when}, but its status is open"),
        ("closed", is_open, "{site} is open{when}, but its status is closed"),
        ("candidate", was_open & ~is_open, "{site} closes{when}, but a candidate stays open"),
        ("existing", ~was_open & is_open, "{site} opens again{when}, but a closed site stays closed"),
    ):
        ledger.audit.check(f"status_{status}", sites, wrong & (sites["status"] == status), sentence)


def _levels(ledger: Ledger, instance: Instance) -> None:
    sites, check = ledger.sites, ledger.audit.check
    named, known = sites["level"] != "", sites["level_known"]
    check("unknown_level", sites, named & ~known, "{site} has no level {level}{when}")
    needs_one = sites["open"] & sites["site"].isin(instance["levels"]["site"])
    check("no_level", sites, needs_one & ~named, "{site} is open{when}, but at no level")
    shrinks = sites["capacity"] < sites["capacity"].where(known).groupby(sites["site"]).shift()
    check("smaller_level", sites, known & shrinks, "{site} moves down to the level {level}{when}")


def _closed_sites(ledger: Ledger, sites: pd.DataFrame) -> None:
    sent = ledger.sent
    received = sent[sent["to"] == "site"].assign(site=lambda rows: rows["destination"])
    work = {"makes": ledger.made, "receives": received, "sends": sent, "holds": ledger.held}
    for verb, rows in work.items():
        real = rows["quantity"] > ledger.audit.noise_of(rows["product"])
        amount = _total(sites, rows, ["site", *WHEN], rows["quantity"] * real)
        sentence = f"{{site}} is closed{{when}}, but {verb} {{amount}}"
        ledger.audit.check(
            "closed_site", sites.assign(amount=amount), ~sites["open"] & (amount > 0), sentence
        )


def _open_sites(ledger: Ledger, sites: pd.DataFrame, instance: Instance) -> None:
    keys, check, sent, held = ["site", *WHEN], ledger.audit.check, ledger.sent, ledger.held
    has_outage, share = sites["available"].notna(), sites["available"].fillna(1)
    sites = sites.assign(
        units=_total(sites, sent, keys),
        sends=_total(sites, sent, keys, sent["quantity"] * sent["size"]),
        holds=_total(sites, held, keys, held["quantity"] * held["size"]),
        capacity=sites["capacity"] * share.where(share > 0, 1),
    )
    check(
        "outage", sites, (share == 0) & (sites["units"] > 0), "{site} sends {units}{when}, during its outage"
    )
    over = (share > 0) & exceeds(sites["sends"], sites["capacity"])
    check("site_capacity", sites, over, "{site} sends {sends}{when}, above its capacity of {capacity}")
    under = ~has_outage & exceeds(sites["min_throughput"], sites["sends"])
    sentence = "{site} sends {sends}{when}, below its min_throughput of {min_throughput}"
    check("min_throughput", sites, under, sentence)
    full = exceeds(sites["holds"], sites["storage"])
    check("storage", sites, full, "{site} holds {holds}{when}, above its storage of {storage}")

    stock = sites[keys].merge(instance["stock"])
    stock = stock.assign(holds=_total(stock, held, PLACE))
    sentence = "{site} holds {holds}{product}{when}, below its safety_stock of {safety_stock}"
    check("safety_stock", stock, exceeds(stock["safety_stock"], stock["holds"]), sentence)


def _limit(ledger: Ledger, limit: Any) -> None:
    sites = ledger.sites
    matching = sites[(sites["site"] == limit.site) | (sites["kind"] == limit.site) | (limit.site == "")]
    rows = {"open": sites.assign(quantity=sites["open"]), "production": ledger.made}.get(
        limit.of, ledger.sent
    )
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
    groups = groups if limit.of == "open" else groups.merge(ledger.futures[["future"]], how="cross")
    groups = groups.assign(
        count=_total(groups, rows, list(groups)), name=limit.limit, min=limit.min, max=limit.max
    )
    counts, check = "the limit '{name}' counts {count}" + " at {site}" * each + "{when}", ledger.audit.check
    check("limit_max", groups, exceeds(groups["count"], limit.max), counts + ", above its max of {max}")
    check("limit_min", groups, exceeds(limit.min, groups["count"]), counts + ", below its min of {min}")
