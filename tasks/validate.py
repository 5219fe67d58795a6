"""The stage that reads and validates a study's tables."""

import copy
import hashlib
from dataclasses import dataclass

import pandas as pd

from ..inputs.errors import Fault, InputError
from ..inputs.read import read_tables
from ..inputs.source import describe
from ..inputs.tables import Instance, Tables
from ..solvers.clock import progress
from .settings import Settings
from .stage import stage
from .study import Scenario


@dataclass(frozen=True, eq=False)
class Case:
    """A scenario with its valid tables: all that is needed to solve it."""

    name: str
    settings: Settings
    instance: Instance
    notes: list[Fault]

    @property
    def data_hash(self) -> str:
        """Of the values really read, whatever the files' format or order of rows."""
        digest = hashlib.sha256()
        for name, table in self.instance.items():
            digest.update(name.encode() + pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        return digest.hexdigest()


@stage("validate")
def validate(scenarios: list[Scenario]) -> list[Case]:
    """Raises the faults of all scenarios at once."""
    progress.info("reading the tables")
    as_read: dict[tuple, Tables] = {}
    prepared: dict[tuple, tuple[Instance, list[Fault]]] = {}
    cases, faults = [], []
    for scenario in scenarios:
        settings = scenario.settings
        source = describe(scenario.data), settings.read
        try:
            if source not in as_read:
                as_read[source] = read_tables(scenario.data, settings.model.tables, settings.read)
            if (variant := (*source, settings.options)) not in prepared:
                tables = copy.deepcopy(as_read[source])
                settings.model.prepare(tables, settings.options)
                prepared[variant] = tables.instance(), tables.notes
            instance, notes = prepared[variant]
            cases.append(Case(scenario.name, settings.suited_to(instance), instance, notes))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return cases
