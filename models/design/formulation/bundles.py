"""Under `single_source`, a customer whose demand must be met gets all its products from one site, in known proportions.

One variable can then stand for all the products on a lane, which makes the program many times smaller.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...algebra import ModelBuilder, Variables
from ..data.lane_costs import of_demand
from ..data.network import LINK, Network

KEYS = [*LINK, "mode"]
ORDER = ["destination", "arrives", "future"]


def add_lane_variables(builder: ModelBuilder, net: Network, lanes: pd.DataFrame, bundled: bool) -> Variables:
    """Each row gains the flag `leads`. Of the rows that share a variable, only one leads, and only it gets constraints."""
    if not (bundled and (joins := _can_join(net, lanes)).any()):
        return builder.add_variables("sent", lanes.assign(leads=True), KEYS, upper=lanes["upper"])
    bundle = np.where(joins, lanes.groupby(["site", *ORDER], sort=False).ngroup(), -1 - np.arange(len(lanes)))
    variable = pd.factorize(bundle)[0]
    due = np.where(joins, of_demand(lanes, net.demand, "due"), 1)
    share, upper = due / np.bincount(variable, due)[variable], np.full(variable.max() + 1, np.inf)
    np.minimum.at(upper, variable, lanes["upper"] / share)
    product = lanes["product"].cat.codes
    leads = (product == product.groupby(variable).transform("min")).to_numpy()
    first = lanes[leads].iloc[np.argsort(variable[leads])]
    labels = builder.add_variables("sent", first, KEYS, upper=upper).labels[variable]
    return replace(builder.variables["sent"], rows=lanes.assign(leads=leads), labels=labels, scale=share)


def _can_join(net: Network, lanes: pd.DataFrame) -> np.ndarray:
    """Which lanes can be bundled: their customer's demand must be met, and each origin has one lane for each product."""
    due = net.demand[net.demand["due"] > 0]
    by_order = due.assign(firm=np.isinf(due["shortage_cost"])).groupby(["customer", "period", "future"])
    due = due.assign(products=by_order["due"].transform("size") * by_order["firm"].transform("all"))
    products = of_demand(lanes, due, "products")
    own = lanes.assign(code=lanes["product"].cat.codes).groupby(["site", "to", *ORDER], sort=False)["code"]
    regular = (own.transform("size") == products) & (own.transform("nunique") == products) & (products > 1)
    return regular.groupby([lanes[key] for key in ("to", *ORDER)]).transform("all").to_numpy()
