"""Editing a study in `params.yaml`, keeping the file's comments and order."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap
from ruamel.yaml.error import CommentMark
from ruamel.yaml.tokens import CommentToken

from ...inputs.errors import InputError
from ...inputs.params import Origin, flattened, merged, parse_yaml
from ...studies.study import scenarios_of
from ...studies.workspace import PARAMS, Workspace
from .saving import as_version, locked, replacing, require_unchanged

Edit = tuple[Sequence[str], Any]
"""The keys down to a setting of the study, and its new value. None removes it."""

NOT_FROM_A_PAGE = ("model", "data", "scheduler", "notify", "push", "schedule")
"""These settings name a path or a host, or start work elsewhere, so they are edited only in the file itself."""


def edit_study(workspace: Workspace, study: str, edits: Sequence[Edit], message: str, stamp: str) -> None:
    """Apply a user's edits, unless they make valid settings invalid."""
    for keys, value in edits:
        _refuse_paths(keys, value)
    with locked(workspace):
        require_unchanged(workspace.root / PARAMS, stamp)
        before = Workspace(workspace.root).entry("studies", study)[0]
        text = edited_text(workspace, study, edits)
        if (error := _error_in(workspace, parse_yaml(text, PARAMS)["studies"][study])) and not _error_in(
            workspace, before
        ):
            raise error
        write_params(workspace, text, message)


def write_params(workspace: Workspace, text: str, message: str) -> None:
    with as_version(workspace, [workspace.root / PARAMS], message), replacing(workspace.root / PARAMS) as new:
        new.write_text(text, encoding="utf-8")


def edited_text(workspace: Workspace, study: str, edits: Sequence[Edit]) -> str:
    """An edit with no keys sets the whole study."""
    yaml = YAML(typ="rt", pure=True)
    yaml.preserve_quotes, yaml.width = True, 100_000
    yaml.indent(mapping=2, sequence=4, offset=2)
    raw = (workspace.root / PARAMS).read_bytes()
    params = yaml.load(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    _detach_next_heading(params.get("studies"), study)
    for keys, value in edits:
        _set(params, ["studies", study, *keys], value, depth=0)
    yaml.dump(params, text := io.StringIO())
    return text.getvalue()


def _detach_next_heading(studies: Any, study: str) -> None:
    """Hand the blank lines and comments that follow a study to the next study, which they introduce.

    The parser hangs them on the study's last setting. A new setting would land below them, and removing the last
    one would delete them.
    """
    names = list(studies) if isinstance(studies, CommentedMap) else []
    if study not in names[:-1]:
        return
    node, heading = studies[study], ""
    while isinstance(node, CommentedMap) and node and not node.fa.flow_style():
        last = list(node)[-1]
        if token := node.ca.items.get(last, [None] * 4)[2]:
            on_its_line, newline, heading = token.value.partition("\n")
            token.value = on_its_line + newline
        node = node[last]
    if heading:
        comments = studies.ca.items.setdefault(names[names.index(study) + 1], [None] * 4)
        comments[1] = [CommentToken(heading, CommentMark(0)), *(comments[1] or [])]


def _set(settings: Any, keys: Sequence[str], value: Any, depth: int) -> None:
    # The file may spell nested keys as one, as in `options.detour`.
    key, rest = next(
        ((".".join(keys[:n]), keys[n:]) for n in range(len(keys), 1, -1) if ".".join(keys[:n]) in settings),
        (keys[0], keys[1:]),
    )
    if rest:
        if not isinstance(settings.get(key), dict):
            settings[key] = CommentedMap()
        elif settings[key].anchor.value or key not in dict(settings.non_merged_items()):
            settings[key] = CommentedMap(settings[key])  # other studies may share it through an alias
        _set(settings[key], rest, value, depth + 1)
        value = settings[key] if settings[key] or depth < 2 else None
    if value is None:
        settings.pop(key, None)
    elif settings.get(key) != value:
        settings[key] = _styled(value, depth)


def _styled(value: Any, depth: int) -> Any:
    """A study's own keys get a line each, and what lies below them is written on one line, as in the examples."""
    if isinstance(value, Mapping):
        styled = CommentedMap({key: _styled(inner, depth + 1) for key, inner in value.items()})
        (styled.fa.set_flow_style if depth >= 3 else styled.fa.set_block_style)()
        return styled
    if isinstance(value, list):
        listed = YAML(typ="rt").seq([_styled(inner, max(depth, 3)) for inner in value])
        listed.fa.set_flow_style()
        return listed
    if isinstance(value, str) and re.search(r"(?<!\\)\$\{", value):
        raise InputError("DVC takes ${...} for a variable of its own. Write this without it.")
    return value


def _refuse_paths(keys: Sequence[str], value: Any) -> None:
    if not keys:
        raise InputError("name the setting to change.")
    nested: Any = value
    for key in reversed(keys):
        nested = {key: nested}
    scenarios, sweep = (
        found if isinstance(found := nested.get(key), dict) else {} for key in ("scenarios", "sweep")
    )
    for settings in (nested, sweep, *(own for own in scenarios.values() if isinstance(own, dict))):
        for dotted, given in flattened(merged({}, settings)).items():
            key = dotted.partition(".")[0]
            if key in NOT_FROM_A_PAGE or (key == "baseline" and given not in (None, "existing")):
                raise InputError(f"{key} cannot be set from the app. Edit it in {PARAMS}.")


def _error_in(workspace: Workspace, settings: Mapping[str, Any]) -> InputError | None:
    try:
        scenarios_of(merged({}, settings), Origin(), workspace.root)
    except InputError as error:
        return error
    return None
