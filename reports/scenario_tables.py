"""Each scenario's recommended plan in a row, with today's beside them."""

import itertools
from typing import Any

import pandas as pd

from .measures import OMITTED_COST, flaw_of_today, is_share, titled
from .panels import Figures
from .service import deliveries, measure_of
from .views import View, today_of
from .words import capital, plural

MEANS = {"distance": "Mean km to a customer", "days": "Mean days to a customer"}


def scenario_tables(view: View) -> list[Figures]:
    results = view.results
    if len(results.scenarios) < 2:
        return []
    rows, lines, points, has_plan, titles = [], [], [], [], set()
    for name, own, point in _cases(view):
        if own is None:
            rows.append({"Scenario": name, "Status": results.scenarios[name]["outcome"]})
        else:
            title, amounts = own.lines(point)
            rows.append({"Scenario": name, **_figures(own, point)})
            lines.append({"Scenario": name, **amounts})
            titles.add(title)
        points.append(point)
        has_plan.append(own is not None)
    table = pd.DataFrame(rows)
    counts = list(dict.fromkeys(key for row in rows for key in row if key.startswith("Open ")))
    table[counts] = table[counts].fillna(0).where(pd.Series(has_plan), axis=0)
    figures = [key for key in table if key not in ("Scenario", *counts, "Status", "Gap") and table[key].any()]
    table = table.reindex(columns=["Scenario", *counts, *figures, "Status", "Gap"])
    shares = ["Gap", *(titled(results, name) for name in results.objectives if is_share(results, name))]
    caption = "Sites are those open in the last period. The gap is how much better a plan could be, at most."
    tables = [Figures("Each scenario's recommended plan", table, caption, shares, points, wide=True)]
    if len(titles) == 1:
        by_line = pd.DataFrame(lines).fillna(0)
        solved = list(itertools.compress(points, has_plan))
        basis = {" ".join(view.basis(name)) for name in results.scenarios}
        caption = (
            basis.pop() if len(basis) == 1 else "The scenarios differ in their periods or their discounting."
        )
        tables.append(
            Figures(
                f"{titles.pop()} by line", by_line.loc[:, by_line.any()], caption, points=solved, wide=True
            )
        )
    return tables


def _cases(view: View) -> list[tuple[str, View | None, int]]:
    """A row's name, the view that has its plan, and the plan's number. Today has a row for each cost that it comes to."""
    results, todays = view.results, {}
    for name, headlines in results.scenarios.items():
        values = headlines.get("baseline", {})
        key = (flaw_of_today(values), *(f"{values[k]:.9g}" for k in results.objectives if k in values))
        if key not in todays and (today := today_of(results, name)):
            todays[key] = name, today
    return [
        *(("Today" + f", in {name}" * (len(todays) > 1), today, 0) for name, today in todays.values()),
        *(
            (name, view, each["recommended"]["point"]) if "recommended" in each else (name, None, 0)
            for name, each in results.scenarios.items()
        ),
    ]


def _figures(view: View, point: int) -> dict[str, Any]:
    results, row = view.results, view.results.row(point)
    figures: dict[str, Any] = {
        f"Open {plural(kind)}": count for kind, count in view.site_counts(point).items()
    }
    figures |= {capital(titled(results, name)): row[name] for name in results.objectives}
    if (last := deliveries(view, point)) is not None and (
        length := measure_of(view, row["scenario"], [last])
    ):
        figures[MEANS[length]] = last[length] @ last["quantity"] / last["quantity"].sum()
    if point:
        figures[OMITTED_COST] = results.scenarios[row["scenario"]].get("omitted_cost", float("nan"))
    status = row["status"] if point else flaw_of_today(results.scenarios[row["scenario"]]["baseline"])
    return figures | {"Status": status, "Gap": round(row.get("gap", float("nan")), 6)}
