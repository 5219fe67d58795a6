"""The constraints of the table `limits`. Each limit is a family of its own, so that a message can name it."""

import math
from typing import Any

import pandas as pd

from ...algebra import LinearExpr, Variables
from ..data.periods import WHEN
from .variables import DesignModel


def respect_limits(model: DesignModel) -> None:
    net = model.net
    for limit in net.limits.itertuples():
        rows = net.periods if pd.isna(limit.period) else net.periods[net.periods["period"] == limit.period]
        if limit.of != "open":
            rows = rows.merge(net.futures[["future"]], how="cross")
        if limit.each == "true":
            rows = net.sites_of(limit).merge(rows, how="cross")
        count = _counted(model, limit).per(rows)
        if limit.penalty < math.inf:
            _pay_if_broken(model, limit, rows, count)
        else:
            _hold(model, limit, rows.drop(columns="discount"), count)


def _hold(model: DesignModel, limit: Any, rows: pd.DataFrame, count: LinearExpr) -> None:
    name = limit.limit.replace("{", "{{").replace("}", "}}")
    if limit.min > 0:
        missed = rows, f"the limit '{name}' would have to fall below its min of {limit.min:,.10g} by {{}}"
        model.builder.add_constraints(f"min of {limit.limit}", count >= limit.min, elastic=missed)
    if limit.max < math.inf:
        passed = rows, f"the limit '{name}' would have to exceed its max of {limit.max:,.10g} by {{}}"
        model.add_capacity(f"max of {limit.limit}", count, rows.assign(max=limit.max)["max"], None, passed)


def _pay_if_broken(model: DesignModel, limit: Any, rows: pd.DataFrame, count: LinearExpr) -> None:
    builder, keys = model.builder, [key for key in rows if key != "discount"]
    if limit.min > 0:
        under = builder.add_variables(f"under {limit.limit}", rows, keys, upper=limit.min)
        builder.add_constraints(f"min of {limit.limit}", count + under.times() >= limit.min)
        model.charges.append((under, limit.penalty))
    excess = builder.upper_bound(count) - limit.max
    if (can_exceed := excess > 0).any():
        over = builder.add_variables(f"over {limit.limit}", rows[can_exceed], keys, upper=excess[can_exceed])
        builder.add_constraints(f"max of {limit.limit}", count.where(can_exceed) - over.times() <= limit.max)
        model.charges.append((over, limit.penalty))


def _counted(model: DesignModel, limit: Any) -> Variables:
    every = {"open": model.is_open, "production": model.made}.get(limit.of, model.sent)
    counted = every.where(model.net.counted_by(limit, every.rows))
    if limit.of != "destinations":
        return counted
    keys = ["site", "destination", *WHEN]
    reaches = model.builder.add_variables(
        f"reaches for {limit.limit}", counted.rows[keys].drop_duplicates(), keys, upper=1, integer=True
    )
    model.add_linking(
        f"sent_if_reached for {limit.limit}",
        counted.times(),
        reaches.per(counted.rows),
        counted.rows["upper"],
    )
    return reaches
