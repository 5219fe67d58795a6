"""The panels that every model shares."""

from ..results.results import Results
from .measures import titled
from .panels import Bars, Chart, Grid
from .views import View
from .words import amount, capital, listing, percent, plural, rounded


def part_bars(view: View, point: int) -> list[Bars]:
    panels = []
    for name in view.results.objectives:
        if parts := {part: value for part, value in view.parts(point, name).items() if value}:
            largest = max(map(abs, parts.values()))
            total = sum(parts.values())
            shares = min(parts.values()) > 0
            rows = [
                (
                    part,
                    abs(value) / largest,
                    rounded(value) + (f" · {percent(value / total)}" if shares else ""),
                )
                for part, value in parts.items()
            ]
            panels.append(Bars(f"{titled(view.results, name)} by part", rows))
    return panels


def figure_grid(view: View, point: int) -> list[Grid]:
    """The model's own figures, with its counts of open sites replaced by one for each kind."""
    counts = {f"Open {plural(kind)}": count for kind, count in view.site_counts(point).items()}
    own = {name: value for name, value in view.results.figures(point).items() if not name.startswith("open_")}
    rows = [[name, f"{count:,}"] for name, count in counts.items()]
    rows += [
        [capital(name.replace("_", " ")), (percent if name.endswith("_risk") else amount)(value)]
        for name, value in own.items()
    ]
    caption = "Sites are counted in the last period." * (bool(counts) and len(view.periods) > 1)
    return [Grid("Figures", ["Figure", "Value"], rows, caption)] if rows else []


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
