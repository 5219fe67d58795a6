"""One file that holds several tables, as `read.tables` allows. A column that any of them uses is not ignored."""

from collections.abc import Mapping
from dataclasses import replace

from ..errors import Fault
from ..sources.sheet import Sheet, header_score
from ..tables import Tables


def without_others_columns(sheets: Mapping[str, Sheet], tables: Tables) -> dict[str, Sheet]:
    """Each sheet without the columns that only another table of the same file uses."""
    used = {
        name: {at for at, title in enumerate(sheet.header) if header_score([title], tables.declared[name])}
        for name, sheet in sheets.items()
    }
    trimmed = dict(sheets)
    for name, sheet in sheets.items():
        same_file = (used[other] for other in sheets if sheets[other].label == sheet.label)
        corner = {0} if tables.declared[name].matrix and not used[name] else set()
        if theirs := set().union(*same_file) - used[name] - corner:
            kept = [at for at in range(len(sheet.header)) if at not in theirs]
            cells = sheet.cells[kept].set_axis(range(len(kept)), axis=1)
            trimmed[name] = replace(sheet, header=[sheet.header[at] for at in kept], cells=cells)
    return trimmed


def note_ignored_columns(tables: Tables) -> None:
    unpivoted = {
        (tables.labels[name], title) for name, (titles, _) in tables.across.items() for title in titles
    }
    for label, title in dict.fromkeys((tables.labels[name], title) for name, title in tables.ignored):
        if (label, title) not in unpivoted:
            tables.notes.append(Fault("ignored, as the table has no such column.", label, None, title))
