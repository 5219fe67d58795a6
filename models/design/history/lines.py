"""The lines that a study uses, with the shipment of each, and an account of all the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....inputs.lines.distinct import group_numbers
from ....inputs.lines.parse import IS_TOTAL, held_text
from ....inputs.tables import Tables
from .dates import Dates, chosen_dates
from .destinations import with_destinations, with_products_and_modes
from .tables import ShipmentSettings

USED = "used"
RETURNS = "returns"
OUTSIDE = "outside the dates"
NO_DESTINATION = "no destination"
TOTALS = "totals"
REPEATED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Lines:
    rows: pd.DataFrame
    """The lines within the dates that have a destination, returns among them."""
    outside: pd.DataFrame
    """The lines of other dates that have a destination."""
    account: pd.DataFrame
    """The `lines` and `quantity` of each `outcome`. They add up to the file."""
    dates: Dates | None


def usable_lines(tables: Tables, settings: ShipmentSettings) -> Lines:
    if not tables.usable("shipments"):
        tables.raise_faults()
    tables.require_rows("shipments")
    every = tables["shipments"]
    if every.empty:
        tables.raise_faults()
    lines = every[~every[IS_TOTAL]] if every[IS_TOTAL].any() else every
    dates = chosen_dates(lines, tables, settings)
    lines = with_destinations(lines, tables, settings)
    lines = with_products_and_modes(lines, tables, derives_demand=tables["demand"].empty)
    outside = (
        ((lines["date"] < dates.first) | (lines["date"] > dates.last)).to_numpy()
        if dates
        else np.zeros(len(lines), bool)
    )
    named, returned = (lines["destination"] != "").to_numpy(), (lines["quantity"] < 0).to_numpy()
    used = ~outside & named
    masks = {
        USED: used & ~returned,
        RETURNS: used & returned,
        OUTSIDE: outside,
        NO_DESTINATION: ~outside & ~named,
    }
    quantities = {outcome: lines["quantity"].to_numpy()[mask] for outcome, mask in masks.items()}
    if every[IS_TOTAL].any():
        quantities[TOTALS] = every.loc[every[IS_TOTAL], "quantity"].to_numpy()
    account = pd.DataFrame(
        [(outcome, len(each), float(each.sum())) for outcome, each in quantities.items()],
        columns=["outcome", "lines", "quantity"],
    )
    if count := len(lost := quantities[NO_DESTINATION]):
        more = f", with {count - 1:,} more like it" * (count > 1)
        message = f"this line names no destination, so it is left out{more}. That leaves out {lost.sum():,.10g} units."
        tables.notes.append(
            tables.located("shipments", message, int(lines.index[masks[NO_DESTINATION]][0]), None)
        )
    if not quantities[USED].any() and not tables.faults:
        tables.fault("shipments", "no line within the dates has both a destination and a quantity above 0.")
    return Lines(lines if used.all() else lines[used], lines[outside & named], account, dates)


def sent_lines(lines: pd.DataFrame, tables: Tables) -> tuple[pd.DataFrame, pd.Series]:
    """The lines that are not returns, and by product the size of a unit, for those that `products` gives none.

    Each line gets its `size`, the number of its `shipment`, the whole `shipment_size`, and its `share` of that.
    `estimated` marks the lines whose size is blank in a history that has sizes.
    """
    lines = lines[lines["quantity"] >= 0] if (lines["quantity"] < 0).any() else lines
    shipment, quantity = _shipment_numbers(lines), lines["quantity"].to_numpy()

    def of_shipment(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(shipment, amounts)[shipment]

    size = (
        lines["size"].where(lines["size"] >= 0).to_numpy(copy=True)
        if "size" in lines
        else np.full(len(lines), np.nan)
    )
    if held_text("size") in lines and held_text("freight") in lines:
        # Some exports put a shipment's size and freight on one line, and text such as "see line 3" on its others.
        has_text = (lines[held_text("size")] & lines[held_text("freight")]).to_numpy()
        has_numbers = ~np.isnan(size) & lines["freight"].notna().to_numpy()
        shared = (has_text | has_numbers) & (of_shipment(has_text) > 0) & (of_shipment(has_numbers) == 1)
        size[shared] = (of_shipment(np.where(has_numbers, size, 0)) * _shares(quantity * shared, shipment))[
            shared
        ]
        if count := int((shared & has_text).sum()):
            tables.tell(
                "shipments",
                f"{count:,} lines with text for both size and freight share those of their shipment's line that has numbers",
            )

    _note_repeated_totals(lines, shipment, tables)

    known, products = ~np.isnan(size), lines["product"].cat
    totals = [
        np.bincount(products.codes[known], amounts[known], len(products.categories))
        for amounts in (size, quantity)
    ]
    mean = pd.Series(totals[0], products.categories) / np.where(totals[1] > 0, totals[1], np.nan)
    given = _given_sizes(tables, products.categories)
    derived = mean[given.isna()].dropna()
    usual = totals[0].sum() / totals[1].sum() if totals[1].any() else 1.0
    if known.any() and len(
        unsized := mean.index[
            mean.isna() & given.isna() & (np.bincount(products.codes, minlength=len(mean)) > 0)
        ]
    ):
        tables.warn(
            "shipments",
            f"no line gives a size for {', '.join(unsized[:12])}, so the mean unit's is used. Give one in products.",
            "size",
        )
        derived = pd.concat([derived, pd.Series(usual, unsized)])
    size = np.where(known, size, quantity * given.fillna(mean).fillna(usual).to_numpy()[products.codes])
    whole = of_shipment(size)
    if (weightless := known & (whole == 0) & (quantity > 0)).any():
        more = f", as do those of {weightless.sum() - 1:,} more lines" * bool(weightless.sum() > 1)
        message = f"this line's shipment has a size of 0{more}, so a tariff charges nothing. Leave an unknown size blank."
        tables.notes.append(tables.located("shipments", message, int(lines.index[weightless][0]), "size"))
    share = np.where(
        whole > 0, _shares(size, shipment), _shares(quantity + (of_shipment(quantity) == 0), shipment)
    )
    return lines.assign(
        shipment=shipment, size=size, shipment_size=whole, share=share, estimated=~known & known.any()
    ), derived


def _note_repeated_totals(lines: pd.DataFrame, shipment: np.ndarray, tables: Tables) -> None:
    """Some exports repeat a shipment's freight or size on each of its lines, and the sum is then too high."""
    if "shipment" not in lines or lines.empty:
        return
    first = np.zeros(shipment.max() + 1, dtype=int)
    first[shipment[::-1]] = np.arange(len(lines))[::-1]

    def varies(values: np.ndarray) -> np.ndarray:
        return np.bincount(shipment, values != values[first[shipment]]) > 0

    # Lines of equal quantity may well have equal amounts, so only the other shipments can tell.
    telling = varies(lines["quantity"].to_numpy())
    for column in (column for column in ("freight", "size") if column in lines):
        values = lines[column].to_numpy()
        compared = telling & (values[first] > 0)
        repeated = compared & ~varies(values)
        if repeated.any() and repeated.sum() >= REPEATED_SHARE * compared.sum():
            message = (
                f"in {repeated.sum():,} of the shipments with several lines, each line has the same {column} though their "
                f"quantities differ. These are added up. If it is the whole shipment's {column}, keep it on one line, with 0 on the others."
            )
            tables.notes.append(
                tables.located("shipments", message, int(lines.index[first[repeated].min()]), column)
            )


