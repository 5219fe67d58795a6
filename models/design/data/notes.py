"""Notes on values that have no effect, or another effect than a planner would expect."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import Fault
from ....inputs.tables import Instance, Tables, name_text
from ....inputs.values.period_spacing import evenly_spaced
from ...geography import axes
from ...model import Related
from ...unused import note_option
from .cost_checks import TAKES_A_TARIFF
from .options import DesignOptions, takes_time
from .periods import WHEN, has_lags, period_days_of, periods_and_futures, periods_of
from .tables import CUSTOMERS

ALL_DISTANCES = "every lane has its own distance"
NO_DAYS = "no lane has a lead_time or a speed"
TWIN_COLUMNS = {
    "unit_cost": ("lanes", "lane_rules"),
    "lead_time": ("lanes", "lane_rules"),
    "cost_per_km": ("modes", "tariffs"),
}
"""Columns that mean the same in two tables, so that a scenario which changes one may have missed the other."""


def note_blanks_of_futures(tables: Tables) -> None:
    """A row for one future stands alone. Its blanks take their defaults, and not the values of the row for all futures."""
    for name in ("demand", "production", "lanes", "resources"):
        rows, table = tables[name], tables.declared[name]
        own, usual = rows[rows["future"] != ""], rows[rows["future"] == ""]
        if own.empty or usual.empty or name not in tables.blank:
            continue
        keys = [key for key in table.key_names if key != "future"]
        usual = own[keys].merge(usual.drop_duplicates(keys), how="left").set_axis(own.index)
        for column in (column for column in table.values if column.name in tables.blank[name]):
            blank = tables.blank[name][column.name].reindex(own.index, fill_value=False).to_numpy()
            given = usual[column.name]
            lost = usual[blank & given.notna().to_numpy() & (given != own[column.name]).to_numpy()]
            say = f"a blank here means {column.default_in_words}, and not the value in the row for all futures. Repeat that to keep it."
            tables.warn_rows(name, column.name, lost, lambda row, say=say: say)


def note_surprises(tables: Tables, options: DesignOptions) -> None:
    _unused_values(tables, options)
    _unused_options(tables, options)
    _unused_groups(tables)
    _percentages(tables, options)
    _uneven_periods(tables, options)
    _goods_that_keep_sites_open(tables)
    _gaps_in_resources(tables)
    _left_out_columns(tables)
    _period_days_against_dates(tables, options)


def _unused_values(tables: Tables, options: DesignOptions) -> None:
    sites, stock, demand, lanes = (tables[name] for name in ("sites", "stock", "demand", "all_lanes"))
    tariffs, modes, products = tables["tariffs"], tables["modes"], tables["products"]
    named = {word for name in TAKES_A_TARIFF for word in tables[name]["tariff"].unique()}
    on_lanes = tariffs["tariff"].isin(lanes["tariff"].unique())
    per_shipment = tariffs.loc[on_lanes & (tariffs["per"] == "shipment"), "tariff"]
    pools, varies = stock["service_level"].notna(), demand["deviation"] > 0
    promised = np.isfinite(demand["max_days"])
    in_a_file = demand.index >= 0  # the other rows are derived from an order history
    on_globe, live = axes(tables["coordinates"]) != ["x", "y"], sites["status"] != "closed"

    def note(name: str, column: str, unused: pd.Series, why: str) -> None:
        """One note stands for all such rows."""
        if len(rows := tables[name][unused.to_numpy()].sort_index()):
            others = rows.index.nunique() - 1
            more = f" The same holds for {others:,} more {'row' + 's' * (others > 1)}." * (others > 0)
            tables.warn_rows(name, column, rows[:1], lambda row: f"this has no effect, as {why}.{more}")

    has_levels = sites["site"].isin(tables["levels"]["site"])
    note(
        "sites",
        "capacity",
        has_levels & np.isfinite(sites["capacity"]),
        "the site's levels have their own capacities",
    )
    for column, status in (("opening_cost", "candidate"), ("closing_cost", "existing")):
        note(
            "sites",
            column,
            live & (sites["status"] != status) & (sites[column] != 0),
            f"only a site of status {status} pays it",
        )
    note(
        "sites",
        "storage",
        np.isfinite(sites["storage"]) & ~sites["site"].isin(stock["site"]),
        "the site has no row in stock",
    )
    note("tariffs", "tariff", ~tariffs["tariff"].isin(named), "no site, lane or row of production names it")
    charges = tariffs[["unit_cost", "cost_per_km", "step_cost", "minimum"]].any(axis=1)
    free = ~charges.groupby(tariffs["tariff"].to_numpy()).transform("any").astype(bool)
    note("tariffs", "tariff", tariffs["tariff"].isin(named) & free, "all its rates and charges are 0")
    note(
        "tariffs",
        "cost_per_km",
        tariffs["tariff"].isin(named) & ~on_lanes & (tariffs["cost_per_km"] > 0),
        "only a lane has km",
    )
    for name in ("lanes", "lane_rules"):
        unused = tables[name]["shipment_size"].notna() & ~tables[name]["tariff"].isin(per_shipment)
        note(name, "shipment_size", unused, "the lane has no tariff per shipment")
    note(
        "demand",
        "shipment_size",
        demand["shipment_size"].notna() & per_shipment.empty,
        "no lane has a tariff per shipment",
    )
    note(
        "demand",
        "max_days",
        promised & in_a_file & (not takes_time(tables.frames)),
        NO_DAYS,
    )
    if (promised & ~in_a_file).any() and not takes_time(tables.frames):
        tables.notes.append(Fault(f"it has no effect, as {NO_DAYS}.", "shipments.max_days"))
    note(
        "demand",
        "deviation",
        varies & in_a_file & ~demand["product"].isin(stock.loc[pools, "product"]),
        "no row of stock has a service_level for the product",
    )
    note(
        "stock",
        "service_level",
        pools & ~stock["product"].isin(demand.loc[varies, "product"]),
        "the product's demand has no deviation",
    )
    note(
        "stock",
        "service_level",
        pools
        & ~stock["site"].isin(
            [*lanes.loc[lanes["to"] == CUSTOMERS, "origin"].unique(), *sites.loc[~live, "site"]]
        ),
        "the site has no lane to a customer, and only sites that deliver pool their stock",
    )
    note(
        "stock",
        "replenishment_days",
        ~pools & stock["replenishment_days"].notna(),
        "the row has no service_level",
    )
    note(
        "products",
        "value",
        (products["value"] > 0) & (tables["duties"].empty and not options.carrying_rate),
        "there is no duty and no options.carrying_rate",
    )
    note(
        "products",
        "size",
        (products["size"] != 1) & (products.index >= 0) & (not _sizes_count(tables)),
        "no site or lane has a capacity, a minimum or a tariff. A vehicle_capacity counts units",
    )
    free_trips = ~modes[["trip_cost", "cost_per_km", "co2_per_km"]].any(axis=1)
    for column, given in (
        ("whole_trips", modes["whole_trips"] == "true"),
        ("min_trips", modes["min_trips"] > 0),
    ):
        note("modes", column, given & free_trips, "a trip of this mode costs and emits nothing")
    note("modes", "mode", ~modes["mode"].isin(lanes["mode"].unique()), "no lane has this mode")
    note(
        "modes",
        "route",
        (modes["route"] == "sea") & (not on_globe),
        "sea lanes need latitudes and longitudes",
    )
    note(
        "modes",
        "detour",
        modes["detour"].notna() & ((modes["route"] == "sea") | (not on_globe)),
        "it applies only to straight lines between latitudes and longitudes",
    )
    straight = modes["detour"].notna() & (modes["route"] != "sea") & on_globe
    note("modes", "detour", straight & _all_distances_given(tables), ALL_DISTANCES)


def _sizes_count(tables: Tables) -> bool:
    sites, lanes = tables["sites"], tables["all_lanes"]
    capacities = sites["capacity"], sites["storage"], tables["levels"]["capacity"], lanes["capacity"]
    return bool(
        any(np.isfinite(column).any() for column in capacities)
        or any(column.any() for column in (sites["min_throughput"], lanes["min_flow"]))
        or any((rows["tariff"] != "").any() for rows in (sites, lanes))
        or "shipments" in tables.labels  # sizes weigh the customers of a cluster
    )


def _all_distances_given(tables: Tables) -> bool:
    return tables["lane_rules"].empty and bool(tables["lanes"]["distance"].notna().all())


def _unused_groups(tables: Tables) -> None:
    """In a study of an order history, a group also keeps its customers apart in the clusters."""
    groups = tables["groups"]
    own = groups[groups.index >= 0].drop_duplicates("group")  # the other rows are countries
    if own.empty or "shipments" in tables.labels:
        return
    words = {
        word
        for name in ("lane_rules", "limits", "duties", "measures")
        for _, cells in tables[name].select_dtypes("str").items()
        for word in cells.unique()
    }
    say = "no rule, limit, duty or measure names '{0.group}', so it has no effect unless a scenario does.".format
    tables.warn_rows("groups", "group", own[~own["group"].isin(words)], say)


def _unused_options(tables: Tables, options: DesignOptions) -> None:
    frames, one_period = tables.frames, len(periods_of(tables.frames)) == 1
    pools, has_value = frames["stock"]["service_level"].notna().any(), frames["products"]["value"].any()
    reasons = {
        "discount_rate": one_period and "there is only one period",
        "risk_level": frames["futures"].empty
        and "there are no futures, unless the setting `draw` makes some",
        "service_days": not takes_time(frames) and NO_DAYS,
        "detour": (axes(frames["coordinates"]) == ["x", "y"] and "no place has a latitude and a longitude")
        or (_all_distances_given(tables) and ALL_DISTANCES),
        "service_distance": options.service_days is not None and "service_days takes its place",
        "period_days": not (has_lags(frames) or pools)
        and "nothing arrives in a later period, and no stock is pooled",
        "cyclic": not (has_lags(frames) or len(frames["stock"]))
        and "nothing is stocked or arrives in a later period",
        "carrying_rate": not (has_value and takes_time(frames))
        and "it needs a value in products, and lanes that take days",
    }
    for name, why in reasons.items():
        if why:
            note_option(tables, options, name, why)


def _percentages(tables: Tables, options: DesignOptions) -> None:
    def doubt(rate: float, each: str) -> str:
        return f"{rate:g} means {rate:,.0%}{each}, and is used so. For {rate:g}%, write {rate / 100:g}."

    for name, each in (("discount_rate", " in each period"), ("carrying_rate", " a year")):
        if (rate := getattr(options, name)) >= 1:
            tables.notes.append(Fault(f"options.{name}: {doubt(rate, each)}"))
    duties = tables["duties"]
    tables.warn_rows(
        "duties", "rate", duties[duties["rate"] >= 1], lambda row: doubt(row.rate, " of the value")
    )


def _uneven_periods(tables: Tables, options: DesignOptions) -> None:
    periods = [
        period.date() if isinstance(period, pd.Timestamp) else period for period in periods_of(tables.frames)
    ]
    even = evenly_spaced(periods)
    years_apart = (
        len(periods) > 1
        and all(
            not isinstance(period, pd.Timestamp) and period in range(1900, 2200)
            for period in periods_of(tables.frames)
        )
        and any(after - before > 1 for before, after in itertools.pairwise(periods))
    )
    if options.discount_rate and (years_apart or not even):
        message = (
            "options.discount_rate applies once for each step to the next period, however long that step is."
        )
        tables.notes.append(Fault(f"{message} Here the steps are {'several years' if even else 'uneven'}."))
    if has_lags(tables.frames) and not even:
        tables.notes.append(
            Fault("the periods are uneven, but days on the way are counted as if all had one length.")
        )


def _goods_that_keep_sites_open(tables: Tables) -> None:
    status, stock, coming = tables["sites"].set_index("site")["status"], tables["stock"], tables["in_transit"]
    coming = coming[(coming["to"] == "site") & (coming["quantity"] > 0)].rename(
        columns={"destination": "site"}
    )
    for name, column, rows, when in (
        ("stock", "initial", stock[stock["initial"] > 0], "in the first period"),
        ("in_transit", "quantity", coming, "when they arrive"),
    ):
        rows = rows[rows["site"].map(status).isin(["candidate", "existing"]).to_numpy()].drop_duplicates(
            "site"
        )
        say = f"these goods force '{{0.site}}' to be open {when}, as a closed site can neither send nor hold them."
        tables.warn_rows(name, column, rows, say.format)


def _gaps_in_resources(tables: Tables) -> None:
    resources, keys = tables["resources"], ["site", "resource"]
    if resources.empty:
        return
    first = resources[keys].sort_index().drop_duplicates().reset_index(names="row")
    every = first.merge(periods_and_futures(tables.frames), how="cross")
    gaps = every[every.merge(resources[[*keys, *WHEN, "capacity"]], how="left")["capacity"].isna()]
    varying = [key for key in WHEN if every[key].nunique() > 1]

    def say(row: Any) -> str:
        when = " and ".join(f"{key} {name_text(getattr(row, key))}" for key in varying)
        return f"'{row.resource}' at '{row.site}' has no row for " + f"{when}, so it is unlimited then."

    tables.warn_rows("resources", "resource", gaps.set_index("row"), say)


def _left_out_columns(tables: Tables) -> None:
    """Notes on two columns whose defaults are seldom what is meant."""
    modes, periods = tables["modes"], periods_of(tables.frames)
    if len(modes):
        blank = tables.blank["modes"]["vehicle_capacity"].reindex(modes.index, fill_value=False).to_numpy()
        by_trip = (modes["trip_cost"] > 0) | (modes["whole_trips"] == "true")
        say = "with no vehicle_capacity, each unit is a trip of its own."
        tables.warn_rows("modes", "vehicle_capacity", modes[blank & by_trip], lambda row: say)
    if len(periods) > 1 and len(tables["in_transit"]) and "period" not in tables.stated["in_transit"]:
        tables.warn(
            "in_transit", f"with no column period, these goods arrive in each of the {len(periods)} periods."
        )


def _period_days_against_dates(tables: Tables, options: DesignOptions) -> None:
    given, of_dates = options.period_days, period_days_of(tables.frames, None)
    if given and of_dates and abs(given / of_dates - 1) > 0.05:
        message = f"{given:g} is used, although the periods are {of_dates:.4g} days apart."
        tables.notes.append(Fault(message, "options.period_days"))


def related_columns(tables: Tables) -> list[Related]:
    pooled = tables["stock"]["service_level"].notna().any() and tables["demand"]["deviation"].any()
    related = [Related("demand.quantity", "demand.deviation", "usually moves with")] * bool(pooled)
    if len(tables["shipment_sizes"]):
        related.append(Related("products.size", "shipment_sizes.shipment_size", "usually moves with"))
    for column, homes in TWIN_COLUMNS.items():
        given = [f"{name}.{column}" for name in homes if tables[name][column].any()]
        related += [
            Related(changed, other, "is given beside", only_for_all_rows=True)
            for changed, other in itertools.permutations(given, 2)
        ]
    return related


def advice_on_costs(instance: Instance, options: DesignOptions) -> list[str]:
    """Said by `check` alone, as it is about the way of modelling and not about any value."""
    lanes, modes, sites = instance["all_lanes"], instance["modes"], instance["sites"]
    economies = (
        (lanes["tariff"] != "").any()
        or (sites["tariff"] != "").any()
        or lanes[["fixed_cost", "min_flow"]].any(axis=None)
        or (modes["whole_trips"] == "true").any()
        or modes["min_trips"].any()
        or instance["stock"]["service_level"].notna().any()
        or instance["stock"]["safety_stock"].any()
    )
    if (
        economies
        or not modes["cost_per_km"].any()
        or sites["status"].isin(["candidate", "existing"]).sum() < 2
    ):
        return []
    return [
        "Freight here is only a rate for each km, and no stock cost grows with the number of sites. Such a model tends "
        "to open too many. Consider minimum charges (tariffs), whole or weekly trucks (modes) and pooled safety stock "
        "(service_level in stock)."
    ]
