"""A study's runs over time, as a table and as one page that needs no script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from html import escape
from typing import Any

from .panels import Grid
from .plot import line_svg
from .words import amount

STYLE = (
    "body{font:15px/1.4 system-ui,sans-serif;max-width:62rem;margin:2rem auto;padding:0 1rem;color:#1b2530}"
    "svg{max-width:100%;height:auto}table{border-collapse:collapse;width:100%}"
    "th,td{text-align:left;vertical-align:top;padding:.3rem .6rem;border-bottom:1px solid #ddd}"
    "td:not(:last-child){white-space:nowrap}"
)


@dataclass(frozen=True)
class Version:
    when: datetime
    name: str
    """The commit, or for a run that saved nothing its state, such as Failed."""
    recommended: Mapping[str, Any] = field(default_factory=dict)
    changes: Sequence[str] = ()


def history_grid(versions: Sequence[Version], objectives: Sequence[str]) -> Grid:
    rows = [
        [
            f"{version.when.astimezone():%Y-%m-%d %H:%M}",
            version.name,
            *(
                "" if (value := version.recommended.get(name)) is None else amount(value, 6)
                for name in objectives
            ),
            " ".join(version.changes),
        ]
        for version in versions
    ]
    return Grid("", ["When", "Version", *objectives, "What changed"], rows)


def history_page(study: str, versions: Sequence[Version], objectives: Sequence[str]) -> str:
    charts = []
    for name in objectives:
        known = [version for version in versions if version.recommended.get(name) is not None]
        charts.append(
            line_svg(
                [v.when for v in known],
                [v.recommended[name] for v in known],
                f"{name} of the recommended plan",
            )
        )
    grid = history_grid(versions[::-1], objectives)
    rows = [
        f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"
        for tag, row in [("th", grid.header), *(("td", row) for row in grid.rows)]
    ]
    title = f"{escape(study)}: its runs"
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title><style>{STYLE}</style>'
    return f'<!doctype html><html lang="en">{head}<h1>{title}</h1>{"".join(charts)}<table>{"".join(rows)}</table></html>'