def paid_for(sent: pd.DataFrame) -> pd.DataFrame:
    """The lines of the shipments whose freight is known, each with its share of what its shipment `paid`."""
    if "freight" not in sent:
        return sent[:0].assign(paid=0.0)
    shipment = sent["shipment"].to_numpy()
    known = np.bincount(shipment, sent["freight"].notna())[shipment] > 0
    return sent.assign(paid=np.bincount(shipment, sent["freight"].fillna(0))[shipment] * sent["share"])[known]


def _shipment_numbers(lines: pd.DataFrame) -> np.ndarray:
    if "shipment" not in lines:
        return np.arange(len(lines))
    numbers = group_numbers(lines[["shipment", "origin", "destination", "to_site"]])[0]
    return np.where(lines["shipment"] == "", len(lines) + np.arange(len(lines)), numbers)


def _shares(amounts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    totals = np.bincount(groups, amounts)[groups]
    return amounts / np.where(totals > 0, totals, 1)


def _given_sizes(tables: Tables, products: pd.Index) -> pd.Series:
    rows = tables["products"]
    if len(rows):
        rows = rows[~tables.blank["products"]["size"].reindex(rows.index).to_numpy()]
    if "product" not in rows:
        return pd.Series(rows["size"].iloc[0] if len(rows) else np.nan, products)
    return rows.drop_duplicates("product").set_index("product")["size"].reindex(products)
