"""Results as they appear in the terminal."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..inputs.errors import Fault, printable
from ..inputs.values.towns import CREDIT
from ..models.model import Evaluation
from ..reports.charts import indicator_grid
from ..reports.compare import Comparison
from ..reports.narrative import advice, front_table
from ..reports.order_history import derivation
from ..reports.panels import Grid
from ..reports.words import amount, listing, percent
from ..results.results import Results
from .terminal import say

if TYPE_CHECKING:
    from ..reports.tuning import Tuning
    from ..tasks.calibrate import Calibration
    from ..tasks.candidates import Candidates

ROWS_SHOWN = 15
VIOLATIONS_SHOWN = 50


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_last: bool = False) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        table.add_column(Text(printable(title)), justify="right", overflow="fold")
    if text_last:
        table.columns[-1].justify = "left"
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def show_notes(notes: Sequence[Fault | str]) -> None:
    for note in notes:
        say(f"Note: {note}", error=True)


def show_results(results: Results, out: Path) -> None:
    show_notes(results.run["notes"])
    points = results.front
    chosen = {headlines.get("recommended", {}).get("point") for headlines in results.scenarios.values()}
    if len(points) > ROWS_SHOWN:
        spread = np.isin(np.arange(len(points)), np.linspace(0, len(points) - 1, ROWS_SHOWN).round())
        points = points[points["point"].isin(chosen) | (spread & (len(results.scenarios) == 1))].head(
            2 * ROWS_SHOWN
        )
    grid = front_table(results, points)
    say()
    show_table(
        ["", *grid.header],
        [["*" * (point in chosen), *row] for point, row in zip(grid.points, grid.rows, strict=True)],
    )
    if len(points) < len(results.front):
        say(f"{len(points)} of {len(results.front)} plans are shown.")
    lead = results.summary["recommended"]
    for compared in indicator_grid(results, lead["scenario"], timed=True):
        say()
        show_table(compared.header, compared.rows)
    say(
        f"\n* Recommended: plan {lead['point']}"
        + f" ({lead['scenario']})" * (len(results.scenarios) > 1)
        + "."
    )
    for sentence in results.run.get("advice") or advice(results):
        say(sentence)
    if facts := results.run["scenarios"][lead["scenario"]].get("history"):
        say()
        show_history(facts)
    if changes := results.run.get("changes"):
        say("\n- ".join(["\nSince the last run:", *changes]))
    say(f"\nReport: {(out / 'report.html').resolve()}")


def show_comparison(comparison: Comparison) -> None:
    show_table(comparison.objectives.header, comparison.objectives.rows)
    for label, lines in comparison.changes.items():
        say(f"\n{label}, against the first:")
        say("\n".join(f"- {line}" for line in lines or ["the same plan"]))


def show_evaluation(evaluation: Evaluation) -> None:
    rows = []
    for name, value in evaluation.objectives.items():
        rows.append([name, "total", amount(value, digits=9)])
        rows += [
            ["", part, amount(share, digits=9)]
            for part, share in evaluation.parts.get(name, {}).items()
            if share
        ]
    rows += [[name, "", amount(value, digits=9)] for name, value in evaluation.figures.items()]
    show_table(["", "part", "value"], rows)
    broken = evaluation.violations
    say(
        f"\nThe plan is infeasible. Broken constraints: {len(broken)}"
        if broken
        else "\nThe plan is feasible."
    )
    for violation in broken[:VIOLATIONS_SHOWN]:
        say(f"- {violation}")
    if len(broken) > VIOLATIONS_SHOWN:
        say(f"and {len(broken) - VIOLATIONS_SHOWN} more.")


def show_candidates(found: "Candidates", wanted: int) -> None:
    show_notes(found.notes)
    say(f"Sites that exist: {listing(found.existing) or 'none'}.\n")
    rows, before = [], None
    for count, distance in found.distances.items():
        rows.append([str(count), amount(distance), percent(1 - distance / before) if before else ""])
        before = distance
    show_table(["New sites", "Mean direct distance (km)", "Less than the row above"], rows)
    if len(found.sites) < wanted:
        say(f"\nWith {len(found.sites)} new sites every customer has one, so more would gain nothing.")
    say()
    grid = Grid.of("", found.sites.assign(share_of_demand=found.sites["share_of_demand"].map(percent)))
    show_table(grid.header, grid.rows)
    if "nearest_town" in found.sites:
        say(CREDIT)


def show_calibration(found: "Calibration") -> None:
    show_notes(found.notes)
    grid = Grid.of("", found.tariffs.drop(columns=["applies", "per"]))
    show_table(grid.header, grid.rows)
    header = [
        "Mode",
        "Shipments",
        "Paid",
        "Error of the total",
        "Mean error by lane",
        "Flat rate: total",
        "Flat rate: by lane",
    ]
    for title, errors in found.errors.items():
        say(f"\n{title}:")
        rows = [
            [
                mode,
                f"{count:,}",
                amount(paid),
                f"{total:+.1%}",
                f"{by_lane:.1%}",
                f"{flat:+.1%}",
                f"{flat_by_lane:.1%}",
            ]
            for mode, count, paid, total, by_lane, flat, flat_by_lane in errors.itertuples(index=False)
        ]
        show_table(header, rows)


def show_history(facts: Mapping[str, Any]) -> None:
    say("\n".join(derivation(facts)))


def show_understood(tables: Sequence[Mapping[str, Any]]) -> None:
    for table in tables:
        say(f"{table['table']}: {table['rows']:,} row{'s' * (table['rows'] != 1)}, from {table['source']}")
        units, totals = table["units"], table["totals"]
        for column in totals | units:
            total = f"totals {amount(totals[column], digits=9)}" if column in totals else "is in"
            say(f"  {column} {total} {units.get(column, '')}".rstrip())
        for note in table["notes"]:
            say(f"  {note}")


def show_periods(periods: Sequence[str]) -> None:
    shown = periods if len(periods) <= 60 else [*periods[:30], "…", *periods[-30:]]
    say(f"Periods, in order: {', '.join(shown)}")


def show_tuning(tuning: "Tuning", out: Path) -> None:
    grid = Grid.of("", tuning.anova)
    show_table(grid.header, grid.rows)
    say("\n".join(["", *tuning.sentences(), "", f"Report: {(out / 'tuning.html').resolve()}"]))
