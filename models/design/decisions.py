"""The variables of `design`. Sites and levels are decided once, and all else in each future."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..sparse import SparseAlgebra, Sums, Variables
from .bounds import bounded
from .network import LINK, NODE, WHEN, Network
from .tables import CUSTOMERS

SITE = ["site", "period"]
LANE = ["site", "destination", "mode", *WHEN]
DEMAND = ["customer", "product", *WHEN]


@dataclass(frozen=True)
class Decisions:
    algebra: SparseAlgebra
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

    def only_if(self, name: str, amount: Sums, gate: Sums, most: pd.Series) -> None:
        """The amount is 0 unless its yes-or-no decision is 1."""
        self.algebra.require(name, amount - gate * most <= 0)
        self.gates.extend([name] * bool(amount.count))

    def within(
        self,
        name: str,
        amount: Sums,
        capacity: pd.Series,
        gate: Sums | None,
        unless: tuple[pd.DataFrame, str],
    ) -> None:
        """`amount <= capacity`, times the gate in rows that have one. A capacity out of reach makes no row."""
        binding = self.algebra.most(amount) > capacity.to_numpy()
        room, amount = capacity.to_numpy()[binding], amount.where(binding)
        if gate is not None:
            gate = gate.where(binding)
            amount, room = amount - gate * room, room * (np.bincount(gate.row, minlength=gate.count) == 0)
        self.algebra.require(name, amount <= room, unless=(unless[0][binding], unless[1]))


def decide(net: Network, use_capacities: bool) -> Decisions:
    algebra, flows = SparseAlgebra(), bounded(net, use_capacities)
    sites, levels, lanes, production = net.sites, net.levels, flows.lanes, flows.production
    initial = net.stock[(net.stock["initial"] > 0) & (net.stock["period"].cat.codes == 0)]
    optional = net.demand[np.isfinite(net.demand["shortage_cost"])]
    lots = production[(production["setup_cost"] > 0) | (production["min_lot"] > 0)]
    contracts = lanes[(lanes["fixed_cost"] > 0) | (lanes["min_flow"] > 0)].drop_duplicates(LANE)
    return Decisions(
        algebra,
        net,
        is_open=algebra.decide(
            "open", sites, SITE, sites["status"] == "open", sites["status"] != "closed", whole=True
        ),
        changes=algebra.decide("changes", sites[sites["status"].isin(["candidate", "existing"])], SITE),
        at_level=algebra.decide("at_level", levels, [*SITE, "level"], whole=True),
        enters_level=algebra.decide("enters_level", levels[levels["opening_cost"] > 0], [*SITE, "level"]),
        made=algebra.decide("made", production, [*NODE, "process"], upper=production["most"]),
        set_up=algebra.decide("set_up", lots, [*NODE, "process"], whole=True),
        sent=algebra.decide("sent", lanes, [*LINK, "mode"], upper=lanes["most"]),
        in_use=algebra.decide("in_use", contracts, LANE, whole=True),
        held=algebra.decide("held", flows.stock, NODE, upper=flows.stock["most"]),
        initial=algebra.decide("initial", initial, NODE, upper=initial["initial"]),
        short=algebra.decide("short", optional, DEMAND, upper=optional["quantity"]),
    )
