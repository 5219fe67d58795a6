"""What a tuning varies: a method's numeric settings, each over a range."""

import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..inputs.errors import Fault, InputError, unknown
from ..inputs.params import Origin, parse_assignments
from .case import Case
from .settings import Settings, validated

MAX_FACTORS = 5


@dataclass(frozen=True)
class Factor:
    name: str
    low: float
    high: float
    whole: bool

    def at(self, level: float) -> float:
        """The setting's value at a coded level, from -1 for `low` to 1 for `high`."""
        value = self.low + (level + 1) / 2 * (self.high - self.low)
        return round(value) if self.whole else float(f"{value:.10g}")

    def coded(self, values: np.ndarray) -> np.ndarray:
        return 2 * (values - self.low) / (self.high - self.low) - 1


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
    """The factors that `NAME=[LOW, HIGH]` arguments give, or else the method's default ones."""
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
