"""The tables of a what-if scenario, with a note for each of its changes that has no effect."""

import contextlib
import copy
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..inputs.errors import Fault, InputError
from ..inputs.read import AS_THEY_ARE, read_tables
from ..inputs.tables import Instance, Tables
from ..models.model import Model
from ..solvers.program import Program
from .settings import Settings
from .whatif import Change, WhatIf, changed, chosen_cells

# Beyond these, building a program for each change would take longer than the note is worth.
MAX_ROWS_FOR_PROGRAMS = 300_000
MAX_CHANGES_TESTED = 20
ROUTES = ("modes.detour", "modes.route")


@dataclass(frozen=True, eq=False)
class Prepared:
    """Valid tables, and the same tables as they were read."""

    settings: Settings
    as_read: Tables
    tables: Tables
    instance: Instance

    @classmethod
    def of(cls, as_read: Tables, settings: Settings) -> "Prepared":
        tables = copy.deepcopy(as_read)
        settings.model.prepare(tables, settings.options)
        return cls(settings, as_read, tables, tables.instance())

    def with_changes(self, what_if: WhatIf) -> "Prepared":
        """Changes to places and routes come first, so that the distances which are derived from them follow."""
        first = [c for c in what_if.changes if c.table == "coordinates" or c.target in ROUTES]
        rest = what_if.model_copy(update={"changes": [c for c in what_if.changes if c not in first]})
        start = self._with_new_distances(first) if first else self
        return (
            Prepared.of(read_with_changes(start.instance, self.settings.model, rest), self.settings)
            if rest
            else start
        )

    def _with_new_distances(self, changes: list[Change]) -> "Prepared":
        as_read = copy.deepcopy(self.as_read)
        altered = read_with_changes(self.instance, self.settings.model, WhatIf(changes=changes))
        as_read.frames |= {change.table: altered[change.table] for change in changes}
        return Prepared.of(as_read, self.settings)

    @cached_property
    def _program(self) -> Program | None:
        model = self.settings.model
        if (
            model.far_too_large(self.instance)
            or sum(map(len, self.instance.values())) > MAX_ROWS_FOR_PROGRAMS
        ):
            return None
        return model.formulate(self.instance, self.settings.options).program

    def same_program(self, other: "Prepared", objectives: list[str]) -> bool:
        """False too if the programs are too large to compare."""
        prints = [
            program
            and replace(
                program, objectives={k: v for k, v in program.objectives.items() if k in objectives}
            ).fingerprint
            for program in (self._program, other._program)
        ]
        return prints[0] is not None and prints[0] == prints[1]


def read_with_changes(instance: Instance, model: Model, what_if: WhatIf) -> Tables:
    """The changed tables, validated cell by cell. The model has still to prepare them."""
    frames = changed(instance, model, what_if)
    given = {t.name: frames[t.name] for t in model.tables if len(frames[t.name]) or not t.optional}
    tables = read_tables(given, model.tables, AS_THEY_ARE)
    tables.raise_faults()
    tables.notes.clear()  # they are about how a file was laid out, and these tables came from none
    return tables


def _same_tables(first: Instance, second: Instance) -> bool:
    return all(_same(rows, second[name]) for name, rows in first.items())


def _same(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    if len(first) != len(second) or first.empty:
        return len(first) == len(second)
    # Comparing objects is slow, and is needed only where the types of the columns differ.
    return first.equals(second) or (
        list(first) == list(second) and first.astype(object).equals(second.astype(object))
    )


def notes_on_changes(
    base: Prepared, final: Prepared, what_if: WhatIf, objectives: list[str], swept: int
) -> list[Fault]:
    """What a planner should know of a scenario's changes. The last `swept` of them are steps of a sweep."""
    known = {note.message for note in base.tables.notes}
    touched = {column for change in what_if.changes for column in (change.column, change.table)}
    # Keep only the notes on what the scenario touched. The rest would be about defaults, which are now filled in.
    notes = [
        replace(note, file=None, row=None)
        for note in final.tables.notes
        if note.message not in known
        and (note.column in touched or any(name in note.message for name in touched))
    ]
    steps = what_if.changes[len(what_if.changes) - swept :]
    for at, change in enumerate(what_if.changes[:MAX_CHANGES_TESTED]):
        subject, others = f"the change to {change.target}", what_if.changes[:at] + what_if.changes[at + 1 :]
        with contextlib.suppress(InputError):  # the other changes may be valid only together with this one
            without = base.with_changes(what_if.model_copy(update={"changes": others}))
            if _same_tables(final.instance, without.instance):
                # One step of a sweep is often the value that the table has already.
                if not (change in steps and change.scale in (None, 1)):
                    notes.append(Fault(f"{subject} has no effect, as {_why_unchanged(base, change)}."))
            elif final.same_program(without, objectives):
                why = f"no constraint depends on it, and neither does {' or '.join(objectives)}"
                notes.append(Fault(f"{subject} has no effect on the plans: {why}."))
            else:
                notes += _what_stays(base, change, what_if)
    return notes + _notes_on_sites(base, what_if)


def _notes_on_sites(base: Prepared, what_if: WhatIf) -> list[Fault]:
    """Only the tables are compared, as a scenario may name dozens of sites and a program for each is slow."""
    model = base.settings.model
    final = changed(base.instance, model, what_if)
    return [
        Fault(f"{subject} has no effect, as it is so already.")
        for subject, others in itertools.islice(_each_site_left_out(what_if), MAX_CHANGES_TESTED)
        if _same_tables(final, changed(base.instance, model, others))
    ]


def _each_site_left_out(what_if: WhatIf) -> Iterator[tuple[str, WhatIf]]:
    """Each opening or closing in words, and the scenario without it."""
    for key, verb in (("open", "opening"), ("close", "closing")):
        sites = getattr(what_if, key)
        for role, names in sites.items() if isinstance(sites, Mapping) else [(None, sites)]:
            for name in names:
                rest = [other for other in names if other != name]
                others = {**sites, role: rest} if role else rest
                yield f"{verb} '{name}'", what_if.model_copy(update={key: others})


def _cells(base: Prepared, change: Change) -> pd.DataFrame:
    chosen, columns = chosen_cells(base.instance, base.settings.model, change)
    return base.instance[change.table].loc[chosen, columns]


def _why_unchanged(base: Prepared, change: Change) -> str:
    cells = _cells(base, change)
    if change.scale is None and (cells == change.set).all(axis=None):
        return "the rows have that value already"
    if change.scale is not None and not (np.isfinite(cells) & (cells != 0)).any(axis=None):
        return "the values are blank, zero or unlimited. Use `set` to give them one"
    return "the scale is 1" if change.scale == 1 else "an option or a later change replaces the values"


def _what_stays(base: Prepared, change: Change, what_if: WhatIf) -> list[Fault]:
    """Notes on the values that a planner may expect to move with a change, and that do not."""
    notes = []
    if change.scale and (blank := _cells(base, change).isna().any(axis=1).sum()):
        notes.append(f"the change to {change.target} skips the rows where it is blank: {blank:,}.")
    targets = {each.target for each in what_if.changes}
    notes += [
        f"{pair.other} {pair.relation} {change.target}, and stays as it was. Change it too if it should follow."
        for pair in base.settings.model.related_columns(base.as_read)
        if pair.changed == change.target
        and pair.other not in targets
        and not (pair.only_for_all_rows and change.where)
    ]
    return list(map(Fault, notes))
