"""Stages that make tables: from a seed, or from a public benchmark file."""

import math
import re
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from ..inputs.errors import Fault, InputError, unknown
from ..inputs.read import read_tables
from ..inputs.store import stamp_of, write_tables
from ..models.formats import FORMATS
from ..models.model import Format, Model
from ..models.registry import MODELS
from ..reports.template import write_template
from ..runtime.stage import stage
from ..studies.settings import validated
from ..studies.study import Study
from ..studies.workspace import Workspace

MAX_SIZE_PRODUCT = 50_000_000


class Recipe(BaseModel):
    """An entry of `generate` in `params.yaml`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    model: str
    size: str | list[int] = "small"
    seed: int = Field(default=0, ge=0)

    @property
    def stamp(self) -> str:
        return f"generate {self.model} {self.size} {self.seed}"


def recipe_of(workspace: Workspace, name: str) -> Recipe:
    faults: list[Fault] = []
    recipe = validated(Recipe, *workspace.entry("generate", name), faults)
    if recipe is None:
        raise InputError(*faults)
    parse_size(model_named(recipe.model), recipe.size)
    return recipe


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


def generate(recipe: Recipe, out: Path) -> None:
    model = model_named(recipe.model)
    tables = model.generate(parse_size(model, recipe.size), recipe.seed)
    write_tables(out, tables, (table.name for table in model.tables), recipe.stamp)


def generated_inputs(study: Study) -> dict[Path, Recipe]:
    """The folders of generated tables that a study reads."""
    workspace, read = study.workspace, study.paths
    if (
        not any(path.parent == workspace.generated("_").parent.resolve() for path in read)
        or not workspace.exists
    ):
        return {}
    names = [name for name in workspace.entries("generate") if workspace.generated(name).resolve() in read]
    return {workspace.generated(name): recipe_of(workspace, name) for name in names}


@stage("generate {out.name}")
def generate_if_stale(recipe: Recipe, out: Path) -> None:
    required = [table.name for table in MODELS[recipe.model].tables if not table.optional]
    if any(stamp_of(out / f"{name}.parquet") != recipe.stamp for name in required):
        generate(recipe, out)


def write_example(model: Model, path: Path) -> None:
    """A template: a small instance with its defaults filled in, so that every column is there to edit."""
    tables = read_tables(
        model.example() if model.example else model.generate(model.sizes["tiny"], 1), model.tables
    )
    model.prepare(tables, model.options())
    write_template(model, tables.instance(), path)


def import_tables(name: str, file: Path, out: Path, **options: Any) -> Format:
    if name not in FORMATS:
        raise InputError(unknown("format", name, FORMATS))
    if options and name != "orlib":
        raise InputError("--capacity applies to the orlib format only.")
    chosen = FORMATS[name]
    write_tables(
        out, chosen.read(file, **options), (table.name for table in chosen.model.tables), f"import {name}"
    )
    return chosen
