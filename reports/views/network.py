"""The report's view of `network`: profit as a fuzzy band, and the risk that a bolder alpha takes on."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ..panels import COLOURS, Chart, Grid, Panel
from ..words import listing, percent, rounded
from .sites import SitesView, open_sites_grid


class NetworkView(SitesView):
    @cached_property
    def sites(self) -> pd.DataFrame:
        points, frames = self.results.front[["point"]], []
        for role in ("plant", "warehouse"):
            every = points.merge(self.results.instance[f"{role}s"][[role]], how="cross")
            levels = every.merge(self.results.plans[f"{role}s"], how="outer").rename(columns={role: "site"})
            frames.append(levels.assign(role=role, open=levels["level"].notna()))
        return pd.concat(frames, ignore_index=True)

    def site_name(self, site: Any) -> str:
        return f"{site.site} ({site.level})" if site.level else site.site

    def remarks(self, point: int) -> list[str]:
        figures = self.results.figures(point)
        profit = [rounded(figures[f"profit_{n}"]) for n in range(1, 5)]
        return [
            f"Profit is most likely between {profit[1]} and {profit[2]}, and could be from {profit[0]} to {profit[3]}.",
            f"If demand is high, {percent(figures['delivery_risk'])} of it goes undelivered. "
            f"If capacity is low, {percent(figures['capacity_risk'])} of what sites send does not fit.",
        ]

    def along(self, key: str, labels: Mapping[int, str]) -> list[str]:
        if key != "options.alpha":
            return []
        ends = sorted(labels, key=lambda point: float(labels[point]))
        share = (
            self.sites[self.sites["point"].isin(labels)]
            .groupby(["role", "site"], as_index=False)["open"]
            .mean()
        )
        always = share[share["open"] == 1].assign(level=None)
        sometimes = share[share["open"].between(0, 1, "neither")]
        risks = [
            f"{words} from {' to '.join(percent(self.results.figures(end)[figure]) for end in (ends[0], ends[-1]))}"
            for figure, words in (
                ("delivery_risk", "the share of high demand left undelivered goes"),
                ("capacity_risk", "the share sent beyond low capacity"),
            )
        ]
        return [
            f"However bold you are, open {self._named(always)}."
            if len(always)
            else "No site is open at every alpha.",
            *[f"{listing(list(sometimes['site']))} depend{'s' * (len(sometimes) == 1)} on alpha."]
            * bool(len(sometimes)),
            f"A bolder alpha buys its profit with risk: {listing(risks)}.",
        ]

    def plan_panels(self, point: int) -> list[Panel]:
        chosen = self.results.plan(point)["customers"].groupby("option")["customer"]
        rows = [[str(option), listing(list(customers), most=25)] for option, customers in chosen]
        return [
            *super().plan_panels(point),
            Grid("Each customer's option", ["Option", "Customers"], rows, text_columns=2, wide=True),
        ]

    def study_panels(self) -> list[Panel]:
        """Charts against alpha, with a set of them for each combination of the other swept settings."""
        rows = []
        for name, headlines in self.results.scenarios.items():
            if "recommended" in headlines:
                swept = self.results.run["scenarios"][name]["swept"]
                rest = ", ".join(
                    f"{k.removeprefix('options.')}={v}" for k, v in swept.items() if k != "options.alpha"
                )
                rows.append(
                    {
                        **headlines["recommended"],
                        "alpha": self.results.settings(name)["options"]["alpha"],
                        "rest": rest,
                    }
                )
        panels: list[Panel] = []
        for rest, line in pd.DataFrame(rows).sort_values("alpha", kind="stable").groupby("rest", sort=False):
            if line["alpha"].nunique() > 1 and len(panels) < 12:
                suffix = f", for {rest}" * bool(rest)
                labels = dict(zip(line["point"], map("{:g}".format, line["alpha"]), strict=True))
                states = self.sites[self.sites["point"].isin(labels)]
                panels += [
                    _band(line, suffix),
                    _risks(line, suffix),
                    open_sites_grid(f"Which sites open at each alpha{suffix}", states, labels, "case"),
                ]
        return panels


def _along(line: pd.DataFrame, column: str) -> dict:
    return {"x": list(line["alpha"]), "y": list(line[column]), "customdata": list(line["point"])}


def _band(line: pd.DataFrame, suffix: str) -> Chart:
    traces = []
    for low, high, name, opacity in (
        ("profit_1", "profit_4", "possible", 0.15),
        ("profit_2", "profit_3", "most likely", 0.35),
    ):
        edge = {"mode": "lines", "line": {"width": 0}, "name": name}
        traces.append(_along(line, low) | edge | {"showlegend": False})
        traces.append(
            _along(line, high) | edge | {"fill": "tonexty", "fillcolor": f"rgba(0,114,178,{opacity})"}
        )
    for column, name, colour in (("profit_mid", "expected", COLOURS[0]), ("profit_low", "low", COLOURS[1])):
        traces.append(
            _along(line, column) | {"name": name, "mode": "lines+markers", "line": {"color": colour}}
        )
    caption = "Undelivered demand still counts as sold, so a bolder alpha earns more by delivering less and counting on more capacity."
    return Chart(f"Profit against alpha{suffix}", traces, "Alpha: 0 is cautious, 1 bold", "Profit", caption)


def _risks(line: pd.DataFrame, suffix: str) -> Chart:
    traces = [
        _along(line, f"{kind}_risk") | {"name": f"{kind} risk", "mode": "lines+markers"}
        for kind in ("delivery", "capacity")
    ]
    caption = "Delivery risk: the share of high demand left undelivered. Capacity risk: the share sent beyond low capacity."
    layout = {"yaxis": {"tickformat": ".0%", "rangemode": "tozero"}}
    return Chart(
        f"The risk that buys it{suffix}",
        traces,
        "Alpha: 0 is cautious, 1 bold",
        "Share of units",
        caption,
        layout,
    )
