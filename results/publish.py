"""Putting results in their folder, so that it holds the earlier ones or the new ones, and never a mixture."""

import contextlib
import ctypes
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from ..inputs.errors import Fault, InputError
from ..solvers.clock import progress
from .manifest import FOLDERS, RESULTS, OutputKind, digest_of
from .results import refuse_newer

LOCK, STAGED, RETIRED = ".chainfront-lock", ".chainfront-writing", ".chainfront-replaced"
CARRIED_OVER = (LOCK, ".lock", ".gitignore")
AT_FDCWD, RENAME_EXCHANGE = -100, 2


def check_destination(out: Path, kind: OutputKind = RESULTS) -> None:
    """Refuse, before any solving, a folder that cannot be written to, or where results would replace something of
    the user's.
    """
    check_writable(out)
    refuse_newer(out)
    if (out / RETIRED).exists():  # a run is moving its files in, or was killed as it did
        return
    ours = kind.files_in(out)

    def may_be_shared(name: str) -> bool:
        return name in FOLDERS and (out / name).is_dir() and (bool(ours) or not any((out / name).iterdir()))

    _refuse_taken(out, (name for name in kind.entries if not may_be_shared(name)), ours)


def check_writable(folder: Path) -> None:
    """Try to write a file in the folder, or where it would be made. Permissions alone miss a read-only or full disk."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    if not os.path.isdir(nearest):
        raise InputError(Fault("this is a file, and results need a folder.", os.path.relpath(nearest)))
    try:
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"0")
    except OSError as error:
        message = f"results cannot be written here: {error.strerror}. Choose another folder."
        raise InputError(Fault(message, str(folder))) from None


def _refuse_taken(out: Path, names: Iterable[str], ours: Collection[str]) -> None:
    message = (
        "results would replace this, and it is not from an earlier run. Move it, or choose another folder."
    )
    if taken := [name for name in names if name not in ours and os.path.lexists(out / name)]:
        raise InputError(*(Fault(message, str(out / name)) for name in taken))


@contextlib.contextmanager
def publishing(out: Path, kind: OutputKind = RESULTS) -> Iterator[Path]:
    """Yield a staging folder to write in. Once all is written, its files replace our earlier ones in `out`."""
    with _locked(out), _staging(out) as staged:
        yield staged
        new = kind.list_files(staged)
        for name in new:
            with (staged / name).open("r+b") as file:
                # Without this, a power cut could leave empty files under the final names.
                os.fsync(file.fileno())
        old = kind.files_in(out)
        _refuse_taken(out, new, {*old, *_half_moved(out, kind)})
        _keep_edited_workbooks(out, old)
        if _holds_more_than(out, old) or not _swapped(staged, out.resolve(), old):
            _move_in(staged, out, kind, list(dict.fromkeys([*old, *_half_moved(out, kind)])), new)


def _half_moved(out: Path, kind: OutputKind) -> list[str]:
    """The files that a killed run had moved in, and that no record lists yet."""
    return [name for name in kind.entries if (out / name).is_file()] if (out / RETIRED).exists() else []


@contextlib.contextmanager
def _locked(out: Path) -> Iterator[None]:
    """Lock the folder against other runs, and turn a failure to write into a clear message."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with FileLock(out / LOCK):
            yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        if isinstance(error, PermissionError) and error.filename and Path(error.filename).is_file():
            cause += f". Close {Path(error.filename).name} if it is open"
        message = f"the results could not be written to {out}: {cause}. Any earlier ones are unchanged."
        raise OSError(error.errno, message) from None


@contextlib.contextmanager
def _staging(out: Path) -> Iterator[Path]:
    staged = out / STAGED
    shutil.rmtree(staged, ignore_errors=True)  # of a run that was killed
    try:
        staged.mkdir()
        yield staged
    finally:
        shutil.rmtree(staged, ignore_errors=True)


def _keep_edited_workbooks(out: Path, ours: dict[str, str | None]) -> None:
    """Keep a copy of a plan.xlsx that the user has edited, before it is replaced."""
    for name, digest in ours.items():
        if name.endswith(".xlsx") and digest and digest_of(path := out / name) != digest:
            saved = datetime.fromtimestamp(path.stat().st_mtime).strftime("%Y-%m-%d-%H%M%S")
            shutil.copy2(path, copy := path.with_name(f"{path.stem}-edited-{saved}.xlsx"))
            progress.warning(f"{name} had been edited, so it is kept as {copy}")


def _holds_more_than(out: Path, ours: Collection[str]) -> bool:
    expected = {*ours, *CARRIED_OVER, STAGED}
    for path in out.iterdir():
        if path.name in FOLDERS and path.is_dir() and not path.is_symlink():
            if any(f"{path.name}/{inner.name}" not in ours for inner in path.iterdir()):
                return True
        elif path.name not in expected:
            return True
    return False


def _swapped(staged: Path, out: Path, old: Collection[str]) -> bool:
    """Exchange the two folders atomically, and return whether that worked.

    It needs Linux, and a folder that holds none of the user's files.
    """
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    if exchange is None or Path.cwd().is_relative_to(out):
        return False
    beside = out.with_name(f".{out.name}{STAGED}")
    shutil.rmtree(beside, ignore_errors=True)
    carried = [name for name in CARRIED_OVER if (out / name).exists()]
    try:
        for name in carried:
            os.link(out / name, staged / name)
        shutil.copymode(out, staged)
        staged.rename(beside)
    except OSError:
        return False
    if exchange(AT_FDCWD, os.fsencode(beside), AT_FDCWD, os.fsencode(out), RENAME_EXCHANGE):
        beside.rename(staged)
        return False
    for path in [*beside.iterdir(), *(inner for name in FOLDERS for inner in (beside / name).glob("*"))]:
        name = path.relative_to(beside).as_posix()
        # Someone saved this file in the old folder just before the exchange, so keep it.
        if name not in old and not (out / name).exists():
            path.rename(out / name)
    shutil.rmtree(beside, ignore_errors=True)
    return True


def _move_in(staged: Path, out: Path, kind: OutputKind, old: list[str], new: list[str]) -> None:
    """Replace the files one by one, and undo every move if one fails.

    The last entry is removed first and added last, so a folder that has it is complete.
    """

    def in_order(names: list[str]) -> list[str]:
        return sorted(names, key=lambda name: kind.entries.index(Path(name).parts[0]))

    retired = out / RETIRED
    moves = [(out / name, retired / name) for name in reversed(in_order(old))]
    moves += [(staged / name, out / name) for name in in_order(new)]
    done: list[tuple[Path, Path]] = []
    try:
        for name in filter(lambda name: (staged / name).is_dir(), FOLDERS):
            (out / name).mkdir(exist_ok=True)
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        shutil.rmtree(retired, ignore_errors=True)  # only once all is back
        raise
    shutil.rmtree(retired, ignore_errors=True)
