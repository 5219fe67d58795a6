"""Match a source's files, sheets or queries to the declared tables."""

from fnmatch import fnmatchcase

from ..errors import Fault, hint, nearest, unknown
from ..layout.header import NEAR_MISS
from ..settings import ReadSettings
from ..tables import Tables
from .open_source import table_name
from .sheet import Entry, fold

# Templates and plans have these sheets for people to read. They hold no input.
OUR_OWN_SHEETS = (
    "sheet Guide",
    "sheet Summary",
    "sheet Front",
    "sheet Drivers",
)


def find_tables(available: list[Entry], tables: Tables, settings: ReadSettings) -> dict[str, Entry]:
    _check_settings(tables, settings)
    readable = [entry for entry in available if entry.read]
    theirs = {ours: name for ours, name in settings.tables.items() if ours in tables.declared}
    mapped = {ours: [entry for entry in readable if _fits(entry, name)] for ours, name in theirs.items()}
    taken = [entry for entries in mapped.values() for entry in entries]
    found: dict[str, Entry] = {}
    for name in tables.declared:
        entries = mapped.get(name, [e for e in readable if fold(e.name) == fold(name) and e not in taken])
        # Beside demand.csv, a demand.txt may be notes.
        entries = [entry for entry in entries if not entry.maybe_not_input] or entries
        if entries:
            found[name] = entries[0]
            tables.faults += [
                Fault(f"'{name}' is also in {entries[0].label}. Keep one.", e.label) for e in entries[1:]
            ]
        elif name in mapped:
            known = hint(theirs[name], (entry.name for entry in readable))
            tables.fault(
                name, f"read.tables takes {name} from '{theirs[name]}', and there is no such table.{known}"
            )
            tables.unreadable.add(name)
    for entry in available:
        if entry not in found.values() and not entry.label.endswith(OUR_OWN_SHEETS):
            _report_unread(entry, found, tables)
    return found


def _fits(entry: Entry, name: str) -> bool:
    name = table_name(name)
    return (
        fnmatchcase(entry.name.casefold(), name.casefold()) if "*" in name else fold(entry.name) == fold(name)
    )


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


def _report_unread(entry: Entry, found: dict[str, Entry], tables: Tables) -> None:
    """Give a note or an error for a file that is not read, depending on how much it looks like a table of the
    model.
    """
    same = next((name for name in tables.declared if fold(name) == fold(entry.name)), None)
    missing = [name for name in tables.declared if name not in found]
    if same in found:
        tables.notes.append(Fault(f"ignored, as '{same}' is read from {found[same].label}.", entry.label))
    elif same and not entry.read:
        tables.faults.append(
            Fault("this format cannot be read. Save it as CSV, parquet or a workbook.", entry.label)
        )
        tables.unreadable.add(same)
    elif meant := nearest(entry.name, missing, NEAR_MISS):
        # One of a database's many tables may only sound like one of ours.
        doubt = entry.maybe_not_input and tables.declared[meant].optional
        message = f"unknown table '{entry.name}'{', which is ignored' * doubt}. Did you mean '{meant}'?"
        (tables.notes if doubt else tables.faults).append(Fault(message, entry.label))
        if not doubt:
            tables.unreadable.add(meant)
    elif not entry.maybe_not_input:
        tables.notes.append(Fault("ignored, as the model has no table of this name.", entry.label))
