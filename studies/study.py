"""A study: its scenarios, each with full settings, and where its results go."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..inputs.errors import Fault, InputError
from ..inputs.params import Origin, merged, parse_assignments
from ..inputs.sources.open_source import Source, source_at
from .extracts import extract_entries_for, refuse_password
from .generated import GenerateEntry, generate_entries_for
from .monitoring import Monitoring, monitoring_of, refuse_monitoring_keys
from .schedule import Schedule, schedule_of
from .settings import EXISTING, STUDY_KEYS, Settings, parse_settings, validated
from .sweep import MAX_SCENARIOS, combinations
from .whatif import WhatIf
from .workspace import Workspace

BASE = "base"


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    settings: Settings
    data: Source
    swept: Mapping[str, Any]
    what_if: WhatIf = field(default_factory=WhatIf)
    baseline: Path | None = None
    swept_changes: int = 0
    """How many of the changes, counted from the last, come from the sweep."""

    @property
    def asked(self) -> dict[str, Any]:
        changes = self.what_if.model_dump(mode="json", exclude_defaults=True)
        return {"swept": dict(self.swept), **({"what_if": changes} if self.what_if else {})}


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    scenarios: list[Scenario]
    out: Path
    workspace: Workspace
    entry: str | None = None
    assignments: Sequence[str] = ()
    schedule: Schedule | None = None
    monitoring: Monitoring = field(default_factory=Monitoring)

    @property
    def loaded_from(self) -> dict[str, Any]:
        """The arguments from which a Prefect flow loads the same study."""
        return {
            "workspace": str(self.workspace.root),
            "study": self.entry,
            "settings": list(self.assignments),
            "out": str(self.out),
        }

    @property
    def paths(self) -> set[Path]:
        """The files and folders that it reads."""
        return {each.data.resolve() for each in self.scenarios if isinstance(each.data, Path)}

    @property
    def generated(self) -> dict[Path, GenerateEntry]:
        """The folders of generated tables that it reads."""
        return generate_entries_for(self.workspace, self.paths)

    @property
    def extracts(self) -> list[str]:
        """The entries of `extract` whose tables it reads."""
        return extract_entries_for(self.workspace, self.paths)


def load_study(
    workspace: Workspace, name: str | None, assignments: Sequence[str] = (), out: Path | None = None
) -> Study:
    """A study of the workspace, or with no `name` one made of the `KEY=VALUE` assignments alone."""
    given, origin = workspace.entry("studies", name) if name else ({}, Origin())
    changes = parse_assignments(list(assignments))
    refuse_monitoring_keys(changes)
    # With `--set`, a bad value may come from the command line, so errors must not name a line of the file.
    origin = Origin(prefix=origin.prefix) if changes else origin
    home = workspace.root if name and "data" not in changes else Path()
    given = merged(merged({}, given), changes)
    scenarios = scenarios_of(given, origin, home)
    schedule = schedule_of(given.get("schedule"), origin.under("schedule"))
    out = out or workspace.results(name or scenarios[0].settings.model.name)
    return Study(
        name or out.resolve().name,
        scenarios,
        out,
        workspace,
        name,
        assignments,
        schedule,
        monitoring_of(given, origin),
    )


def scenarios_of(given: Mapping[str, Any], origin: Origin, home: Path) -> list[Scenario]:
    base = {key: value for key, value in given.items() if key not in STUDY_KEYS}
    steps = combinations(given.get("sweep") or {}, origin)
    named = _named(given.get("scenarios") or {}, origin)
    if (count := len(steps) * len(named)) > MAX_SCENARIOS:
        raise InputError(
            origin.fault(
                ("scenarios",), f"this makes {count:,} scenarios, and {MAX_SCENARIOS:,} is the most."
            )
        )
    scenarios, faults = [], []
    for (label, (own, what_if)), step in itertools.product(named.items(), steps):
        try:
            settings = parse_settings(
                merged(merged(base, own), step.settings), origin.under("scenarios", label) if own else origin
            )
        except InputError as error:
            faults += error.faults
            continue
        parts = [label] * (len(named) > 1) + step.labels
        refuse_password(settings.common.data, origin)
        data, today = source_at(settings.common.data, home), settings.common.baseline
        baseline = home / Path(today).expanduser() if today else None
        if today == EXISTING and not (home / EXISTING).exists():
            baseline = None
            if settings.model.name != "design":
                faults.append(
                    origin.fault(("baseline",), "`existing` is for design. Give a folder with today's plan.")
                )
        what_if = what_if.model_copy(update={"changes": [*what_if.changes, *step.changes]})
        name = ", ".join(parts) or BASE
        scenarios.append(Scenario(name, settings, data, step.values, what_if, baseline, len(step.changes)))
    if faults:
        raise InputError(*faults)
    return scenarios


def _named(given: Any, origin: Origin) -> dict[str, tuple[dict[str, Any], WhatIf]]:
    """Each named scenario's own settings and changes to the data. The unchanged study comes first."""
    if not isinstance(given, Mapping) or not all(isinstance(own, Mapping | None) for own in given.values()):
        raise InputError(
            origin.fault(("scenarios",), "expected a map from names to their settings and changes.")
        )
    named, faults = {BASE: ({}, WhatIf())}, list[Fault]()
    for label, own in ((label, own or {}) for label, own in given.items()):
        place = origin.under("scenarios", label)
        faults += [
            place.fault((key,), "a scenario cannot change this.")
            for key in own
            if key in ("model", *STUDY_KEYS)
        ]
        what_if = validated(WhatIf, {k: v for k, v in own.items() if k in WhatIf.model_fields}, place, faults)
        named[label] = {k: v for k, v in own.items() if k not in WhatIf.model_fields}, what_if or WhatIf()
    if faults:
        raise InputError(*faults)
    return named
