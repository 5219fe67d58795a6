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
from ..studies.generated import GenerateEntry, model_named, parse_size


def generate(generator: GenerateEntry, out: Path) -> None:
    model = model_named(generator.model)
    tables = model.generate(parse_size(model, generator.size), generator.seed)
    write_tables(out, tables, (table.name for table in model.tables), generator.stamp)


@stage("generate {out.name}")
def generate_if_stale(generator: GenerateEntry, out: Path) -> None:
    required = [table.name for table in MODELS[generator.model].tables if not table.optional]
    if any(stamp_of(out / f"{name}.parquet") != generator.stamp for name in required):
        generate(generator, out)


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
