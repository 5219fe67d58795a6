"""Stages that make tables: from a seed, or from a public benchmark file."""

from pathlib import Path
from typing import Any

from ..inputs.errors import InputError, unknown
from ..inputs.read import read_tables
from ..inputs.store import stamp_of, write_tables
from ..models.formats import FORMATS
from ..models.model import Format, Model
from ..models.registry import MODELS
from ..reports.template import write_template
from ..runtime.stage import stage
from ..studies.recipes import Recipe, model_named, parse_size


def generate(recipe: Recipe, out: Path) -> None:
    model = model_named(recipe.model)
    tables = model.generate(parse_size(model, recipe.size), recipe.seed)
    write_tables(out, tables, (table.name for table in model.tables), recipe.stamp)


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
