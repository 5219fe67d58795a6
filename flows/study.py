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
from ..tasks.generate import generate_if_stale
from ..tasks.report import report
from ..tasks.validate import validate
from .scenario import run_scenarios


def run_study(study: Study) -> Results:
    started = time.monotonic()
    check_destination(study.out)
    generate_tables(study)
    sources = Sources.of(study)
    cases = validate(study.scenarios, study.name)
    with resumable(study.out) as finished:
        outcomes = run_scenarios(cases, study.workspace.payoff_cache(), study.name, finished)
        return report(study.name, examine(outcomes), time.monotonic() - started, study.out, sources)


def generate_tables(study: Study) -> None:
    for folder, recipe in study.recipes.items():
        generate_if_stale(recipe, folder)
    workspace = study.workspace
    for name in study.extracts:  # stored tables stand until `repro` or `extract` renews them
        if not any(workspace.extracted(name).glob("*.parquet")):
            extract(extract_of(workspace, name), workspace.root, workspace.extracted(name))
