"""One table in several files.

Each file is read as a table of its own, so it may have its own header, layout, decimal mark and units. The validated
parts are then joined.
"""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..declare import SHARED_KEYS, Table, part_name
from ..lines.join import joined_lines, note_overlap
from ..sources.sheet import Entry
from ..tables import MAX_ROWS, PART_STRIDE, Tables

FILES_NAMED = 3


def declare_parts(found: Mapping[str, list[Entry]], tables: Tables) -> dict[str, Entry]:
    """Declare a table for each file of a table that is in several. Return every file by the name that it is read under."""
    entries = {}
    for name, files in found.items():
        more = f" and {len(files) - FILES_NAMED} more" * (len(files) > FILES_NAMED)
        tables.labels[name] = " and ".join(file.label for file in files[:FILES_NAMED]) + more
        if len(files) == 1:
            entries[name] = files[0]
            continue
        tables.parts[name] = [part_name(name, file.label) for file in files]
        for part, file in zip(tables.parts[name], files, strict=True):
            tables.declared[part] = replace(tables.declared[name], name=part)
            tables.labels[part], entries[part] = file.label, file
    return entries


def join_parts(table: Table, tables: Tables) -> None:
    name, parts = table.name, tables.parts[table.name]
    frames = [tables.frames.pop(part) for part in parts]
    tables.stated[name] = list(dict.fromkeys(c for part in parts for c in tables.stated.get(part, ())))
    if not tables.usable(*parts):
        tables.unreadable.add(name)
        return
    if table.lines:
        tables.frames[name] = joined_lines(_offset(frames))
        note_overlap(name, tables)
        return
    tables.join_rejected(name)
    tables.blank[name] = pd.concat(_offset([tables.blank.pop(part) for part in parts]))
    frames = [frame for frame in _offset(frames) if len(frame)] or frames[:1]
    for key in SHARED_KEYS:
        if key in table.key_names and 0 < sum(key in frame for frame in frames) < len(frames):
            frames = _with_key(frames, key, name, tables)
    stored = [stored for column in table.columns for stored in column.stored_names]
    joined = pd.concat([frame[[c for c in stored if c in frame]] for frame in frames])
    if keys := [key for key in table.key_names if key in joined]:
        tables.reject_repeats(name, joined[keys])
        joined = joined.drop_duplicates(keys) if tables.faults else joined
    elif len(joined) > 1:
        tables.fault(name, f"a column {table.key_names[0]} is needed to tell the rows apart.")
    tables.frames[name] = joined


def _offset(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    return [frame.set_axis(frame.index.astype("int64") + n * PART_STRIDE) for n, frame in enumerate(frames)]


def _with_key(frames: list[pd.DataFrame], key: str, name: str, tables: Tables) -> list[pd.DataFrame]:
    """Repeat the rows of each file that leaves out a product, period or mode, for every one that any table names."""
    columns = (key, "input") if key == "product" else (key,)
    holders = [f[c] for f in (*frames, *tables.frames.values()) for c in columns if c in f and len(f)]
    values = pd.concat(holders).drop_duplicates()
    values = values[values != ""].rename(key)
    if (rows := sum(len(frame) * len(values) for frame in frames if key not in frame)) > MAX_ROWS:
        tables.fault(
            name, f"with a row for each {key}, it would have {rows:,} rows. The most is {MAX_ROWS:,}."
        )
        tables.raise_faults()
    return [
        frame if key in frame else frame.merge(values, how="cross").set_axis(frame.index.repeat(len(values)))
        for frame in frames
    ]
