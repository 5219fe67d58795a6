"""The kinds of panel that a report is made of. The template knows how to draw each."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from .words import capital, cell_text, distinct_amounts, percent

# Okabe and Ito's colours, which stay distinct with colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#8c6d31")


@dataclass(frozen=True)
class Grid:
    kind: ClassVar[str] = "grid"
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    points: Sequence[int] = ()
    """The number of the plan that each row stands for, if a click on the row should show that plan."""
    text_columns: int = 1
    wide: bool = False
    totalled: bool = False
    """True if the last row is a total."""

    @classmethod
    def of(
        cls, title: str, frame: pd.DataFrame, caption: str = "", text_columns: int = 1, wide: bool = False
    ) -> "Grid":
        header = [capital(str(name).replace("_", " ")) for name in frame.columns]
        rows = [[cell_text(cell) for cell in row] for row in frame.itertuples(index=False)]
        return cls(title, header, rows, caption, (), text_columns, wide)


@dataclass(frozen=True, eq=False)
class Figures:
    """A table that keeps its numbers, so that the page and the workbook show the same ones."""

    title: str
    frame: pd.DataFrame
    caption: str = ""
    shares: Sequence[str] = ()
    """The columns to show as percentages."""
    points: Sequence[int] = ()
    text_columns: int = 1
    wide: bool = False
    totalled: bool = False

    @property
    def grid(self) -> Grid:
        def texts(name: str, column: pd.Series) -> list[str]:
            if name in self.shares:
                return [percent(share, 3 if share > 0.1 else 2) for share in column]
            if column.dtype.kind not in "fi":
                return [cell_text(cell) for cell in column]
            return distinct_amounts(
                [float(f"{value:.5g}") if abs(value) < 1e4 else round(value, 0) for value in column]
            )

        rows = [
            list(row)
            for row in zip(*(texts(str(name), own) for name, own in self.frame.items()), strict=True)
        ]
        header = list(map(str, self.frame))
        return Grid(
            self.title, header, rows, self.caption, self.points, self.text_columns, self.wide, self.totalled
        )


@dataclass(frozen=True)
class Bars:
    kind: ClassVar[str] = "bars"
    title: str
    rows: Sequence[tuple[str, float, str]]
    """A label, the share of the full width to fill, and the text beside the bar."""
    caption: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    title: str
    traces: list[dict[str, Any]]
    x_title: str
    y_title: str
    caption: str = ""
    layout: dict[str, Any] = field(default_factory=dict)
    wide: bool = False

    @property
    def figure(self) -> dict[str, Any]:
        axis = {
            "automargin": True,
            "gridcolor": "#e8ebef",
            "zeroline": False,
            "exponentformat": "SI",
            "minexponent": 5,
        }
        layout = {
            "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
            "colorway": COLOURS,
            "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#1c2733"},
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
            "hovermode": "closest",
            **self.layout,
        }
        for name, title in (("xaxis", self.x_title), ("yaxis", self.y_title)):
            layout[name] = (
                axis | {"title": {"text": plain(title), "standoff": 10}} | self.layout.get(name, {})
            )
        return {"data": self.traces, "layout": layout}


Panel = Grid | Bars | Chart


def plain(text: object) -> str:
    """Plotly reads tags in its labels, so users' text is escaped for it."""
    return html.escape(cell_text(text), quote=False)
