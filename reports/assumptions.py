"""What a study takes as given, on one page and in business words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.tables import ONLY
from ..results.results import Results
from . import measures
from .measures import goods, label, measured
from .panels import Grid
from .views import View
from .views.view import listed_sites
from .words import amount, capital, cell_text, counted, listing, percent, rounded

RATE_CARDS_SHOWN = 3
STATUSES = {
    "open": "must stay open",
    "existing": "may close",
    "candidate": "may open",
    "closed": "may not open",
}
# What an option means for the business, where it is on or has a value.
OPTIONS = {
    "single_source": "Each customer is served from one site.",
    "whole_trips": "A part load emits as much as a full one.",
    "cyclic": "The periods repeat, so the last one's stock opens the first.",
    "service_distance": "A customer counts as covered within {} km.",
    "service_days": "A customer counts as covered within {} days.",
    "max_plants": "At most {} plants are open.",
    "max_warehouses": "At most {} warehouses are open.",
    "alpha": "Uncertain demand and capacity are planned for at a boldness of {}, from 0 (cautious) to 1.",
    "penalty": "The producer pays {} for each unit short.",
}


def assumptions(view: View, scenario: str) -> Grid:
    results, tables = view.results, view.results.instance
    settings = results.settings(scenario)
    topics = {
        "The aim": _aim(results, scenario),
        "This scenario": scenario_inputs(results, scenario),
        "Time": view.basis(scenario),
        "Demand": _demand(results),
        "Sites": _sites(results),
        "Transport": _transport(tables, settings["options"], measures.goods_unit(results)),
        "Stock": _stock(tables, settings["options"]),
        "Rules": _rules(tables, settings["options"]),
        "Uncertainty": _futures(tables),
        "Today": _today(results, scenario),
    }
    rows = [[topic, text] for topic, sentences in topics.items() if (text := " ".join(sentences))]
    first = next(iter(results.scenarios))
    caption = f"The counts and rates are those of the scenario {first}." * (not view.has_own_tables(scenario))
    return Grid(
        "What the plans take as given", ["Topic", "Assumption"], rows, caption, text_columns=2, wide=True
    )


def _range(values: pd.Series, show: Any = rounded) -> str:
    low, high = show(values.min()), show(values.max())
    return low if low == high else f"{low} to {high}"


def _given(table: pd.DataFrame | None, column: str) -> pd.Series:
    """The values of a column that are neither blank, nor 0, nor unlimited."""
    values = table[column].astype(float) if table is not None and column in table else pd.Series(dtype=float)
    return values[np.isfinite(values) & (values != 0)]


def _aim(results: Results, scenario: str) -> Iterator[str]:
    names = measures.objectives_money_first(results, scenario)
    aims = [
        f"{'high' if measures.sign(results, name) < 0 else 'low'} {label(results, name)}" for name in names
    ]
    yield f"The plans seek {listing(aims)}."
    for name, price in measures.shown_prices(results, scenario).items():
        yield f"The price put on {label(results, name)} is {rounded(price, 6)} {measures.price_unit(results, names[0], name)}."
    for name, cap in results.settings(scenario)["caps"].items():
        side = "least" if measures.sign(results, name) < 0 else "most"
        yield f"{capital(label(results, name))} is at {side} {measured(results, name, cap, 6)}."


def scenario_inputs(results: Results, scenario: str) -> Iterator[str]:
    """The sites that a scenario fixes, and its changes to the tables."""
    what_if = results.run["scenarios"][scenario].get("what_if", {})
    for verb, words in (("open", "Kept open"), ("close", "Kept closed")):
        if sites := what_if.get(verb):
            names = [name for own in sites.values() for name in own] if isinstance(sites, Mapping) else sites
            yield f"{words}: {listing(names)}."
    yield from map(_change, what_if.get("changes", ()))


def _change(change: Mapping[str, Any]) -> str:
    if (scale := change.get("scale")) is None:
        how = cell_text(change["set"])
    else:
        how = "unchanged" if scale == 1 else f"{percent(abs(scale - 1))} {'higher' if scale > 1 else 'lower'}"
    conditions = [
        f"{key.replace('_', ' ')} is {' or '.join(map(str, names if isinstance(names, list) else [names]))}"
        for key, names in change.get("where", {}).items()
    ]
    subject = f"In {change['table']}, {change['column']}".replace("_", " ")
    return f"{subject} is {how}{f' where {listing(conditions)}' * bool(conditions)}."


def _demand(results: Results) -> Iterator[str]:
    if (demand := results.instance.get("demand")) is None:
        return
    counts = [counted(demand[key].nunique(), key) for key in ("customer", "product") if key in demand]
    if "quantity" in demand and "option" not in demand:
        futures = results.instance.get("futures")
        chance = 1 if futures is None else demand["future"].map(futures.set_index("future")["probability"])
        counts[-1] += f", with a demand of {goods(results, (demand['quantity'] * chance).sum())}"
        counts[-1] += " in all" if futures is None else " on average"
    yield f"{listing(counts)}."
    if len(lost := _given(demand, "shortage_cost")):
        yield f"{'Demand' if len(lost) == len(demand) else 'Some demand'} may go unmet, at {_range(lost)} a unit."
    elif "shortage_cost" in demand and not demand["price"].any():
        yield "All of it must be met."
    if len(prices := _given(demand, "price")):
        yield f"A unit sells for {_range(prices)}."
    if len(days := _given(demand, "max_days")):
        yield f"Where a delivery time is promised, it is {_range(days)} days."


def _sites(results: Results) -> Iterator[str]:
    tables = results.instance
    for kind, own in listed_sites(results).groupby("kind"):
        statuses = [
            f"{(own['status'] == status).sum()} {words}" if own["status"].nunique() > 1 else words
            for status, words in STATUSES.items()
            if (own["status"] == status).any()
        ]
        rows = tables["sites"].query("kind == @kind") if "sites" in tables else tables[f"{kind}s"]
        costs = [
            f"{_range(values)} {words}"
            for column, words in (
                ("fixed_cost", "a period to run"),
                ("opening_cost", "to open"),
                ("closing_cost", "to close"),
            )
            if len(values := _given(rows, column))
        ]
        yield (
            f"{counted(len(own), str(kind))}{': ' if len(statuses) > 1 else ', which '}{listing(statuses)}"
            + f"; {listing(costs)}" * bool(costs)
            + "."
        )
    if "levels" in tables:
        yield f"There is a choice of sizes, each with its own costs, at {listing(list(tables['levels']['site'].unique()), most=5)}."


def _transport(
    tables: Mapping[str, pd.DataFrame], options: Mapping[str, Any], goods_unit: str
) -> Iterator[str]:
    facts = {
        "vehicle_capacity": "{0} {1} a load",
        "capacity": "{0} {1} a load",
        "cost_per_km": "{0} a km",
        "speed": "{0} km a day",
    }
    for table, key in (("modes", "mode"), ("vehicles", "vehicle")):
        for name, own in list(tables[table].groupby(key, sort=False))[:8] if table in tables else ():
            said = [
                words.format(_range(values), goods_unit)
                for column, words in facts.items()
                if len(values := _given(own, column))
                and not (column == "vehicle_capacity" and (values == 1).all())
            ]
            if said:
                yield f"{'A vehicle' if name == ONLY else capital(str(name))}: {listing(said)}."
    if "tariffs" in tables:
        yield from _rate_cards(tables)
    if "all_lanes" in tables and "to" in tables["all_lanes"] and (tables["all_lanes"]["to"] != "site").all():
        yield "No lane leads to a site, so no inbound freight is counted."
    if len(duties := _given(tables.get("duties"), "rate")):
        yield f"Duty, where due, is {_range(duties, percent)} of the goods' value."
    if len(_given(tables.get("coordinates"), "latitude")) and options.get("detour"):
        yield f"Unless the tables say otherwise, a distance is {amount(options['detour'])} times the straight line."


def _rate_cards(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    each = "unit of size" if (_given(tables.get("products"), "size") != 1).any() else "unit"
    cards = list(tables["tariffs"].groupby("tariff", sort=False))
    for name, bands in cards[:RATE_CARDS_SHOWN]:
        terms = {
            "unit_cost": f"{{}} a {each}",
            "cost_per_km": f"{{}} a {each} and km",
            "step_cost": "steps of {}",
            "minimum": f"at least {{}} a {bands['per'].iloc[0]}",
        }
        said = [
            words.format(_range(values)) for key, words in terms.items() if len(values := _given(bands, key))
        ]
        by_size = f", in {len(bands)} bands" * (len(bands) > 1)
        yield f"The rate card “{name}” charges {listing(said) or 'nothing'}{by_size}."
    if rest := len(cards[RATE_CARDS_SHOWN:]):
        yield f"The tables have {counted(rest, 'more rate card')}."


def _stock(tables: Mapping[str, pd.DataFrame], options: Mapping[str, Any]) -> Iterator[str]:
    if len(costs := _given(tables.get("stock"), "holding_cost")):
        yield f"Holding a unit costs {_range(costs)} a period."
    if len(levels := _given(tables.get("stock"), "service_level")):
        yield f"Safety stock covers demand in {_range(levels, percent)} of replenishments, and is pooled at each site."
    if options.get("carrying_rate"):
        yield f"Goods on the way cost {percent(options['carrying_rate'])} of their value a year."


def _rules(tables: Mapping[str, pd.DataFrame], options: Mapping[str, Any]) -> Iterator[str]:
    for name, words in OPTIONS.items():
        if options.get(name) is not None and options[name] is not False:
            yield words.format(amount(options[name]))
    if "limits" in tables:
        limits = tables["limits"]
        soft = set(limits.loc[_given(limits, "penalty").index, "limit"])
        names = [
            f"“{name}”" + " (may be broken, at a cost)" * (name in soft) for name in limits["limit"].unique()
        ]
        yield f"The study's own limits: {listing(names, most=8)}."


def _futures(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if "futures" in tables:
        likeliest = tables["futures"].sort_values("probability", ascending=False, kind="stable")
        chances = [f"{row.future} ({percent(row.probability)})" for row in likeliest.itertuples()]
        yield f"The same sites must do in {counted(len(chances), 'future')}: {listing(chances, most=6)}."


def _today(results: Results, scenario: str) -> Iterator[str]:
    if "baseline" in results.scenarios[scenario]:
        source = {
            None: "the shipments of the order history",
            "existing": "the sites that exist, with their best flows",
        }
        today = source.get(results.settings(scenario).get("baseline"), "the plan that was given")
        yield f"Today is {today}, priced at the same rates as the plans."
