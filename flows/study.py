"""The one pipeline: generate or extract, aggregate and validate, find the baseline, solve each scenario, report."""

import time

from ..results.publish import check_destination
from ..results.results import Results
from ..results.resume import resumable
from ..runtime.threads import limited_threads
from ..studies.extracts import extract_of
from ..studies.input_hashes import InputHashes
from ..studies.study import Study
from ..tasks.baseline import with_baselines
from ..tasks.compare_runs import LastRun, hold_if_inputs_changed, since_last_run
from ..tasks.examine import examine
from ..tasks.extract import extract
from ..tasks.generate import generate_if_stale
from ..tasks.report import report
from ..tasks.validate import validate
from .scenario import run_scenarios


def run_study(study: Study, unattended: bool = False) -> Results:
    started = time.monotonic()
    check_destination(study.out)
    generate_tables(study)
    sources = InputHashes.of(study)
    with limited_threads(study.scenarios[0].settings.common.workers):
        cases = validate(study.scenarios, study.name)
        last = _last_run(study, unattended)
        hold_if_inputs_changed(last, cases[0])
        cases = with_baselines(cases)
        with resumable(study.out) as checkpoints:
            outcomes = run_scenarios(cases, study.workspace.payoff_cache(), study.name, checkpoints)
            news = since_last_run(last, outcomes, sources) if last else None
            return report(study.name, examine(outcomes), time.monotonic() - started, study.out, sources, news)


def _last_run(study: Study, unattended: bool) -> LastRun | None:
    """The previous results, if the study is monitored and so must be compared with them."""
    if not (unattended or study.monitoring.max_change is not None or study.monitoring.notify):
        return None
    model = study.scenarios[0].settings.model.name
    return LastRun.found_in(study.out, study.name, model, study.monitoring.max_change, holds=unattended)


def generate_tables(study: Study) -> None:
    for folder, generator in study.generated.items():
        generate_if_stale(generator, folder)
    workspace = study.workspace
    # Stored tables are reused until `repro` or `extract` reads the database again.
    for name in study.extracts:
        if not any(workspace.extracted(name).glob("*.parquet")):
            extract(extract_of(workspace, name), workspace.root, workspace.extracted(name))
