"""A study's `sweep`: every combination of its axes, each of which varies a setting or the data."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..inputs.errors import Fault, InputError
from ..inputs.params import Origin, flattened
from .settings import STUDY_KEYS, validated
from .whatif import Change

MAX_SCENARIOS = 1000


@dataclass(frozen=True)
class Step:
    """One value of an axis, or one combination of the axes' values."""

    values: dict[str, Any] = field(default_factory=dict)
    """The value of each axis, as the user wrote it."""
    settings: dict[str, Any] = field(default_factory=dict)
    changes: tuple[Change, ...] = ()

    def __add__(self, other: "Step") -> "Step":
        return Step(self.values | other.values, self.settings | other.settings, self.changes + other.changes)

    @property
    def labels(self) -> list[str]:
        return [f"{key.removeprefix('options.')}={_shown(value)}" for key, value in self.values.items()]


def combinations(sweep: Any, origin: Origin) -> list[Step]:
    if not isinstance(sweep, Mapping):
        raise InputError(origin.fault(("sweep",), "expected a map from keys to lists of values."))
    faults: list[Fault] = []
    axes, origin_of_axes = [], origin.under("sweep")
    for name, axis in sweep.items():
        if isinstance(axis, Mapping) and {"table", "column"} & set(axis):
            axes.append(_data_axis(name, axis, origin_of_axes.under(name), faults))
        else:
            axes += [
                _settings_axis(key, values, origin_of_axes, faults)
                for key, values in flattened({name: axis}).items()
            ]
    if not faults and (count := math.prod(map(len, axes))) > MAX_SCENARIOS:
        faults.append(
            origin.fault(("sweep",), f"this makes {count:,} scenarios, and {MAX_SCENARIOS:,} is the most.")
        )
    if faults:
        raise InputError(*faults)
    return [sum(steps, Step()) for steps in itertools.product(*axes)]


def _settings_axis(key: str, values: Any, origin: Origin, faults: list[Fault]) -> list[Step]:
    place = tuple(key.split("."))
    if place[0] in ("model", *STUDY_KEYS):
        faults.append(origin.fault(place, "this key cannot be swept. Use a study for each."))
    elif problem := _fault_of_list(values):
        faults.append(origin.fault(place, problem))
    else:
        return [Step({key: value}, {key: value}) for value in values]
    return []


def _data_axis(name: str, axis: Mapping[str, Any], origin: Origin, faults: list[Fault]) -> list[Step]:
    """A change whose `scale` or `set` is a list. `also` lists further columns that take the same values."""
    own = {key: value for key, value in axis.items() if key not in ("scale", "set", "also")}
    actions, also = [key for key in ("scale", "set") if key in axis], axis.get("also", [])
    if len(actions) != 1:
        faults.append(origin.fault((), "give either scale or set, with a list of values."))
    elif problem := _fault_of_list(axis[actions[0]]):
        faults.append(origin.fault((actions[0],), problem))
    elif not isinstance(also, list) or not all(
        isinstance(each, Mapping) and not {"scale", "set"} & set(each) for each in also
    ):
        faults.append(
            origin.fault(("also",), "expected a list, such as [{table: lanes, column: unit_cost}].")
        )
    else:
        steps = []
        for value in axis[actions[0]]:
            changes = (
                validated(Change, {**cells, actions[0]: value}, origin, faults) for cells in (own, *also)
            )
            steps.append(Step({name: value}, {}, tuple(filter(None, changes))))
        return steps
    return []


def _fault_of_list(values: Any) -> str:
    if not isinstance(values, list) or not values:
        return "expected a list of values, such as [1, 2, 3]."
    return "a value is listed twice." if len(set(map(_shown, values))) < len(values) else ""


def _shown(value: Any) -> str:
    return (
        value
        if isinstance(value, str)
        else json.dumps(value, default=str, ensure_ascii=False).replace('"', "")
    )
