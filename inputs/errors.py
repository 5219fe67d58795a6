"""What is wrong with an input, and where."""

import difflib
import errno
import re
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One error or note about an input. Rows are numbered from 1, as a spreadsheet shows them."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    transient: bool = False
    """The cause is a drive or a network, so trying again may succeed."""
    unplaced: tuple[str, str] | None = None
    """The site or customer that could not be placed, and the town that was looked for, if that is the fault."""

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class InputError(Exception):
    """Bad tables or settings. It carries every fault found, not only the first."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = [Fault(fault) if isinstance(fault, str) else fault for fault in dict.fromkeys(faults)]
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def is_transient(error: BaseException | None) -> bool:
    """True if trying again could succeed, as it never can for bad input."""
    if isinstance(error, InputError):
        return any(fault.transient for fault in error.faults)
    hiccups = (errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE)
    return isinstance(error, ConnectionError | TimeoutError) or getattr(error, "errno", None) in hiccups


def unreadable(error: OSError, file: object) -> Fault:
    return Fault(f"cannot be read: {error.strerror}.", str(file), transient=is_transient(error))


def printable(text: object) -> str:
    """Escape control characters, so that a name in the user's data cannot send commands to the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], str(text))


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def hint(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else a short list."""
    known = list(known)
    if match := nearest(name, known):
        return f" Did you mean '{match}'?"
    return f" Known: {', '.join(known)}." if 0 < len(known) <= 25 else ""


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    return f"unknown {what} '{name}'.{hint(name, known)}"
