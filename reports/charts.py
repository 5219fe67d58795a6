"""The panels that every model shares."""

import pandas as pd

from ..results.results import Results
from .panels import COLOURS, Bars, Chart, Grid, plain
from .story import label, measured, steps, titled, traded
from .words import amount, capital, percent

SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "cross", "hexagon")


def front_chart(results: Results, scenario: str) -> Chart | None:
    names, points = traded(results, scenario), results.points(scenario)
    if len(names) < 2 or len(points) < 2:
        return None
    y, x = names[:2]

    def placed(rows: pd.DataFrame) -> dict:
        return {"x": list(rows[x]), "y": list(rows[y])}

    def tips(rows: pd.DataFrame) -> list[str]:
        return [
            "<br>".join(
                [
                    f"Point {row['point']}",
                    *(plain(f"{label(results, k)} {measured(results, k, row[k])}") for k in names),
                ]
            )
            for _, row in rows.iterrows()
        ]

    traces = []
    if len(names) == 2:
        guide = {
            "mode": "lines",
            "line": {"color": "#b8c2cc", "dash": "dot"},
            "hoverinfo": "skip",
            "showlegend": False,
        }
        traces.append(placed(steps(results, scenario)) | guide)
    chosen = points[points["point"] == results.scenarios[scenario]["recommended"]["point"]]
    ring = {"symbol": "circle-open", "size": 24, "color": "#009e73", "line": {"width": 3}}
    traces.append(
        placed(chosen) | {"mode": "markers", "marker": ring, "name": "recommended", "hoverinfo": "skip"}
    )
    for i, (method, rows) in enumerate(points.groupby("method", sort=False)):
        marker = {"size": 11, "symbol": SYMBOLS[i % len(SYMBOLS)], "color": COLOURS[i % len(COLOURS)]}
        numbers = {"mode": "markers+text", "text": list(rows["point"]), "textposition": "top right"}
        hover = {
            "hovertext": tips(rows),
            "hoverinfo": "text",
            "customdata": list(rows["point"]),
            "cliponaxis": False,
        }
        traces.append(
            placed(rows)
            | {"name": method, "marker": marker}
            | hover
            | (numbers if len(points) <= 20 and not i else {"mode": "markers"})
        )
    if today := results.scenarios[scenario].get("baseline"):
        star = {"symbol": "star", "size": 16, "color": "#1c2733"}
        traces.insert(
            0, {"x": [today[x]], "y": [today[y]], "mode": "markers", "marker": star, "name": "today"}
        )
    hidden = f" Hover over it to see its {' and '.join(label(results, k) for k in names[2:])}." * (
        len(names) > 2
    )
    caption = f"Each point is a plan. Click one to see it below.{hidden}"
    return Chart("The trade-off", traces, titled(results, x), titled(results, y), caption, wide=True)


def part_bars(results: Results, point: int) -> list[Bars]:
    panels = []
    for name, parts in results.detail("parts", point).groupby("objective", sort=False):
        parts = parts[parts["value"] != 0]
        if name in results.objectives and len(parts):
            largest, total = parts["value"].abs().max(), parts["value"].sum()
            shares = (parts["value"] > 0).all()
            rows = [
                (
                    capital(part),
                    abs(value) / largest,
                    amount(value) + (f" · {percent(value / total)}" if shares else ""),
                )
                for part, value in zip(parts["part"], parts["value"], strict=True)
            ]
            panels.append(Bars(f"{titled(results, str(name))} by part", rows))
    return panels


def figure_grid(results: Results, point: int) -> list[Grid]:
    rows = [
        [capital(name.replace("_", " ")), amount(value)] for name, value in results.figures(point).items()
    ]
    return [Grid("Figures", ["Figure", "Value"], rows)] if rows else []


def scenario_grid(results: Results) -> Grid:
    rows, points = [], []
    for name, headlines in results.scenarios.items():
        chosen = headlines.get("recommended")
        values = [amount(chosen[objective]) if chosen else "" for objective in results.objectives]
        rows.append([name, *values, chosen["status"] if chosen else headlines["outcome"]])
        points.append(chosen["point"] if chosen else 0)
    header = ["Scenario", *(titled(results, name) for name in results.objectives), "Status"]
    return Grid(
        "Each scenario's recommended plan",
        header,
        rows,
        "Click a scenario to see it below.",
        points,
        wide=True,
    )


def convergence_chart(results: Results, scenario: str) -> list[Chart]:
    if "convergence" not in results.details:
        return []
    curves, traces = results.details["convergence"].query("scenario == @scenario"), []
    for (method, phase), curve in curves.groupby(["method", "phase"], sort=False):
        steps_shown = curve[curve["best"].diff().ne(0) | (curve["step"] == curve["step"].max())]
        line = {
            "mode": "lines+markers",
            "line": {"shape": "hv"},
            "marker": {"size": 5},
            "name": f"{method}: {phase}",
        }
        traces.append({"x": list(steps_shown["step"]), "y": list(steps_shown["best"]), **line})
    points = results.points(scenario)
    for point in points.loc[points["method"].isin(curves["method"]), "point"]:
        if bound := results.figures(point).get("bound"):
            ends = [1, int(curves["step"].max())]
            traces.append(
                {
                    "x": ends,
                    "y": [bound] * 2,
                    "mode": "lines",
                    "line": {"dash": "dash", "color": "#586573"},
                    "name": "proved bound",
                }
            )
    return (
        [Chart("Convergence", traces, "Generation or round", "Best value so far")] if len(curves) > 1 else []
    )


def indicator_grid(results: Results, scenario: str) -> list[Grid]:
    if "indicators" not in results.details:
        return []
    rows = results.details["indicators"].query("scenario == @scenario").drop(columns="scenario")
    if not (rows["points"] > 1).any():
        return []
    rows = rows.assign(seconds=rows["method"].map(results.run["scenarios"][scenario]["seconds"]).round(1))
    caption = "Higher hypervolume is better. Lower IGD+ is nearer to the exact front, and lower spacing is more even."
    return [
        Grid.of("The methods side by side", rows.rename(columns={"igd_plus": "IGD+"}), caption, wide=True)
    ]
