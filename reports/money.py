"""A plan's money by period against today: one-off and recurring cost, payback, present value and working capital."""

from typing import Any

import numpy as np
import pandas as pd

from ..results.results import Results
from .measures import measured, money_of, omitted_cost, unit
from .panels import Figures
from .views import View
from .words import cell_text, period_name, rounded

ONE_OFF = "opening and closing"


def _by_period(results: Results, point: int) -> pd.DataFrame | None:
    """For each period its `discount`, and the `one_off` and `recurring` cost. With profit, revenue counts against that."""
    if "cost_by_period" not in results.details:  # only `design` has it, and not before 0.4.0
        return None
    rows = results.detail("cost_by_period", point)
    earns = money_of(results, results.row(point)["scenario"]) == "profit"
    periods: dict[Any, dict[str, float]] = {}
    for period, part, discount, amount in zip(
        *(rows[key].tolist() for key in ("period", "part", "discount", "amount")), strict=True
    ):
        sums = periods.setdefault(period, {"discount": discount, "one_off": 0.0, "recurring": 0.0})
        sums["one_off" if part == ONE_OFF else "recurring"] += (
            -amount * earns if part == "revenue" else amount
        )
    return pd.DataFrame.from_dict(periods, orient="index")


def _plan_and_today(
    view: View, point: int, today: View | None
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    return _by_period(view.results, point), _by_period(today.results, 0) if today else None


def _net(plan: pd.DataFrame, before: pd.DataFrame) -> pd.Series:
    paid, paid_today = (each["recurring"] + each["one_off"] for each in (plan, before))
    return (paid_today - paid).mask((paid_today - paid).abs() <= 1e-9 * paid.abs(), 0)


def payback(view: View, point: int, today: View | None) -> list[str]:
    """When the savings on today have covered the one-off costs for good, before discounting.

    Nothing is said where a scenario leaves some of those costs out.
    """
    if omitted_cost(view.results, view.results.row(point)["scenario"]):
        return []
    plan, before = _plan_and_today(view, point, today)
    if plan is None or before is None or (extra := plan["one_off"] - before["one_off"]).sum() <= 0:
        return []
    money = money_of(view.results, view.results.row(point)["scenario"])
    so_far = _net(plan, before).cumsum().to_numpy()
    costs = f"One-off costs of {measured(view.results, money, extra.sum())}" + " above today's" * bool(
        before["one_off"].any()
    )
    if so_far[-1] < 0:
        saving = (before["recurring"] - plan["recurring"]).iloc[-1]
        periods = rounded(-so_far[-1] / saving, 2) if saving > 0 else ""
        more = (
            f" At the last period's saving, that takes {periods} more period{'s' * (periods != '1')}."
            * bool(periods)
        )
        return [f"{costs} are not paid back within the period{'s' * (len(plan) > 1)} planned.{more}"]
    at = max(np.flatnonzero(so_far < 0).max(initial=-1) + 1, np.flatnonzero(extra > 0).max())
    return [
        f"{costs} are paid back by the end of {period_name(plan.index[at]) if len(plan) > 1 else 'the period'}."
    ]


def money_table(view: View, point: int, today: View | None) -> list[Figures]:
    results, (plan, before) = view.results, _plan_and_today(view, point, today)
    if plan is None:
        return []
    money = money_of(results, results.row(point)["scenario"])
    sign, gain = (-1, "gain") if money == "profit" else (1, "saving")
    if before is None:
        total = sign * (plan["recurring"] + plan["one_off"])
        columns = {
            f"Recurring {money}": sign * plan["recurring"],
            "One-off cost": plan["one_off"],
            f"All {money}": total,
        }
    else:
        total = _net(plan, before)
        columns = {
            f"Recurring {money} today": sign * before["recurring"],
            f"Recurring {money}": sign * plan["recurring"],
            f"Recurring {gain}": _net(plan.assign(one_off=0), before.assign(one_off=0)),
            **({"One-off cost today": before["one_off"]} if before["one_off"].any() else {}),
            "One-off cost": plan["one_off"],
            f"Net {gain}": total,
        }
    table, several = pd.DataFrame(columns), len(plan) > 1
    table.index = table.index.map(cell_text)
    if several:
        table["Present value"] = (total * plan["discount"]).to_numpy()
        table.loc["Total"] = table.sum()
    if several and before is not None:
        table.insert(len(columns), "Cumulative", [*total.cumsum(), np.nan])
    what = money if before is None else f"{gain} on today"
    value = f"The present value of the {what} is {measured(results, money, total @ plan['discount'])}."
    caption = [
        *payback(view, point, today),
        value * several,
        "Only that column is discounted." * bool((plan["discount"] != 1).any()),
    ]
    if omitted := omitted_cost(results, results.row(point)["scenario"]):
        caption.append(f"It leaves out {omitted} of opening and closing costs.")
    title = f"Plan {point}{' against today' * (before is not None)}, by period{_in(unit(results, money))}"
    return [
        Figures(
            title,
            table.rename_axis("Period").reset_index(),
            " ".join(filter(None, caption)),
            totalled=several,
            wide=True,
        )
    ]


def working_capital(view: View, point: int, today: View | None) -> list[Figures]:
    results = view.results
    if "working_capital" not in results.details:
        return []
    titles = {"closing_stock": "Closing stock", "safety_stock": "Safety stock", "in_transit": "On the way"}
    own = results.detail("working_capital", point).set_index("period").rename(columns=titles)
    table = own.loc[:, own.any()].assign(Total=own.sum(axis=1))
    if today and "working_capital" in today.results.details:
        before = today.results.detail("working_capital", 0).set_index("period").sum(axis=1)
        table = table.assign(Today=before, Change=table["Total"] - before)
    if not table.any(axis=None):
        return []
    unknown = " Goods on the way are left out, as the length of a period is not known." * bool(
        own.isna().any(axis=None)
    )
    caption = f"Stock at the products' value. It is money tied up: the cost counts only the charges for holding it.{unknown}"
    title = f"Working capital in stock, plan {point}{_in(unit(results, money_of(results, results.row(point)['scenario'])))}"
    return [
        Figures(
            title, table.set_axis(table.index.map(cell_text)).rename_axis("Period").reset_index(), caption
        )
    ]


def lines_table(view: View, point: int, today: View | None) -> list[Figures]:
    """The plan's cost line by line: against today's, or else with each line's share."""
    title, lines = view.lines(point)
    own = f"Plan {point}"
    table = pd.DataFrame(({"Today": today.lines(0)[1]} if today else {}) | {own: lines}, dtype=float).fillna(
        0
    )
    if not (today or table[own].any()):
        return []
    table = pd.concat([table[table.any(axis=1)], table.sum().to_frame("Total").T])
    if today:
        change = table[own] - table["Today"]
        table["Change"] = change.mask(change.abs() <= 1e-9 * table["Today"].abs(), 0)
    elif (table[own] > 0).all():
        table["Share"] = table[own] / table.loc["Total", own]
    caption = " ".join(view.basis(view.results.row(point)["scenario"]))
    return [
        Figures(
            f"{title} by line", table.rename_axis("Line").reset_index(), caption, ["Share"], totalled=True
        )
    ]


def _in(currency: str) -> str:
    return f" ({currency})" * bool(currency)
