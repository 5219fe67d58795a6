"""The stage that writes a study's results. They replace the earlier ones only once all are written."""

import os
import shutil
from pathlib import Path

from filelock import FileLock

from ..inputs.errors import Fault, InputError
from ..reports.page import write_page
from ..reports.results import ENTRIES, Results
from ..reports.workbook import write_workbook
from ..solvers.clock import progress
from .collect import Outcome, collect
from .stage import stage
from .study import Study


def check_destination(out: Path) -> None:
    """Refuse, before any solving, a folder where results would replace something of the user's."""
    if blocker := next(
        (place for place in (out, *out.parents) if place.exists() and not place.is_dir()), None
    ):
        raise InputError(Fault("this is a file, and results need a folder.", str(blocker)))
    if not any((out / name).exists() for name in ("run.json", "front.parquet", "payoff.parquet", ".writing")):
        message = "results would replace this, and it is not from an earlier run. Choose another folder."
        if taken := [Fault(message, str(out / name)) for name in ENTRIES if (out / name).exists()]:
            raise InputError(*taken)


@stage("report")
def report(study: Study, outcomes: list[Outcome], seconds: float) -> Results:
    progress.info("writing the report")
    results = collect(study, outcomes, seconds)
    publish(results, study.out)
    return results


def publish(results: Results, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    staged, retired = out / ".writing", out / ".replaced"
    with FileLock(out / ".lock"):
        for leftover in (staged, retired):  # of a run that was killed
            shutil.rmtree(leftover, ignore_errors=True)
            leftover.mkdir()
        try:
            results.write(staged)
            write_page(results, staged / "report.html")
            write_workbook(results, staged / "plan.xlsx")
        except BaseException:
            shutil.rmtree(staged, ignore_errors=True)
            raise
        # The summary leaves first and returns last, so a folder that has one holds one whole result.
        for name in reversed(ENTRIES):
            if (out / name).exists():
                os.replace(out / name, retired / name)
        for name in ENTRIES:
            os.replace(staged / name, out / name)
        shutil.rmtree(staged)
        shutil.rmtree(retired)
