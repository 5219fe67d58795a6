"""Gathering the outcomes of a study's scenarios into its result tables."""

import itertools
import math
import platform
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import pandas as pd

from ..methods.indicators import hypervolume, igd_plus, on_common_scale, spacing
from ..models.model import Evaluation
from ..studies.settings import PRICES
from .order_history import history_record, history_tables
from .outcome import Checked, Outcome, minimised_values
from .results import BASELINE_DETAIL, BASELINE_PLAN, FORMAT_VERSION, Results

LIBRARIES = ("chainfront", "casadi", "highspy", "linopy", "numpy", "pandas", "pyarrow")


def collect(study: str, outcomes: list[Outcome], seconds: float) -> Results:
    objectives = list(dict.fromkeys(name for outcome in outcomes for name in outcome.case.settings.reported))
    numbers = itertools.count(1)
    front, payoff, scenarios = [], [], {}
    plans: dict[str, list[pd.DataFrame]] = defaultdict(list)
    details: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def values(point: Checked) -> dict[str, float]:
        known = point.evaluation.objectives  # another scenario's objective may have no value in this one
        return {name: float(f"{known.get(name, math.nan):.13g}") for name in objectives}

    for outcome in outcomes:
        name, rows = outcome.case.name, []
        for point in outcome.points:
            number, verdict = next(numbers), {"status": point.candidate.status, "gap": point.candidate.gap}
            rows.append(
                {"scenario": name, "method": point.method, "point": number, **values(point), **verdict}
            )
            for into, tables in (
                (plans, point.candidate.plan),
                (details, _details(point.evaluation, point.candidate.figures)),
            ):
                for table, frame in tables.items():
                    into[table].append(_with_first(frame, point=number))
        for method, result in outcome.found.items():
            for table, frame in result.tables.items():
                details[table].append(_with_first(frame, scenario=name, method=method))
        of_history = history_tables(outcome, outcomes[: outcomes.index(outcome)])
        for table, frame in (outcome.examined | _baseline_tables(outcome) | of_history).items():
            details[table].append(_with_first(frame, scenario=name))
        if (
            len(outcome.found.keys() - {PRICES}) > 1
            and len(outcome.case.settings.objectives) > 1
            and outcome.points
        ):
            details["indicators"].append(_with_first(_indicators(outcome), scenario=name))
        front += rows
        payoff += [{"scenario": name, "first": first, **values(row)} for first, row in outcome.payoff.items()]
        scenarios[name] = _headlines(outcome, rows)

    return Results(
        front=pd.DataFrame(front),
        payoff=pd.DataFrame(payoff, columns=["scenario", "first", *objectives]),
        plans={name: pd.concat(frames, ignore_index=True) for name, frames in plans.items()},
        details={name: pd.concat(frames, ignore_index=True) for name, frames in details.items()},
        instance={name: table for name, table in outcomes[0].case.instance.items() if len(table)},
        summary=_summary(outcomes, scenarios),
        run=_record(study, outcomes, seconds),
    )


