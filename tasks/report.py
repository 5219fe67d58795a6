"""The stage that writes a study's results."""

from ..results.collect import Outcome, collect
from ..results.publish import check_destination, publish
from ..results.results import Results
from ..runtime.stage import stage
from ..solvers.clock import progress
from ..studies.study import Study

__all__ = ["check_destination", "publish", "report"]


@stage("report")
def report(study: Study, outcomes: list[Outcome], seconds: float) -> Results:
    progress.info("writing the report")
    results = collect(study, outcomes, seconds)
    publish(results, study.out)
    return results
