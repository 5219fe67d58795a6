"""Which duty applies to each lane."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY, Tables
from .groups import Names


def apply_duties(tables: Tables, products: list[str]) -> None:
    """Give `all_lanes` its column `duty`. Of the duties that match a lane, the one that covers least applies."""
    lanes, duties, names = tables["all_lanes"], tables["duties"], Names(tables.frames)
    rows, matched = lanes.rename(columns={"origin": "site"}), []
    for duty in duties.itertuples():
        goods = [
            product for product in products if not duty.product or product in names.members(duty.product)
        ]
        _check_values(tables, duties.loc[[duty.Index]], goods)
        origins, sites = names.sites(duty.origin), names.sites(duty.destination)
        pairs = (
            len(origins) * (len(sites) + len(names.customers(duty.destination))) - origins.isin(sites).sum()
        )
        rule = SimpleNamespace(site=duty.origin, destination=duty.destination, product=duty.product, mode="")
        matched.append((pairs * len(goods), duty.Index, duty.rate, np.flatnonzero(names.selects(rule, rows))))

    rates, winner, covered = np.zeros(len(lanes)), np.full(len(lanes), -1), np.full(len(lanes), np.inf)
    for triples, row, rate, own in sorted(matched, key=lambda duty: duty[:2]):
        own = own[covered[own] >= triples]
        if len(tied := own[(covered[own] == triples) & (rates[own] != rate)]):
            lane, other = lanes.iloc[tied[0]], tables.row_name("duties", int(winner[tied[0]]))
            message = (
                f"this duty and that of {other} both apply from '{lane['origin']}' to '{lane['destination']}', "
                "and neither covers less than the other. Make one narrower, or give them one rate."
            )
            tables.reject("duties", "rate", pd.Series([message], index=[row]))
        elif not len(own):
            say = "this duty has no effect: it matches no lane, or narrower duties apply to all that it matches."
            tables.warn_rows("duties", "rate", duties.loc[[row]], say.format)
        rates[own], winner[own], covered[own] = rate, row, triples
    lanes["duty"] = rates
    for row in np.unique(winner[rates > 0]):
        if not duties.loc[row, "origin"]:
            _note_inland_lanes(tables, names, duties.loc[[row]], lanes[winner == row])


def _note_inland_lanes(tables: Tables, names: Names, duty: pd.DataFrame, charged: pd.DataFrame) -> None:
    """A duty from any origin is also paid on lanes that cross no border, and again on each leg."""
    destination = duty["destination"].iloc[0]
    within = names.sites(destination) if destination else charged.loc[charged["to"] == "site", "destination"]
    if len(inland := charged[charged["origin"].isin(within)]):
        lane = inland.iloc[0]
        message = (
            f"with no origin, this duty is paid on every leg, also from '{lane['origin']}' to '{lane['destination']}'. "
            "If it is only for imports, name their origin, or give the inland lanes a row with a rate of 0."
        )
        tables.warn_rows("duties", "rate", duty, lambda row: message)


def _check_values(tables: Tables, duty: pd.DataFrame, goods: list[str]) -> None:
    values = tables["products"].set_index("product")["value"]
    if not (worthless := [product for product in goods if not values.get(product, 0) > 0]):
        return
    which = (
        f"'{worthless[0]}' has"
        if len(worthless) == 1
        else f"'{worthless[0]}' and {len(worthless) - 1:,} more have"
    )
    which = "the goods have" if worthless == [ONLY] else which
    if len(worthless) == len(goods):
        message = (
            f"a duty is a share of the value, but {which} no value. Give the table products a column value."
        )
        tables.reject_rows("duties", "rate", duty, lambda row: message)
    else:
        tables.warn_rows("duties", "rate", duty, lambda row: f"{which} no value in products, and so no duty.")
