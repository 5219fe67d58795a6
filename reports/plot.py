"""The front for other tools to show: records for `dvc plots`, and a picture that needs no script."""

import json
from collections.abc import Iterable, Mapping
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from ..results.results import Results
from .measures import objectives_money_first, titled
from .panels import COLOURS
from .words import amount

WIDTH, HEIGHT, LEFT, TOP, RIGHT, BOTTOM = 760, 420, 100, 40, 40, 60


def plot_records(results: Results) -> list[dict[str, Any]]:
    """The first two objectives are `y` and `x`, as in the report, so that one stage of dvc.yaml fits every model."""
    y, x, *_ = dict.fromkeys(
        [*objectives_money_first(results, results.summary["recommended"]["scenario"]), *results.objectives]
    )
    chosen = {headlines.get("recommended", {}).get("point") for headlines in results.scenarios.values()}
    return [
        {key: row[key] for key in ("scenario", "method", "point", "status")}
        | {"x": row[x], "y": row[y], "x_title": titled(results, x), "y_title": titled(results, y)}
        | {"recommended": row["point"] in chosen}
        for row in results.front.to_dict("records")
    ]


def write_plot(results: Results, path: Path) -> None:
    path.write_text(json.dumps(plot_records(results), indent=1) + "\n")


def front_svg(results: Results) -> str:
    records = plot_records(results)
    xs, x_ticks = _axis([record["x"] for record in records], LEFT, WIDTH - RIGHT)
    ys, y_ticks = _axis([record["y"] for record in records], HEIGHT - BOTTOM, TOP)
    parts = _grid(x_ticks, y_ticks)
    series = list(dict.fromkeys((record["scenario"], record["method"]) for record in records))
    for record, x, y in zip(records, xs, ys, strict=True):
        colour = COLOURS[series.index((record["scenario"], record["method"])) % len(COLOURS)]
        parts.append(f'<circle cx="{x}" cy="{y}" r="4" fill="{colour}"/>')
        if record["recommended"]:
            parts.append(f'<circle cx="{x}" cy="{y}" r="9" fill="none" stroke="{colour}" stroke-width="2"/>')
        if record["recommended"] or len(records) <= 20:
            parts.append(_text(x + 11, y - 7, str(record["point"]), "start"))
    parts += [
        _text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 16, records[0]["x_title"]),
        _text(12, 22, records[0]["y_title"], "start"),
        _text(WIDTH - RIGHT, 22, "A ring marks the recommended plan", "end"),
    ]
    return _picture(parts)


def line_svg(times: list[datetime], values: list[float], title: str) -> str:
    seconds = [time.timestamp() for time in times]
    xs = (
        np.interp(seconds, [min(seconds) - 1, max(seconds) + 1], [LEFT + 20, WIDTH - RIGHT - 20])
        .round(1)
        .tolist()
    )
    ys, y_ticks = _axis(values, HEIGHT - BOTTOM, TOP)
    form, x_ticks = "%d %b %Y" if max(seconds) - min(seconds) > 5 * 86400 else "%d %b %H:%M", []
    for x, time in zip(xs, times, strict=True):
        if not x_ticks or x - x_ticks[-1][0] > 110:
            x_ticks.append((x, time.astimezone().strftime(form)))
    points = " ".join(f"{x},{y}" for x, y in zip(xs, ys, strict=True))
    dots = [f'<circle cx="{x}" cy="{y}" r="3" fill="{COLOURS[0]}"/>' for x, y in zip(xs, ys, strict=True)]
    line = f'<polyline points="{points}" fill="none" stroke="{COLOURS[0]}" stroke-width="2"/>'
    return _picture([*_grid(x_ticks, y_ticks), line, *dots, _text(12, 22, title, "start")])


def series_svg(
    series: Mapping[str, tuple[Iterable[float], Iterable[float]]], x_title: str, y_title: str
) -> str:
    """A line for each named pair of x and y values, with a legend along the top."""
    pairs = [(name, x, y) for name, values in series.items() for x, y in sorted(zip(*values, strict=True))]
    xs, x_ticks = _axis([x for _, x, _ in pairs], LEFT, WIDTH - RIGHT)
    ys, y_ticks = _axis([y for _, _, y in pairs], HEIGHT - BOTTOM, TOP)
    parts = [
        *_grid(x_ticks, y_ticks),
        _text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 16, x_title),
        _text(12, 15, y_title, "start"),
    ]
    for at, name in enumerate(series):
        colour, left = COLOURS[at % len(COLOURS)], LEFT + 160 * at
        own = [(x, y) for x, y, pair in zip(xs, ys, pairs, strict=True) if pair[0] == name]
        line = " ".join(f"{x},{y}" for x, y in own)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}"/>')
        parts += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in [*own, (left, 29)]]
        parts.append(_text(left + 8, 33, name, "start"))
    return _picture(parts)


def _grid(x_ticks: list[tuple[float, str]], y_ticks: list[tuple[float, str]]) -> list[str]:
    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for at, label in x_ticks:
        parts += [
            f'<path d="M{at} {TOP}V{HEIGHT - BOTTOM}" stroke="#ddd"/>',
            _text(at, HEIGHT - BOTTOM + 18, label),
        ]
    for at, label in y_ticks:
        parts += [
            f'<path d="M{LEFT} {at}H{WIDTH - RIGHT}" stroke="#ddd"/>',
            _text(LEFT - 6, at + 4, label, "end"),
        ]
    return parts


def _picture(parts: list[str]) -> str:
    size = f'width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">{"".join(parts)}</svg>'


def _axis(values: list[float], start: float, end: float) -> tuple[list[float], list[tuple[float, str]]]:
    """The values' positions, and round ticks with their labels."""
    margin = 0.05 * (max(values) - min(values) or abs(values[0]) or 1)
    low, high = min(values) - margin, max(values) + margin
    unit = 10 ** np.floor(np.log10((high - low) / 6))
    step = next(unit * n for n in (1, 2, 5, 10) if (high - low) / (unit * n) <= 6)
    ticks = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step

    def placed(numbers: Any) -> list[float]:
        return np.interp(numbers, [low, high], [start, end]).round(1).tolist()

    return placed(values), list(zip(placed(ticks), (amount(float(tick), 7) for tick in ticks), strict=True))


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'
