"""The constraints on sites: when they are open, at which level, and how much that lets them do."""

import numpy as np

from ...algebra import Variables, value_of
from ..data.arcs import NODE
from ..data.network import LINK
from ..data.periods import WHEN
from ..data.tables import CUSTOMERS
from .variables import DesignModel

OPERATION = ["site", *WHEN]


def open_and_close(model: DesignModel) -> None:
    """A site changes at most once, as a candidate can only open, and an existing site only close."""
    sites = model.changes.rows
    existing, first = sites["status"] == "existing", sites["period"].cat.codes == 0
    step = model.is_open.per(sites) - model.is_open.delayed().per(sites)
    model.builder.add_constraints(
        "changes", (step - model.changes.times(np.where(existing, -1, 1))).equals(existing & first)
    )


def choose_levels(model: DesignModel) -> None:
    levels, entered = model.at_level.rows, model.enters_level.rows
    sites = levels[["site", "period"]].drop_duplicates()
    model.builder.add_constraints(
        "one_level", (model.at_level.per(sites) - model.is_open.per(sites)).equals(0)
    )
    step = model.at_level.per(entered) - model.at_level.delayed().per(entered)
    model.builder.add_constraints("enters_level", step - model.enters_level.times() <= 0)

    # Once a site has reached a level's capacity, it keeps at least that capacity until it closes.
    sizes = levels[["site", "level", "capacity"]].drop_duplicates()
    floors = sizes[sizes["capacity"] > sizes.groupby("site")["capacity"].transform("min")]
    floors = floors.rename(columns={"level": "floor", "capacity": "least"})
    pairs = sizes.merge(floors)
    at_least = model.at_level.reindexed(
        pairs[pairs["capacity"] >= pairs["least"]], ["site", "period", "floor"]
    )
    rows = floors.merge(model.net.periods[1:], how="cross")
    closes = model.changes.where(model.changes.rows["status"] == "existing")
    model.builder.add_constraints(
        "never_smaller", at_least.delayed().per(rows) - at_least.per(rows) - closes.per(rows) <= 0
    )


def respect_site_capacities(model: DesignModel) -> None:
    sites = model.net.operations
    sent, is_open = model.sent.per(sites, model.sent.rows["size"]), model.is_open.per(sites)
    room = sites["capacity"].where(~sites["has_levels"] & (sites["available"] > 0), np.inf)
    short = sites[OPERATION], "sites would need {} more capacity"
    model.add_capacity("site_capacity", sent, room * sites["available"].replace(0, 1), is_open, short)

    # A level's capacity is its big-M, so it is cut down to the most that the site could ever send.
    levelled = sites.assign(upper=model.builder.upper_bound(sent))[
        sites["has_levels"] & (sites["available"] > 0)
    ]
    at_level = model.at_level.reindexed(levelled[[*OPERATION, "available", "upper"]], OPERATION)
    capacity = value_of(at_level.rows, model.net.levels, ["site", "level", "period"], "capacity")
    room = at_level.per(levelled, np.minimum(capacity * at_level.rows["available"], at_level.rows["upper"]))
    short = levelled[OPERATION], "sites would need {} more capacity than their largest level"
    model.builder.add_constraints(
        "level_capacity", sent.where(sites.index.isin(levelled.index)) - room <= 0, elastic=short
    )

    least = sites["min_throughput"] > 0
    idle = sites.loc[least, OPERATION], "open sites would have to fall below min_throughput by {}"
    model.builder.add_constraints(
        "min_throughput", (sent - is_open * sites["min_throughput"]).where(least) >= 0, elastic=idle
    )
    full = sites[OPERATION], "sites would need {} more storage"
    model.add_capacity(
        "storage", model.held.per(sites, model.held.rows["size"]), sites["storage"], is_open, full
    )


def work_only_if_open(model: DesignModel, single_source: bool) -> None:
    """A closed site makes, sends and holds nothing, and so can receive nothing.

    Capacities imply much of this, but a row for each link makes the relaxation far tighter.
    """
    for name, amounts in (("made", model.made), ("held", model.held)):
        some = amounts.where(model.may_close(amounts.rows))
        model.add_linking(f"{name}_if_open", some.times(), model.is_open.per(some.rows), some.rows["upper"])

    lanes = model.sent.rows[[*LINK, "link_upper", "product_upper"]]
    links = lanes[model.sent.rows["leads"]].drop_duplicates(LINK)
    if single_source:
        last, serves = links[links["to"] == CUSTOMERS], _choose_one_source(model)
        model.add_linking("sent_if_source", model.sent.per(last), serves.per(last), last["link_upper"])
        # A source must be open when it sends. If its modes leave in different periods, `sent_if_open` covers it instead.
        pairs = last[[*serves.keys, "period"]].drop_duplicates()
        pairs = pairs[~pairs.duplicated(serves.keys, keep=False)]
        model.builder.add_constraints("source_if_open", serves.per(pairs) - model.is_open.per(pairs) <= 0)
        links = links[
            (links["to"] == "site") | (value_of(links, pairs.assign(done=1), serves.keys, "done") == 0)
        ]
    links = links[model.may_close(links)]
    model.add_linking("sent_if_open", model.sent.per(links), model.is_open.per(links), links["link_upper"])

    # Several links may each be able to take all that there is of a product, but not all at once.
    nodes = links[links["to"] == "site"].groupby(NODE, as_index=False)
    nodes = nodes.agg(apart=("link_upper", "sum"), together=("product_upper", "max"))
    nodes = nodes[nodes["together"] < nodes["apart"]]
    onward = model.transferred.per(nodes)
    model.add_linking("all_sent_if_open", onward, model.is_open.per(nodes), nodes["together"])


def _choose_one_source(model: DesignModel) -> Variables:
    keys = ["site", "destination", "arrives", "future"]
    pairs = model.delivered.rows[keys].drop_duplicates()
    serves = model.builder.add_variables("serves", pairs, keys, upper=1, integer=True)
    customers = pairs[keys[1:]].drop_duplicates()
    split = (
        customers.rename(columns={"destination": "customer", "arrives": "period"}),
        "single_source cannot hold: customers need {} more sources",
    )
    model.builder.add_constraints("one_source", serves.per(customers) <= 1, elastic=split)
    return serves
