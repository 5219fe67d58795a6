"""Goods that no customer needs, but that improve an objective: a measure such as jobs, or negative emissions.

Such goods are made and stocked, or sent round in a cycle, for as long as capacities allow.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from ....inputs.tables import Tables
from ....solvers.program import Vector
from .capacities import lane_capacity, origin_capacity, production_capacity, storage_capacity
from .network import Network, network_of
from .options import DesignOptions


def _by_arc(net: Network, **values: Any) -> Vector:
    return np.concatenate(
        [np.broadcast_to(values.get(kind, 0.0), count) for kind, count in net.arcs.counts.items()]
    )


def _may_reward(
    production: pd.DataFrame, sites: pd.DataFrame, measures: pd.DataFrame, options: DesignOptions
) -> bool:
    signed = measures["value"].mask(measures["measure"].isin(options.maximise), -measures["value"])
    rates = production["co2_per_unit"], sites["co2_per_unit"], signed[measures["of"] != "open"]
    return any((rate < 0).any() for rate in rates)


def _rewards(net: Network) -> dict[str, Vector]:
    """For each objective that some arc improves, what a unit on each arc gains."""
    gains = {"co2": -_by_arc(net, production=net.production["co2_per_unit"], lanes=net.lanes["co2"])}
    for name in net.measures["measure"].unique():
        made, sent = net.measured(name, "production", net.production), net.measured(name, "flow", net.lanes)
        gains[name] = _by_arc(net, production=made, lanes=sent) * (1 if name in net.options.maximise else -1)
    return {name: gain for name, gain in gains.items() if (gain > 0).any()}


def _room_for_surplus(net: Network) -> Vector:
    """The capacity of each arc that can carry goods that never reach a customer, and 0 for the others."""
    arcs, closed = net.arcs, net.sites.loc[net.sites["status"] == "closed", "site"]
    lanes = np.minimum(lane_capacity(net), origin_capacity(net, net.lanes))
    room = _by_arc(
        net,
        production=production_capacity(net),
        lanes=np.where(net.lanes["to"] == "site", lanes, 0),
        stock=storage_capacity(net),
        initial=net.initial["quantity"],
        discard=np.inf,
    )
    possible = (room > 0) & ~arcs.table["site"].isin(closed).to_numpy()
    on_cycle = arcs.on_cycle(possible)
    wanted = arcs.wanted(possible, losing=on_cycle & arcs.is_kind("production"))
    return np.where((arcs.supplied(possible) & wanted) | on_cycle, room, 0)


def rewarded_surplus(net: Network) -> Vector:
    """By product, the most that a plan may want to handle for its reward alone."""
    surplus = np.zeros(len(net.demand["product"].cat.categories))
    if not _may_reward(net.production, net.sites, net.measures, net.options) or not (
        rewards := _rewards(net)
    ):
        return surplus
    room = _room_for_surplus(net)
    rewarded = np.any([gain > 0 for gain in rewards.values()], axis=0)
    # Unbounded rewards were refused, so some capacity limits each: that of the rewarded arc, or of another on its path.
    limiting = np.isfinite(room) & (rewarded | np.isinf(room[rewarded]).any())
    np.add.at(surplus, net.arcs.table["product"].cat.codes[limiting], room[limiting])
    return surplus


def refuse_endless_rewards(tables: Tables, options: DesignOptions) -> None:
    if not _may_reward(tables["production"], tables["sites"], tables["measures"], options):
        return
    net = network_of(tables.instance(), options)
    arcs, unlimited = net.arcs, np.flatnonzero(np.isinf(_room_for_surplus(net)))
    for name, gain in _rewards(net).items():
        if not (gain[unlimited] > 0).any():
            continue
        # A balanced flow on arcs with no capacity can be scaled up for ever, and so can what it gains.
        balance = arcs.balance.tocsc()[:, unlimited]
        discards = arcs.discards_beyond_yields.tocsc()[:, unlimited]
        zeros = np.zeros(len(arcs.nodes))
        ray = linprog(-gain[unlimited] / gain.max(), discards, zeros, balance, zeros, bounds=(0, 1))
        if ray.success and ray.fun < -1e-7:
            _reject(tables, net, name, unlimited[np.argmax(gain[unlimited] * ray.x)])


def _reject(tables: Tables, net: Network, objective: str, arc: int) -> None:
    is_made = arc < len(net.production)
    row: pd.DataFrame = net.production.iloc[[arc]] if is_made else net.lanes.iloc[[arc - len(net.production)]]
    site, product = row["site"].iloc[0], row["product"].iloc[0]
    message = (
        f"{objective} could improve for ever: '{site}' can {'make' if is_made else 'send'} any amount of goods that "
        "nobody needs, to be stocked or to go round in a cycle. Give it a capacity, or limit the storage."
    )
    if objective != "co2":
        name, column, rules = "measures", "value", tables["measures"]
        rules = rules[
            (rules["measure"] == objective) & (rules["of"] == ("production" if is_made else "flow"))
        ]
        rows = rules.loc[[bool(net.names.selects(rule, row)[0]) for rule in rules.itertuples()]]
    else:
        name, column = "production" if is_made else "sites", "co2_per_unit"
        rows = tables[name][(tables[name]["site"] == site) & (tables[name][column] < 0)]
        rows = rows[rows["product"] == product] if is_made else rows
    tables.reject_rows(name, column, rows.sort_index()[:1], lambda row: message)
