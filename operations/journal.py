"""The journal of a served study: its failed runs, and the alerts that have not been delivered yet."""

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from filelock import FileLock

from ..inputs.errors import printable
from ..studies.workspace import Workspace
from .alerts import delivered

MAX_FAILURES, MAX_WAITING = 200, 20
TITLES = {"Failed": "failed", "Held": "is held", "Crashed": "was cut off", "Completed": "has a new plan"}


class Journal:
    def __init__(self, workspace: Workspace, study: str) -> None:
        self._file, self._study = workspace.state / "journal" / f"{study}.json", study
        self._workspace = workspace

    def read(self) -> dict[str, Any]:
        try:
            return json.loads(self._file.read_bytes())
        except (OSError, ValueError):
            return {"troubles": [], "waiting": []}

    def record(self, state: str, message: str, addresses: Sequence[str]) -> None:
        """Print how a run ended.

        A failure is also stored and sent as an alert, unless it is the same as the last run's.
        """
        now = datetime.now(UTC)
        _say(
            f"{now.astimezone():%Y-%m-%d %H:%M:%S}  {self._study}  {state}  {' '.join(message.split())[:600]}"
        )
        with self._changing(addresses) as kept:
            trouble = [state, message] if state in ("Failed", "Held", "Crashed") else None
            if trouble and trouble != kept.get("trouble"):
                entry = [now.isoformat(timespec="seconds"), state, message[:600]]
                kept["troubles"] = [*kept["troubles"], entry][-MAX_FAILURES:]
                kept["waiting"] += self._messages(state, message, addresses)
            kept["trouble"] = trouble

    def announce(self, news: str, addresses: Sequence[str]) -> None:
        """Send an alert about a new plan, unless it has been sent already.

        Every run calls this, so the next run sends any alert that was missed.
        """
        if self.read().get("announced") != _digest(news):
            with self._changing(addresses) as kept:
                kept["announced"] = _digest(news)
                kept["waiting"] += self._messages("Completed", news, addresses)

    def _messages(self, state: str, body: str, addresses: Sequence[str]) -> list[list[str]]:
        title = f"chainfront: {self._study} {TITLES[state]}"
        return [[_digest(address), title, f"{self._study}: {body}"] for address in addresses]

    @contextlib.contextmanager
    def _changing(self, addresses: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Yield the journal for editing, then store it and send its alerts.

        Storing comes first, so that a kill loses no alert.
        """
        with FileLock(self._workspace.made_state("journal") / "lock"):
            yield (kept := self.read())
            self._write(kept)
            if kept["waiting"]:
                self._write(kept | {"waiting": self._still_waiting(kept["waiting"], addresses)})

    def _still_waiting(self, waiting: list[list[str]], addresses: Sequence[str]) -> list[list[str]]:
        left = []
        for number, address in enumerate(addresses, 1):
            queue = [message for message in waiting if message[0] == _digest(address)][-MAX_WAITING:]
            while queue and delivered(address, *queue[0][1:]):
                queue.pop(0)
            if queue:
                _say(
                    f"{self._study}: address {number} of notify could not be reached. The next run tries again."
                )
            left += queue
        return left

    def _write(self, content: dict[str, Any]) -> None:
        partial = self._file.with_suffix(".partial")
        partial.write_text(json.dumps(content))
        os.replace(partial, self._file)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def _say(line: str) -> None:
    # `serve` may have ended and closed the output. The run must still send its alerts.
    with contextlib.suppress(OSError):
        os.write(1, f"{printable(line)}\n".encode(errors="replace"))
