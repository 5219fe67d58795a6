"""From a solver's values to a plan's tables."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY
from ....solvers.program import Program, Vector
from ...algebra import Variables, tidy, value_of
from ...model import Plan
from ..data.options import PLAN_TABLES
from .variables import SITE, Decisions

DUST = 1e-9  # of a flow's bound, or of all that passes a site


def simplified(the: Decisions, program: Program, risk_level: float, x: Vector) -> Vector:
    """The values that the plan's tables imply, where a solver was free to leave them slack."""
    return _with_exact_tail(
        the, program, risk_level, _without_idle_sites(the, _without_dust(the, program, x))
    )


def plan_of(the: Decisions, x: Vector) -> Plan:
    def table(amounts: Variables, **renamed: str) -> pd.DataFrame:
        values = amounts.values(x)
        keys = {renamed.get(key, key): _decoded(amounts.rows[key], values > 0) for key in amounts.keys}
        return pd.DataFrame(keys | {"quantity": tidy(values[values > 0])})

    plan = {
        "sites": _sites(the, x),
        "production": table(the.made),
        "transfers": table(the.transferred, site="origin"),
        "deliveries": table(the.delivered, site="origin", destination="customer"),
        "stock": table(the.held),
        "shortage": table(the.short),
    }
    left_out = ["future"] * (list(the.net.futures["future"]) == [ONLY])
    return {
        declared.name: plan[declared.name][[c.name for c in declared.columns if c.name not in left_out]]
        for declared in PLAN_TABLES
    }


def _decoded(key: pd.Series, chosen: Any) -> pd.Index:
    names = key.array.categories
    return names.take(key.array.codes[chosen]) if len(names) else pd.Index([], dtype="str")


def _without_dust(the: Decisions, program: Program, x: Vector) -> Vector:
    """Values next to nothing become 0, but for those that a site needs to balance.

    A tiny customer's goods are next to nothing on a lane that could carry a huge customer's too.
    """
    x = np.where(_shut(the, program, x), 0, x)
    kept = x > DUST * program.upper
    if "balance" not in program.rows:
        return x * kept
    balance = program.matrix[program.rows["balance"]].tocoo()
    amounts = balance.data * x[balance.col]
    while True:
        counted = amounts * kept[balance.col]
        surplus, passing = (
            np.bincount(balance.row, terms, balance.shape[0]) for terms in (counted, abs(counted))
        )
        lacking = np.where(abs(surplus) > DUST * passing, -surplus, 0)[balance.row]
        # An amount far below what is lacking is noise, and would only unbalance its other end.
        needed = balance.col[~kept[balance.col] & (amounts * lacking > 1e-7 * lacking**2)]
        if not len(needed):
            return x * kept
        kept[needed] = True


def _shut(the: Decisions, program: Program, x: Vector) -> Vector:
    """The flows that a yes-or-no decision forbids. `evaluate` would take any trace of one as that decision's yes."""
    shut = np.zeros(len(x), dtype=bool)
    gates = np.concatenate([np.empty(0, int), *(program.rows[name] for name in the.gates)])
    block = program.matrix[gates]
    closed = block @ np.where(program.integer, np.round(x), 0) == 0
    shut[block[np.flatnonzero(closed)].indices] = True
    return shut & ~program.integer


def _without_idle_sites(the: Decisions, x: Vector) -> Vector:
    """A solver may open a candidate before it has any work, where that is free or within the gap."""
    net, sites = the.net, the.is_open.rows[["site", "period", "status"]]
    busy = np.zeros(len(sites), dtype=bool)
    for amounts in (the.made, the.sent, the.held):
        work = amounts.per(sites, amounts.values(x))
        busy[work.row[work.weight > 0]] = True
    for limit in net.limits[(net.limits["of"] == "open") & (net.limits["min"] > 0)].itertuples():
        busy |= net.at(limit, sites)
    is_open = the.is_open.values(x) > 0.5
    needed = pd.Series(busy & is_open).groupby(sites["site"]).cummax() | (sites["status"] != "candidate")
    if needed[is_open].all():
        return x
    x, sites = x.copy(), sites.assign(open=(is_open & needed).astype(float))
    for block in (the.is_open, the.at_level):
        x[block.labels] *= value_of(block.rows, sites, SITE, "open")
    for step, state in ((the.changes, the.is_open), (the.enters_level, the.at_level)):
        step = step.where(value_of(step.rows, sites.assign(new=sites["status"] == "candidate"), SITE, "new"))
        rise = state.per(step.rows) - state.delayed().per(step.rows)
        x[step.labels] = np.maximum(rise.matrix(len(x)) @ x, 0)
    return x


def _with_exact_tail(the: Decisions, program: Program, risk_level: float, x: Vector) -> Vector:
    """The threshold that is best for these costs is their quantile."""
    if "excess" not in program.rows:
        return x
    x, threshold, excess = x.copy(), program.columns["threshold"], program.columns["excess"]
    x[threshold] = x[excess] = 0
    costs = program.matrix[program.rows["excess"]] @ x
    order = np.argsort(costs)
    below = the.net.futures["probability"].to_numpy()[order].cumsum() < risk_level
    x[threshold] = costs[order[min(below.sum(), len(order) - 1)]]
    x[excess] = np.maximum(costs - x[threshold], 0)
    return x


def _sites(the: Decisions, x: Vector) -> pd.DataFrame:
    sites, is_open = the.is_open.rows[SITE], the.is_open.values(x) > 0.5
    chosen = the.at_level.rows[the.at_level.values(x) > 0.5].astype({"level": "str"})
    level = value_of(sites, chosen, SITE, "level", "")
    keys = {key: _decoded(sites[key], slice(None)) for key in SITE}
    return pd.DataFrame(keys).assign(open=is_open.astype(int), level=pd.array(level, dtype="str"))
