"""Parquet files, and folders of them as Spark, Dask and pyarrow write a large table."""

import io
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa

from ..errors import Fault, InputError
from .sheet import Sheet, fold, from_frame, unit_in

NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(file: io.BytesIO, label: str) -> pd.DataFrame:
    try:
        return pd.read_parquet(file)
    except (ValueError, TypeError, OSError, pa.ArrowException) as error:
        raise InputError(Fault(f"not a readable parquet file ({error}).", label)) from None


def files_inside(folder: Path) -> list[Path]:
    """All files at any depth, except hidden ones and markers such as `_SUCCESS`."""
    return [
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not any(part.startswith((".", "_")) for part in file.relative_to(folder).parts)
    ]


def read_parquet_folder(folder: Path) -> Sheet:
    """The rows of all the files, with every column that any has. A subfolder named `period=3` gives a column too."""
    if not (files := files_inside(folder)):
        raise InputError(Fault("the folder holds no parquet files.", str(folder)))
    titles: dict[tuple[str, str], str] = {}
    frames, starts, rows = [], [], 0
    for file in files:
        part = from_frame(str(file), read_parquet(io.BytesIO(file.read_bytes()), str(file)))
        header = [titles.setdefault((fold(title), unit_in(title)), title) for title in part.header]
        if len(set(header)) < len(header):
            raise InputError(Fault("a column appears twice.", str(file), None, max(header, key=header.count)))
        frame = part.cells.set_axis(header, axis=1)
        for key, _, value in (
            name.partition("=") for name in file.relative_to(folder).parts[:-1] if "=" in name
        ):
            title = titles.setdefault((fold(unquote(key)), unit_in(unquote(key))), unquote(key))
            if title not in frame:
                frame[title] = "" if value == NULL_PARTITION else unquote(value)
        frames.append(frame)
        starts.append((rows, str(file)))
        rows += len(frame)
    # Where the files' types differ, a common type could round a long number that is a name.
    mixed = {t for t in titles.values() if len({str(f[t].dtype) if t in f else "" for f in frames}) > 1}
    frames = [frame.astype(dict.fromkeys(mixed & set(frame), object)) for frame in frames]
    sheet = from_frame(str(folder), pd.concat(frames, ignore_index=True))
    sheet.files = starts
    for title in titles.values():
        if lacking := [
            file for file, frame in zip(files, frames, strict=True) if len(frame) and title not in frame
        ]:
            more = f", as in {len(lacking) - 1:,} more files" * (len(lacking) > 1)
            message = f"it lacks the column '{title}' that other files have, so that is blank here{more}."
            sheet.notes.append(Fault(message, str(lacking[0])))
    return sheet
