"""Settings: YAML 1.2 files, `KEY=VALUE` overrides, and errors that name the key and its line."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent
from ruamel.yaml.nodes import MappingNode

from .errors import Fault, InputError, unreadable

MAX_BYTES = 200_000
MAX_DEPTH = 20
MAX_VALUES = 200_000

Key = tuple[str, ...]


@dataclass(frozen=True)
class Origin:
    """Where some settings were written, so that an error can point there."""

    file: str | None = None
    lines: Mapping[Key, int] = field(default_factory=dict)
    prefix: Key = ()

    def under(self, *keys: str) -> "Origin":
        """The origin of the settings that are nested under these keys."""
        return Origin(self.file, self.lines, self.prefix + keys)

    def fault(self, key: Key, message: str) -> Fault:
        path = self.prefix + key
        line = next((self.lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.lines), None)
        place = f"{self.file}, line {line}" if self.file and line else self.file
        return Fault(f"{'.'.join(path)}: {message}" if path else message, place)


def read_yaml(path: Path) -> tuple[Any, Origin]:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(unreadable(error, path)) from None
    except UnicodeError:
        raise InputError(Fault("the text is not UTF-8. Save it as UTF-8.", str(path))) from None
    values = parse_yaml(text, str(path))
    return values, Origin(str(path), dict(_key_lines(_yaml().compose(text), ())))


def parse_yaml(text: str, label: str) -> Any:
    if len(text) > MAX_BYTES:
        raise InputError(Fault(f"settings may take {MAX_BYTES // 1000} kB at most.", label))
    try:
        _refuse_oversized(text, label)
        return _yaml().load(text)
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{label}, line {mark.line + 1}" if mark and "\n" in text else label
        raise InputError(
            Fault(f"not valid YAML: {getattr(error, 'problem', None) or error}.", place)
        ) from None


def _yaml() -> YAML:
    return YAML(typ="safe", pure=True)  # the pure parser is the one that reads YAML 1.2, as DVC does


def _refuse_oversized(text: str, label: str) -> None:
    """Refuse YAML that is too deep or too large once its aliases are expanded, without building it."""
    count, sizes, open_collections = 0, {}, []
    for event in _yaml().parse(text):
        count += sizes.get(event.anchor, 1) if isinstance(event, AliasEvent) else 1
        if isinstance(event, CollectionStartEvent):
            open_collections.append((event.anchor, count))
            sizes[event.anchor] = MAX_VALUES  # an alias inside its own anchor would never end
        elif isinstance(event, CollectionEndEvent):
            anchor, start = open_collections.pop()
            sizes[anchor] = count - start
        if len(open_collections) > MAX_DEPTH or count > MAX_VALUES:
            message = f"settings may nest {MAX_DEPTH} deep and hold {MAX_VALUES:,} values at most."
            raise InputError(Fault(message, label))


def _key_lines(node: Any, path: Key) -> Iterator[tuple[Key, int]]:
    if isinstance(node, MappingNode):
        for key, value in node.value:
            here = (*path, *str(key.value).split("."))
            yield here, key.start_mark.line + 1
            yield from _key_lines(value, here)


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """`--set` arguments as dotted keys and their YAML values."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: expected KEY=VALUE, such as points=20.")
        parsed[key.strip()] = parse_yaml(text, f"--set {key}")
    return parsed


def merged(settings: Mapping[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """A copy of `settings` with `changes` laid over it. A dotted key stands for nested ones."""
    result = copy.deepcopy(dict(settings))
    for dotted, value in changes.items():
        key, _, rest = str(dotted).partition(".")
        if rest:
            value = {rest: value}
        if isinstance(value, Mapping):
            value = merged(result[key] if isinstance(result.get(key), dict) else {}, value)
        result[key] = value
    return result


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in settings.items():
        flat |= (
            flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        )
    return flat
