"""Checks across the tables of `design`, and what they leave to be filled in.

The prepared tables can be read and prepared again with the same result. A scenario's changes rely on that.
"""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ....inputs.errors import hint
from ....inputs.tables import MAX_ROWS, ONLY, Tables, name_text
from ....inputs.values.regions import country_code
from ...geography import check_coordinates, countries_of
from . import checks, cost_checks
from .blanks import filled
from .duties import apply_duties
from .groups import complete_groups
from .lanes import derive_all_lanes, resolve_destinations
from .notes import note_blanks_of_futures, note_surprises
from .omissions import note_omissions
from .options import DesignOptions
from .periods import futures_of, periods_of
from .recipes import refuse_gainful_cycles
from .rewards import refuse_endless_rewards
from .tables import CUSTOMERS, SITES, YES

AT_SITES = ("production", "levels", "resources", "stock", "outages")
BY_FUTURE = ("demand", "production", "lanes", "resources", "outages")


def prepare(tables: Tables, options: DesignOptions) -> None:
    tables.require_rows("production", "demand")
    checks.minimums(tables)
    checks.limit_columns(tables)
    if not tables.usable(*tables.declared) or tables["production"].empty or tables["demand"].empty:
        return  # the other checks would only repeat that a table is missing

    has_lanes = len(tables["lanes"]) + len(tables["lane_rules"]) > 0
    sites_listed = _complete_sites(tables)
    domains = _domains(tables)
    check_coordinates(tables, {*tables["sites"]["site"], *tables["demand"]["customer"].unique()})
    complete_groups(tables, domains["product"], countries_of(tables))
    _check_names(tables, domains)
    cost_checks.tariffs(tables)
    cost_checks.pooled_stock(tables, options)
    cost_checks.measure_names(tables, options)
    resolve_destinations(tables, domains["product"], sites_listed)
    _complete_processes(tables, domains["product"])
    tables.expand(domains)
    cost_checks.modes(tables)
    note_blanks_of_futures(tables)
    _complete_futures(tables)
    _complete_selectors(tables, domains)
    cost_checks.first_goods(tables, options)
    derive_all_lanes(tables, options, has_lanes)
    apply_duties(tables, domains["product"])
    refuse_gainful_cycles(tables)
    checks.safety_stocks(tables)
    checks.supply(tables, options)
    checks.limit_matches(tables)
    if not tables.faults:
        refuse_endless_rewards(tables, options)
        note_surprises(tables, options)
        note_omissions(tables)


def _complete_sites(tables: Tables) -> bool:
    """Fill in the table `sites` if the user gave none. Returns whether they gave one."""
    sites = tables["sites"]
    if sites.empty:
        names = sorted({*tables["production"]["site"].unique(), *tables["lanes"]["origin"].unique()})
        defaults = {column.name: column.default for column in SITES.values} | {"status": "open"}
        numbers = {column.name: float for column in SITES.values if column.numeric}
        tables.frames["sites"] = pd.DataFrame({"site": names, **defaults}).astype(numbers)
    taken = "'customer' is the kind of every customer in demand. Leave customers out of sites, or use another word."
    tables.reject_rows("sites", "kind", sites[sites["kind"] == CUSTOMERS], lambda row: taken)
    return len(sites) > 0


def _domains(tables: Tables) -> dict[str, list]:
    def named(key: str, *homes: str) -> set:
        return {value for home in homes if key in tables[home] for value in tables[home][key].unique()}

    products = named("product", "demand", "production", "recipes", "stock") | named("input", "recipes")
    return {
        "product": sorted(products or named("product", "lanes", "lane_rules", "modes", "products", "usage"))
        or [ONLY],
        "period": periods_of(tables.frames),
        "mode": sorted(named("mode", "modes") or named("mode", "lanes", "lane_rules")) or [ONLY],
    }


def _check_names(tables: Tables, domains: dict[str, list]) -> None:
    sites = list(tables["sites"]["site"])
    for name, column in (*((name, "site") for name in (*AT_SITES, "usage")), ("lanes", "origin")):
        _only_known(tables, name, column, sites, "site")
    kinds = sorted(set(tables["sites"]["kind"]) - {CUSTOMERS})
    groups, customers = list(tables["groups"]["group"].unique()), list(tables["demand"]["customer"].unique())
    _only_known(tables, "lane_rules", "origin_kind", [*kinds, *groups], "kind of site", also=sites)
    _only_known(
        tables, "lane_rules", "destination_kind", [*kinds, CUSTOMERS, *groups], "kind", also=sites + customers
    )
    for name in ("outages", "limits", "in_transit"):
        _only_known(tables, name, "period", domains["period"], "period")
    _only_known(tables, "in_transit", "product", domains["product"], "product")
    for name in ("lanes", "lane_rules"):
        _only_known(tables, name, "mode", domains["mode"], "mode", " Each mode needs a row in modes.")
    for name in ("lanes", "lane_rules", "modes", "products", "usage"):
        known = domains["product"] + groups * (name == "lane_rules")
        _note_unknown(tables, name, "product", known, "is not made, held or demanded")
    _note_unknown(
        tables, "usage", "resource", list(tables["resources"]["resource"]), "has no row in resources"
    )
    _note_unknown(tables, "resources", "resource", list(tables["usage"]["resource"]), "has no row in usage")


