"""The stages of tuning: what to vary, how each run scored, and the surface through the scores."""

import typing
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from ..inputs.errors import Fault, InputError, unknown
from ..inputs.params import Origin, parse_assignments
from ..methods.indicators import hypervolume, on_common_scale
from ..methods.problem import NoPlan
from ..methods.surface import Surface, design
from ..reports.tuning import Factor, Tuning
from ..results.collect import Outcome
from ..runtime.stage import stage
from ..studies.settings import Settings, validated
from .validate import Case

MAX_FACTORS = 5


def _numeric_settings(settings: BaseModel) -> dict[str, bool]:
    """Whether each numeric setting is a whole number."""

    def kinds(annotation: Any) -> set[Any]:
        inner = typing.get_args(annotation) if typing.get_origin(annotation) is not dict else ()
        return {kind for each in inner if not isinstance(each, int | str) for kind in kinds(each)} or {
            annotation
        }

    found = {name: kinds(field.annotation) for name, field in type(settings).model_fields.items()}
    return {name: float not in kind for name, kind in found.items() if kind & {int, float}}


def factors_of(settings: Settings, ranges: Sequence[str]) -> list[Factor]:
    """From `NAME=[LOW, HIGH]` arguments, or else the method's usual ones."""
    if len(settings.methods) != 1:
        raise InputError("tuning takes one method: name it with --method.")
    method = settings.methods[0]
    numeric = _numeric_settings(settings.per_method[method])
    usual = settings.heuristics[method].factors if method in settings.heuristics else {}
    given = {k.removeprefix(f"{method}."): v for k, v in parse_assignments(list(ranges)).items()} or dict(
        usual
    )
    if not numeric:
        raise InputError(f"{method} has no numeric settings to tune.")
    if not 1 <= len(given) <= MAX_FACTORS:
        raise InputError(
            f"give 1 to {MAX_FACTORS} of --factor 'NAME=[LOW, HIGH]'. {method} has: {', '.join(numeric)}."
        )
    faults = []
    for name, ends in given.items():
        pair = (
            isinstance(ends, list | tuple)
            and len(ends) == 2
            and all(type(end) in (int, float) for end in ends)
        )
        if name not in numeric:
            faults.append(f"--factor: {unknown(f'numeric setting of {method}', name, numeric)}")
        elif not pair or not ends[0] < ends[1] - numeric[name]:
            faults.append(f"--factor {name}: expected [LOW, HIGH], with room for a value between them.")
    if faults:
        raise InputError(*faults)
    return [Factor(name, *ends, whole=numeric[name]) for name, ends in given.items()]


def trial(case: Case, name: str, values: Mapping[str, float], run: int) -> Case:
    """The case with these settings of its method, and a seed of its own."""
    settings, method, faults = case.settings, case.settings.methods[0], list[Fault]()
    own = settings.per_method[method]
    changed = validated(type(own), own.model_dump() | dict(values), Origin().under(method), faults)
    if changed is None:
        raise InputError(*faults)
    common = settings.common.model_copy(update={"seed": settings.common.seed + run})
    return replace(
        case,
        name=name,
        settings=replace(settings, common=common, per_method={**settings.per_method, method: changed}),
    )


@stage("design")
def designed(case: Case, factors: list[Factor]) -> list[Case]:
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
def fitted(outcomes: list[Outcome], factors: list[Factor], by_time: bool) -> Tuning:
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
        response, maximise, scores = (
            "hypervolume",
            True,
            np.array([hypervolume(front) for front in on_common_scale(fronts)]),
        )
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
