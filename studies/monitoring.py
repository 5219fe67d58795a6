"""The settings by which `chainfront serve` monitors a study: `notify`, `max_change` and `push`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from ..inputs.errors import Fault, InputError
from ..inputs.params import Origin
from .settings import validated


class Monitoring(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    notify: Annotated[
        list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
    ] = Field(
        default=[],
        description="Apprise addresses, or `env:NAME`, that hear of a run that fails, is held or changes the plan",
    )
    max_change: float | None = Field(
        default=None,
        ge=0,
        description="Hold a run if a table's rows, total demand or the first objective move by more than this share",
    )
    push: bool = Field(default=False, description="Push each run's results to DVC's remote")


def monitoring_of(given: Mapping[str, Any], origin: Origin) -> Monitoring:
    faults: list[Fault] = []
    if (
        monitoring := validated(
            Monitoring, {k: v for k, v in given.items() if k in Monitoring.model_fields}, origin, faults
        )
    ) is None:
        raise InputError(*faults)
    return monitoring


def refuse_monitoring_keys(given: Mapping[str, Any]) -> None:
    if keys := [key for key in given if key in Monitoring.model_fields]:
        raise InputError(
            f"{keys[0]}: this applies to the runs of `chainfront serve`. Put it in the study in params.yaml."
        )
