"""The rules of `design`, checked on a plan's ledger."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...audit import exceeds
from ..data.options import DesignOptions
from .charges import LANE, PLACE
from .ledger import WHEN, Ledger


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
    _arrivals(ledger)


def total_by(rows: pd.DataFrame, table: pd.DataFrame, keys: list[str], amounts: Any = None) -> np.ndarray:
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
    deliveries = deliveries.assign(period=deliveries["arrives"])
    sources = deliveries.groupby(["destination", *WHEN], as_index=False).agg(count=("site", "nunique"))
    sentence = "customer {destination} is served by {count} sites{when}, against single_source"
    ledger.audit.check("single_source", sources, sources["count"] > 1, sentence)


def _received(ledger: Ledger) -> pd.DataFrame:
    transfers = ledger.sent[ledger.sent["to"] == "site"]
    return transfers.assign(site=transfers["destination"], period=transfers["arrives"])


def _balance(ledger: Ledger) -> None:
    """A site may have more than it spends only by what it got as a by-product, which it can discard."""
    parts = ledger.used.assign(product=ledger.used["input"])
    inputs, by_products = parts[parts["each"] > 0], parts[parts["each"] < 0]
    rows = pd.concat(
        [
            part[PLACE].assign(has=part["quantity"])
            for part in (ledger.made, _received(ledger), ledger.opening)
        ]
        + [part[PLACE].assign(spends=part["quantity"]) for part in (inputs, ledger.sent, ledger.held)]
        + [by_products[PLACE].assign(has=-by_products["quantity"], spare=-by_products["quantity"])]
    )
    rows = rows.groupby(PLACE, as_index=False).sum()
    noise = ledger.audit.noise_of(rows["product"])
    unbalanced = exceeds(rows["has"], rows["spends"] + rows["spare"], noise) | exceeds(
        rows["spends"], rows["has"], noise
    )
    sentence = "{site} makes, receives or starts with {has}{product}{when}, but uses, sends or keeps {spends}"
    ledger.audit.check("balance", rows, unbalanced, sentence)


def _after_outages(rows: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """In a full outage nothing is left, even of an unlimited capacity."""
    if instance["outages"].empty or rows.empty:
        return rows
    share = rows[["site", *WHEN]].merge(instance["outages"], how="left")["available"].fillna(1).to_numpy()
    return rows.assign(capacity=np.where(share > 0, rows["capacity"], 0) * share)


def _production(ledger: Ledger, instance: Instance) -> None:
    made, check = _after_outages(ledger.made, instance), ledger.audit.check
    makes = "{site} makes {quantity}{product}{process}{when}"
    over = exceeds(made["quantity"], made["capacity"])
    under = exceeds(made["min_lot"], made["quantity"].abs())
    check("production_capacity", made, over, makes + ", above its capacity of {capacity}")
    check("min_lot", made, under, makes + ", below its min_lot of {min_lot}")

    resources, uses = _after_outages(instance["resources"], instance), made.merge(instance["usage"])
    taken = total_by(resources, uses, ["site", "resource", *WHEN], uses["quantity"] * uses["per_unit"])
    sentence = "{site} uses {taken} of {resource}{when}, above its capacity of {capacity}"
    check("resource_capacity", resources.assign(taken=taken), exceeds(taken, resources["capacity"]), sentence)


def _lanes(ledger: Ledger) -> None:
    sent = ledger.sent[np.isfinite(ledger.sent["capacity"]) | (ledger.sent["min_flow"] > 0)]
    lanes = sent.drop_duplicates(LANE)
    lanes = lanes.assign(load=total_by(lanes, sent, LANE, sent["quantity"] * sent["size"]))
    carries, check = "the lane from {site} to {destination}{mode} carries {load}{when}", ledger.audit.check
    over, under = exceeds(lanes["load"], lanes["capacity"]), exceeds(lanes["min_flow"], lanes["load"])
    check("lane_capacity", lanes, over, carries + ", above its capacity of {capacity}")
    check("min_flow", lanes, under, carries + ", below its min_flow of {min_flow}")


def _arrivals(ledger: Ledger) -> None:
    sent, check = ledger.sent[(ledger.sent["quantity"] > 0) & (ledger.sent["days"] > 0)], ledger.audit.check
    sends = "{site} sends {quantity}{product} to {destination}{mode}{when}, which takes {days} days"
    check("arrives_late", sent, sent["late"], sends + " and arrives after the last period")
    demand = ledger.demand[["customer", "product", *WHEN, "max_days"]]
    last = sent[sent["to"] != "site"].merge(
        demand.rename(columns={"customer": "destination", "period": "arrives"})
    )
    check(
        "max_days",
        last,
        last["days"] > last["max_days"] * (1 + 1e-9),
        sends + ", above its max_days of {max_days}",
    )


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
    work = {"makes": ledger.made, "receives": _received(ledger), "sends": sent, "holds": ledger.held}
    for verb, rows in work.items():
        real = rows["quantity"] > ledger.audit.noise_of(rows["product"])
        amount = total_by(sites, rows, ["site", *WHEN], rows["quantity"] * real)
        sentence = f"{{site}} is closed{{when}}, but {verb} {{amount}}"
        ledger.audit.check(
            "closed_site", sites.assign(amount=amount), ~sites["open"] & (amount > 0), sentence
        )


def _open_sites(ledger: Ledger, sites: pd.DataFrame, instance: Instance) -> None:
    keys, check, sent, held = ["site", *WHEN], ledger.audit.check, ledger.sent, ledger.held
    has_outage, share = sites["available"].notna(), sites["available"].fillna(1)
    sites = sites.assign(
        units=total_by(sites, sent, keys),
        sends=total_by(sites, sent, keys, sent["quantity"] * sent["size"]),
        holds=total_by(sites, held, keys, held["quantity"] * held["size"]),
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
    stock = stock.assign(holds=total_by(stock, held, PLACE))
    sentence = "{site} holds {holds}{product}{when}, below its safety_stock of {safety_stock}"
    check("safety_stock", stock, exceeds(stock["safety_stock"], stock["holds"]), sentence)
