"""What a run leaves in Prefect's UI. Outside a flow, these do nothing."""

import base64
import contextlib
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..inputs.errors import InputError
from ..reports.measures import titled
from ..reports.narrative import front_table, proof, recommendation, warnings
from ..reports.order_history import derivation
from ..reports.plot import front_svg
from ..reports.words import amount
from ..results.results import Results
from ..studies.case import Case
from .stage import in_flow

MAX_ROWS = 200
DESCRIPTIONS = {
    "validation": "What was read, and what is wrong or odd in it",
    "aggregation": "The lines of the order history, and what was derived from them",
    "payoff": "The best plan in each objective",
    "front": "Every plan found, with its status",
    "front-chart": "The trade-off",
    "solves": "How many solves each back end did",
    "changes": "What changed since the last run",
    "recommendation": "The plan to choose, why, and what is proved",
}


def show_validation(study: str, verdict: list[Case] | InputError) -> None:
    if not in_flow():
        return
    if isinstance(verdict, InputError):
        lines = ["## The input was refused", _bullets(verdict.faults)]
    else:
        rows = [f"{name}: {len(table):,} rows" for name, table in verdict[0].instance.items() if len(table)]
        notes = list(dict.fromkeys(str(note) for case in verdict for note in case.notes))
        lines = ["## The tables are valid", _bullets(rows), *["### Notes", _bullets(notes)] * bool(notes)]
    _create("markdown", study, "validation", "\n\n".join(lines))


def show_aggregation(study: str, facts: Mapping[str, Any]) -> None:
    if in_flow():
        _create("markdown", study, "aggregation", f"## The order history\n\n{_bullets(derivation(facts))}")


def show_results(results: Results, out: Path) -> None:
    if not in_flow():
        return
    study, lead = results.run["study"], results.summary["recommended"]
    payoff = [
        [row["scenario"], row["first"], *(amount(row[name]) for name in results.objectives)]
        for row in results.payoff.to_dict("records")
    ]
    header = ["Scenario", "Optimised first", *(titled(results, name) for name in results.objectives)]
    _create("table", study, "payoff", _records(header, payoff))
    front = front_table(results, results.front.head(MAX_ROWS))
    _create("table", study, "front", _records(front.header, front.rows))
    solves = [
        [scenario, solver, f"{count:,}"]
        for scenario, record in results.run["scenarios"].items()
        for solver, count in record.get("solves", {}).items()
    ]
    _create("table", study, "solves", _records(["Scenario", "Back end", "Solves"], solves))
    picture = base64.b64encode(front_svg(results).encode()).decode()
    _create("image", study, "front-chart", f"data:image/svg+xml;base64,{picture}")
    sentences = [*warnings(results), *recommendation(results, lead["scenario"])]
    text = [
        f"## Recommended: plan {lead['point']}",
        *map(_plain, sentences),
        _bullets(proof(results)),
        _plain(f"Report: {(out / 'report.html').resolve()}"),
    ]
    _create("markdown", study, "recommendation", "\n\n".join(text))
    if changes := results.run.get("changes"):
        _create("markdown", study, "changes", f"## Since the last run\n\n{_bullets(changes)}")


def _create(kind: str, study: str, name: str, content: Any) -> None:
    import httpx
    from prefect import artifacts

    key = re.sub("[^a-z0-9]+", "-", f"{study[:100]}-{name}".lower()).strip("-")  # all that Prefect allows
    with contextlib.suppress(httpx.HTTPError):  # a server that went away must not cost the results
        getattr(artifacts, f"create_{kind}_artifact")(content, key=key, description=DESCRIPTIONS[name])


def _records(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[dict[str, str]]:
    return [dict(zip(header, row, strict=True)) for row in rows[:MAX_ROWS]]


def _bullets(lines: Iterable[object]) -> str:
    return "\n".join(f"- {_plain(line)}" for line in list(lines)[:MAX_ROWS])


def _plain(text: object) -> str:
    """The UI reads Markdown, and users' names must stay text."""
    return re.sub(
        r"[\\`*\[\]<>|~&#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)", r"\\\g<0>", " ".join(str(text).split())
    )
