"""The report: one HTML file that needs no network.

A script draws its first screen from JSON, and the rest is rendered here as panels.
"""

import functools
import json
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from ..results.results import Results
from . import charts, measures, narrative, questions
from .maps import MapData
from .narrative import Narrative
from .panels import Grid, Panel
from .sweep import sweep_summary
from .views import View
from .words import capital

# Plans beyond this many bytes are listed, but not drawn.
DETAIL_BYTES = 8_000_000
MAX_DETAILED = 150
ROWS_PRINTED, GRIDS_PRINTED = 8, 4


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
    """Render a template. Plotly's script is most of a page's size, so it is included only if the page has a chart."""
    page = _templates().get_template(template).render(panels=_macros().panels, asset=_asset, **content)
    if '<div class="plot"' not in page:
        return page
    plotly = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    return page.replace(
        '<script type="text/plain" id="plotly">', f'<script type="text/plain" id="plotly">{plotly}', 1
    )


def write_page(results: Results, path: Path) -> None:
    view, lead = narrative.view_of(results), results.summary["recommended"]
    solved = [name for name, headlines in results.scenarios.items() if "recommended" in headlines]
    narratives = {name: Narrative(view, name) for name in solved[:MAX_DETAILED]}
    map_data, together = MapData(results.instance.get("coordinates"), view.in_tiers), sweep_summary(view)

    points = results.front[results.front["scenario"].isin(narratives)]
    first = [point for each in narratives.values() for point in (each.recommended, *each.between)][::-1]
    order = [*(each.recommended for each in narratives.values()), *first, *_spread(list(points["point"]))]
    plans, size = {}, 0
    for point in list(dict.fromkeys(order))[:MAX_DETAILED]:
        if size < DETAIL_BYTES:
            plans[point] = _plan(narratives[results.row(point)["scenario"]], map_data, point)
            size += len(plans[point]["panels"]) + 20 * sum(
                len(f["lanes"]) for f in plans[point]["data"]["frames"]
            )
    todays = {
        name: _drawn(each.today, map_data, 0) for name, each in list(narratives.items())[:20] if each.today
    }

    sections = [_sections(each) for each in narratives.values()]
    overview = [*view.study_panels(), charts.scenario_grid(results)] if len(results.scenarios) > 1 else []
    data = {
        "objectives": {name: _objective(results, name) for name in results.objectives},
        "scenarios": [_scenario(each, todays.get(name)) for name, each in narratives.items()],
        "sweep": together and vars(together) | {"labels": list(together.labels.items())},
        "map": map_data.layout(),
    }
    page = render(
        "report.html",
        title=f"{results.run['study']}: {results.model.title}",
        results=results,
        lead=narratives[lead["scenario"]].of(lead["point"]),
        together=together,
        warnings=narrative.warnings(results),
        proof=narrative.proof(results),
        overview=overview,
        scenarios=sections,
        brief=[_short(each) for each in (*overview[-1:], *sections[0]["brief"])][:GRIDS_PRINTED],
        understood=charts.understood_grid(results),
        plans=plans,
        data=data,
    )
    path.write_text(page, encoding="utf-8")


def _compact_json(value: Any, **ignored: Any) -> str:
    text = json.dumps(value, separators=(",", ":"), default=lambda number: number.item())
    return json.dumps(
        json.loads(text, parse_constant=lambda _: None), separators=(",", ":")
    )  # NaN is not JSON


def _spread(points: list[int]) -> list[int]:
    """Order the plans from coarse to fine, so that those that are drawn cover the whole front even if not all fit."""
    return [point for stride in (16, 4, 1) for point in points[::stride]]


def _objective(results: Results, name: str) -> dict[str, Any]:
    return {
        "label": capital(measures.label(results, name)),
        "title": measures.titled(results, name),
        "unit": measures.unit(results, name),
        "sign": measures.sign(results, name),
    }


def _drawn(view: View, map_data: MapData, point: int) -> dict[str, Any]:
    drawing, parts = view.drawing(point), view.results.detail("parts", point)
    return {
        "frames": map_data.frames(drawing) if drawing else [],
        "parts": [[row.objective, capital(row.part), row.value] for row in parts.itertuples()],
    }


def _plan(writer: Narrative, map_data: MapData, point: int) -> dict[str, Any]:
    results, own = writer.results, writer.view.plan_panels(point)
    common = [*charts.part_bars(results, point), *charts.figure_grid(results, point)]
    items = [*(panel for panel in own if panel.wide), *(panel for panel in own if not panel.wide), *common]
    return {
        "data": vars(writer.of(point)) | _drawn(writer.view, map_data, point),
        "panels": _macros().panels(items),
    }


def _scenario(writer: Narrative, today: dict[str, Any] | None) -> dict[str, Any]:
    results, name, (money, *others) = writer.results, writer.scenario, writer.names
    reliable, baseline = set(writer.reliable["point"]), writer.headlines.get("baseline")
    return {
        "name": name,
        "names": writer.names,
        "recommended": writer.recommended,
        "cheapest": writer.cheapest["point"],
        "prices": measures.prices(results, name),
        "priceUnits": {other: measures.price_unit(results, money, other) for other in others},
        "line": list(measures.steps(results, name)["point"]) if len(others) == 1 else [],
        "today": {"values": baseline, "frames": [], "parts": [], **(today or {})}
        if baseline and "unpriced" not in baseline
        else None,
        "points": [
            {
                "point": row["point"],
                "values": {objective: row[objective] for objective in results.objectives},
                "reliable": row["point"] in reliable,
                "proved": row["status"] == "optimal",
                "between": writer.between.get(row["point"]),
            }
            for row in results.points(name).to_dict("records")
        ],
    }


def _sections(writer: Narrative) -> dict[str, Any]:
    results, view, name, first = writer.results, writer.view, writer.scenario, writer.names[0]
    points = results.points(name).sort_values(
        first, ascending=measures.sign(results, first) > 0, kind="stable"
    )
    plans = replace(narrative.front_table(results, points, False, technical=False), title="The plans")
    risks = [
        *questions.future_panels(results, name),
        *questions.safety_panels(results, name, view.choices()),
        *questions.stress_panels(results, name),
    ]
    solving = [
        replace(narrative.front_table(results, points, False), title="Each plan's method and status"),
        *charts.indicator_grid(results, name),
        *charts.convergence_chart(results, name),
    ]
    kept = [
        i
        for i, point in enumerate(plans.points)
        if point == writer.recommended or i % -(-len(points) // (ROWS_PRINTED - 1)) == 0
    ]
    marks = {plans.points.index(writer.recommended): ", recommended"}
    sample = replace(plans, rows=[[plans.rows[i][0] + marks.get(i, ""), *plans.rows[i][1:]] for i in kept])
    return {
        "name": name,
        "plans": [plans, *view.front_panels(name)],
        "risks": risks,
        "solving": solving,
        "brief": [*[sample] * (len(points) > 1), *risks],
    }


def _short(panel: Panel) -> Panel:
    """The panel cut down to its first rows, for the printed summary."""
    if not isinstance(panel, Grid):
        return panel
    rows: Sequence = panel.rows[:ROWS_PRINTED]
    caption = f"The first {len(rows)} of {len(panel.rows)} rows." * (len(rows) < len(panel.rows))
    return replace(panel, rows=rows, points=(), caption=caption, wide=True)
