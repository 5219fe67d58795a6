"""Checks across the tables of a delivery model, and what they leave to be filled in."""

import numpy as np
import pandas as pd
from scipy import sparse

from ...inputs.errors import Fault
from ...inputs.tables import MAX_ROWS, Instance, Tables
from ..geography import check_coordinates, distances, note_detour, warn_of_units
from ..model import Related
from ..switching import refuse_opening
from ..unused import has_values, note_gaps, note_option
from .tables import DeliveryOptions
from .timing import Timing

# With more, a solver does not finish the root LP relaxation within the default time limit.
MAX_ARC_VARIABLES = 150_000


def prepare_deliveries(tables: Tables, options: DeliveryOptions) -> None:
    tables.require_rows("sites", "periods")
    for name, column in (
        ("stock", "site"),
        ("demand", "customer"),
        ("arcs", "origin"),
        ("arcs", "destination"),
        ("access", "site"),
    ):
        tables.require_known(name, column, ("sites", "site"))
    tables.require_known("access", "vehicle", ("vehicles", "vehicle"))
    closes_before_opening = tables["sites"][tables["sites"]["opens"] > tables["sites"]["closes"]]
    say = "{0.closes:g} is before it opens, at {0.opens:g}. For a night, count on past midnight, as in 26:00.".format
    tables.reject_rows("sites", "closes", closes_before_opening, say)
    for name in ("demand", "production"):
        tables.require_known(name, "period", ("periods", "period"))
    for name in ("stock", "production", "products"):
        tables.warn_unmatched(name, "product", "demand")
    tables.warn_unmatched("sites", "site", "stock", "so it starts empty and stores free")
    products = tables.domain("product")
    tables.expand({"product": products, "period": tables.domain("period", "periods")})
    tables.frames["products"] = (
        pd.DataFrame({"product": products}).merge(tables["products"], how="left").fillna({"value": 0.0})
    )
    if tables.usable("sites") and len(tables["sites"]) and (plant := _check_one_plant(tables)) is not None:
        check_coordinates(tables, set(tables["sites"]["site"]))
        if (
            tables.usable("arcs", "coordinates")
            and _complete_arcs(tables, options.detour)
            and tables.usable("demand", "stock", "production")
        ):
            _check_reach(tables, plant)
            if not tables.faults:
                _warn_of_unservable_customers(tables, options)
                _note_unused_values(tables, options, products)


def _check_one_plant(tables: Tables) -> str | None:
    sites = tables["sites"]
    plants = sites[sites["role"] == "plant"]
    if plants.empty:
        tables.fault("sites", "one site must have the role plant.", "role")
        return None
    plant = plants["site"].iloc[0]
    if len(sites) == 1:
        tables.fault("sites", "there must be a customer as well as the plant.", "role")
    tables.reject_rows(
        "sites",
        "role",
        plants.iloc[1:],
        lambda row: f"'{plant}' is the plant already, and there is just one.",
    )
    own = tables["demand"][tables["demand"]["customer"] == plant]
    tables.reject_rows(
        "demand", "customer", own, lambda row: f"'{plant}' is the plant. Give its customer another name."
    )
    return plant


def _complete_arcs(tables: Tables, detour: float) -> bool:
    """Fill in blank distances, or build all arcs from coordinates. Returns whether there are arcs to use."""
    arcs, sites, places = tables["arcs"], tables["sites"], tables["coordinates"]
    if not tables.given("arcs"):
        unplaced = sites[~sites["site"].isin(places["site"])]
        if places.empty or len(sites) ** 2 > MAX_ROWS:
            tables.fault(
                "arcs", "the table 'arcs' is missing." + " Give it, or 'coordinates'." * places.empty
            )
        else:
            tables.reject_rows(
                "sites",
                "site",
                unplaced,
                lambda row: f"'{row.site}' has no coordinates, and there are no arcs.",
            )
        if len(unplaced) or len(sites) ** 2 > MAX_ROWS:
            return False
        arcs = pd.DataFrame({"origin": sites["site"]}).merge(
            pd.DataFrame({"destination": sites["site"]}), how="cross"
        )
        cost = distances(places, arcs["origin"], arcs["destination"], detour)
        arcs = arcs.assign(
            cost=cost,
            accident_probability=0.0,
            severity=1.0,
            emission_factor=1.0,
            distance=cost,
            duration=np.nan,
        )
    else:
        warn_of_units(tables, "arcs", distances(places, arcs["origin"], arcs["destination"], 1))
    # A cost matrix includes its diagonal, and those rows are not arcs.
    tables.frames["arcs"] = arcs.assign(distance=arcs["distance"].fillna(arcs["cost"]))[
        arcs["origin"] != arcs["destination"]
    ]
    return True


