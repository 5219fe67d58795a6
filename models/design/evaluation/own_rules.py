"""The user's own limits and measures, counted on a plan's ledger."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...audit import exceeds
from .ledger import WHEN, Ledger
from .rules import total_by


def _selected(ledger: Ledger, instance: Instance, rule: Any) -> pd.DataFrame:
    """The open sites, production or flows that a limit or a measure counts, each with its `quantity`."""
    groups, kinds = instance["groups"], instance["sites"].set_index("site")["kind"]
    rows = {"open": ledger.sites.assign(quantity=ledger.sites["open"] * 1.0), "production": ledger.made}.get(
        rule.of, ledger.sent
    )
    for column in ("site", "destination", "product", "mode"):
        if not (word := getattr(rule, column)):
            continue
        matches = (rows[column] == word) | (
            rows[column].isin(groups.loc[groups["group"] == word, "member"]) & (column != "mode")
        )
        if column in ("site", "destination"):
            kind = rows[column].map(kinds).astype("str")
            matches |= (kind if column == "site" else kind.where(rows["to"] == "site", "customer")) == word
        rows = rows[matches]
    return rows


def check_limits(ledger: Ledger, instance: Instance) -> pd.DataFrame:
    """Record each broken limit that must hold, and return the breaches of those that have a penalty."""
    breaches = [
        pd.DataFrame({"limit": [], "site": [], "future": []}, dtype="str").assign(
            period=ledger.periods["period"][:0]
        )
    ]
    for limit in instance["limits"].itertuples():
        counts = _counts(ledger, instance, limit)
        over, under = exceeds(counts["count"], limit.max), exceeds(limit.min, counts["count"])
        if np.isinf(limit.penalty):
            sentence = "the limit '{limit}' counts {count}" + " at {site}" * ("site" in counts) + "{when}"
            ledger.audit.check("limit_max", counts, over, sentence + ", above its max of {max}")
            ledger.audit.check("limit_min", counts, under, sentence + ", below its min of {min}")
        else:
            by = (counts["count"] - limit.max).clip(lower=0) + (limit.min - counts["count"]).clip(lower=0)
            noticed = by > 1e-9 * counts["count"]  # less is rounding, which a high penalty would magnify
            breaches.append(counts.assign(broken_by=by, cost=by * limit.penalty)[noticed])
    columns = ["limit", "site", *WHEN, "count", "min", "max", "broken_by", "cost", "discount"]
    return pd.concat(breaches, ignore_index=True).reindex(columns=columns)


def _counts(ledger: Ledger, instance: Instance, limit: Any) -> pd.DataFrame:
    """What the limit counts in each period and future, and with `each` at each site."""
    rows = _selected(ledger, instance, limit)
    if limit.of == "destinations":
        rows = rows[rows["quantity"] > 0].drop_duplicates(["site", "destination", *WHEN]).assign(quantity=1)
    counts = ledger.periods[["period"]]
    if limit.each == "true":
        sites = _selected(
            ledger, instance, SimpleNamespace(of="open", site=limit.site, destination="", product="", mode="")
        )
        counts = sites.loc[sites["status"] != "closed", ["site", "period"]]
    counts = counts if pd.isna(limit.period) else counts[counts["period"] == limit.period]
    counts = counts.merge(ledger.futures[["future"]], how="cross") if limit.of != "open" else counts
    counts = counts.assign(
        count=total_by(counts, rows, list(counts)), limit=limit.limit, min=limit.min, max=limit.max
    )
    counts = counts.merge(ledger.periods)
    # A penalty on open sites is paid in every future.
    return (
        counts
        if "future" in counts or np.isinf(limit.penalty)
        else counts.merge(ledger.futures[["future"]], how="cross")
    )


def measures_of(ledger: Ledger, instance: Instance) -> dict[str, dict[str, float]]:
    """Each measure's expected value, by what it counts."""
    parts: dict[str, dict[str, float]] = {}
    for rule in instance["measures"].itertuples():
        rows, own = _selected(ledger, instance, rule), parts.setdefault(rule.measure, {})
        own[rule.of] = own.get(rule.of, 0.0) + rule.value * ledger.expected(
            ledger.by_future(rows, rows["quantity"])
        )
    return parts
