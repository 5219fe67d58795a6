"""Scenarios or runs side by side: their recommended plans' objectives, and which decisions changed."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ..inputs.errors import InputError
from ..inputs.tables import ONLY
from ..models.model import Plan
from ..results.results import Results
from .measures import OMITTED_COST, gap_text, is_share, measured, titled
from .panels import Grid
from .words import amount, cell_text, percent

CHANGES_LISTED = 8


@dataclass(frozen=True)
class Comparison:
    objectives: Grid
    changes: dict[str, list[str]]
    """For each case after the first, how its plan differs from the first's."""


def compare(runs: Mapping[str, Results]) -> Comparison:
    if len({results.model.name for results in runs.values()}) > 1:
        raise InputError("these runs are of different models, so they cannot be compared.")
    cases = {
        ": ".join([label] * (len(runs) > 1) + [name] * (len(results.scenarios) > 1)): (results, headlines)
        for label, results in runs.items()
        for name, headlines in results.scenarios.items()
    }
    if len(cases) < 2:
        raise InputError("there is one scenario here. Give two runs, or one with several scenarios.")
    solved = {
        label: (results, headlines["recommended"])
        for label, (results, headlines) in cases.items()
        if "recommended" in headlines
    }
    first, base = next(iter(solved.values()))
    names = [
        name for name in first.objectives if all(name in results.objectives for results in runs.values())
    ]

    def against_base(point: Mapping, name: str) -> str:
        if is_share(first, name):
            return percent(point[name], 3)
        change = (point[name] - base[name]) / abs(base[name]) if base[name] else 0
        return amount(point[name]) + f" ({'+' * (change > 0)}{percent(change)})" * (abs(change) > 1e-9)

    rows, omits = [], any("omitted_cost" in headlines for _, headlines in cases.values())
    for label, (results, headlines) in cases.items():
        point = headlines.get("recommended")
        status = (
            (point["status"] + ", incomplete" * (not headlines["complete"]))
            if point
            else headlines["outcome"]
        )
        values = [against_base(point, name) if point else "" for name in names]
        omitted = measured(results, "cost", headlines["omitted_cost"]) if "omitted_cost" in headlines else ""
        rows.append(
            [label, *values, *[omitted] * omits, status, gap_text(point.get("gap") if point else None)]
        )
    before = first.plan(base["point"])
    changes = {
        label: differences(before, results.plan(point["point"]))
        for label, (results, point) in list(solved.items())[1:]
    }
    header = ["Case", *(titled(first, name) for name in names), *[OMITTED_COST] * omits, "Status", "Gap"]
    return Comparison(Grid("", header, rows), changes)


def differences(before: Plan, after: Plan) -> list[str]:
    """How two plans differ, in lines of text: the yes-or-no decisions first, and then the largest changes of
    quantity.
    """
    lines = []
    for name in sorted(before, key=lambda name: ("quantity" in before[name], name)):
        old, new = (_amounts(plan[name]) for plan in (before, after))
        moved = {key: (old.get(key, 0), new.get(key, 0)) for key in sorted(old.keys() | new.keys())}
        moved = {key: (a, b) for key, (a, b) in moved.items() if abs(a - b) > 1e-6 * max(abs(a), abs(b))}
        for key, (a, b) in sorted(moved.items(), key=lambda item: -abs(item[1][1] - item[1][0]))[
            :CHANGES_LISTED
        ]:
            verbs = ("closed", "opened") if "open" in before[name] else ("dropped", "added")
            lines.append(
                f"{name}: {key} "
                + (f"from {amount(a)} to {amount(b)}" if "quantity" in before[name] else verbs[b > a])
            )
        if len(moved) > CHANGES_LISTED:
            lines.append(f"{name}: and {len(moved) - CHANGES_LISTED} more changes")
    return lines


def _amounts(table: pd.DataFrame) -> dict[str, float]:
    """A table's decisions by name. A trip is known by its stops, since its number means nothing."""
    if "position" in table:
        trips = table.groupby(["period", "trip", "vehicle"])["site"]
        return {
            f"period {cell_text(period)}, {vehicle}, {' → '.join(stops)}": 1.0
            for (period, _, vehicle), stops in trips
        }
    value = next((column for column in ("quantity", "open") if column in table), None)
    keys = [column for column in table if column not in (value, "arrives")]  # that follows from the lane
    return {
        ", ".join(
            "period " * (key == "period") + cell_text(row[key]) for key in keys if row[key] not in (ONLY, "")
        ): float(row[value]) if value else 1.0
        for row in table.to_dict("records")
    }
