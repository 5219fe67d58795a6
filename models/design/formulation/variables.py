"""The variables of `design`. Sites and levels are decided once, and everything else in each future."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from ....solvers.program import Vector
from ...algebra import Amount, LinearExpr, ModelBuilder, Variables
from ..data.arcs import NODE, Arcs
from ..data.network import Network
from ..data.periods import WHEN
from ..data.tables import CUSTOMERS
from .bounds import with_upper_bounds
from .bundles import add_lane_variables

SITE = ["site", "period"]
LANE = ["site", "destination", "mode", *WHEN]
DEMAND = ["customer", "product", *WHEN]

Elastic = tuple[pd.DataFrame, str]
"""The keys of a family's rows, and what to tell the user if it has to be relaxed."""


@dataclass(frozen=True)
class DesignModel:
    """The variables, with the builder to which each family of constraints is added."""

    builder: ModelBuilder
    net: Network
    arcs: Arcs
    """The arcs that have a variable."""
    is_open: Variables
    changes: Variables
    """A candidate opens, or an existing site closes."""
    at_level: Variables
    enters_level: Variables
    made: Variables
    set_up: Variables
    sent: Variables
    in_use: Variables
    held: Variables
    initial: Variables
    """Initial stock and goods in transit. It is a variable only so that a message can say when they have nowhere to go."""
    discarded: Variables
    short: Variables
    linking_constraints: list[str] = field(default_factory=list)
    charges: list[tuple[Variables, Amount]] = field(default_factory=list)
    """The variables that families of constraints add for costs that are not linear, each with its cost for a unit."""
    emissions: list[tuple[Variables, Amount]] = field(default_factory=list)
    exact_values: list[Callable[[Vector], None]] = field(default_factory=list)
    """Functions that lower the variables of `charges` to their exact values for the flows. A solver may leave them higher."""

    def by_node(self, matrix: sparse.coo_array) -> LinearExpr:
        """A matrix by node and arc, as an expression in the arcs' variables."""
        flows = self.made, self.sent, self.held, self.initial, self.discarded
        columns = np.concatenate([flow.labels for flow in flows])
        scale = np.concatenate([flow.times().weight for flow in flows])
        return LinearExpr(matrix.shape[0], matrix.row, columns[matrix.col], matrix.data * scale[matrix.col])

    @cached_property
    def transferred(self) -> Variables:
        return self.sent.where(self.sent.rows["to"] == "site")

    @cached_property
    def delivered(self) -> Variables:
        return self.sent.where(self.sent.rows["to"] == CUSTOMERS)

    def may_close(self, rows: pd.DataFrame) -> np.ndarray:
        sites = self.net.sites
        return rows["site"].isin(sites.loc[sites["status"] != "open", "site"]).to_numpy()

    def add_linking(self, name: str, amount: LinearExpr, binary: LinearExpr, big_m: Amount) -> None:
        """`amount <= big_m × binary`: the amount is 0 unless its binary is 1."""
        self.builder.add_constraints(name, amount - binary * big_m <= 0)
        if amount.count:
            self.linking_constraints.append(name)

    def add_capacity(
        self, name: str, amount: LinearExpr, capacity: pd.Series, binary: LinearExpr | None, elastic: Elastic
    ) -> None:
        """`amount <= capacity × binary`, or `amount <= capacity` in rows with no binary.

        A capacity that the amount cannot reach gets no row.
        """
        can_bind = self.builder.upper_bound(amount) > capacity.to_numpy()
        room, amount = capacity.to_numpy()[can_bind], amount.where(can_bind)
        if binary is not None:
            binary = binary.where(can_bind)
            has_binary = np.bincount(binary.row, minlength=binary.count) > 0
            amount, room = amount - binary * room, room * ~has_binary
        self.builder.add_constraints(name, amount <= room, elastic=(elastic[0][can_bind], elastic[1]))


def needs_contract(lanes: pd.DataFrame) -> pd.Series:
    """The lanes for which it matters whether they carry anything at all."""
    return (lanes["fixed_cost"] > 0) | (lanes["min_flow"] > 0) | (lanes["min_trips"] > lanes["whole_trips"])


def _most_discarded(flows: Network) -> Vector:
    """What the discard's node gets as a by-product when all production is at its upper bound."""
    arcs = flows.arcs
    made = np.pad(flows.production["upper"].to_numpy(), (0, len(arcs.table) - len(flows.production)))
    return np.ravel(arcs.takes.T @ np.ravel(arcs.yields @ made))[arcs.is_kind("discard")]


def add_variables(net: Network, use_capacities: bool) -> DesignModel:
    builder, flows = ModelBuilder(), with_upper_bounds(net, use_capacities)
    sites, levels, lanes, production = net.sites, net.levels, flows.lanes, flows.production
    may_fall_short = net.demand[np.isfinite(net.demand["shortage_cost"]) & (net.demand["due"] > 0)]
    lots = production[(production["setup_cost"] > 0) | (production["min_lot"] > 0)]
    contracts = lanes[needs_contract(lanes)].drop_duplicates(LANE)
    add, status, discards = builder.add_variables, sites["status"], flows.arcs.is_kind("discard")
    return DesignModel(
        builder,
        net,
        flows.arcs,
        is_open=add("open", sites, SITE, lower=status == "open", upper=status != "closed", integer=True),
        changes=add("changes", sites[status.isin(["candidate", "existing"])], SITE, upper=1),
        at_level=add("at_level", levels, [*SITE, "level"], upper=1, integer=True),
        enters_level=add("enters_level", levels[levels["opening_cost"] > 0], [*SITE, "level"], upper=1),
        made=add("made", production, [*NODE, "process"], upper=production["upper"]),
        set_up=add("set_up", lots, [*NODE, "process"], upper=1, integer=True),
        sent=add_lane_variables(builder, net, lanes, bundled=net.options.single_source and use_capacities),
        in_use=add("in_use", contracts, LANE, upper=1, integer=True),
        held=add("held", flows.stock, NODE, upper=flows.stock["upper"]),
        initial=add("initial", net.initial, NODE, upper=net.initial["quantity"]),
        discarded=add("discarded", flows.arcs.table[discards], NODE, upper=_most_discarded(flows)),
        short=add("short", may_fall_short, DEMAND, upper=may_fall_short["due"]),
    )
