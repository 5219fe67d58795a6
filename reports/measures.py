"""A run's objectives as a reader meets them: their names, units, senses and prices."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..methods.pareto import non_dominated
from ..methods.prices import price_ranges
from ..results.results import Results
from .words import PERCENTAGE_POINT, capital, counted, distinct_amounts, percent, percents, rate, rounded

USUAL_UNITS = {"distance": "km"}
SAME_UNIT = {"profit": "cost", "cost": "profit", "tail_cost": "cost"}


def label(results: Results, objective: str) -> str:
    return results.model.objectives[objective].label


def unit(results: Results, objective: str) -> str:
    if is_share(results, objective):
        return ""
    units = USUAL_UNITS | results.settings()["units"]
    return units.get(objective) or units.get(SAME_UNIT.get(objective, ""), "")


def is_share(results: Results, objective: str) -> bool:
    return objective in results.model.objectives and results.model.objectives[objective].share


def column(results: Results, objective: str, values: Sequence[float]) -> list[str]:
    return percents(values) if is_share(results, objective) else distinct_amounts(values)


def money_of(results: Results, scenario: str) -> str:
    """In `design` and `location`, the objective that counts the money."""
    return "profit" if "profit" in results.settings(scenario)["objectives"] else "cost"


def titled(results: Results, objective: str) -> str:
    return capital(label(results, objective)) + f" ({unit(results, objective)})" * bool(
        unit(results, objective)
    )


def measured(results: Results, objective: str, value: float, digits: int = 3) -> str:
    if is_share(results, objective):
        return percent(value)
    return f"{rounded(value, digits)} {unit(results, objective)}".strip()


def goods(results: Results, quantity: float) -> str:
    return f"{rounded(quantity)} {goods_unit(results)}"


def goods_unit(results: Results) -> str:
    return unit(results, "quantity") or "units"


def change(results: Results, objective: str, value: float, before: float) -> str:
    """A change in an objective, in words, such as "1,200 EUR (4%) more cost" or "coverage up from 57% to 98%"."""
    if abs(value - before) <= 1e-9 * abs(before):
        return f"the same {label(results, objective)}"
    if is_share(results, objective):
        return f"{label(results, objective)} {'up' if value > before else 'down'} from {' to '.join(percents([before, value]))}"
    share = f" ({percent(abs((value - before) / before))})" if before > 0 else ""
    more = "more" if value > before else "less"
    return f"{measured(results, objective, abs(value - before))}{share} {more} {label(results, objective)}"


def sign(results: Results, objective: str) -> int:
    return -1 if results.model.objectives[objective].maximised else 1


def prices(results: Results, scenario: str) -> dict[str, float]:
    return results.settings(scenario).get("prices", {})  # 0.2.0 stored none


def objectives_money_first(results: Results, scenario: str) -> list[str]:
    """A scenario's objectives, with the one in money first.

    With prices, that is the one that they are in. Otherwise the model's order is used.
    """
    asked, priced = results.settings(scenario)["objectives"], prices(results, scenario)
    listed = [name for name in results.model.objectives if name in asked]
    return list(dict.fromkeys([*asked[: bool(priced)], *priced, *listed]))


def price_unit(results: Results, paid: str, priced: str) -> str:
    per = PERCENTAGE_POINT if is_share(results, priced) else unit(results, priced)
    return rate(unit(results, paid), per, label(results, priced))


def price_step(results: Results, objective: str) -> float:
    """How much of an objective a price is quoted for. The setting `prices` is always for 1 of it."""
    return 0.01 if is_share(results, objective) else 1


def shown_prices(results: Results, scenario: str) -> dict[str, float]:
    return {
        name: float(f"{price * price_step(results, name):.12g}")
        for name, price in prices(results, scenario).items()
    }


def steps(results: Results, scenario: str) -> pd.DataFrame:
    """The non-dominated plans of all the scenario's methods, sorted by the first objective.

    With two objectives, the column `price` has the marginal rate from the previous plan: what the first objective
    loses for each unit that the second gains.
    """
    names, points = objectives_money_first(results, scenario), results.points(scenario)
    minimised = points[names] * [sign(results, name) for name in names]
    minimised = minimised.iloc[non_dominated(minimised.to_numpy())].sort_values(names)
    step = minimised.diff()
    return points.loc[minimised.index].assign(
        price=-step[names[0]] / step[names[1]] if len(names) == 2 else math.nan
    )


def best_price_ranges(results: Results, points: pd.DataFrame) -> dict[int, tuple[float, float]]:
    """For each plan, the range of the second objective's price, as it is quoted, in which it is the best.

    A plan that is best at no price is left out, and equal plans share their range. Any further objective counts
    at the study's price, or else at 0.
    """
    scenario = points["scenario"].iloc[0]
    money, *others = objectives_money_first(results, scenario)
    if not others:
        return {}
    weights = {money: 1.0} | {name: prices(results, scenario).get(name, 0.0) for name in others[1:]}
    paid = points[list(weights)].to_numpy() @ [
        weight * sign(results, name) for name, weight in weights.items()
    ]
    priced = sign(results, others[0]) * points[others[0]].to_numpy() / price_step(results, others[0])
    found = {}
    for at, between in enumerate(price_ranges(paid, priced)):
        if between:
            equal = (abs(paid - paid[at]) <= 1e-9 * abs(paid[at])) & (
                abs(priced - priced[at]) <= 1e-9 * abs(priced[at])
            )
            found |= dict.fromkeys(points["point"][equal], between)
    return found


def span(low: float, high: float) -> str:
    if math.isinf(high):
        return f"{rounded(low)} or more" if low else "any price"
    return rounded(low) if rounded(low) == rounded(high) else f"{rounded(low)} to {rounded(high)}"


OMITTED_COST = "One-off costs left out"


def omitted_cost(results: Results, scenario: str) -> str:
    """The opening and closing costs that a scenario's plans do not pay, or an empty string."""
    omitted = results.scenarios[scenario].get("omitted_cost")
    return measured(results, "cost", omitted) if omitted else ""


def flaw_of_today(today: Mapping[str, Any]) -> str:
    """Why a comparison with this baseline is not fair, or an empty string."""
    if today.get("for_other_demand"):
        return "is for another demand"
    broken = today.get("broken_constraints")
    return f"breaks {counted(broken, 'constraint')}" if broken else ""


def gap_text(gap: float | None) -> str:
    return "" if gap is None else percent(round(gap, 6))
