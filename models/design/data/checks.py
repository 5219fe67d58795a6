"""Faults of a network that can be found before any solve."""

import itertools
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import hint
from ....inputs.tables import ONLY, Tables, name_text
from ...algebra import value_of
from .arcs import Arcs
from .groups import SELECTORS, Names
from .options import DesignOptions
from .periods import ROUNDING, has_lags, period_days_of, periods_of, with_arrival
from .tables import CUSTOMERS

RANGES = (
    ("production", "min_lot", "capacity"),
    ("lanes", "min_flow", "capacity"),
    ("limits", "min", "max"),
)
HELD = ["site", "product"]
COUNTING = {"limits": "limit", "measures": "measure"}
"""The tables whose rows count sites, production or flows, each with the column that names a row."""
FIRST_PERIODS = (
    "Nothing is sent before the first period: list the goods that are already on their way in the table in_transit, "
    "or set options.cyclic if the horizon repeats."
)


def minimums(tables: Tables) -> None:
    for name, least, most in RANGES:
        _reject_above(tables, name, least, tables[name][least], tables[name][most], f"its {most}")
    sites, stock = tables["sites"], tables["stock"]
    largest = sites["site"].map(tables["levels"].groupby("site")["capacity"].max()).astype(float)
    _reject_above(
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


def _reject_above(
    tables: Tables, name: str, column: str, least: pd.Series, most: pd.Series, what: str
) -> None:
    rows = pd.DataFrame({"least": least, "most": most})
    # A capacity of 0 is how a row is switched off for a period or a scenario, whatever its minimum.
    wrong = (least > most) & ((most > 0) | (name == "limits"))
    tables.reject_rows(
        name, column, rows[wrong], lambda row: f"{row.least:,.10g} is above {what} of {row.most:,.10g}."
    )


def supply(tables: Tables, options: DesignOptions) -> None:
    """Every product is made somewhere, and lanes lead from there to its customers in time, whatever the capacities."""
    recipes, stock, lanes, coming = (tables[name] for name in ("recipes", "stock", "all_lanes", "in_transit"))
    demand, keys = tables["demand"], ["customer", "product", "period", "future"]
    arriving = coming[coming["to"] == CUSTOMERS].rename(columns={"destination": "customer"})
    demand = demand[demand["quantity"].to_numpy() > value_of(demand, arriving, keys[:3], "quantity")]
    initial = [
        stock.loc[stock["initial"] > 0, HELD],
        coming[coming["to"] == "site"].rename(columns={"destination": "site"}),
    ]
    initial = pd.concat([rows[HELD] for rows in initial])
    by_products = recipes.loc[recipes["quantity"] < 0, "input"]
    sources = sorted({*tables["production"]["product"].unique(), *initial["product"], *by_products})

    def unmade(product: str) -> str:
        return f"nobody makes '{product}'. Give it a row in production, also if it is bought.{hint(product, sources)}"

    lacking = ~recipes["input"].isin(sources) & (recipes["quantity"] > 0)
    tables.reject_rows("recipes", "input", recipes.loc[lacking, "input"], unmade)
    made = demand["product"].isin(sources)
    _unserved(tables, "product", demand[~made], ["product"], lambda row: unmade(row.product))

    last = lanes[lanes["to"] == CUSTOMERS].rename(columns={"origin": "site", "destination": "customer"})
    reached = demand["customer"].isin(last["customer"].unique())
    say = "no lane reaches customer '{0.customer}'. Add one to lanes, or a rule that reaches it to lane_rules.".format
    _unserved(tables, "customer", demand[~reached], ["customer"], say)

    demand, periods = demand[made & reached], pd.Series(periods_of(tables.frames))
    last = last[[*keys, "site", "mode", "lead_time", "distance"]].merge(
        _obtainable(tables, recipes[~lacking], initial)
    )
    last = with_arrival(
        last, tables["modes"], periods, period_days_of(tables.frames, options.period_days), options.cyclic
    )
    arrivals = last.assign(period=last["arrives"]).groupby(keys, as_index=False)["days"].min()
    demand = demand.assign(fastest=value_of(demand, arrivals, keys, "days", np.nan))
    too_late = (
        value_of(demand, last[keys].drop_duplicates().assign(sends=1), keys, "sends")
        * has_lags(tables.frames)
        > 0
    )

    def goods(row: Any) -> str:
        when = f" in period {name_text(row.period)}" * (len(periods) > 1)
        return f"{'goods' if row.product == ONLY else repr(row.product)} to customer '{row.customer}'{when}"

    def cut_off(row: Any) -> str:
        inputs = ", with all its inputs" * (row.product in set(recipes["product"]))
        return f"no chain of lanes brings {goods(row)} from a site that can make it{inputs}."

    def late(row: Any) -> str:
        return f"no lane is fast enough to bring {goods(row)}. {FIRST_PERIODS}"

    def slow(row: Any) -> str:
        return f"the fastest lane that brings {goods(row)} takes {row.fastest:,.4g} days, and {row.max_days:g} is the most."

    once, stranded = ["customer", "product"], demand["fastest"].isna().to_numpy()
    _unserved(tables, "customer", demand[stranded & ~too_late], once, cut_off)
    _unserved(tables, "period", demand[stranded & too_late], once, late)
    _unserved(tables, "max_days", demand[demand["fastest"] > demand["max_days"] * (1 + ROUNDING)], once, slow)


def _unserved(tables: Tables, column: str, demand: pd.DataFrame, once: list[str], say: Any) -> None:
    """A fault where the demand must be met, and a note where it may fall short."""
    must = np.isinf(demand["shortage_cost"])
    tables.reject_rows("demand", column, demand[must].sort_index().drop_duplicates(once), say)
    optional = demand[~must].sort_index().drop_duplicates(once)
    tables.warn_rows(
        "demand", column, optional, lambda row: f"{say(row)} Until then, this demand falls short."
    )


def _obtainable(tables: Tables, recipes: pd.DataFrame, initial: pd.DataFrame) -> pd.DataFrame:
    """The sites from which each product can be delivered, with all periods and futures taken as one."""

    def timeless(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        return rows[keys].drop_duplicates().assign(period=1, arrives=1, future=ONLY)

    lanes = tables["all_lanes"].rename(columns={"origin": "site"})
    lanes = lanes.assign(destination=lanes["destination"].where(lanes["to"] == "site", ""))
    lanes, initial = (timeless(lanes, [*HELD, "destination", "to"]), timeless(initial, HELD))
    arcs = Arcs.of(timeless(tables["production"], [*HELD, "process"]), lanes, initial[:0], initial, recipes)
    supplied = arcs.by_kind(arcs.supplied(np.ones(len(arcs.table), dtype=bool)))["lanes"]
    return lanes.loc[supplied & (lanes["to"] == CUSTOMERS), HELD]


def limit_columns(tables: Tables) -> None:
    without = {"destination": ["open", "production"], "mode": ["open", "production"], "product": ["open"]}
    for (name, what), (column, kinds) in itertools.product(COUNTING.items(), without.items()):
        rows = tables[name]
        misplaced = rows[~rows[column].isin(["", "any"]) & rows["of"].isin(kinds)]
        tables.reject_rows(
            name, column, misplaced, f"a {what} of {{0.of}} has no {column}. Leave this blank.".format
        )
    limits = tables["limits"]
    floors = limits[(limits["of"] == "destinations") & (limits["min"] > 0)]
    tables.reject_rows("limits", "min", floors, lambda row: "a limit of destinations takes a max only.")
    idle = limits[(limits["min"] == 0) & np.isinf(limits["max"])]
    say = "'{0.limit}' has neither a min nor a max, so it has no effect unless a scenario sets one.".format
    tables.warn_rows("limits", "max", idle, say)


def limit_matches(tables: Tables) -> None:
    """Every limit and measure counts something."""
    if tables["limits"].empty and tables["measures"].empty:
        return
    lanes = tables["all_lanes"][["origin", "destination", "to", "mode", "product"]].drop_duplicates()
    lanes, names = lanes.rename(columns={"origin": "site"}), Names(tables.frames)
    counted = {"open": tables["sites"][["site"]], "production": tables["production"][HELD]}

    def matches(rule: Any) -> bool:
        rows = counted.get(rule.of, lanes)
        # A misplaced column has been reported already.
        misplaced = any(getattr(rule, column) and column not in rows for column in SELECTORS)
        return misplaced or bool(names.selects(rule, rows).any())

    def say(row: Any) -> str:
        chosen = [f"{name} '{getattr(row, name)}'" for name in SELECTORS if getattr(row, name)]
        what = {"production": "row of production", "open": "site"}.get(row.of, "lane")
        return f"'{row.name}' matches nothing: there is no {what}{' with ' * bool(chosen)}{' and '.join(chosen)}."

    for name, key in COUNTING.items():
        rules = tables[name].assign(name=tables[name][key])
        tables.reject_rows(name, "of", rules.loc[[not matches(rule) for rule in rules.itertuples()]], say)
