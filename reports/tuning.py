"""The result of tuning a method, and its files: the design, the ANOVA table, and a page with contours."""

import itertools
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..methods.surface import Surface
from ..results.results import FORMAT_VERSION
from ..studies.factors import Factor
from .page import render
from .panels import Chart, Grid
from .words import amount, listing

SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class Tuning:
    method: str
    factors: list[Factor]
    response: str
    maximise: bool
    runs: pd.DataFrame
    surface: Surface

    @cached_property
    def anova(self) -> pd.DataFrame:
        return self.surface.anova([factor.name for factor in self.factors])

    @cached_property
    def best_levels(self) -> np.ndarray:
        return self.surface.best(self.maximise)

    @property
    def best(self) -> dict[str, float]:
        return {
            f"{self.method}.{f.name}": f.at(level)
            for f, level in zip(self.factors, self.best_levels, strict=True)
        }

    @property
    def predicted(self) -> float:
        return float(self.surface.predict(self.best_levels[None])[0])

    def sentences(self) -> list[str]:
        if self.surface.flat:
            return [f"Every run gave the same {self.response}, so these settings do not matter here."]
        terms = self.anova.dropna(subset="coefficient")
        strong, p = list(terms.loc[terms["p"] < SIGNIFICANT, "source"]), self.anova.loc[0, "p"]
        return [
            f"Best settings: {listing([f'{name} = {value:g}' for name, value in self.best.items()])}.",
            f"The surface predicts {self.response} {amount(self.predicted, 6)} there; it was not run.",
            f"The surface could be noise (p = {p:.2g}), so do not read much into its best settings."
            if p >= SIGNIFICANT
            else f"Terms that matter, at p < {SIGNIFICANT}: {listing(strong) or 'none alone'}.",
        ]

    def write(self, out: Path) -> None:
        out.mkdir(parents=True, exist_ok=True)
        self.runs.to_parquet(out / "design.parquet", index=False)
        self.anova.to_parquet(out / "anova.parquet", index=False)
        items = [
            *self._charts(),
            Grid.of("ANOVA", self.anova, "Coefficients are for settings coded from −1 to 1.", wide=True),
        ]
        items.append(Grid.of("The design", self.runs, "Corners, face centres, then the centre.", wide=True))
        page = render("tuning.html", title=f"Tuning {self.method}", sentences=self.sentences(), items=items)
        (out / "tuning.html").write_text(page, encoding="utf-8")
        best = {
            "format_version": FORMAT_VERSION,
            "response": self.response,
            "predicted": self.predicted,
            "best": self.best,
        }
        (out / "tuning.json").write_text(json.dumps(best, indent=2) + "\n")

    def _charts(self) -> list[Chart]:
        levels, charts = np.linspace(-1, 1, 31), []

        def axis(i: int) -> list[float]:
            return np.linspace(self.factors[i].low, self.factors[i].high, len(levels)).tolist()

        if len(self.factors) == 1:
            name = self.factors[0].name
            curve = {"x": axis(0), "y": self.surface.predict(levels[:, None]).tolist(), "name": "surface"}
            runs = {
                "x": list(self.runs[name]),
                "y": list(self.runs[self.response]),
                "mode": "markers",
                "name": "runs",
            }
            return [Chart(f"{self.response} against {name}", [curve, runs], name, self.response)]
        for i, j in itertools.combinations(range(len(self.factors)), 2):
            grid = np.tile(self.best_levels, (len(levels) ** 2, 1))
            grid[:, i], grid[:, j] = (mesh.ravel() for mesh in np.meshgrid(levels, levels))
            heights = self.surface.predict(grid).reshape(len(levels), -1).tolist()
            contour: dict[str, Any] = {
                "type": "contour",
                "x": axis(i),
                "y": axis(j),
                "z": heights,
                "colorscale": "Viridis",
                "reversescale": not self.maximise,
            }
            x, y = ([self.factors[k].at(self.best_levels[k])] for k in (i, j))
            star = {
                "x": x,
                "y": y,
                "mode": "markers",
                "marker": {"symbol": "star", "size": 16, "color": "#d55e00"},
                "cliponaxis": False,
                "name": "best",
            }
            caption = "Yellow is better, and the star is best. Any other setting is at its best value."
            layout = {
                "showlegend": False,
                "xaxis": {"range": axis(i)[::30]},
                "yaxis": {"range": axis(j)[::30]},
            }
            charts.append(
                Chart(
                    self.response,
                    [contour, star],
                    self.factors[i].name,
                    self.factors[j].name,
                    caption,
                    layout,
                )
            )
        return charts