def _only_known(
    tables: Tables, name: str, column: str, known: list, what: str, advice: str = "", also: Sequence = ()
) -> None:
    """Rows with an unknown name are faults, and are set aside so that no later check trips over them.

    The names in `also` are allowed too, but a message does not offer them.
    """
    rows = tables[name]
    if (
        column in rows
        and (strange := rows[column].notna() & ~rows[column].astype(object).isin([*known, *also, ""])).any()
    ):
        values = rows.loc[strange, column].astype("str")
        offered = [name_text(each) for each in known if each != ONLY]

        def say(value: str) -> str:
            if (code := country_code(value)) in offered:
                return f"unknown {what} '{value}'. A country goes by its code, so write {code}."
            return f"unknown {what} '{value}'.{hint(value, offered)}{advice}"

        tables.reject_rows(name, column, values, say)
        tables.frames[name] = rows[~strange]


def _note_unknown(tables: Tables, name: str, column: str, known: list, lack: str) -> None:
    rows = tables[name]
    if column in rows:

        def say(row: Any) -> str:
            value = getattr(row, column)
            return f"'{value}' {lack}, so this row has no effect.{hint(value, sorted(set(known)))}"

        tables.warn_rows(name, column, rows[~rows[column].isin(known)].drop_duplicates(column), say)


def _complete_processes(tables: Tables, products: list[str]) -> None:
    """Every row of production gets a process, and recipes and usage get a row for each that they cover."""
    made, recipes = tables["production"], tables["recipes"]
    for name in ("production", "recipes", "usage"):
        if "product" not in tables[name]:
            tables.frames[name] = tables[name].assign(product="")
    made = filled(tables["production"], "product", pd.DataFrame({"product": products}), [])

    # With no process named, a product is made in each way that its own recipes and usage know.
    ways = pd.concat([tables[name][["product", "process"]] for name in ("recipes", "usage")])
    ways = filled(
        ways[ways["process"] != ""], "product", made[["product"]].drop_duplicates(), ["product", "process"]
    )
    open_to_choice = (made["process"] == "") & made["product"].isin(ways["product"])
    if (made["process"] != "").any():
        doubtful = made[open_to_choice & made["product"].isin(recipes.get("product", products))]
        say = "the cell is blank, but '{0.product}' has recipes by process. Name one, or a new one such as 'buy'.".format
        tables.reject_rows("production", "process", doubtful, say)
        open_to_choice &= False
    made = made.assign(process=made["process"].mask((made["process"] == "") & ~open_to_choice, ONLY))
    tables.frames["production"] = made = filled(made, "process", ways.drop_duplicates(), [])

    for name, covered in (("recipes", ["product", "process"]), ("usage", ["site", "product", "process"])):
        rows, keys, given = tables[name], tables.declared[name].key_names, tables[name]
        for key in reversed(covered):
            rows = filled(rows, key, made[[key]].drop_duplicates(), keys)
        rows = rows[pd.MultiIndex.from_frame(rows[covered]).isin(pd.MultiIndex.from_frame(made[covered]))]
        idle = given[~given.index.isin(rows.index)].drop_duplicates(covered)
        say = (
            f"no row of production has this {' and '.join(covered)}, so it has no effect. Check the spelling."
        )
        tables.warn_rows(
            name, "process" if "process" in tables.stated.get(name, ()) else "product", idle, say.format
        )
        tables.frames[name] = rows


def _complete_futures(tables: Tables) -> None:
    futures = tables["futures"]
    total = futures["probability"].sum(skipna=False)
    if len(futures) and abs(total - 1) > 1e-6:
        tables.fault("futures", f"the probabilities sum to {total:.9g}, and must sum to 1.", "probability")
    elif len(futures) and not math.isclose(total, 1, rel_tol=1e-12):
        futures["probability"] /= total
    names = list(futures_of(tables.frames)["future"])
    for name in BY_FUTURE:
        _only_known(tables, name, "future", names, "future", " Each future needs a row in futures.")
        if (count := (tables[name]["future"] == "").sum() * len(names)) > MAX_ROWS:
            tables.fault(
                name, f"with a row for each future, it would have {count:,} rows. The most is {MAX_ROWS:,}."
            )
            tables.raise_faults()
        keys = tables.declared[name].key_names
        tables.frames[name] = filled(tables[name], "future", pd.DataFrame({"future": names}), keys)


def _complete_selectors(tables: Tables, domains: dict[str, list]) -> None:
    """Check the names by which limits, measures and duties select rows. The word `any` becomes a blank."""
    limits, sites, groups = tables["limits"], tables["sites"], list(tables["groups"]["group"].unique())
    places = [*sorted({*sites["site"], *sites["kind"]}), *groups]
    known = {
        "site": places,
        "origin": places,
        "destination": [*places, CUSTOMERS, *tables["demand"]["customer"].unique()],
        "product": [*domains["product"], *groups],
        "mode": domains["mode"],
    }
    limits["each"] = limits["each"].isin(YES).map({True: "true", False: "false"}).astype("str")
    for name, what in (*checks.COUNTING.items(), ("duties", "duty")):
        for column in (column for column in known if column in tables[name]):
            if "any" not in known[column]:
                tables[name][column] = tables[name][column].replace("any", "")
            _only_known(tables, name, column, known[column], column, f" The {what} matches nothing.")
