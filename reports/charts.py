"""The panels that every model shares."""

from ..results.results import Results
from .measures import OMITTED_COST, gap_text, omitted_cost, titled
from .panels import Bars, Chart, Grid
from .words import amount, capital, listing, percent, rounded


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
                    rounded(value) + (f" · {percent(value / total)}" if shares else ""),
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
    omits = any(omitted_cost(results, name) for name in results.scenarios)
    for name, headlines in results.scenarios.items():
        chosen = headlines.get("recommended")
        values = [amount(chosen[objective]) if chosen else "" for objective in results.objectives]
        verdict = [chosen["status"], gap_text(chosen["gap"])] if chosen else [headlines["outcome"], ""]
        rows.append([name, *values, *[omitted_cost(results, name)] * omits, *verdict])
        points.append(chosen["point"] if chosen else 0)
    header = [
        "Scenario",
        *(titled(results, name) for name in results.objectives),
        *[OMITTED_COST] * omits,
        "Status",
        "Gap",
    ]
    return Grid(
        "Each scenario's recommended plan",
        header,
        rows,
        "Click a scenario to see it above.",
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


def indicator_grid(results: Results, scenario: str, timed: bool = False) -> list[Grid]:
    """The table that compares the methods' fronts.

    The report leaves out the seconds, so that identical runs write the same page.
    """
    if "indicators" not in results.details:
        return []
    rows = results.details["indicators"].query("scenario == @scenario").drop(columns="scenario")
    if not (rows["points"] > 1).any():
        return []
    if timed:
        rows = rows.assign(seconds=rows["method"].map(results.run["scenarios"][scenario]["seconds"]).round(1))
    caption = "Higher hypervolume is better. Lower IGD+ is nearer to the exact front, and lower spacing is more even."
    return [
        Grid.of(
            "The methods side by side",
            rows.rename(columns={"igd_plus": "IGD+", "points": "plans"}),
            caption,
            wide=True,
        )
    ]


def understood_grid(results: Results) -> list[Grid]:
    """The table of what was read from each input, which lets a reader check that it is what they meant."""
    rows = []
    for table in results.run.get("understood") or ():
        units, periods = table.get("units") or {}, [str(period) for period in table.get("periods") or ()]
        totals = [
            f"{column} {amount(total)} {units.get(column, '')}".strip()
            for column, total in (table.get("totals") or {}).items()
        ]
        totals += [
            f"{column} in {unit}"
            for column, unit in units.items()
            if column not in (table.get("totals") or {})
        ]
        when = (
            listing(periods) if len(periods) <= 4 else f"{len(periods)}, from {periods[0]} to {periods[-1]}"
        )
        notes = " ".join(map(str, table.get("notes") or ()))
        rows.append(
            [
                table["table"],
                str(table.get("source", "")),
                "; ".join(totals),
                when,
                notes,
                f"{table['rows']:,}",
            ]
        )
    header = ["Table", "From", "Totals and units", "Periods", "Notes", "Rows"]
    return (
        [Grid("The tables as they were understood", header, rows, text_columns=5, wide=True)] if rows else []
    )
