"""The report: one HTML file that needs no network."""

import functools
import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from ..results.results import Results
from . import charts, story
from .views import View
from .words import amount

# Plans beyond this many bytes of panels are listed, but not drawn.
DETAIL_BYTES = 8_000_000
MAX_DETAILED = 150


def _asset(name: str) -> str:
    return (files("chainfront.reports") / "assets" / name).read_text(encoding="utf-8")


@functools.cache
def _templates() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_function"] = _compact_json
    return environment


def _macros() -> Any:
    return _templates().get_template("panels.html").module


def render(template: str, **content: Any) -> str:
    plotly = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    assets = {"style": _asset("report.css"), "script": _asset("report.js"), "plotly": plotly}
    return _templates().get_template(template).render(panels=_macros().panels, **assets, **content)


def write_page(results: Results, path: Path) -> None:
    view, lead = story.view_of(results), results.summary["recommended"]
    solved = [name for name, headlines in results.scenarios.items() if "recommended" in headlines]

    recommended = [results.scenarios[name]["recommended"]["point"] for name in solved]
    plans, size = {}, 0
    for point in list(dict.fromkeys([*recommended, *_spread(list(results.front["point"]))]))[:MAX_DETAILED]:
        if size < DETAIL_BYTES:
            plans[point] = _macros().plan(**_plan(results, view, point), recommended=point in recommended)
            size += len(plans[point])

    page = render(
        "report.html",
        title=f"{results.run['study']}: {results.model.title}",
        results=results,
        lead=lead,
        sentences=story.recommendation(results, lead["scenario"]),
        warnings=story.warnings(results),
        proof=story.proof(results),
        overview=[*view.study_panels(), charts.scenario_grid(results)] if len(results.scenarios) > 1 else [],
        scenarios=[_scenario(results, view, name) for name in solved[:MAX_DETAILED]],
        plans=plans,
        land=view.atlas.land() if view.atlas else "",
    )
    path.write_text(page, encoding="utf-8")


def _compact_json(value: Any, **ignored: Any) -> str:
    text = json.dumps(value, separators=(",", ":"), default=lambda number: number.item())
    return json.dumps(
        json.loads(text, parse_constant=lambda _: None), separators=(",", ":")
    )  # NaN is not JSON


def _spread(points: list[int]) -> list[int]:
    """Coarse to fine, so that the plans drawn cover the whole front even if not all fit."""
    return [point for stride in (16, 4, 1) for point in points[::stride]]


def _plan(results: Results, view: View, point: int) -> dict[str, Any]:
    row = results.row(point)
    own = view.plan_panels(point)
    common = [*charts.part_bars(results, point), *charts.figure_grid(results, point)]
    return {
        "row": row,
        "decision": " ".join([view.decision(point), *view.remarks(point)]),
        "cards": [(story.titled(results, name), amount(row[name])) for name in results.objectives],
        "items": [
            *(panel for panel in own if not panel.wide),
            *common,
            *(panel for panel in own if panel.wide),
        ],
    }


def _scenario(results: Results, view: View, name: str) -> dict[str, Any]:
    points, first = results.points(name), story.traded(results, name)[0]
    table = story.front_table(
        results, points.sort_values(first, ascending=story.sign(results, first) > 0, kind="stable"), False
    )
    priced = any(title.startswith("Step") for title in table.header)
    caption = "A step's price compares a plan with the one before it on the front." * priced
    chart = charts.front_chart(results, name)
    return {
        "name": name,
        "points": list(points["point"]),
        "sentences": story.recommendation(results, name),
        "front": [*filter(None, [chart]), replace(table, title="The plans", caption=caption)],
        "after": [
            *view.front_panels(name),
            *charts.indicator_grid(results, name),
            *charts.convergence_chart(results, name),
        ],
    }
