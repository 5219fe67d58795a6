"""Checking a study for the app: what was understood, what is wrong and where, and a guess at the user's names."""

import contextlib
import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...flows.study import generate_tables
from ...inputs.errors import Fault, InputError
from ...inputs.read import read_tables
from ...reports.order_history import derivation
from ...solvers.parallel import pandas_lock
from ...studies.case import Case
from ...tasks.aggregate import preview
from ...tasks.validate import validate, with_given_baseline
from .studies import OpenStudy
from .tables import entries_of


@dataclass(frozen=True, eq=False)
class Checked:
    case: Case | None
    """The first scenario, if it is valid."""
    errors: list[Fault]


def checked(study: OpenStudy, with_baseline: bool = True) -> Checked:
    """The page first asks without the files of today's plan, which take as long to check as the tables."""
    # Requests that arrive together wait for one check, and do not each make their own.
    with pandas_lock:
        return _checked(study.workspace.root, study.name, study.stamp, with_baseline)


@functools.lru_cache(maxsize=4)
def _checked(root: Path, name: str, stamp: str, with_baseline: bool) -> Checked:
    """Only the first scenario is read, so that an edit is checked at once. A run checks the others before it starts."""
    try:
        loaded = OpenStudy.at(root, name).loaded()
        first = loaded.scenarios[0]
        if with_baseline:
            found = _checked(root, name, stamp, False)
            return Checked(with_given_baseline(found.case, first.baseline), []) if found.case else found
        if loaded.generated:
            generate_tables(loaded)
        return Checked(validate([replace(first, baseline=None)])[0], [])
    except InputError as error:
        return Checked(None, error.faults)


def valid_case(study: OpenStudy) -> Case:
    if (found := checked(study)).case is None:
        raise InputError("The tables or the settings have errors. Mend those first: Tables lists them.")
    return found.case


def require_runnable(study: OpenStudy) -> None:
    """Refuse at once a run that is sure to fail. Tables that the run itself makes cannot be checked before it."""
    study.loaded()
    if study.is_editable:
        valid_case(study)


def findings(study: OpenStudy, with_baseline: bool = True) -> dict[str, Any]:
    found, files = (
        checked(study, with_baseline),
        {entry.label: file for file, entry in entries_of(study).items()},
    )
    case, errors = found.case, [fault for fault in found.errors if "read:\n" not in fault.message]
    notes = (
        [*case.notes, *map(Fault, case.settings.model.advice(case.instance, case.settings.options))]
        if case
        else []
    )

    def listed(fault: Fault, level: str) -> dict[str, Any]:
        file = files.get(fault.file or "")
        place = file or (fault.file if fault.file != str(study.data) else None)
        text = str(
            Fault(
                fault.message,
                place and place.removeprefix(f"{study.workspace.root}/"),
                fault.row,
                fault.column,
            )
        )
        return {
            "level": level,
            "text": text.replace("`", ""),
            "file": file,
            "row": fault.row,
            "column": fault.column,
        }

    return {
        "valid": case is not None,
        "problems": [
            *(listed(fault, "error") for fault in errors),
            *(listed(note, "warning") for note in notes),
        ],
        "understood": [
            table | {"source": files.get(table["source"], "")} for table in map(dict, case.understood)
        ]
        if case
        else [],
        "history": _history(study, case),
        "unplaced": list(dict.fromkeys(fault.unplaced for fault in (*errors, *notes) if fault.unplaced)),
        "objectives": _objectives(study, case),
    }


def _history(study: OpenStudy, case: Case | None) -> list[str]:
    """Sentences on what was derived from an order history. They are shown even while other tables are missing."""
    if case:
        return derivation(case.history.facts) if case.history else []
    with contextlib.suppress(InputError):
        scenario = study.loaded().scenarios[0]
        if (
            study.model.name == "design"
            and (found := preview(scenario.data, scenario.settings))
            and not found[1]
        ):
            return derivation(found[0].facts)
    return []


def _objectives(study: OpenStudy, case: Case | None) -> list[dict[str, Any]]:
    model = case.settings.model if case else study.model
    return [
        {
            "name": name,
            "label": each.label,
            "meaning": each.meaning.replace("`", ""),
            "share": each.share,
            "in_use": bool(case and name in case.settings.objectives),
        }
        for name, each in model.objectives.items()
    ]


def guessed_names(study: OpenStudy) -> dict[str, Any]:
    """Our guess at `read.tables` and `read.columns`, laid over what the study has."""
    read = study.read
    if entries_of(study):
        with contextlib.suppress(InputError):
            tables = read_tables(study.data, study.model.tables, read)
            read = read.model_copy(update=tables.guessed_names) if tables.guessed_names else read
            read = tables.proposal.applied_to(read) if tables.proposal else read
    return {"tables": read.tables, "columns": read.columns, "is_guess": read != study.read}
