"""The constraints of the table `limits`. Each limit is a family of its own, so that a message can name it."""

import math
from typing import Any

from ...algebra import Variables
from ..data.periods import WHEN
from .variables import DesignModel


def respect_limits(model: DesignModel) -> None:
    net = model.net
    for limit in net.limits.itertuples():
        rows = net.periods[["period"]]
        if limit.of != "open":
            rows = rows.merge(net.futures[["future"]], how="cross")
        if limit.each == "true":
            rows = net.sites_of(limit).merge(rows, how="cross")
        count, name = _counted(model, limit).per(rows), limit.limit.replace("{", "{{").replace("}", "}}")
        if limit.min > 0:
            missed = rows, f"the limit '{name}' would have to fall below its min of {limit.min:,.10g} by {{}}"
            model.builder.add_constraints(f"min of {limit.limit}", count >= limit.min, elastic=missed)
        if limit.max < math.inf:
            passed = rows, f"the limit '{name}' would have to exceed its max of {limit.max:,.10g} by {{}}"
            model.add_capacity(
                f"max of {limit.limit}", count, rows.assign(max=limit.max)["max"], None, passed
            )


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
