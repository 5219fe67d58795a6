"""Copying the user's files into a study. A workbook or an archive becomes a CSV file for each table, which can be edited."""

import re
from pathlib import Path, PureWindowsPath

from ...inputs.errors import Fault, InputError
from ...inputs.settings import ReadSettings
from ...inputs.sources.archives import MAX_UNPACKED_MB
from ...inputs.sources.open_source import SUFFIXES, TEXT_SUFFIXES, holds_tables, opened, table_name
from ...inputs.sources.table_names import OUR_OWN_SHEETS
from ...models.model import Model
from .saving import replacing
from .sheets import as_grid, table_for, write_grid

EDITABLE_SUFFIXES = (*TEXT_SUFFIXES, ".parquet")
MAX_MB = 4_000
"""For a plain file. It is room for an order history of the most lines that can be read."""


def safe_name(name: str) -> str:
    """A file's own name, without any folder and without characters that some system would take for more than a name."""
    name = re.sub(r'[\x00-\x1f<>:"|?*$]', "_", PureWindowsPath(name).name).lstrip(".~- ")
    return Path(name).stem[:80] + Path(name).suffix[:10]


def refuse_upload(name: str, size: int) -> None:
    """It needs only the name and the size, so that a file can be refused before it is sent."""
    if not holds_tables(Path(name)):
        raise InputError(
            Fault(f"this is not a table. The files that can be read end in {', '.join(SUFFIXES)}.", name)
        )
    if size > 1e6 * (most := MAX_MB if Path(name).suffix.lower() in EDITABLE_SUFFIXES else MAX_UNPACKED_MB):
        raise InputError(Fault(f"it has {size / 1e6:,.0f} MB, and {most:,} MB is the most.", name))


def unpack(
    source: Path, folder: Path, model: Model, read: ReadSettings, skip_empty: bool = False, name: str = ""
) -> None:
    """Write each table of a source as CSV. A workbook's only sheet takes the file's `name`, unless it has a table's."""
    with opened(source, read, may_be_one_file=True) as entries:
        entries = [entry for entry in entries if entry.read and not entry.label.endswith(OUR_OWN_SHEETS)]
        grids, errors = {}, []
        for entry in entries:
            try:
                grids[entry.name] = as_grid(entry, model, read)
            except InputError as error:
                errors += error.faults if table_for(entry.name, model, read) or len(entries) == 1 else []
    if errors:
        raise InputError(*errors)
    for own, grid in grids.items():
        if len(grid.cells) or not skip_empty:
            own = table_name(name) if name and len(grids) == 1 and not table_for(own, model, read) else own
            with replacing(folder / safe_name(f"{own.replace('/', '_')}.csv")) as new:
                write_grid(grid, new, ".csv")
