"""The one pipeline: generate or extract, validate, solve each scenario, report."""

import time

from ..results.publish import check_destination
from ..results.results import Results
from ..results.resume import resumable
from ..studies.extracts import extract_of
from ..studies.sources import Sources
from ..studies.study import Study
from ..tasks.examine import examine
from ..tasks.extract import extract
from ..tasks.follow import LastRun, hold_if_inputs_swing, since_last_run
from ..tasks.generate import generate_if_stale
from ..tasks.report import report
from ..tasks.validate import validate
from .scenario import run_scenarios


def run_study(study: Study, unattended: bool = False) -> Results:
    started = time.monotonic()
    check_destination(study.out)
    generate_tables(study)
    sources = Sources.of(study)
    cases = validate(study.scenarios, study.name)
    last = _last_run(study, unattended)
    hold_if_inputs_swing(last, cases[0])
    with resumable(study.out) as finished:
        outcomes = run_scenarios(cases, study.workspace.payoff_cache(), study.name, finished)
        news = since_last_run(last, outcomes, sources) if last else None
        return report(study.name, examine(outcomes), time.monotonic() - started, study.out, sources, news)


def _last_run(study: Study, unattended: bool) -> LastRun | None:
    """Only a watched study's results depend on what came before them."""
    if not (unattended or study.watch.max_change is not None or study.watch.notify):
        return None
    model = study.scenarios[0].settings.model.name
    return LastRun.found_in(study.out, study.name, model, study.watch.max_change, holds=unattended)


def generate_tables(study: Study) -> None:
    for folder, recipe in study.recipes.items():
        generate_if_stale(recipe, folder)
    workspace = study.workspace
    for name in study.extracts:  # stored tables stand until `repro` or `extract` renews them
        if not any(workspace.extracted(name).glob("*.parquet")):
            extract(extract_of(workspace, name), workspace.root, workspace.extracted(name))
