"""From a solver's values to a plan's tables."""

from typing import Any

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY
from ....solvers.program import Program, Vector
from ...algebra import Variables, tidy, value_of
from ...model import Plan
from ..data.options import PLAN_TABLES
from .variables import SITE, DesignModel

NOISE = 1e-9  # of a flow's bound, or of all that passes a site


def simplified(model: DesignModel, program: Program, risk_level: float, x: Vector) -> Vector:
    """Remove what a solver may leave in its answer but a plan's tables cannot show, so that both have the same values."""
    x = _without_idle_sites(model, program, _without_noise(model, program, x))
    for set_exactly in model.exact_values:
        set_exactly(x)
    return _with_exact_tail(model, program, risk_level, x)


def plan_of(model: DesignModel, x: Vector) -> Plan:
    def table(amounts: Variables, **renamed: str) -> pd.DataFrame:
        values = amounts.values(x)
        keys = {renamed.get(key, key): _decoded(amounts.rows[key], values > 0) for key in amounts.keys}
        return pd.DataFrame(keys | {"quantity": tidy(values[values > 0])})

    plan = {
        "sites": _sites(model, x),
        "production": table(model.made),
        "transfers": table(model.transferred, site="origin"),
        "deliveries": table(model.delivered, site="origin", destination="customer"),
        "stock": table(model.held),
        "shortage": table(model.short),
    }
    left_out = ["future"] * (list(model.net.futures["future"]) == [ONLY])
    return {
        declared.name: plan[declared.name][[c.name for c in declared.columns if c.name not in left_out]]
        for declared in PLAN_TABLES
    }


def _decoded(key: pd.Series, chosen: Any) -> pd.Index:
    names = key.array.categories
    return names.take(key.array.codes[chosen]) if len(names) else pd.Index([], dtype="str")


def _without_noise(model: DesignModel, program: Program, x: Vector) -> Vector:
    """Zero out numerical noise, except for values that a node needs in order to balance.

    A tiny customer's goods can look like noise on a lane that could also carry a huge customer's.
    """
    x = np.where(_switched_off(model, program, x), 0, x)
    kept = x > NOISE * program.upper
    if "balance" not in program.rows:
        return x * kept
    balance = program.matrix[program.rows["balance"]].tocoo()
    amounts = balance.data * x[balance.col]
    while True:
        counted = amounts * kept[balance.col]
        surplus, passing = (
            np.bincount(balance.row, terms, balance.shape[0]) for terms in (counted, abs(counted))
        )
        lacking = np.where(abs(surplus) > NOISE * passing, -surplus, 0)[balance.row]
        # Restore the zeroed flows that help to fill a node's imbalance. A far smaller one is still noise.
        needed = balance.col[~kept[balance.col] & (amounts * lacking > 1e-7 * lacking**2)]
        if not len(needed):
            return x * kept
        kept[needed] = True


def _switched_off(model: DesignModel, program: Program, x: Vector) -> Vector:
    """The flows whose binary is 0. `evaluate` would take any trace of such a flow to mean that the binary is 1."""
    shut = np.zeros(len(x), dtype=bool)
    rows = np.concatenate([np.empty(0, int), *(program.rows[name] for name in model.linking_constraints)])
    block = program.matrix[rows]
    closed = block @ np.where(program.integer, np.round(x), 0) == 0
    shut[block[np.flatnonzero(closed)].indices] = True
    return shut & ~program.integer


def _without_idle_sites(model: DesignModel, program: Program, x: Vector) -> Vector:
    """Keep a candidate closed until it has work. A solver may open it sooner, where that is free or within the gap."""
    net, sites = model.net, model.is_open.rows[["site", "period", "status"]]
    busy = np.zeros(len(sites), dtype=bool)
    for amounts in (model.made, model.sent, model.held):
        work = amounts.per(sites, amounts.values(x))
        busy[work.row[work.weight > 0]] = True
    for limit in net.limits[(net.limits["of"] == "open") & (net.limits["min"] > 0)].itertuples():
        busy |= net.counted_by(limit, sites)
    for block in (model.is_open, model.at_level):  # an open site may be wanted for itself, as for its jobs
        gains = block.per(
            sites, np.any([o.linear[block.labels] < 0 for o in program.objectives.values()], axis=0)
        )
        busy[gains.row[gains.weight > 0]] = True
    is_open = model.is_open.values(x) > 0.5
    needed = pd.Series(busy & is_open).groupby(sites["site"]).cummax() | (sites["status"] != "candidate")
    if needed[is_open].all():
        return x
    x, sites = x.copy(), sites.assign(open=(is_open & needed).astype(float))
    for block in (model.is_open, model.at_level):
        x[block.labels] *= value_of(block.rows, sites, SITE, "open")
    for step, state in ((model.changes, model.is_open), (model.enters_level, model.at_level)):
        step = step.where(value_of(step.rows, sites.assign(new=sites["status"] == "candidate"), SITE, "new"))
        rise = state.per(step.rows) - state.delayed().per(step.rows)
        x[step.labels] = np.maximum(rise.at(x), 0)
    return x


def _with_exact_tail(model: DesignModel, program: Program, risk_level: float, x: Vector) -> Vector:
    """Set the CVaR threshold to its best value for these costs, which is their quantile."""
    if "excess" not in program.rows:
        return x
    x, threshold, excess = x.copy(), program.columns["threshold"], program.columns["excess"]
    x[threshold] = x[excess] = 0
    costs = program.matrix[program.rows["excess"]] @ x
    order = np.argsort(costs)
    below = model.net.futures["probability"].to_numpy()[order].cumsum() < risk_level
    x[threshold] = costs[order[min(below.sum(), len(order) - 1)]]
    x[excess] = np.maximum(costs - x[threshold], 0)
    return x


def _sites(model: DesignModel, x: Vector) -> pd.DataFrame:
    sites, is_open = model.is_open.rows[SITE], model.is_open.values(x) > 0.5
    chosen = model.at_level.rows[model.at_level.values(x) > 0.5].astype({"level": "str"})
    level = value_of(sites, chosen, SITE, "level", "")
    keys = {key: _decoded(sites[key], slice(None)) for key in SITE}
    return pd.DataFrame(keys).assign(open=is_open.astype(int), level=pd.array(level, dtype="str"))
