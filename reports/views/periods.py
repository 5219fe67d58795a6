"""Panels for the models that plan over periods."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..panels import COLOURS, Chart, plain


def by_period(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby("period")["quantity"].sum()


def period_chart(
    title: str, periods: Sequence, bars: Mapping[str, pd.Series], lines: Mapping[str, pd.Series]
) -> Chart:
    """Stacked bars and lines of units. A series that is zero throughout is left out."""
    x, traces = [plain(period) for period in periods], []
    for i, (name, series) in enumerate({**bars, **lines}.items()):
        if series.any():
            style = {"type": "bar"} if name in bars else {"mode": "lines+markers"}
            colour = "#1c2733" if name == "demand" else COLOURS[i % len(COLOURS)]
            y = series.reindex(periods, fill_value=0).astype(float).round(6).tolist()
            traces.append({"x": x, "y": y, "name": plain(name), "marker": {"color": colour}, **style})
    layout = {
        "barmode": "stack",
        "showlegend": True,
        "xaxis": {"type": "category"},
        "yaxis": {"rangemode": "tozero"},
    }
    return Chart(title, traces, "Period", "Units", layout=layout)
