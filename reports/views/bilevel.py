"""The report's view of `bilevel`: each party against the penalty, and the price of deciding apart."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from ..measures import goods
from ..panels import Chart, Grid, Panel, plain
from ..words import amount, percent, rounded
from .delivery import DeliveryView

SHOWN = {
    "distributor": "The distributor's cost",
    "producer": "The producer's cost",
    "emissions": "Emissions",
    "shortfall": "Shortfall",
}


class BilevelView(DeliveryView):
    other_source = "shortfall"
    front_figures: ClassVar = {"shortfall": "Shortfall", "regret": "Producer's regret"}

    @cached_property
    def leading(self) -> pd.DataFrame:
        """For each scenario and method, the plan that is cheapest for the distributor."""
        rows = (
            self.results.front.sort_values("distributor", kind="stable")
            .drop_duplicates(["scenario", "method"])
            .sort_values("point")
        )
        rows = rows.assign(
            shortfall=[self.results.figures(point)["shortfall"] for point in rows["point"]],
            both=rows.eval("distributor + producer"),
        )
        together = rows[rows["method"] == "joint"].set_index("scenario")["both"]
        rows["together"] = together.reindex(rows["scenario"]).to_numpy()
        return rows.assign(price=_beyond(rows["both"], rows["together"]))

    def remarks(self, point: int) -> list[str]:
        regret, row = self.results.figures(point)["regret"], self.results.row(point)
        sentences = [
            f"Left to itself the producer would save {rounded(regret)}, so this plan holds only if it is agreed."
            if regret > 0
            else "The producer can do no better for itself, so this plan holds without an agreement."
        ]
        together = self.leading.loc[self.leading["scenario"] == row["scenario"], "together"].dropna()
        if len(together) and row["method"] != "joint":
            extra = _beyond(row["distributor"] + row["producer"], together.iloc[0])
            share = percent(extra / together.iloc[0]) if together.iloc[0] else ""
            sentences.append(
                f"Deciding apart costs the two of them {rounded(extra)} ({share}) more than one planner would spend."
                if extra
                else "One planner for both would spend no less."
            )
        return sentences

    def reliable(self, points: pd.DataFrame) -> pd.DataFrame:
        holding = points[[self.results.figures(point)["regret"] <= 0 for point in points["point"]]]
        return holding if len(holding) else points

    def along(self, key: str, labels: Mapping[int, str]) -> list[str]:
        short = {point: self.results.figures(point)["shortfall"] for point in labels}
        if key != "options.penalty" or min(short.values()) == max(short.values()):
            return []
        rising = sorted(labels, key=lambda point: float(labels[point]))
        enough = next(point for point in rising if short[point] == min(short.values()))
        left = f"all but {goods(self.results, short[enough])}" if short[enough] else "everything"
        return [
            f"A penalty of {labels[enough]} is the least tried at which the producer supplies {left}.",
            f"At {labels[rising[0]]}, it leaves {goods(self.results, short[rising[0]])} short and pays the penalty.",
        ]

    def study_panels(self) -> list[Panel]:
        swept = {name: record["swept"] for name, record in self.results.run["scenarios"].items()}
        rows, panels = self.leading, list[Panel]()
        if all("options.penalty" in values for values in swept.values()):
            rest = {
                name: [f"{k.split('.')[-1]}={v}" for k, v in values.items() if k != "options.penalty"]
                for name, values in swept.items()
            }
            rows = rows.assign(
                penalty=[swept[name]["options.penalty"] for name in rows["scenario"]],
                line=[
                    ", ".join([method, *rest[name]])
                    for name, method in zip(rows["scenario"], rows["method"], strict=True)
                ],
            )
            panels += [
                _against_penalty(rows.sort_values("penalty", kind="stable"), column, title)
                for column, title in SHOWN.items()
            ]
        apart = rows[(rows["method"] != "joint") & rows["together"].notna()]
        if len(apart):
            header = [
                "Scenario",
                "Method",
                "Both parties' cost",
                "With one planner",
                "Price of deciding apart",
            ]
            lines = [
                [
                    r.scenario,
                    r.method,
                    amount(r.both),
                    amount(r.together),
                    amount(r.price),
                ]
                for r in apart.itertuples()
            ]
            panels.append(
                Grid(
                    "The price of deciding apart",
                    header,
                    lines,
                    points=list(apart["point"]),
                    text_columns=2,
                    wide=True,
                )
            )
        return panels


def _beyond(cost: Any, least: Any) -> Any:
    """How far the cost exceeds the least cost, or 0 if the difference is only rounding."""
    return (cost - least) * (abs(cost - least) > 1e-7 * abs(least))


def _against_penalty(rows: pd.DataFrame, column: str, title: str) -> Chart:
    dashes = ("solid", "dash", "dot")  # methods often agree, and one line would hide another
    traces = [
        {
            "x": [f"{p:g}" for p in line["penalty"]],
            "y": list(line[column]),
            "customdata": list(line["point"]),
            "name": plain(name),
            "line": {"dash": dashes[i % 3]},
        }
        for i, (name, line) in enumerate(rows.groupby("line", sort=False))
    ]
    return Chart(
        f"{title} against the penalty",
        traces,
        "Penalty for each unit short",
        title,
        layout={"xaxis": {"type": "category"}},
    )
