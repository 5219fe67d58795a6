"""Faults of a network that can be found before any solve."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ....inputs.errors import hint
from ....inputs.tables import ONLY, Tables, name_text
from .arcs import Arcs
from .tables import CUSTOMERS

RANGES = (
    ("production", "min_lot", "capacity"),
    ("lanes", "min_flow", "capacity"),
    ("limits", "min", "max"),
)
HELD = ["site", "product"]


def minimums(tables: Tables) -> None:
    for name, least, most in RANGES:
        _not_above(tables, name, least, tables[name][least], tables[name][most], f"its {most}")
    sites, stock = tables["sites"], tables["stock"]
    largest = sites["site"].map(tables["levels"].groupby("site")["capacity"].max()).astype(float)
    _not_above(
        tables,
        "sites",
        "min_throughput",
        sites["min_throughput"],
        largest.fillna(sites["capacity"]),
        "its capacity",
    )
    closed = stock["site"].isin(sites.loc[sites["status"] == "closed", "site"])
    say = "'{0.site}' is closed, so it can hold nothing. Make it `existing`, or move this stock.".format
    tables.reject_rows("stock", "initial", stock[closed & (stock["initial"] > 0)], say)


def safety_stocks(tables: Tables) -> None:
    sites, stock = tables["sites"], tables["stock"]
    size = stock["product"].map(tables["products"].set_index("product")["size"]).astype(float).fillna(1)
    needed = sites["site"].map((stock["safety_stock"] * size).groupby(stock["site"]).sum()).astype(float)
    cramped = sites.assign(needed=needed)[
        (needed > sites["storage"] * (1 + 1e-9)) & (sites["status"] != "closed")
    ]
    say = "{0.storage:,.10g} is less than the {0.needed:,.10g} that the site's safety_stock takes.".format
    tables.reject_rows("sites", "storage", cramped, say)


def _not_above(tables: Tables, name: str, column: str, least: pd.Series, most: pd.Series, what: str) -> None:
    rows = pd.DataFrame({"least": least, "most": most})
    # A capacity of 0 is how a row is switched off for a period or a scenario, whatever its minimum.
    wrong = (least > most) & ((most > 0) | (name == "limits"))
    tables.reject_rows(
        name, column, rows[wrong], lambda row: f"{row.least:,.10g} is above {what} of {row.most:,.10g}."
    )


def recipe_loops(tables: Tables) -> set[str]:
    """Refuse recipes in which a product needs itself, and return those products."""
    recipes = tables["recipes"]
    if "product" not in recipes or (recipes := recipes[recipes["quantity"] > 0]).empty:
        return set()
    codes, names = pd.factorize(pd.concat([recipes["product"], recipes["input"]]))
    product, used = codes.reshape(2, -1)
    graph = sparse.csr_array((np.ones(len(used)), (product, used)), shape=(len(names), len(names)))
    _, loop = connected_components(graph, connection="strong")

    def say(row: Any) -> str:
        through = "" if row.product == row.input else f" '{row.input}', which in turn needs"
        return f"'{row.product}' needs{through} '{row.product}'. A recipe cannot need itself."

    tables.reject_rows("recipes", "input", looped := recipes[loop[product] == loop[used]], say)
    return set(looped["product"])


def supply(tables: Tables, looped: set[str]) -> None:
    """Every product is made somewhere, and lanes lead from there to its customers, whatever the capacities."""
    recipes, stock, lanes = tables["recipes"], tables["stock"], tables["all_lanes"]
    recipes, demand = recipes[recipes["quantity"] > 0], tables["demand"][tables["demand"]["quantity"] > 0]
    sources = sorted({*tables["production"]["product"].unique(), *stock.loc[stock["initial"] > 0, "product"]})

    def unmade(product: str) -> str:
        return f"nobody makes '{product}'. Give it a row in production, also if it is bought.{hint(product, sources)}"

    lacking = ~recipes["input"].isin(sources)
    tables.reject_rows("recipes", "input", recipes.loc[lacking, "input"], unmade)
    made = demand["product"].isin(sources)
    _unserved(tables, "product", demand[~made], ["product"], lambda row: unmade(row.product))

    last = lanes.loc[lanes["to"] == CUSTOMERS, ["origin", "destination", "product", "period", "future"]]
    last = last.rename(columns={"origin": "site", "destination": "customer"})
    reached = demand["customer"].isin(last["customer"].unique())
    say = "no lane reaches customer '{0.customer}'. Add one to lanes, or a rule that reaches it to lane_rules.".format
    _unserved(tables, "customer", demand[~reached], ["customer"], say)

    keys = ["customer", "product", "period", "future"]
    demand = demand[made & reached]
    origins = _obtainable(tables, recipes[~lacking & ~recipes["product"].isin(looped)])
    served = last.merge(origins)[keys].drop_duplicates()
    stranded = demand[demand[keys].merge(served.assign(served=1), how="left")["served"].isna().to_numpy()]

    def cut_off(row: Any) -> str:
        goods = "goods" if row.product == ONLY else f"'{row.product}'"
        when = f" in period {name_text(row.period)}" * (tables["demand"]["period"].nunique() > 1)
        inputs = ", with all its inputs" * (row.product in set(recipes["product"]))
        return f"no chain of lanes brings {goods} to customer '{row.customer}'{when} from a site that can make it{inputs}."

    _unserved(tables, "customer", stranded, ["customer", "product"], cut_off)


def _unserved(tables: Tables, column: str, demand: pd.DataFrame, once: list[str], say: Any) -> None:
    """A fault where the demand must be met, and a note where it may fall short."""
    must = np.isinf(demand["shortage_cost"])
    tables.reject_rows("demand", column, demand[must].sort_index().drop_duplicates(once), say)
    optional = demand[~must].sort_index().drop_duplicates(once)
    tables.warn_rows(
        "demand", column, optional, lambda row: f"{say(row)} Until then, this demand falls short."
    )


def _obtainable(tables: Tables, recipes: pd.DataFrame) -> pd.DataFrame:
    """The sites from which each product can be delivered, with all periods and futures taken as one."""

    def timeless(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        return rows[keys].drop_duplicates().assign(period=1, arrives=1, future=ONLY)

    lanes, stock = tables["all_lanes"].rename(columns={"origin": "site"}), tables["stock"]
    lanes = lanes.assign(destination=lanes["destination"].where(lanes["to"] == "site", ""))
    lanes, initial = (
        timeless(lanes, [*HELD, "destination", "to"]),
        timeless(stock[stock["initial"] > 0], HELD),
    )
    arcs = Arcs.of(timeless(tables["production"], [*HELD, "process"]), lanes, initial[:0], initial, recipes)
    supplied = arcs.by_kind(arcs.supplied(np.ones(len(arcs.table), dtype=bool)))["lanes"]
    return lanes.loc[supplied & (lanes["to"] == CUSTOMERS), HELD]


def limit_columns(tables: Tables) -> None:
    limits = tables["limits"]
    without = {"destination": ["open", "production"], "mode": ["open", "production"], "product": ["open"]}
    for column, kinds in without.items():
        misplaced = limits[~limits[column].isin(["", "any"]) & limits["of"].isin(kinds)]
        tables.reject_rows(
            "limits",
            column,
            misplaced,
            lambda row, column=column: f"a limit of {row.of} has no {column}. Leave this blank.",
        )
    floors = limits[(limits["of"] == "destinations") & (limits["min"] > 0)]
    tables.reject_rows("limits", "min", floors, lambda row: "a limit of destinations takes a max only.")
    idle = limits[(limits["min"] == 0) & np.isinf(limits["max"])]
    tables.warn_rows(
        "limits", "max", idle, lambda row: f"'{row.limit}' has neither a min nor a max, so it has no effect."
    )


def limit_matches(tables: Tables) -> None:
    limits = tables["limits"]
    if limits.empty:
        return
    kinds = tables["sites"].set_index("site")["kind"]
    lanes = tables["all_lanes"][["origin", "destination", "to", "mode", "product"]].drop_duplicates()
    lanes = lanes.rename(columns={"origin": "site"})
    lanes["destination_kind"] = lanes["destination"].map(kinds).where(lanes["to"] == "site", CUSTOMERS)
    counted = {"open": tables["sites"][["site"]], "production": tables["production"][HELD], "flow": lanes}
    counted = {of: rows.assign(site_kind=rows["site"].map(kinds)) for of, rows in counted.items()}

    def matches(limit: Any) -> bool:
        rows = counted.get(limit.of, counted["flow"])
        for column in ("site", "destination", "product", "mode"):
            if (wanted := getattr(limit, column)) and column in rows:
                rows = rows[(rows[column] == wanted) | (rows.get(f"{column}_kind", rows[column]) == wanted)]
        return len(rows) > 0

    def say(row: Any) -> str:
        chosen = [
            f"{name} '{getattr(row, name)}'"
            for name in ("site", "destination", "product", "mode")
            if getattr(row, name)
        ]
        what = "row of production" if row.of == "production" else "lane"
        return f"'{row.limit}' matches nothing: there is no {what}{' with ' * bool(chosen)}{' and '.join(chosen)}."

    tables.reject_rows("limits", "of", limits[[not matches(limit) for limit in limits.itertuples()]], say)