def _check_reach(tables: Tables, plant: str) -> None:
    """Each customer that needs deliveries must be in the plant's strongly connected component."""
    names, arcs = pd.Index(tables["sites"]["site"]), tables["arcs"]
    ends = np.array([names.get_indexer(arcs[end]) for end in ("origin", "destination")])
    ends = ends[:, (ends >= 0).all(axis=0)]
    component = sparse.csgraph.connected_components(
        sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (len(names),) * 2), connection="strong"
    )[1]
    demand = tables["demand"][
        tables["demand"]["customer"].isin(names[component != component[names.get_loc(plant)]])
    ]

    keys, initial = ["customer", "product"], tables["stock"].set_index(["site", "product"])["initial"]
    at_start = initial.reindex(pd.MultiIndex.from_frame(demand[keys]), fill_value=0).to_numpy()
    in_need = demand[demand.groupby(keys)["quantity"].transform("sum") > at_start].drop_duplicates("customer")
    cut_off = "no arcs lead from the plant to customer '{0.customer}' and back".format
    if np.isfinite(tables["production"].get("outsource_cost", np.inf)).any():
        tables.warn_rows(
            "demand", "customer", in_need, lambda row: f"{cut_off(row)}, so all that it gets is outsourced."
        )
    else:
        tables.reject_rows("demand", "customer", in_need, lambda row: f"{cut_off(row)}.")


def _warn_of_unservable_customers(tables: Tables, options: DeliveryOptions) -> None:
    timing = Timing.of(tables.frames, options, tables["vehicles"].query("count > 0"))
    reasons = {timing.sites[site]: why for site, why in timing.unservable_customers().items()}
    by_speed = timing.has_times and options.speed == 1 and tables["arcs"]["duration"].isna().any()
    advice = " Arcs with no duration take their distance ÷ options.speed, which is 1." * bool(by_speed)
    rows = tables["sites"][tables["sites"]["site"].isin(reasons)]
    tables.warn_rows(
        "sites", "site", rows, lambda row: f"no vehicle can serve '{row.site}': {reasons[row.site]}.{advice}"
    )


def _note_unused_values(tables: Tables, options: DeliveryOptions, products: list) -> None:
    note_detour(tables, options, from_coordinates=not tables.given("arcs"))
    if tables["arcs"]["duration"].notna().all():
        note_option(tables, options, "speed", "every arc has its own duration")
    if not (has_values(tables, "sites", "closes") or has_values(tables, "vehicles", "shift")):
        times = (("sites", "service_time"), ("sites", "opens"), ("arcs", "duration"))
        given = [column for name, column in times if has_values(tables, name, column)]
        if given := given + ["options.speed"] * (options.speed != 1):
            why = "No site closes and no vehicle has a shift, so time limits no route"
            tables.notes.append(Fault(f"{why}. The plan's times still follow {', '.join(given)}."))
    if np.isinf(tables["sites"].query("role == 'customer'")["storage"]).all():
        note_option(tables, options, "storage_rule", "every customer's storage is unlimited")
    note_gaps(tables, "stock", "product", products, "that product starts empty and is stored free")
    if "outsource_cost" in tables["production"]:
        periods = list(tables["periods"]["period"])
        note_gaps(tables, "production", "period", periods, "the product can be neither made nor bought then")


def related_columns(tables: Tables) -> list[Related]:
    if not tables.given("arcs"):
        return [Related("arcs.distance", "arcs.cost", "was filled in from")]
    lacks_distances = tables["arcs"]["distance"].isna().any()
    return [Related("arcs.cost", "arcs.distance", "was filled in from")] if lacks_distances else []


def far_too_large(instance: Instance) -> bool:
    return len(instance["arcs"]) * len(instance["periods"]) * len(instance["vehicles"]) > MAX_ARC_VARIABLES


def sites(instance: Instance) -> dict[str, set[str]]:
    return {"customer": set(instance["sites"].query("role == 'customer'")["site"])}


def switch(tables: Instance, role: str, name: str, state: str) -> None:
    """A closed customer is gone, with its demand, its stock and its arcs."""
    refuse_opening(name, state)
    for table, rows in tables.items():
        tables[table] = rows[
            ~(rows.filter(["site", "customer", "origin", "destination"]) == name).any(axis=1)
        ]
