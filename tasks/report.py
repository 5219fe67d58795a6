"""The stage that writes a study's results."""

from ..reports.results import Results
from ..solvers.clock import progress
from .collect import Outcome, collect
from .publish import check_destination, publish
from .stage import stage
from .study import Study

__all__ = ["check_destination", "publish", "report"]


@stage("report")
def report(study: Study, outcomes: list[Outcome], seconds: float) -> Results:
    progress.info("writing the report")
    results = collect(study, outcomes, seconds)
    publish(results, study.out)
    return results
