"""Gathering the outcomes of a study's scenarios into its result tables."""

import itertools
import math
import platform
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Literal

import pandas as pd

from ..methods.indicators import hypervolume, igd_plus, on_common_scale, spacing
from ..methods.pareto import non_dominated
from ..models.model import Findings
from ..studies.study import Study
from ..tasks.recommend import recommend
from ..tasks.validate import Case
from ..tasks.verify import Checked, minimised_values
from .results import FORMAT_VERSION, Results

LIBRARIES = ("chainfront", "casadi", "highspy", "linopy", "numpy", "pandas", "pyarrow")


@dataclass(frozen=True, eq=False)
class Outcome:
    """How one scenario ended."""

    case: Case
    state: Literal["solved", "infeasible", "no plan"]
    message: str = ""
    points: list[Checked] = field(default_factory=list)
    payoff: dict[str, Checked] = field(default_factory=dict)
    found: dict[str, Findings] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    """Solvers and timings, for `run.json`."""

    @property
    def complete(self) -> bool:
        return self.state != "no plan" and all(findings.complete for findings in self.found.values())

    @property
    def agreed(self) -> bool:
        rows = list(self.payoff.values())
        proved = all(row.candidate.status == "optimal" for row in rows)
        return (
            len(rows) > 1
            and proved
            and len(non_dominated(minimised_values(self.case, rows + self.points))) == 1
        )


def collect(study: Study, outcomes: list[Outcome], seconds: float) -> Results:
    objectives = list(dict.fromkeys(name for outcome in outcomes for name in outcome.case.settings.reported))
    numbers = itertools.count(1)
    front, payoff, scenarios = [], [], {}
    plans: dict[str, list[pd.DataFrame]] = defaultdict(list)
    details: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def values(point: Checked) -> dict[str, float]:
        return {name: float(f"{point.evaluation.objectives[name]:.13g}") for name in objectives}

    for outcome in outcomes:
        name, rows = outcome.case.name, []
        for point in outcome.points:
            number, verdict = next(numbers), {"status": point.candidate.status, "gap": point.candidate.gap}
            rows.append(
                {"scenario": name, "method": point.method, "point": number, **values(point), **verdict}
            )
            for into, tables in ((plans, point.candidate.plan), (details, _details(point))):
                for table, frame in tables.items():
                    into[table].append(_with_first(frame, point=number))
        for method, findings in outcome.found.items():
            for table, frame in findings.tables.items():
                details[table].append(_with_first(frame, scenario=name, method=method))
        if len(outcome.found) > 1 and len(outcome.case.settings.objectives) > 1 and outcome.points:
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


def _details(point: Checked) -> dict[str, pd.DataFrame]:
    evaluation = point.evaluation
    parts = [
        (name, part, float(value))
        for name, group in evaluation.parts.items()
        for part, value in group.items()
    ]
    figures = [
        (name, float(value)) for name, value in {**evaluation.figures, **point.candidate.figures}.items()
    ]
    return {
        "parts": pd.DataFrame(parts, columns=["objective", "part", "value"]),
        "figures": pd.DataFrame(figures, columns=["figure", "value"]),
        **evaluation.details,
    }


def _indicators(outcome: Outcome) -> pd.DataFrame:
    """IGD+ needs a reference, which is the exact front where there is a complete one."""
    by_method = {
        method: [point for point in outcome.points if point.method == method] for method in outcome.found
    }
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
    headlines: dict[str, Any] = {"outcome": outcome.state, "complete": outcome.complete, "points": len(rows)}
    if today := outcome.case.baseline:
        values = {name: float(today.objectives[name]) for name in outcome.case.settings.reported}
        headlines["baseline"] = (
            values
            | {"broken_constraints": len(today.violations)}
            | ({"first_broken": today.violations[0]} if today.violations else {})
        )
    if not rows:
        return headlines | {"message": outcome.message}
    settings = outcome.case.settings
    position, reason = recommend(outcome.case, outcome.points, outcome.agreed)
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
        **{key: lead[key] for key in ("best", "baseline") if key in lead},
    }
    return summary | ({"scenarios": scenarios} if len(scenarios) > 1 else {})


def _record(study: Study, outcomes: list[Outcome], seconds: float) -> dict[str, Any]:
    scenarios = {
        scenario.name: {
            "swept": dict(scenario.swept),
            "settings": outcome.case.settings.resolved(),
            **(
                {"what_if": scenario.what_if.model_dump(mode="json", exclude_defaults=True)}
                if scenario.what_if
                else {}
            ),
            "data_hash": outcome.case.data_hash,
            **outcome.record,
        }
        for scenario, outcome in zip(study.scenarios, outcomes, strict=True)
    }
    notes = [str(note) for outcome in outcomes for note in outcome.case.notes]
    notes += [note for outcome in outcomes for findings in outcome.found.values() for note in findings.notes]
    return {
        "format_version": FORMAT_VERSION,
        "study": study.name,
        "model": outcomes[0].case.settings.model.name,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 3),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in LIBRARIES}},
        "notes": list(dict.fromkeys(notes)),
        "scenarios": scenarios,
    }
