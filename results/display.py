"""How a result shows itself when it is printed, and in a notebook."""

import html
import re
from typing import Any

import pandas as pd

ROWS_SHOWN = 30


def as_text(front: pd.DataFrame, summary: dict[str, Any], run: dict[str, Any]) -> str:
    table = _marked(front, summary).to_string(
        index=False, max_rows=ROWS_SHOWN, float_format=_number, na_rep=""
    )
    text = "\n".join([_title(front, run), table, "", *_advice(summary, run)])
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", text)  # names must not steer a terminal


def as_html(front: pd.DataFrame, summary: dict[str, Any], run: dict[str, Any]) -> str:
    table = _marked(front, summary).to_html(index=False, max_rows=ROWS_SHOWN, float_format=_number, na_rep="")
    advice = "<br>".join(map(html.escape, _advice(summary, run)))
    return f"<p><b>{html.escape(_title(front, run))}</b></p>{table}<p>{advice}</p>"


def _title(front: pd.DataFrame, run: dict[str, Any]) -> str:
    return f"{run['study']}: {len(front)} plan{'s' * (len(front) != 1)}"


def _marked(front: pd.DataFrame, summary: dict[str, Any]) -> pd.DataFrame:
    shown = front.drop(columns=["scenario"] * (front["scenario"].nunique() == 1))
    shown.insert(0, "", ["*" * (point == summary["recommended"]["point"]) for point in front["point"]])
    return shown.assign(gap=shown["gap"].round(6))


def _advice(summary: dict[str, Any], run: dict[str, Any]) -> list[str]:
    lead = summary["recommended"]
    bare = [lead["reason"], *["This result is incomplete."] * (not summary["complete"])]
    return [f"* Recommended: plan {lead['point']}.", *run.get("advice", bare)]  # 0.2.0 stored no advice


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
