"""The variables of `design`. Sites and levels are decided once, and everything else in each future."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...algebra import LinearExpr, ModelBuilder, Variables
from ..data.arcs import NODE, Arcs
from ..data.network import LINK, Network
from ..data.periods import WHEN
from ..data.tables import CUSTOMERS
from .bounds import with_upper_bounds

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
    """The stock before the first period. It is a variable only so that a message can say when it has nowhere to go."""
    short: Variables
    linking_constraints: list[str] = field(default_factory=list)

    @property
    def arc_columns(self) -> np.ndarray:
        """The variable of each arc."""
        return np.concatenate([flow.labels for flow in (self.made, self.sent, self.held, self.initial)])

    @cached_property
    def transferred(self) -> Variables:
        return self.sent.where(self.sent.rows["to"] == "site")

    @cached_property
    def delivered(self) -> Variables:
        return self.sent.where(self.sent.rows["to"] == CUSTOMERS)

    def may_close(self, rows: pd.DataFrame) -> np.ndarray:
        sites = self.net.sites
        return rows["site"].isin(sites.loc[sites["status"] != "open", "site"]).to_numpy()

    def add_linking(self, name: str, amount: LinearExpr, binary: LinearExpr, big_m: pd.Series) -> None:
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


def add_variables(net: Network, use_capacities: bool) -> DesignModel:
    builder, flows = ModelBuilder(), with_upper_bounds(net, use_capacities)
    sites, levels, lanes, production = net.sites, net.levels, flows.lanes, flows.production
    may_fall_short = net.demand[np.isfinite(net.demand["shortage_cost"])]
    lots = production[(production["setup_cost"] > 0) | (production["min_lot"] > 0)]
    contracts = lanes[(lanes["fixed_cost"] > 0) | (lanes["min_flow"] > 0)].drop_duplicates(LANE)
    add, status = builder.add_variables, sites["status"]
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
        sent=add("sent", lanes, [*LINK, "mode"], upper=lanes["upper"]),
        in_use=add("in_use", contracts, LANE, upper=1, integer=True),
        held=add("held", flows.stock, NODE, upper=flows.stock["upper"]),
        initial=add("initial", net.initial, NODE, upper=net.initial["quantity"]),
        short=add("short", may_fall_short, DEMAND, upper=may_fall_short["quantity"]),
    )
