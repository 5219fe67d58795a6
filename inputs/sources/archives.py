"""Compressed files and archives. One that unpacks to too much is refused."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from ..errors import Fault, InputError

MAX_UNPACKED_MB = 500
CHUNK = 1 << 24
OPENERS: dict[str, Callable[[Any], Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
    ".zst": partial(pa.input_stream, compression="zstd"),
}


def refuse_large(size: int, label: str, times: int = 1) -> None:
    if size > MAX_UNPACKED_MB * times * 1e6:
        raise InputError(
            Fault(f"it unpacks to more than {MAX_UNPACKED_MB * times} MB. Use CSV or parquet files.", label)
        )


@contextlib.contextmanager
def _unpacking(label: str) -> Iterator[None]:
    try:
        yield
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        lzma.LZMAError,
        zlib.error,
        zipfile.BadZipFile,
    ) as error:
        message = f"it cannot be unpacked ({error}). It may be damaged, cut short or have a password."
        raise InputError(Fault(message, label)) from None


def unpacked(content: bytes, suffix: str, label: str, long: bool = False) -> bytes:
    """A `long` table, such as an order history, may be ten times as large as another."""
    if suffix == ".zip":
        if len(files := members(content, label)) != 1:
            raise InputError(Fault(f"the archive holds {len(files)} files, and one table needs one.", label))
        return next(iter(files.values()))()
    chunks = []
    with _unpacking(label), OPENERS[suffix](io.BytesIO(content)) as stream:
        while chunk := stream.read(CHUNK):
            chunks.append(chunk)
            refuse_large(sum(map(len, chunks)), label, 10 if long else 1)
    return b"".join(chunks)


def members(content: bytes, label: str) -> dict[str, Callable[[], bytes]]:
    """The files of a zip archive, each with the function that reads it."""
    with _unpacking(label):
        archive = zipfile.ZipFile(io.BytesIO(content))
    refuse_large(sum(entry.file_size for entry in archive.infolist()), label)

    def read(name: str) -> bytes:
        with _unpacking(f"{label}/{name}"):
            return archive.read(name)

    names = [name for name in archive.namelist() if not name.endswith("/")]
    return {
        name: partial(read, name) for name in names if not name.rpartition("/")[2].startswith((".", "~$"))
    }