def _with_first(frame: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    return frame.assign(**columns)[[*columns, *frame.columns]]


def _baseline_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """The baseline's plan and details, so that a report can draw it like any other."""
    plan, evaluation = outcome.case.baseline_plan, outcome.case.baseline
    if plan is None or evaluation is None:
        return {}
    tables = {f"{BASELINE_PLAN}{name}": table for name, table in plan.items()}
    return tables | {f"{BASELINE_DETAIL}{name}": table for name, table in _details(evaluation, {}).items()}


def _details(evaluation: Evaluation, own_figures: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    parts = [
        (name, part, float(value))
        for name, group in evaluation.parts.items()
        for part, value in group.items()
    ]
    figures = [(name, float(value)) for name, value in {**evaluation.figures, **own_figures}.items()]
    return {
        "parts": pd.DataFrame(parts, columns=["objective", "part", "value"]),
        "figures": pd.DataFrame(figures, columns=["figure", "value"]),
        **evaluation.details,
    }


def _indicators(outcome: Outcome) -> pd.DataFrame:
    """Quality indicators for each method's front.

    IGD+ needs a reference front, so it is given only if `epsilon` ran to completion.
    """
    by_method = {
        method: [point for point in outcome.points if point.method == method] for method in outcome.found
    }
    by_method.pop(PRICES, None)
    fronts = {
        method: minimised_values(outcome.case, points) for method, points in by_method.items() if points
    }
    scaled = dict(zip(fronts, on_common_scale(list(fronts.values())), strict=True))
    exact = scaled.get("epsilon") if "epsilon" in scaled and outcome.found["epsilon"].complete else None
    return pd.DataFrame(
        {
            "method": method,
            "points": len(front),
            "hypervolume": hypervolume(front),
            "igd_plus": math.nan if exact is None else igd_plus(front, exact),
            "spacing": spacing(front),
        }
        for method, front in scaled.items()
    )


def _headlines(outcome: Outcome, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """The summary of one scenario: how it ended, its recommended plan, its best values and its baseline."""
    headlines: dict[str, Any] = {"outcome": outcome.state, "complete": outcome.complete, "points": len(rows)}
    if baseline := outcome.case.baseline:
        values = {name: float(baseline.objectives[name]) for name in outcome.case.settings.reported}
        headlines["baseline"] = (
            values
            | {"broken_constraints": len(baseline.violations)}
            | ({"first_broken": baseline.violations[0].message} if baseline.violations else {})
            | ({"unpriced": baseline.unpriced[0].message} if baseline.unpriced else {})
            | ({"for_other_demand": True} if outcome.case.baseline_for_other_demand else {})
        )
    if outcome.case.omitted_cost:
        headlines["omitted_cost"] = outcome.case.omitted_cost
    if not rows:
        return headlines | {"message": outcome.message}
    settings = outcome.case.settings
    assert outcome.recommended
    position, reason = outcome.recommended.position, outcome.recommended.reason
    chosen = outcome.points[position]
    figures = {k: float(v) for k, v in {**chosen.evaluation.figures, **chosen.candidate.figures}.items()}
    recommended = {
        k: None if isinstance(v, float) and not math.isfinite(v) else v
        for k, v in (rows[position] | figures).items()
    }
    best = {k: (max if settings.sign(k) < 0 else min)(row[k] for row in rows) for k in settings.objectives}
    return headlines | {"recommended": recommended | {"reason": reason}, "best": best}


def _summary(outcomes: list[Outcome], scenarios: dict[str, dict[str, Any]]) -> dict[str, Any]:
    lead = next(headlines for headlines in scenarios.values() if headlines["points"])
    complete = all(outcome.complete for outcome in outcomes)
    summary = {
        "format_version": FORMAT_VERSION,
        "complete": complete,
        "repeatable": complete and all(f.repeatable for outcome in outcomes for f in outcome.found.values()),
        "points": sum(headlines["points"] for headlines in scenarios.values()),
        "recommended": lead["recommended"],
        **{key: lead[key] for key in ("best", "baseline", "omitted_cost") if key in lead},
    }
    return summary | ({"scenarios": scenarios} if len(scenarios) > 1 else {})


def _record(study: str, outcomes: list[Outcome], seconds: float) -> dict[str, Any]:
    scenarios = {
        outcome.case.name: {
            **outcome.case.asked,
            "settings": outcome.case.settings.resolved(),
            "data_hash": outcome.case.data_hash,
            **history_record(outcome),
            **outcome.record,
        }
        for outcome in outcomes
    }
    notes = [str(note) for outcome in outcomes for note in outcome.case.notes]
    notes += [note for outcome in outcomes for result in outcome.found.values() for note in result.notes]
    for outcome, advice in ((each, each.recommended) for each in outcomes if each.recommended):
        plan = "In the recommended plan" + f" of {outcome.case.name}" * (len(outcomes) > 1)
        notes += [f"{plan}, {note}" for note in outcome.points[advice.position].evaluation.notes]
    own = {
        name: asdict(own)
        for outcome in outcomes
        for name, own in outcome.case.settings.own_objectives.items()
    }
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "model": outcomes[0].case.settings.model.name,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 3),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in LIBRARIES}},
        "notes": list(dict.fromkeys(notes)),
        "understood": list(
            {(t["table"], t["source"]): t for outcome in outcomes for t in outcome.case.understood}.values()
        ),
        "scenarios": scenarios,
    } | ({"own_objectives": own} if own else {})
