"""The constraints of `design` on sites: when they are open, at which level, and what that allows."""

import numpy as np

from ...algebra import Variables, value_of
from ..data.tables import CUSTOMERS
from .network import LINK, NODE, WHEN
from .variables import Decisions

OPERATION = ["site", *WHEN]


def open_and_close(the: Decisions) -> None:
    """A site changes at most once, as a candidate can only open, and an existing site only close."""
    sites = the.changes.rows
    existing, first = sites["status"] == "existing", sites["period"].cat.codes == 0
    step = the.is_open.per(sites) - the.is_open.delayed().per(sites)
    the.algebra.add_constraints(
        "changes", (step - the.changes.times(np.where(existing, -1, 1))).equals(existing & first)
    )


def choose_levels(the: Decisions) -> None:
    levels, entered = the.at_level.rows, the.enters_level.rows
    sites = levels[["site", "period"]].drop_duplicates()
    the.algebra.add_constraints("one_level", (the.at_level.per(sites) - the.is_open.per(sites)).equals(0))
    step = the.at_level.per(entered) - the.at_level.delayed().per(entered)
    the.algebra.add_constraints("enters_level", step - the.enters_level.times() <= 0)

    # A site that has at least some level's capacity keeps that much, until it closes.
    sizes = levels[["site", "level", "capacity"]].drop_duplicates()
    floors = sizes[sizes["capacity"] > sizes.groupby("site")["capacity"].transform("min")]
    floors = floors.rename(columns={"level": "floor", "capacity": "least"})
    pairs = sizes.merge(floors)
    at_least = the.at_level.reindexed(pairs[pairs["capacity"] >= pairs["least"]], ["site", "period", "floor"])
    rows = floors.merge(the.net.periods[1:], how="cross")
    closes = the.changes.where(the.changes.rows["status"] == "existing")
    the.algebra.add_constraints(
        "never_smaller", at_least.delayed().per(rows) - at_least.per(rows) - closes.per(rows) <= 0
    )


def respect_site_capacities(the: Decisions) -> None:
    sites = the.net.operations
    sent, is_open = the.sent.per(sites, the.sent.rows["size"]), the.is_open.per(sites)
    room = sites["capacity"].where(~sites["has_levels"] & (sites["available"] > 0), np.inf)
    short = sites[OPERATION], "sites would need {} more capacity"
    the.within("site_capacity", sent, room * sites["available"].replace(0, 1), is_open, short)

    # A level's capacity beyond all that the site could send is cut down to that, for a small big-M.
    levelled = sites.assign(most=the.algebra.upper_bound(sent))[
        sites["has_levels"] & (sites["available"] > 0)
    ]
    at_level = the.at_level.reindexed(levelled[[*OPERATION, "available", "most"]], OPERATION)
    capacity = value_of(at_level.rows, the.net.levels, ["site", "level", "period"], "capacity")
    room = at_level.per(levelled, np.minimum(capacity * at_level.rows["available"], at_level.rows["most"]))
    short = levelled[OPERATION], "sites would need {} more capacity than their largest level"
    the.algebra.add_constraints(
        "level_capacity", sent.where(sites.index.isin(levelled.index)) - room <= 0, elastic=short
    )

    least = sites["min_throughput"] > 0
    idle = sites.loc[least, OPERATION], "open sites would have to fall below min_throughput by {}"
    the.algebra.add_constraints(
        "min_throughput", (sent - is_open * sites["min_throughput"]).where(least) >= 0, elastic=idle
    )
    full = sites[OPERATION], "sites would need {} more storage"
    the.within("storage", the.held.per(sites, the.held.rows["size"]), sites["storage"], is_open, full)


def work_only_if_open(the: Decisions, single_source: bool) -> None:
    """A closed site makes, sends and holds nothing, and so can receive nothing.

    Capacities imply much of this, but a row for each link makes the relaxation far tighter.
    """
    for name, amounts in (("made", the.made), ("held", the.held)):
        some = amounts.where(the.may_close(amounts.rows))
        the.only_if(f"{name}_if_open", some.times(), the.is_open.per(some.rows), some.rows["most"])

    links = the.sent.rows[[*LINK, "most_of_link", "most_of_product"]].drop_duplicates(LINK)
    if single_source:
        last, links = links[links["to"] == CUSTOMERS], links[links["to"] == "site"]
        the.only_if(
            "sent_if_source", the.sent.per(last), _choose_one_source(the).per(last), last["most_of_link"]
        )
    links = links[the.may_close(links)]
    the.only_if("sent_if_open", the.sent.per(links), the.is_open.per(links), links["most_of_link"])

    # Several links may each be able to take all that there is of a product, but not all at once.
    nodes = links[links["to"] == "site"].groupby(NODE, as_index=False)
    nodes = nodes.agg(apart=("most_of_link", "sum"), together=("most_of_product", "max"))
    nodes = nodes[nodes["together"] < nodes["apart"]]
    onward = the.transferred.per(nodes)
    the.only_if("all_sent_if_open", onward, the.is_open.per(nodes), nodes["together"])


def _choose_one_source(the: Decisions) -> Variables:
    keys = ["site", "destination", *WHEN]
    pairs = the.delivered.rows[keys].drop_duplicates()
    serves = the.algebra.add_variables("serves", pairs, keys, upper=1, integer=True)
    customers = pairs[keys[1:]].drop_duplicates()
    split = (
        customers.rename(columns={"destination": "customer"}),
        "single_source cannot hold: customers need {} more sources",
    )
    the.algebra.add_constraints("one_source", serves.per(customers) <= 1, elastic=split)
    the.algebra.add_constraints("source_if_open", serves.times() - the.is_open.per(pairs) <= 0)
    return serves
