"""The report: one HTML file that needs no network.

A script draws its first screen from JSON, and the rest is rendered here as panels.
"""

import functools
import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from ..results.manifest import LARGE_CHANGE_NOTE
from ..results.results import Results
from . import charts, measures, money, narrative, questions
from .assumptions import assumptions, scenario_inputs
from .maps import MapData
from .narrative import Narrative
from .scenario_tables import scenario_tables
from .scripts import asset, script
from .service import service_tables
from .sweep import SweepSummary, sweep_summary
from .views import View, view_of
from .words import capital

# Plans beyond this many bytes are listed, but not drawn.
DETAIL_BYTES = 16_000_000
LANE_BYTES = 50
MAX_DETAILED = 150
# Notes that start like this concern the advice itself, so they are shown as warnings.
WARNING_NOTES = (LARGE_CHANGE_NOTE, "In the recommended plan")


@functools.cache
def _templates() -> Environment:
    environment = Environment(
        loader=FunctionLoader(asset),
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
    page = (
        _templates()
        .get_template(template)
        .render(panels=_macros().panels, asset=asset, script=script, **content)
    )
    if '<div class="plot"' not in page:
        return page
    plotly = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    return page.replace(
        '<script type="text/plain" id="plotly">', f'<script type="text/plain" id="plotly">{plotly}', 1
    )


def write_page(results: Results, path: Path) -> None:
    view, lead = view_of(results), results.summary["recommended"]
    solved = [name for name, headlines in results.scenarios.items() if "recommended" in headlines]
    narratives = {name: Narrative(view, name) for name in solved[:MAX_DETAILED]}
    map_data, together = MapData(results.instance.get("coordinates"), view.in_tiers), sweep_summary(view)

    points = results.front[results.front["scenario"].isin(narratives)]
    first = [point for each in narratives.values() for point in (each.recommended, *each.between)][::-1]
    order = [*(each.recommended for each in narratives.values()), *first, *_spread(list(points["point"]))]
    plans, todays, size = {}, {}, 0
    for point in list(dict.fromkeys(order))[:MAX_DETAILED]:
        if size < DETAIL_BYTES:
            writer = narratives[name := results.row(point)["scenario"]]
            plans[point] = _plan(writer, map_data, point)
            size += sum(map(len, plans[point]["parts"].values())) + _bytes(plans[point]["data"])
            if writer.today and point == writer.recommended:
                todays[solved.index(name)] = today = _drawn(writer.today, map_data, 0)
                size += _bytes(today)
    if view.drawn(lead["point"]) and "customer" in results.instance.get("demand", ()):
        map_data.add_customers(results.instance["demand"]["customer"])

    notes = results.run["notes"]
    data = {
        "study": results.run["study"],
        "objectives": {name: _objective(results, name) for name in results.objectives},
        "goods": measures.goods_unit(results),
        "currency": measures.unit(results, view.itemised(lead["scenario"])),
        "several": len(results.scenarios) > 1,
        "scenarios": [_scenario(each) | {"index": at} for at, each in enumerate(narratives.values())],
        "sweep": together and _sweep(results, together),
        "warnings": [
            *narrative.warnings(results, hints=False),
            *(note for note in notes if note.startswith(WARNING_NOTES)),
        ],
        "proof": narrative.proof(results),
        "map": map_data.layout() | {"time": view.time_title},
    }
    page = render(
        "report.html",
        title=f"{results.run['study']}: {results.model.title}",
        results=results,
        lead=plans[lead["point"]]["data"],
        together=together,
        notes=[note for note in notes if not note.startswith(WARNING_NOTES)],
        overview=[*(table.grid for table in scenario_tables(view)), *view.study_panels()]
        if data["several"]
        else [],
        scenarios=[_sections(each) for each in narratives.values()],
        understood=charts.understood_grid(results),
        plans=plans,
        todays=todays,
        data=data,
    )
    path.write_text(page, encoding="utf-8")


def _bytes(drawn: dict[str, Any]) -> int:
    return LANE_BYTES * sum(len(frame["lanes"]) for frame in drawn["frames"])


def _sweep(results: Results, together: SweepSummary) -> dict[str, Any]:
    unproved = sum(results.row(point)["status"] != "optimal" for point in together.labels)
    doubt = f"Not proved best: {unproved} of these {len(together.labels)} plans." * bool(unproved)
    return vars(together) | {"labels": list(together.labels.items()), "doubt": doubt}


def _compact_json(value: Any, **ignored: Any) -> str:
    text = json.dumps(value, separators=(",", ":"), default=lambda number: number.item())
    # NaN is not JSON, so it becomes null.
    return json.dumps(json.loads(text, parse_constant=lambda _: None), separators=(",", ":"))


def _spread(points: list[int]) -> list[int]:
    """Order the plans from coarse to fine, so that those that are drawn cover the whole front even if not all fit."""
    return [point for stride in (16, 4, 1) for point in points[::stride]]


def _objective(results: Results, name: str) -> dict[str, Any]:
    return {
        "label": capital(measures.label(results, name)),
        "title": measures.titled(results, name),
        "unit": measures.unit(results, name),
        "sign": measures.sign(results, name),
        "share": measures.is_share(results, name),
        "step": measures.price_step(results, name),
    }


def _drawn(view: View, map_data: MapData, point: int) -> dict[str, Any]:
    drawing = view.drawn(point)
    return {
        "frames": map_data.frames(drawing) if drawing else [],
        "lines": list(view.lines(point)[1].items()),
    }


def _plan(writer: Narrative, map_data: MapData, point: int) -> dict[str, Any]:
    view, today, own = writer.view, writer.today, writer.view.plan_panels(point)
    common = [*charts.part_bars(view, point), *charts.figure_grid(view, point)]
    tables = (money.money_table, money.lines_table, money.working_capital)
    parts = {
        "money": [table.grid for make in tables for table in make(view, point, today)],
        "service": [table.grid for table in service_tables(view, point, today)],
        "detail": [
            *(panel for panel in own if panel.wide),
            *(panel for panel in own if not panel.wide),
            *common,
        ],
    }
    return {
        "data": vars(writer.of(point)) | _drawn(view, map_data, point),
        "parts": {name: _macros().panels(items) for name, items in parts.items()},
    }


def _scenario(writer: Narrative) -> dict[str, Any]:
    results, name, (paid, *others) = writer.results, writer.scenario, writer.names
    reliable, baseline = set(writer.reliable["point"]), writer.headlines.get("baseline")
    itemised = writer.view.itemised(name)
    return {
        "name": name,
        "names": writer.names,
        "given": list(scenario_inputs(results, name)),
        "recommended": writer.recommended,
        "cheapest": writer.cheapest["point"],
        "prices": measures.shown_prices(results, name),
        "lines": {"title": measures.titled(results, itemised), "sign": measures.sign(results, itemised)},
        "priceUnits": {other: measures.price_unit(results, paid, other) for other in others},
        "line": list(measures.steps(results, name)["point"]) if len(others) == 1 else [],
        "today": baseline if baseline and "unpriced" not in baseline else None,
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
    plans = replace(
        narrative.front_table(results, points, False, technical=False),
        title="The plans" + f" of {name}" * (len(results.scenarios) > 1),
    )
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
    return {
        "plans": [plans, *view.front_panels(name)],
        "risks": risks,
        "assumptions": [assumptions(view, name)],
        "solving": solving,
    }
