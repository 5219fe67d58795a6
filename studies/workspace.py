"""A workspace: a folder with `params.yaml`, and where things go in it. This imports nothing slow."""

import datetime
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..inputs.errors import Fault, InputError, unknown
from ..inputs.params import Key, Origin, read_yaml

PARAMS = "params.yaml"
STAMP = ".chainfront-version"
SECTIONS = ("generate", "extract", "studies")
# Names end up in the shell commands of DVC's stages.
SAFE_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*")


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def around(cls, folder: Path | None = None) -> "Workspace":
        """The nearest workspace at or above a folder, or else the folder itself."""
        start = (folder or Path()).resolve()
        root = next((place for place in (start, *start.parents) if (place / PARAMS).is_file()), start)
        return cls(Path(os.path.relpath(root)))

    @property
    def exists(self) -> bool:
        return (self.root / PARAMS).is_file()

    def generated(self, name: str) -> Path:
        return self.root / "data" / "generated" / name

    def extracted(self, name: str) -> Path:
        return self.root / "data" / "extracted" / name

    def results(self, name: str) -> Path:
        return self.root / "data" / "results" / name

    def watched(self, name: str) -> Path:
        return self.root / "data" / "watched" / name

    @property
    def state(self) -> Path:
        """Caches, locks and the Prefect server's home. Deleting it loses only the history of runs."""
        return self.root / ".chainfront"

    def made_state(self, name: str) -> Path:
        folder = self.state / name
        folder.mkdir(parents=True, exist_ok=True)
        if not (ignore := self.state / ".gitignore").exists():
            ignore.write_text("*\n")
        return folder

    def stamp_version(self) -> None:
        """Write chainfront's version to a file on which every DVC stage depends, so that an upgrade reruns them."""
        stamp, text = self.root / STAMP, f"chainfront {version('chainfront')}\n"
        if not stamp.is_file() or stamp.read_text(errors="replace") != text:
            stamp.write_text(text)

    def payoff_cache(self) -> Path | None:
        """The folder for cached payoff tables.

        It is None outside a workspace, so that a run there writes only its results.
        """
        return self.made_state("payoff") if self.exists else None

    def entries(self, section: str) -> dict[str, dict[str, Any]]:
        return self._params[0].get(section) or {}

    def entry(self, section: str, name: str) -> tuple[dict[str, Any], Origin]:
        entries, origin = self.entries(section), self._params[1]
        if name not in entries:
            what = "study" if section == "studies" else "entry"
            raise InputError(origin.fault((section,), unknown(what, name, entries)))
        return entries[name], origin.under(section, name)

    def refuse_what_dvc_cannot_read(self) -> None:
        """Refuse the values that DVC cannot read.

        One of them would stop DVC for every study, with a message that does not say where it is.
        """
        params, origin = read_yaml(self.root / PARAMS)
        empty = "DVC cannot read an empty section. Remove the line, or write {} after it."
        faults = [origin.fault((section,), empty) for section in params if params[section] is None]
        if "studies" not in params:
            faults.append(origin.fault((), "there is no 'studies' section."))
        faults += [origin.fault(key, message) for key, message in _beyond_dvc(params, ())]
        if faults:
            raise InputError(*faults)

    @cached_property
    def _params(self) -> tuple[dict[str, Any], Origin]:
        if not self.exists:
            raise InputError(
                f"there is no {PARAMS} here. Go to a workspace, or give --model, --data and --out."
            )
        params, origin = read_yaml(self.root / PARAMS)
        if not isinstance(params, dict):
            raise InputError(origin.fault((), "expected the maps 'generate' and 'studies'."))
        if faults := [
            fault for section, entries in params.items() for fault in _faults(str(section), entries, origin)
        ]:
            raise InputError(*faults)
        return {
            section: {str(k): v for k, v in (entries or {}).items()} for section, entries in params.items()
        }, origin


def _faults(section: str, entries: Any, origin: Origin) -> list[Fault]:
    if section not in SECTIONS:
        return [origin.fault((section,), unknown("key", section, SECTIONS))]
    if not isinstance(entries, dict | None):
        return [origin.fault((section,), "expected a map from names to settings.")]
    faults = []
    for name, settings in (entries or {}).items():
        if not isinstance(name, str):
            faults.append(origin.fault((section, str(name)), "put this name in quotes, so that it is text."))
        elif not SAFE_NAME.fullmatch(name):
            rule = "a name may hold only letters, digits, _ and -, and may not start with -."
            faults.append(origin.fault((section, name), rule))
        elif not isinstance(settings, dict):
            faults.append(origin.fault((section, name), "expected a map of settings."))
    return faults


def _beyond_dvc(value: Any, key: Key) -> Iterator[tuple[Key, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            if not isinstance(name, str):
                yield (*key, str(name)), f'DVC needs this name as text. Put it in quotes: "{name}".'
            yield from _beyond_dvc(inner, (*key, *str(name).split(".")))
    elif isinstance(value, list):
        for inner in value:
            yield from _beyond_dvc(inner, key)
    elif isinstance(value, datetime.date):
        yield key, f'DVC cannot read a date. Put it in quotes: "{value}".'
    elif not isinstance(value, str | int | float | None):
        yield key, "DVC reads only text, numbers, lists and maps."
    elif isinstance(value, str) and re.search(r"(?<!\\)\$\{", value):
        yield key, "DVC takes ${...} for a variable of its own. Write this without it."
