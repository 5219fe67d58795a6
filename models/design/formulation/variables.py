"""The variables of `design`. Sites and levels are decided once, and all else in each future."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...algebra import LinearExpr, ModelBuilder, Variables
from ..data.tables import CUSTOMERS
from .bounds import bounded
from .network import LINK, NODE, WHEN, Network

SITE = ["site", "period"]
LANE = ["site", "destination", "mode", *WHEN]
DEMAND = ["customer", "product", *WHEN]


@dataclass(frozen=True)
class Decisions:
    algebra: ModelBuilder
    net: Network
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
    """The stock before the first period. It is a variable only so that a message can say that it is stranded."""
    short: Variables
    gates: list[str] = field(default_factory=list)
    """The families of `only_if`."""

    @cached_property
    def transferred(self) -> Variables:
        return self.sent.where(self.sent.rows["to"] == "site")

    @cached_property
    def delivered(self) -> Variables:
        return self.sent.where(self.sent.rows["to"] == CUSTOMERS)

    def may_close(self, rows: pd.DataFrame) -> np.ndarray:
        sites = self.net.sites
        return rows["site"].isin(sites.loc[sites["status"] != "open", "site"]).to_numpy()

    def only_if(self, name: str, amount: LinearExpr, gate: LinearExpr, most: pd.Series) -> None:
        """The amount is 0 unless its yes-or-no decision is 1."""
        self.algebra.add_constraints(name, amount - gate * most <= 0)
        self.gates.extend([name] * bool(amount.count))

    def within(
        self,
        name: str,
        amount: LinearExpr,
        capacity: pd.Series,
        gate: LinearExpr | None,
        elastic: tuple[pd.DataFrame, str],
    ) -> None:
        """`amount <= capacity`, times the gate in rows that have one. A capacity out of reach makes no row."""
        binding = self.algebra.upper_bound(amount) > capacity.to_numpy()
        room, amount = capacity.to_numpy()[binding], amount.where(binding)
        if gate is not None:
            gate = gate.where(binding)
            amount, room = amount - gate * room, room * (np.bincount(gate.row, minlength=gate.count) == 0)
        self.algebra.add_constraints(name, amount <= room, elastic=(elastic[0][binding], elastic[1]))


def add_variables(net: Network, use_capacities: bool) -> Decisions:
    algebra, flows = ModelBuilder(), bounded(net, use_capacities)
    sites, levels, lanes, production = net.sites, net.levels, flows.lanes, flows.production
    initial = net.stock[(net.stock["initial"] > 0) & (net.stock["period"].cat.codes == 0)]
    optional = net.demand[np.isfinite(net.demand["shortage_cost"])]
    lots = production[(production["setup_cost"] > 0) | (production["min_lot"] > 0)]
    contracts = lanes[(lanes["fixed_cost"] > 0) | (lanes["min_flow"] > 0)].drop_duplicates(LANE)
    return Decisions(
        algebra,
        net,
        is_open=algebra.add_variables(
            "open", sites, SITE, sites["status"] == "open", sites["status"] != "closed", integer=True
        ),
        changes=algebra.add_variables(
            "changes", sites[sites["status"].isin(["candidate", "existing"])], SITE, upper=1
        ),
        at_level=algebra.add_variables("at_level", levels, [*SITE, "level"], upper=1, integer=True),
        enters_level=algebra.add_variables(
            "enters_level", levels[levels["opening_cost"] > 0], [*SITE, "level"], upper=1
        ),
        made=algebra.add_variables("made", production, [*NODE, "process"], upper=production["most"]),
        set_up=algebra.add_variables("set_up", lots, [*NODE, "process"], upper=1, integer=True),
        sent=algebra.add_variables("sent", lanes, [*LINK, "mode"], upper=lanes["most"]),
        in_use=algebra.add_variables("in_use", contracts, LANE, upper=1, integer=True),
        held=algebra.add_variables("held", flows.stock, NODE, upper=flows.stock["most"]),
        initial=algebra.add_variables("initial", initial, NODE, upper=initial["initial"]),
        short=algebra.add_variables("short", optional, DEMAND, upper=optional["quantity"]),
    )
