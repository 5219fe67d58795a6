"""The report's view of `planning`: the mean-risk frontier, and each plan period by period."""

from typing import ClassVar

import pandas as pd

from ..measures import goods
from ..panels import Chart, Panel
from ..words import listing, percent, rounded
from .periods import by_period, period_chart
from .sites import two_tier_lanes, who_serves
from .view import Drawing, View

PLANTS_DRAWN = 6


class PlanningView(View):
    front_figures: ClassVar = {"standard_deviation": "Standard deviation", "percentile_95": "95th percentile"}

    def decision(self, point: int, today: View | None = None) -> str:
        made = (
            self.results.plan(point)["production"]
            .groupby("plant")["quantity"]
            .sum()
            .sort_values(ascending=False)
        )
        short = self.results.figures(point)["units_short"]
        shares = listing(
            [f"{percent(quantity / made.sum())} at {plant}" for plant, quantity in made.items()], most=5
        )
        making = f"Make {goods(self.results, made.sum())}: {shares}." if len(made) else "Make nothing."
        return making + (
            f" Leave {goods(self.results, short)} short ({percent(short / (short + made.sum()))} of demand)."
            if short
            else " All demand is met."
        )

    def remarks(self, point: int) -> list[str]:
        spread, high = (rounded(self.results.figures(point)[name]) for name in self.front_figures)
        sentences = [
            f"Cost has a standard deviation of {spread}, and stays below {high} in 19 cases out of 20."
        ]
        others = self.results.points(self.results.row(point)["scenario"])["point"]
        percentile = (
            self.results.details["figures"]
            .query("figure == 'percentile_95' and point in @others", local_dict={"others": others})
            .set_index("point")["value"]
        )
        if percentile.min() < 0.99 * percentile[point]:
            sentences.append(
                f"Plan {percentile.idxmin()} is cheaper even then, at {rounded(percentile.min())}."
            )
        return sentences

    def plan_panels(self, point: int) -> list[Panel]:
        plan, periods = self.results.plan(point), list(self.results.instance["periods"]["period"])
        stock, shortage = (self.results.detail(name, point) for name in ("stock", "shortage"))
        made = plan["production"]
        sources = made.groupby("plant") if made["plant"].nunique() <= PLANTS_DRAWN else [("made", made)]
        held = {f"at {role}s": by_period(rows) for role, rows in stock.groupby("role")}
        delivered = {"delivered": by_period(plan["outbound"]), "short": by_period(shortage)}
        panels: list[Panel] = [
            period_chart("Production", periods, {str(plant): by_period(rows) for plant, rows in sources}, {}),
            period_chart("Deliveries and shortage", periods, delivered, {}),
        ]
        if held:
            panels.append(period_chart("Closing stock", periods, held, {}))
        return [*panels, who_serves(plan["outbound"])]

    def drawing(self, point: int) -> Drawing:
        lanes = two_tier_lanes(self.results.plan(point))
        every = two_tier_lanes(self.results.instance)[["origin_kind", "origin"]].drop_duplicates()
        sites = every.set_axis(["kind", "site"], axis=1).assign(open=True, note="")
        periods = lanes["period"].unique()
        return Drawing(sites.merge(pd.DataFrame({"period": periods}), how="cross"), lanes)

    def front_panels(self, scenario: str) -> list[Panel]:
        points = self.results.points(scenario).sort_values("mean")
        if len(points) < 2:
            return []
        figures = pd.DataFrame(map(self.results.figures, points["point"]))
        shared = {
            "x": list(figures["standard_deviation"]),
            "mode": "lines+markers",
            "customdata": list(points["point"]),
        }
        traces = [
            shared | {"y": list(points["mean"]), "name": "expected cost"},
            shared | {"y": list(figures["percentile_95"]), "name": "95th percentile"},
        ]
        safest = points["point"].iloc[figures["percentile_95"].argmin()]
        caption = f"Plan {safest} has the lowest 95th percentile. Beyond it, caution costs more than it saves even in a bad year."
        return [
            Chart("The mean-risk frontier", traces, "Standard deviation of cost", "Cost", caption, wide=True)
        ]
