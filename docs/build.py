"""Rewrite the reference tables in the docs from the declarations in the code. `--check` only compares."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic import BaseModel

from chainfront.inputs.declare import Column, Table
from chainfront.inputs.settings import ReadSettings
from chainfront.methods.registry import METHODS
from chainfront.models.design.history.tables import ShipmentSettings
from chainfront.models.registry import MODELS
from chainfront.search.registry import searches_for
from chainfront.studies.settings import Common, Draw

BLOCK = re.compile(r"(<!-- generated: (\w+) ?(\w*) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def table_section(table: Table) -> str:
    def row(column: Column) -> list[str]:
        marks = ", ".join(["key"] * (column in table.keys) + ["optional"] * column.optional)
        return [
            f"`{column.name}`" + f" ({marks})" * bool(marks),
            column.described,
            column.unit,
            column.default_in_words,
        ]

    columns = markdown(["Column", "Meaning", "Unit", "If blank or left out"], map(row, table.columns))
    return f"### `{table.name}`{' (optional)' * table.optional}\n\n{table.meaning}\n\n{columns}"


def setting_rows(kind: type[BaseModel], prefix: str = "") -> list[list[str]]:
    def shown(default: object) -> str:
        return f"`{json.dumps(default).strip(chr(34))}`" if isinstance(default, int | float | str) else ""

    return [
        [f"`{prefix}{name}`", field.description or "", shown(field.default)]
        for name, field in kind.model_fields.items()
    ]


def generated(kind: str, name: str) -> str:
    header = ["Key", "Meaning", "Default"]
    if kind == "settings":
        return markdown(header, setting_rows(Common) + setting_rows(ReadSettings, "read."))
    if kind == "draw":
        return markdown(header, setting_rows(Draw, "draw."))
    if kind == "shipments":
        return markdown(header, setting_rows(ShipmentSettings, "shipments."))
    if kind == "methods":
        return markdown(
            header, [row for k, method in METHODS.items() for row in setting_rows(method.settings, f"{k}.")]
        )
    model = MODELS[name]
    if kind == "heuristics":
        return markdown(
            header,
            [
                row
                for k, own in searches_for(name).heuristics.items()
                for row in setting_rows(own.settings, f"{k}.")
            ],
        )
    if kind == "options":
        return markdown(header, setting_rows(model.options, "options."))
    if kind == "plan":
        rows = [
            [f"`{t.name}`", ", ".join(f"`{c.name}`" for c in t.columns), t.meaning] for t in model.plan_tables
        ]
        return markdown(["Table", "Columns", "Holds"], rows)
    if kind == "sizes":
        return markdown(
            ["Size", " × ".join(model.size_parts)],
            [[f"`{k}`", "x".join(map(str, v))] for k, v in model.sizes.items()],
        )
    return "\n".join(map(table_section, model.tables))


if __name__ == "__main__":
    for page in sorted(Path(__file__).parent.rglob("*.md")):
        old = page.read_text(encoding="utf-8")
        new = BLOCK.sub(lambda found: found[1] + generated(found[2], found[3]) + found[4], old)
        if new != old:
            if "--check" in sys.argv:
                sys.exit(f"{page.name} is out of date: run `make docs`.")
            page.write_text(new, encoding="utf-8")
