"""Tuning a method's numeric settings by response surface, as the `planning` paper does for its algorithm."""

from collections.abc import Sequence

from ..inputs.errors import InputError
from ..reports.tuning import Tuning
from ..results.manifest import TUNING
from ..results.publish import check_destination, publishing
from ..solvers.clock import interrupted
from ..studies.case import Case
from ..studies.factors import Factor, factors_of
from ..studies.study import Study
from ..tasks.tune import design_runs, fit_surface
from ..tasks.validate import validate
from .scenario import run_scenarios
from .study import generate_tables


def trials(study: Study, ranges: Sequence[str]) -> tuple[list[Factor], list[Case]]:
    """The factors to vary, and a case for each run of the experimental design."""
    if len(study.scenarios) > 1:
        raise InputError("tuning takes one scenario. Drop the sweep with --set sweep=null.")
    check_destination(study.out, TUNING)
    generate_tables(study)
    (case,) = validate(study.scenarios, study.name)
    factors = factors_of(case.settings, ranges)
    return factors, design_runs(case, factors)


def run_tuning(study: Study, ranges: Sequence[str], by_time: bool) -> Tuning:
    factors, cases = trials(study, ranges)
    cache = study.workspace.payoff_cache()
    # Runs that are timed must not compete for the cores.
    outcomes = (
        [run_scenarios([case], cache, study.name)[0] for case in cases]
        if by_time
        else run_scenarios(cases, cache, study.name)
    )
    if interrupted.is_set():
        raise KeyboardInterrupt  # a surface through runs that were cut short would mislead
    tuning = fit_surface(outcomes, factors, by_time)
    with publishing(study.out, TUNING) as folder:
        tuning.write(folder)
    return tuning
