"""Replace a history's lines by the tables that are derived from them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import Fault
from ....inputs.tables import Tables
from ...geography import look_up_towns
from ..data.tables import PRODUCTS
from .clusters import clustered
from .dates import period_names
from .demand import ORDER, derived_demand, shipment_sizes, shipments_of_customers, summed
from .destinations import note_unknown_modes, refuse_unknown_origins
from .lines import Lines, paid_for, sent_lines, usable_lines
from .places import place_customers
from .tables import ShipmentSettings

FLOW = ["origin", "destination", "to_site", "mode", "product", "step"]
LISTED = 8
OF_DERIVED_DEMAND = ("period", "clusters", "shortage_cost", "max_days")


@dataclass(frozen=True, eq=False)
class Merging:
    """The customers as they were before they were merged."""

    clusters: pd.DataFrame
    """Each `customer` with its `cluster`, its `quantity`, and the `km` that it moved."""
    shares: pd.DataFrame
    """By customer, product and period, its share of its cluster's `quantity` and `deviation`."""
    shipment_sizes: pd.DataFrame


@dataclass(frozen=True, eq=False)
class History:
    """What a study keeps of its order history, beside the derived tables. Its destinations are not merged."""

    account: pd.DataFrame
    facts: dict[str, Any]
    """For `run.json`."""
    flows: pd.DataFrame
    """By `FLOW`, the `quantity` net of returns. It has no rows if the history has no origins."""
    paid: pd.DataFrame
    """By `FLOW` and `shipment_size`, for the shipments whose freight is known: `quantity`, `share` and `paid`."""
    places: pd.DataFrame
    """Rows of `coordinates` for the customers."""
    periods: pd.Series | None = None
    """The period of each `step`."""
    period_days: float | None = None
    merging: Merging | None = None

    def with_periods(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with the `period` of each `step` in its place, or with neither if the history is summed as a whole."""
        named = rows.drop(columns="step")
        return named if self.periods is None else named.assign(period=self.periods.to_numpy()[rows["step"]])


def aggregate(
    tables: Tables,
    settings: ShipmentSettings,
    period_days: float | None,
    objectives: Collection[str],
    named: Collection[str] = (),
) -> History:
    """Fill in `demand`, `products`, `coordinates` and `shipment_sizes`, in place.

    `period_days` is the option of that name. The customers and countries that are `named` are not merged with others.
    """
    derives = tables["demand"].empty and tables.usable("demand")
    if not derives:
        settings = _beside_a_forecast(settings, tables)
    lines = usable_lines(tables, settings)
    refuse_unknown_origins(lines.rows, tables)
    note_unknown_modes(lines.rows, tables)
    dates = lines.dates
    periods = period_names(dates, tables) if dates and dates.period != "all" and not tables.faults else None
    on_map = bool(settings.clusters) or (
        not {"distance", "coverage"}.isdisjoint(objectives) and tables["lanes"]["distance"].isna().all()
    )
    rows = lines.rows.assign(step=dates.step_of(lines.rows["date"]) if dates else 0)
    places = place_customers(
        rows if derives else rows[rows["destination"].isin(tables["demand"]["customer"])],
        tables,
        on_map or None,
    )
    if derives and len(rows) and rows["to_site"].all():
        tables.fault("shipments", "every line goes to a site, so there is no demand.")
    if tables.faults:
        tables.raise_faults()

    sent, unit_sizes = sent_lines(rows, tables)
    _add_unit_sizes(tables, unit_sizes)
    add_derived(tables, "coordinates", places)
    per_shipment = (tables["tariffs"]["per"] == "shipment").any()
    shipments = shipments_of_customers(sent if per_shipment else sent[:0])
    merging, facts = None, _facts(lines, sent)
    if derives:
        period_days = period_days or (dates.period_days if dates else None)
        orders = rows[~rows["to_site"]].rename(columns={"destination": "customer"})
        demand = derived_demand(orders, dates, tables, settings, period_days, "profit" in objectives)
        if "profit" in objectives and not demand["price"].any():
            message = "no line has a revenue, so profit is only the cost with its sign changed. Name that column in read.columns."
            tables.warn("shipments", message)
        if settings.clusters and demand["customer"].nunique() > settings.clusters:
            weights = summed(sent[~sent["to_site"]], ["destination"], "size").set_index("destination")["size"]
            demand, shipments, merging, places = _merged(
                tables, demand, shipments, weights, settings.clusters, named
            )
            facts["moved_km"] = float(
                np.average(merging.clusters["km"], weights=merging.clusters["quantity"] + 1e-300)
            )
            facts["merged_from"] = len(merging.clusters)
        facts |= {
            "customers": demand["customer"].nunique(),
            "demand": float(demand["quantity"].sum()),
            "period_days": period_days,
        }
        _add_demand(tables, demand, periods)
    sizes = shipment_sizes(shipments)
    if (not derives and "product" not in tables.stated["shipments"]) or "product" not in tables["demand"]:
        sizes = sizes.drop(columns="product")
    if len(sizes) and len(tables["shipment_sizes"]):
        tables.fault("shipment_sizes", "this table is derived from shipments. Give one or the other.")
    if len(sizes) and tables["demand"]["shipment_size"].notna().any():
        tables.warn(
            "demand",
            "it counts only for what the history lacks, as the real shipments are priced instead.",
            "shipment_size",
        )
    add_derived(tables, "shipment_sizes", sizes)
    tables.frames["shipments"] = pd.DataFrame({"quantity": pd.Series(dtype=float)})

    has_origins = (rows["origin"] != "").any()
    if "freight" in rows and not has_origins:
        tables.warn(
            "shipments",
            "the lines name no origin, so what they paid cannot be compared with the lanes' rates.",
            "freight",
        )
    if "freight" in sent and sent["freight"].sum() < 0:
        message = (
            "it adds up to less than 0, so it counts as a credit. Give what was paid as positive amounts."
        )
        tables.warn("shipments", message, "freight")
    paid = paid_for(sent if has_origins else sent[:0])
    return History(
        lines.account,
        facts,
        flows=summed(rows if has_origins else rows[:0], FLOW, "quantity"),
        paid=summed(paid[paid["origin"] != ""], [*FLOW, "shipment_size"], "quantity", "share", "paid"),
        places=places,
        periods=periods,
        period_days=period_days if derives else None,
        merging=merging,
    )


def add_derived(tables: Tables, name: str, rows: pd.DataFrame) -> None:
    """Add rows that come from the history. Their negative index tells messages that they are in no file."""
    if len(rows):
        earlier = tables[name]
        start = min(-1, earlier.index.min() - 1) if len(earlier) else -1
        rows = rows.set_axis(start - np.arange(len(rows))[::-1])
        tables.frames[name] = pd.concat([earlier, rows]) if len(earlier) else rows
        tables.derived_from[name] = tables.labels["shipments"]
        tables.labels.setdefault(name, tables.labels["shipments"])


def _beside_a_forecast(settings: ShipmentSettings, tables: Tables) -> ShipmentSettings:
    for name in (name for name in OF_DERIVED_DEMAND if name in settings.model_fields_set):
        tables.notes.append(
            Fault("it has no effect, as the table demand is given and none is derived.", f"shipments.{name}")
        )
    return ShipmentSettings(**settings.model_dump(exclude=set(OF_DERIVED_DEMAND)))


def _facts(lines: Lines, sent: pd.DataFrame) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "lines": {
            outcome: {"lines": count, "quantity": units}
            for outcome, count, units in lines.account.itertuples(index=False)
        },
        "shipments": sent["shipment"].nunique(),
    }
    for key in ("origin", "mode"):
        units = lines.rows["quantity"].groupby(lines.rows[key], observed=True).sum().drop("", errors="ignore")
        facts |= {f"by_{key}": units.nlargest(LISTED).to_dict()} if len(units) > 1 else {}
    if lines.dates:
        facts |= {"start": f"{lines.dates.first:%Y-%m-%d}", "end": f"{lines.dates.last:%Y-%m-%d}"}
    return facts | {
        name: float(lines.rows[name].sum()) for name in ("freight", "revenue") if name in lines.rows
    }


def _add_unit_sizes(tables: Tables, sizes: pd.Series) -> None:
    if sizes.empty:
        return
    given = tables["products"]
    if len(given) and "product" not in given:
        given = given.iloc[[0] * len(sizes)].assign(product=sizes.index)
    if len(given):
        tables.frames["products"] = given.assign(
            size=given["product"].map(sizes).fillna(given["size"]).to_numpy()
        )
    new = sizes[~sizes.index.isin(given.get("product", []))]
    defaults = {column.name: float(column.default or 0) for column in PRODUCTS.values}
    add_derived(tables, "products", pd.DataFrame({"product": new.index, **defaults, "size": new.to_numpy()}))
    tables.tell(
        "shipments",
        "a unit's size is " + ", ".join(f"{size:,.4g} for {name}" for name, size in sizes.head(12).items()),
    )


def _add_demand(tables: Tables, demand: pd.DataFrame, periods: pd.Series | None) -> None:
    steps = demand.pop("step").to_numpy()
    if periods is not None:
        demand["period"] = periods.to_numpy()[steps]
    elif _has_several_periods(tables):
        message = "the other tables have several periods, and each gets the demand of the whole history. To split it, set shipments.period."
        tables.warn("shipments", message)
    add_derived(tables, "demand", demand)


def _has_several_periods(tables: Tables) -> bool:
    dated = (frame["period"].dropna() for frame in tables.frames.values() if "period" in frame)
    return len({period for periods in dated for period in periods.unique()}) > 1


def _merged(
    tables: Tables,
    demand: pd.DataFrame,
    shipments: pd.DataFrame,
    weights: pd.Series,
    count: int,
    named: Collection[str],
) -> tuple[pd.DataFrame, pd.DataFrame, Merging, pd.DataFrame]:
    """The demand and the shipments of the clusters, what was merged, and the customers' own places."""
    if not look_up_towns(tables):
        tables.raise_faults()
    places = tables["coordinates"].assign(
        place="", country=tables["coordinates"]["country"].astype("str").fillna("")
    )
    units = demand.groupby("customer")["quantity"].sum()
    clusters, centres = clustered(weights.reindex(units.index, fill_value=0), places, count, tables, named)
    cluster_of = clusters.set_index("customer")["cluster"]
    gone = cluster_of.index[cluster_of.index != cluster_of]
    sites = {*tables["sites"]["site"], *tables["production"]["site"], *tables["lanes"]["origin"]}
    tables.frames["coordinates"] = places[~places["site"].isin(gone.difference(list(sites)))]
    add_derived(tables, "coordinates", centres)
    groups = tables["groups"]
    renamed = groups.assign(member=groups["member"].map(cluster_of).astype("str").fillna(groups["member"]))
    tables.frames["groups"] = pd.concat([renamed, groups[groups["member"].isin(sites)]]).drop_duplicates()

    keys = ["cluster", "product", "step"]
    # Demands are independent, so their variances add up.
    rows = demand.assign(
        cluster=demand["customer"].map(cluster_of),
        variance=demand["deviation"] ** 2 * (demand["quantity"] > 0),
        revenue=demand["price"] * demand["quantity"],
    )
    totals = rows.groupby(keys)[["quantity", "variance", "revenue"]].transform("sum")
    merged = rows.assign(
        customer=rows["cluster"],
        quantity=totals["quantity"],
        deviation=np.sqrt(totals["variance"]),
        price=(totals["revenue"] / totals["quantity"]).fillna(0),
    ).drop_duplicates(keys)[demand.columns]
    shares = rows[["customer", *keys]].assign(
        quantity=(rows["quantity"] / totals["quantity"]).fillna(0),
        deviation=np.sqrt(rows["variance"] / totals["variance"]).fillna(0),
        price=(rows["price"] * totals["quantity"] / totals["revenue"]).fillna(0),
    )
    merging = Merging(clusters.assign(quantity=units.to_numpy()), shares, shipment_sizes(shipments))
    shipments = summed(
        shipments.assign(customer=shipments["customer"].map(cluster_of)),
        [*ORDER, "shipment_size"],
        "share",
        "quantity",
    )
    return merged, shipments, merging, places[places["site"].isin(units.index)]
