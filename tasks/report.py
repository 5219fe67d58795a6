"""The stage that gathers a study's results, and writes them."""

from pathlib import Path
from typing import Any

from ..reports import narrative
from ..reports.page import write_page
from ..reports.plot import write_plot
from ..reports.workbook import write_workbook
from ..results.collect import collect
from ..results.outcome import Outcome
from ..results.publish import publishing
from ..results.results import Results
from ..runtime.artifacts import show_results
from ..runtime.stage import stage
from ..solvers.clock import progress
from ..studies.input_hashes import InputHashes


@stage("report")
def report(
    study: str,
    outcomes: list[Outcome],
    seconds: float,
    out: Path | None,
    sources: InputHashes | None = None,
    news: dict[str, Any] | None = None,
) -> Results:
    """With no `out`, nothing is written."""
    progress.info("writing the report")
    results = collect(study, outcomes, seconds)
    if news:
        results.run.update(news, notes=[*news["notes"], *results.run["notes"]])
    if sources:
        results.run["sources"] = sources.digests
        if edited := sources.edited():
            results.run["notes"].append(
                f"{', '.join(edited)} changed during the run. These results are for what was there before."
            )
    results.run["advice"] = narrative.advice(results)
    if out:
        publish(results, out)
        show_results(results, out)
    return results


def publish(results: Results, out: Path) -> None:
    with publishing(out) as folder:
        results.write(folder)
        write_plot(results, folder / "plot.json")
        write_page(results, folder / "report.html")
        write_workbook(results, folder / "plan.xlsx")
