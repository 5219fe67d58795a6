"""Putting results in their folder, so that it holds the earlier ones or the new ones, and never a mixture."""

import contextlib
import ctypes
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from filelock import FileLock

from ..inputs.errors import Fault, InputError
from .results import ENTRIES, refuse_newer

CARRIED_OVER = (".lock", ".gitignore")
AT_FDCWD, RENAME_EXCHANGE = -100, 2


def check_folder(out: Path) -> None:
    if blocker := next(
        (place for place in (out, *out.parents) if place.exists() and not place.is_dir()), None
    ):
        raise InputError(Fault("this is a file, and results need a folder.", str(blocker)))


def check_destination(out: Path) -> None:
    """Refuse, before any solving, a folder where results would replace something of the user's."""
    check_folder(out)
    refuse_newer(out)
    if not any((out / name).exists() for name in ("run.json", "front.parquet", "payoff.parquet", ".writing")):
        message = "results would replace this, and it is not from an earlier run. Choose another folder."
        if taken := [Fault(message, str(out / name)) for name in ENTRIES if (out / name).exists()]:
            raise InputError(*taken)


@contextlib.contextmanager
def publishing(out: Path, entries: Sequence[str] = ENTRIES) -> Iterator[Path]:
    """Gives a folder to write these entries in. Once all are written, they take the place of those in `out`."""
    with _alone_in(out):
        with _staging(out) as staged:
            yield staged
        if entries != ENTRIES or not _swapped(staged, out.resolve()):
            _move_in(staged, out, entries)


@contextlib.contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / ".lock"):
            yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        message = f"the results could not be written to {out}: {cause}. Any earlier ones are unchanged."
        raise OSError(error.errno, message) from None


@contextlib.contextmanager
def _staging(out: Path) -> Iterator[Path]:
    staged = out / ".writing"
    for leftover in (staged, out / ".replaced"):  # of a run that was killed
        shutil.rmtree(leftover, ignore_errors=True)
    try:
        staged.mkdir()
        yield staged
        for path in filter(Path.is_file, staged.rglob("*")):
            with path.open("r+b") as file:
                os.fsync(file.fileno())  # or a power cut could leave whole names on empty files
    except BaseException:
        shutil.rmtree(staged, ignore_errors=True)
        raise


def _swapped(staged: Path, out: Path) -> bool:
    """Exchange the two folders in one step. That needs Linux, and a folder with nothing of the user's in it."""
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    others = {path.name for path in out.iterdir()} - {*ENTRIES, *CARRIED_OVER, staged.name}
    if exchange is None or others or Path.cwd().is_relative_to(out):
        return False
    beside = out.with_name(f".{out.name}.writing")
    shutil.rmtree(beside, ignore_errors=True)
    try:
        for name in filter(lambda name: (out / name).exists(), CARRIED_OVER):
            os.link(out / name, staged / name)
        shutil.copymode(out, staged)
        staged.rename(beside)
    except OSError:
        return False
    if exchange(AT_FDCWD, os.fsencode(beside), AT_FDCWD, os.fsencode(out), RENAME_EXCHANGE):
        beside.rename(staged)
        return False
    for path in beside.iterdir():
        if not (out / path.name).exists():  # saved there in the last moment
            path.rename(out / path.name)
    shutil.rmtree(beside, ignore_errors=True)
    return True


def _move_in(staged: Path, out: Path, entries: Sequence[str]) -> None:
    """The last entry leaves first and returns last, so a folder that has it holds one whole result."""
    retired = out / ".replaced"
    retired.mkdir()
    for name in reversed(entries):
        if (out / name).exists():
            os.replace(out / name, retired / name)
    for name in entries:
        os.replace(staged / name, out / name)
    shutil.rmtree(staged)
    shutil.rmtree(retired)
