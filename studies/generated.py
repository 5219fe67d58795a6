"""What to generate: a model, a size and a seed."""

import math
import re
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from ..inputs.errors import Fault, InputError, unknown
from ..models.model import Model
from ..models.registry import MODELS
from .settings import validated
from .workspace import Workspace

MAX_SIZE_PRODUCT = 50_000_000


class GenerateEntry(BaseModel):
    """An entry of `generate` in `params.yaml`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    model: str
    size: str | list[int] = "small"
    seed: int = Field(default=0, ge=0)

    @property
    def stamp(self) -> str:
        return f"generate {self.model} {self.size} {self.seed}"


def generate_entry(workspace: Workspace, name: str) -> GenerateEntry:
    faults: list[Fault] = []
    generator = validated(GenerateEntry, *workspace.entry("generate", name), faults)
    if generator is None:
        raise InputError(*faults)
    parse_size(model_named(generator.model), generator.size)
    return generator


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(unknown("model", name, MODELS))
    return MODELS[name]


def parse_size(model: Model, size: str | list[int]) -> tuple[int, ...]:
    text = size.strip() if isinstance(size, str) else "x".join(map(str, size))
    if text in model.sizes:
        return model.sizes[text]
    parts = re.split(r"\s*[x×X,]\s*", text)
    if len(parts) != len(model.size_parts) or not all(re.fullmatch("[0-9]{1,9}", part) for part in parts):
        example = "x".join(map(str, model.sizes["small"]))
        raise InputError(
            f"size '{text}': expected one of {', '.join(model.sizes)}; or {' x '.join(model.size_parts)}, such as {example}."
        )
    for name, part in zip(model.size_parts, parts, strict=True):
        if int(part) == 0 and name not in model.may_be_zero:
            raise InputError(f"size '{text}': the number of {name} must be 1 or more.")
    if math.prod(max(1, int(part)) for part in parts) > MAX_SIZE_PRODUCT:
        raise InputError(
            f"size '{text}' is too large: its numbers may multiply to {MAX_SIZE_PRODUCT:,} at most."
        )
    return tuple(map(int, parts))


def generate_entries_for(workspace: Workspace, read: set[Path]) -> dict[Path, GenerateEntry]:
    """The `generate` entries that write to any of these folders, by folder."""
    if (
        not any(path.parent == workspace.generated("_").parent.resolve() for path in read)
        or not workspace.exists
    ):
        return {}
    names = [name for name in workspace.entries("generate") if workspace.generated(name).resolve() in read]
    return {workspace.generated(name): generate_entry(workspace, name) for name in names}
