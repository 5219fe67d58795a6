"""A scenario that is ready to solve."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..inputs.errors import Fault
from ..inputs.tables import Instance
from ..inputs.values.header_units import Measure
from ..models.design.history.aggregate import History
from ..models.model import Evaluation, Plan
from .settings import Settings


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario with its valid tables: all that is needed to solve it."""

    name: str
    settings: Settings
    instance: Instance
    notes: list[Fault]
    baseline: Evaluation | None = None
    asked: Mapping[str, Any] = field(default_factory=dict)
    """What sets it apart from the study's other scenarios, for `run.json`."""
    baseline_plan: Plan | None = None
    baseline_for_other_demand: bool = False
    """True if the scenario changes the demand, and the model cannot carry today's plan over to the new one."""
    forecast: Instance | None = None
    """The tables before futures were drawn from them."""
    understood: Sequence[Mapping[str, Any]] = ()
    """What was read from each table."""
    measures: Mapping[str, Measure] = field(default_factory=dict)
    """The units that the columns' titles state."""
    omitted_cost: float = 0.0
    """The opening and closing costs of the scenario's `open` and `close`, if its plans do not pay them."""
    unchanged: Instance = field(default_factory=dict)
    """The tables before the scenario's changes."""
    history: History | None = None
    calibration: pd.DataFrame | None = None
    """By lane, what the history's shipments paid, and what the rates give for them."""
    todays_sites: Evaluation | None = None
    """The best flows through today's sites, where the baseline is the history's."""

    @property
    def data_hash(self) -> str:
        """A hash of the validated tables, which does not depend on the files' format or their order of rows."""
        digest = hashlib.sha256()
        for name, table in self.instance.items():
            digest.update(name.encode() + pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        return digest.hexdigest()
