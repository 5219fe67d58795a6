"""The stages of tuning: the runs to make, and the surface through their scores."""

import numpy as np
import pandas as pd

from ..methods.indicators import hypervolume, on_common_scale
from ..methods.problem import NoPlan
from ..methods.surface import Surface, design
from ..reports.tuning import Tuning
from ..results.outcome import Outcome
from ..runtime.stage import stage
from ..studies.case import Case
from ..studies.factors import Factor, trial


@stage("design")
def design_runs(case: Case, factors: list[Factor]) -> list[Case]:
    return [
        trial(
            case,
            f"run {run}",
            {factor.name: factor.at(level) for factor, level in zip(factors, levels, strict=True)},
            run,
        )
        for run, levels in enumerate(design(len(factors)), start=1)
    ]


@stage("fit the surface")
def fit_surface(outcomes: list[Outcome], factors: list[Factor], by_time: bool) -> Tuning:
    if failed := next((outcome for outcome in outcomes if not outcome.points), None):
        raise NoPlan(f"{failed.case.name} has no plan, so the surface cannot be fitted. {failed.message}")
    settings, method = outcomes[0].case.settings, outcomes[0].case.settings.methods[0]
    objectives = settings.objectives_of(method)
    fronts = [
        np.array([[settings.sign(k) * p.evaluation.objectives[k] for k in objectives] for p in o.points])
        for o in outcomes
    ]
    seconds = np.array([outcome.record["seconds"][method] for outcome in outcomes])
    if by_time:
        response, maximise, scores = "seconds", False, seconds
    elif len(objectives) == 1:
        response, sign = objectives[0], settings.sign(objectives[0])
        maximise, scores = sign < 0, np.array([sign * front.min() for front in fronts])
    else:
        response = "hypervolume"
        maximise = True
        scores = np.array([hypervolume(front) for front in on_common_scale(fronts)])
    runs = pd.DataFrame(
        {
            "run": run,
            "seed": o.case.settings.common.seed,
            **{f.name: getattr(o.case.settings.per_method[method], f.name) for f in factors},
        }
        for run, o in enumerate(outcomes, start=1)
    ).assign(**{response: scores} | {"seconds": seconds})
    # Whole-number settings were rounded, so the fit takes the levels that were really run.
    coded = np.column_stack([factor.coded(runs[factor.name].to_numpy()) for factor in factors])
    return Tuning(method, factors, response, maximise, runs, Surface(coded, scores))
