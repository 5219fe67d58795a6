"""Match a source's files, sheets or queries to the declared tables."""

import re

from ..errors import Fault, hint, nearest, unknown
from ..layout.header import NEAR_MISS
from ..settings import ReadSettings
from ..tables import Tables
from .open_source import table_name
from .sheet import Entry, fold, without_part

# Templates and plans have these sheets for people to read. They hold no input.
OUR_OWN_SHEETS = tuple(
    f"sheet {name}"
    for name in (
        *("Guide", "Summary", "Front", "Drivers", "Money", "Against today", "Working capital"),
        *("Scenarios", "Scenarios by line", "Cost to serve"),
    )
)


def find_tables(available: list[Entry], tables: Tables, settings: ReadSettings) -> dict[str, list[Entry]]:
    """The files of each table that is there. A table has several if `read.tables` or a folder says so."""
    _check_settings(tables, settings)
    readable = [entry for entry in available if entry.read or entry.inside]
    mapped = {
        ours: _mapped(ours, [theirs] if isinstance(theirs, str) else theirs, readable, tables)
        for ours, theirs in settings.tables.items()
        if ours in tables.declared
    }
    used = {entry: ours for ours, entries in mapped.items() for entry in entries}
    taken = set(used)
    found: dict[str, list[Entry]] = {}
    for name in tables.declared:
        named = [entry for entry in readable if fold(without_part(entry.name)) == fold(name)]
        entries = _one_of_each_name(mapped.get(name, [e for e in named if e not in taken]), name, tables)
        if files := [file for entry in entries for file in (entry.inside() if entry.inside else [entry])]:
            found[name] = files
            used |= dict.fromkeys(entries, name)
        elif named and named[0] in used and name not in mapped and tables.declared[name].optional:
            advice = f"If it holds both, add {name}: {named[0].name} to read.tables."
            tables.notes.append(
                Fault(f"read as {used[named[0]]}, and not as {name}. {advice}", named[0].label)
            )
    for entry in available:
        if entry not in used and not entry.label.endswith(OUR_OWN_SHEETS):
            _report_unread(entry, found, tables)
    return found


def _mapped(ours: str, theirs: list[str], readable: list[Entry], tables: Tables) -> list[Entry]:
    entries = []
    for name in theirs or [""]:
        if not (matches := [entry for entry in readable if name_fits(entry.name, name)]):
            known = hint(name, (entry.name for entry in readable))
            tables.fault(ours, f"read.tables takes {ours} from '{name}', and there is no such table.{known}")
            tables.unreadable.add(ours)
        entries += matches
    return list(dict.fromkeys(entries))


def _one_of_each_name(entries: list[Entry], table: str, tables: Tables) -> list[Entry]:
    """demand.csv and demand.xlsx are probably copies, so they are an error and not two parts."""
    by_name: dict[str, list[Entry]] = {}
    for entry in entries:
        by_name.setdefault(table if fold(entry.name) == fold(table) else entry.name.casefold(), []).append(
            entry
        )
    chosen = []
    for same in by_name.values():
        # Beside demand.csv, a demand.txt may be notes.
        first, *copies = [entry for entry in same if not entry.maybe_not_input] or same
        tables.faults += [
            Fault(f"'{table}' is also in {first.label}. Keep one.", copy.label) for copy in copies
        ]
        chosen.append(first)
    return chosen


def name_fits(file: str, name: str) -> bool:
    """True if a file's name, without its suffix, is the one that `read.tables` gives. There, `*` matches any text."""
    name = table_name(name)
    if "*" in name:
        return bool(re.fullmatch(".*".join(map(re.escape, name.split("*"))), file, re.IGNORECASE))
    return fold(without_part(file)) == fold(name)


def _check_settings(tables: Tables, settings: ReadSettings) -> None:
    for key in ("tables", "columns", "queries"):
        unmatched = [name for name in getattr(settings, key) if name not in tables.declared]
        tables.faults += [
            Fault(f"read.{key}: {unknown('table', name, tables.declared)}") for name in unmatched
        ]
    for name, theirs in settings.columns.items():
        if table := tables.declared.get(name):
            known = dict.fromkeys(
                each for column in table.columns for each in (column.name, *column.stored_names)
            )
            tables.faults += [
                Fault(f"read.columns.{name}: {unknown('column', c, known)}") for c in theirs if c not in known
            ]


def _report_unread(entry: Entry, found: dict[str, list[Entry]], tables: Tables) -> None:
    """A file that is not read gets a note, or an error if its name looks like a misspelt table."""
    same = next((name for name in tables.declared if fold(name) == fold(entry.name)), None)
    # A name such as lanes_old is near to lanes_to by chance, so that table is matched only exactly.
    missing = [name for name in tables.declared if name not in found and not name.endswith("_to")]
    begun = next((name for name in found if fold(entry.name).startswith(fold(name))), None)
    if same in found:
        tables.notes.append(Fault(f"ignored, as '{same}' is read from {found[same][0].label}.", entry.label))
    elif same and not entry.read:
        tables.faults.append(
            Fault("this format cannot be read. Save it as CSV, parquet or a workbook.", entry.label)
        )
        tables.unreadable.add(same)
    elif meant := nearest(entry.name, missing, NEAR_MISS):
        # One of a database's many tables may only sound like one of ours.
        table = tables.declared[meant]
        doubt = (entry.maybe_not_input and table.optional) or table.added_later
        message = f"unknown table '{entry.name}'{', which is ignored' * doubt}. Did you mean '{meant}'?"
        (tables.notes if doubt else tables.faults).append(Fault(message, entry.label))
        if not doubt:
            tables.unreadable.add(meant)
    elif not entry.maybe_not_input:
        advice = f" If it has more rows of {begun}, list both under read.tables.{begun}." * bool(begun)
        tables.notes.append(Fault(f"ignored, as the model has no table of this name.{advice}", entry.label))
