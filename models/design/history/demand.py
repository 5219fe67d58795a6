"""Demand, with its deviation, and the sizes of shipments, summed from a history's lines."""

import numpy as np
import pandas as pd

from ....inputs.lines.distinct import group_numbers
from ....inputs.tables import Tables
from .dates import Dates
from .tables import ShipmentSettings

MIN_WEEKS = 8
ORDER = ["customer", "product"]


def summed(rows: pd.DataFrame, keys: list[str], *columns: str) -> pd.DataFrame:
    """The sums by these keys, which come back as text and not as categories."""
    numbers, first = group_numbers(rows[keys])
    groups = rows[keys].iloc[first].reset_index(drop=True)
    groups = groups.astype({key: "str" for key in keys if isinstance(groups[key].dtype, pd.CategoricalDtype)})
    return groups.assign(**{name: np.bincount(numbers, rows[name].fillna(0), len(first)) for name in columns})


def derived_demand(
    orders: pd.DataFrame,
    dates: Dates | None,
    tables: Tables,
    settings: ShipmentSettings,
    period_days: float | None,
    priced: bool,
) -> pd.DataFrame:
    """The lines to customers by `customer`, `product` and `step`, which is the position of the period."""
    demand = summed(orders, [*ORDER, "step"], "quantity").sort_values([*ORDER, "step"], ignore_index=True)
    if len(negative := demand[demand["quantity"] < -1e-9]):
        message = (
            f"returns exceed orders in {len(negative):,} of the rows of demand, by {-negative['quantity'].sum():,.10g} units in all, "
            f"as for '{negative['customer'].iloc[0]}'. Their demand is 0."
        )
        tables.warn("shipments", message)
    # A period with no lines gets a row too, or the plan would skip it.
    empty = np.setdiff1d(
        np.arange(len(dates.periods) if dates and dates.period != "all" else 1), demand["step"]
    )
    if len(empty):
        demand = pd.concat(
            [demand, demand.iloc[[0] * len(empty)].assign(step=empty, quantity=0.0)], ignore_index=True
        )
    demand = demand.assign(
        quantity=demand["quantity"].clip(lower=0),
        future="",
        shortage_cost=np.inf if settings.shortage_cost is None else settings.shortage_cost,
        max_days=np.inf if settings.max_days is None else settings.max_days,
        shipment_size=np.nan,
    )
    for column, values in (
        ("deviation", _deviations(orders, dates, tables, period_days)),
        ("price", _prices(orders, priced)),
    ):
        demand[column] = (
            0.0 if values is None else demand[ORDER].merge(values, how="left")[column].fillna(0).to_numpy()
        )
    return demand


def _deviations(
    orders: pd.DataFrame, dates: Dates | None, tables: Tables, period_days: float | None
) -> pd.DataFrame | None:
    weeks = dates.whole_weeks if dates else 0
    if not dates or not period_days or weeks < MIN_WEEKS:
        why = f"the deviation of demand needs {MIN_WEEKS} whole weeks, and the dates have {weeks}"
        if tables["stock"]["service_level"].notna().any():
            tables.warn("shipments", f"{why}. It is 0, so service_level asks for no safety stock.")
        elif dates:
            tables.tell("shipments", f"{why}, so it is 0")
        return None
    weekly = orders[[*ORDER, "quantity"]].assign(week=dates.week_of(orders["date"]))
    weekly = weekly.groupby([*ORDER, "week"], observed=True, as_index=False).sum()
    mean = weekly.groupby(ORDER, observed=True)["quantity"].transform("sum") / weeks
    sums = summed(
        weekly.assign(squares=(weekly["quantity"] - mean) ** 2, listed=1),
        ORDER,
        "squares",
        "listed",
        "quantity",
    )
    # A week with no lines has a total of 0, so its squared deviation is the square of the mean.
    variance = (sums["squares"] + (weeks - sums["listed"]) * (sums["quantity"] / weeks) ** 2) / (weeks - 1)
    return sums[ORDER].assign(deviation=np.sqrt(variance * period_days / 7))


def _prices(orders: pd.DataFrame, priced: bool) -> pd.DataFrame | None:
    """The mean revenue of a unit sold. A customer whose lines give none pays the product's mean."""
    if not priced or "revenue" not in orders:
        return None
    sold = orders[orders["quantity"] > 0]
    sums = summed(
        sold.assign(quantity=sold["quantity"] * sold["revenue"].notna()), ORDER, "revenue", "quantity"
    )
    of_product = sums.groupby("product")[["revenue", "quantity"]].transform("sum")
    own, usual = (
        each["revenue"] / each["quantity"].where(each["quantity"] > 0) for each in (sums, of_product)
    )
    return sums[ORDER].assign(price=own.fillna(usual).clip(lower=0))


def shipments_of_customers(sent: pd.DataFrame) -> pd.DataFrame:
    """By customer, product and `shipment_size`: the product's `share` of those shipments, and its `quantity` in them."""
    orders = sent.loc[~sent["to_site"], ["destination", "product", "shipment_size", "share", "quantity"]]
    return summed(
        orders.rename(columns={"destination": "customer"}), [*ORDER, "shipment_size"], "share", "quantity"
    )


def shipment_sizes(shipments: pd.DataFrame) -> pd.DataFrame:
    """The rows of the table `shipment_sizes`."""
    units = shipments.groupby(ORDER)["quantity"].transform("sum")
    return shipments[[*ORDER, "shipment_size"]].assign(per_unit=shipments["share"] / units)[units > 0]
