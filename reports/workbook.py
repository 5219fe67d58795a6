"""`plan.xlsx`: the front and one plan, formatted to hand on. Its plan sheets go back into `evaluate`."""

from pathlib import Path

import pandas as pd

from ..results.results import Results
from . import money, narrative
from .measures import is_share
from .scenario_tables import scenario_tables
from .sheets import workbook_at


def write_workbook(results: Results, path: Path, point: int | None = None) -> None:
    lead, view = results.summary["recommended"], narrative.view_of(results)
    point = int(lead["point"]) if point is None else point
    writer = narrative.Narrative(view, results.row(point)["scenario"])
    if point == lead["point"]:
        sentences = narrative.advice(results, hints=False)
    else:
        sentences = [*writer.of(point).sentences, *narrative.warnings(results, hints=False)]
    figures = {
        "Money": money.money_table(view, point, writer.today),
        "Against today": money.lines_table(view, point, writer.today) if writer.today else [],
        "Working capital": money.working_capital(view, point, writer.today),
    } | {
        name: [table]
        for name, table in zip(("Scenarios", "Scenarios by line"), scenario_tables(view), strict=False)
    }

    with workbook_at(path) as book:
        title = f"{results.run['study']}: plan {point}" + " (recommended)" * (point == lead["point"])
        book.add_text("Summary", title, [*sentences, "", *narrative.proof(results)])
        for name, tables in figures.items():
            for table in tables:
                book.add_figures(name, table)
        shares = ["gap", *(name for name in results.objectives if is_share(results, name))]
        book.add_table("Front", results.front, marked=results.front["point"] == point, shares=shares)
        plan = results.plan(point)
        for table in results.model.plan_tables:
            book.add_table(table.name, plan[table.name])
        for name, pages in view.handouts(point).items():
            book.add_table(name, pd.concat(pages), pages=[len(page) for page in pages])
