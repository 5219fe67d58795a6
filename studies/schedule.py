"""When `chainfront serve` runs a study."""

import re
from typing import Any
from zoneinfo import available_timezones

from pydantic import BaseModel, ConfigDict, field_validator

from ..inputs.errors import Fault, InputError, hint
from ..inputs.params import Origin
from .settings import validated


class Schedule(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    cron: str
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _has_its_fields(cls, cron: str) -> str:
        if not re.fullmatch(r"@[a-z]+|\S+(\s+\S+){4,5}", cron.strip()):
            raise ValueError("expected minute, hour, day, month and weekday, such as '30 6 * * 1-5'")
        return cron.strip()

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name != "UTC" and name not in (known := available_timezones()):
            advice = hint(name, known).rstrip("?") or " Use a name such as Europe/Paris"
            raise ValueError(f"unknown time zone '{name}'.{advice.replace('Did you mean', 'The nearest is')}")
        return name


def schedule_of(given: Any, origin: Origin) -> Schedule | None:
    """Parse a study's `schedule`, which is a cron line or a map with `cron` and `timezone`."""
    faults: list[Fault] = []
    if given is None:
        return None
    schedule = validated(Schedule, {"cron": given} if isinstance(given, str) else given, origin, faults)
    if faults:
        raise InputError(*faults)
    return schedule
