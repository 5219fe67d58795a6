"""The tables of the benchmarks page, from the logs."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from harness import logged

PAGE = Path(__file__).parent.parent / "docs/reference/benchmarks.md"
BLOCK = re.compile(r"(<!-- measured: (\w+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def with_tables(text: str, results: Path, groups: Mapping[str, Any], keep: bool) -> str:
    """With `keep`, a group that has no log keeps the table that it has."""

    def filled(block: re.Match) -> str:
        rows = pd.DataFrame(logged(results, block[2]))
        table = _table(rows, groups[block[2]]) if len(rows) else block[3] if keep else "Not measured.\n"
        return block[1] + table + block[4]

    return BLOCK.sub(filled, text)


def _table(rows: pd.DataFrame, group: Any) -> str:
    machines = "; ".join(rows.pop("machine").unique())
    if summary := getattr(group, "summary", None):
        overall = pd.DataFrame([{"case": f"all {len(rows)}", **summary(rows)}])
        rows = pd.concat([rows, overall]) if group.listed else overall
    header = [name.replace("_", " ") for name in rows]
    lines = [
        header,
        ["---"] * len(header),
        *([_cell(value) for value in row] for row in rows.to_numpy(dtype=object)),
    ]
    return (
        "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n`{group.__name__}`, with {machines}.\n"
    )


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " and ".join(map(_cell, value))
    if isinstance(value, bool | str):
        return value if isinstance(value, str) else "yes" if value else "no"
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"
