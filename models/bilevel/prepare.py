"""Checks across the tables of `bilevel`, and the options that replace its prices."""

import numpy as np

from ...inputs.tables import Tables, name_text
from ..delivery.prepare import prepare_deliveries
from ..unused import note_column
from .tables import BilevelOptions


def prepare(tables: Tables, options: BilevelOptions) -> None:
    first = tables.domain("product", "demand")[0]
    for name, rows in tables.frames.items():
        if "product" in rows:
            others = rows[rows["product"] != first].drop_duplicates("product")
            tables.reject_rows(
                name,
                "product",
                others,
                lambda row: f"bilevel takes one product, and '{first}' is there already.",
            )
    prepare_deliveries(tables, options)
    if not tables.usable("production", "periods"):
        return
    prices = tables["production"]
    for period in sorted(set(tables["periods"]["period"]) - set(prices["period"])):
        tables.fault(
            "production", f"period {name_text(period)} has no row, so its penalty is not known.", "period"
        )
    for name, column in (
        ("arcs", "accident_probability"),
        ("arcs", "severity"),
        ("products", "value"),
        ("vehicles", "value"),
    ):
        note_column(tables, name, column, "only routing counts the risk of accidents")
    for name in ("penalty", "substitute_cost"):
        if getattr(options, name) is not None and prices[name].notna().any():
            tables.warn("production", f"options.{name} replaces this column.", name)
    if options.substitute_cost is not None:
        prices["substitute_cost"] = options.substitute_cost
    elif options.penalty is not None:
        advice = "there is no ratio to substitute_cost to keep. Set options.substitute_cost too."
        tables.reject_rows("production", "penalty", prices[~(prices["penalty"] > 0)], lambda row: advice)
        prices["substitute_cost"] *= options.penalty / prices["penalty"].where(prices["penalty"] > 0, 1)
    if options.penalty is not None:
        prices["penalty"] = options.penalty
    for name in ("penalty", "substitute_cost"):
        tables.reject_rows(
            "production",
            name,
            prices[prices[name].isna()],
            lambda row, name=name: f"give a value here, or set options.{name}.",
        )

    # Ordering more than it needs can change the producer's response in the distributor's favour.
    # Demand therefore does not bound a delivery, and storage or vehicle capacity must.
    if (
        tables.usable("sites", "vehicles")
        and np.isinf(tables["sites"].query("role == 'customer'")["storage"]).any()
    ):
        unlimited = tables["vehicles"][np.isinf(tables["vehicles"]["capacity"])]
        tables.reject_rows(
            "vehicles",
            "capacity",
            unlimited,
            lambda row: "a capacity is needed where a customer's storage is unlimited.",
        )
