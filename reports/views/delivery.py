"""The report's view of `routing`, and what `bilevel` shares with it."""

import itertools
from operator import itemgetter

import numpy as np
import pandas as pd

from ...inputs.tables import ONLY
from ..measures import goods
from ..panels import Grid, Panel
from ..words import cell_text, counted, listing, percent
from .drivers import drivers_sheets, timeline
from .periods import by_period, period_chart
from .view import CUSTOMER, Drawing, View

SERIES_DRAWN = 6
LEGS_LISTED = 100  # beyond this, only the recommended plan has its drivers' sheets in the report


class DeliveryView(View):
    in_tiers = False
    time_title = "Time"
    other_source = "outsourced"
    """The plan table of what the plant does not make."""

    def decision(self, point: int, today: View | None = None) -> str:
        plan, trips = self.results.plan(point), int(self.results.figures(point)["trips"])
        made = plan["production"]
        periods = [cell_text(period) for period in plan["production"]["period"].unique()]
        when = f"in period{'s' * (len(periods) > 1)}" if "".join(periods).isdigit() else "on"
        making = (
            f"Make {goods(self.results, made['quantity'].sum())} {when} {listing(periods, most=8)}"
            if periods
            else "Make nothing"
        )
        driving = (
            f"drive {counted(trips, 'trip')} with {counted(len(plan['stops']), 'stop')}"
            if trips
            else "drive no trips"
        )
        other = plan[self.other_source]["quantity"].sum()
        return f"{making}, and {driving}." + f" Buy {goods(self.results, other)} outside." * bool(other)

    def plan_panels(self, point: int) -> list[Panel]:
        plan = self.results.plan(point)
        legs = self.results.detail("legs", point)
        stock = self.results.detail("stock", point)
        sites, periods = self.results.instance["sites"], list(self.results.instance["periods"]["period"])
        plant, made = sites.loc[sites["role"] == "plant", "site"].item(), plan["production"]
        panels: list[Panel] = []
        products = (
            made.groupby("product") if 1 < made["product"].nunique() <= SERIES_DRAWN else [("made", made)]
        )
        supply = {str(name): by_period(rows) for name, rows in products} | {
            self.other_source: by_period(plan[self.other_source])
        }
        held = {
            "at the plant": by_period(stock[stock["site"] == plant]),
            "at customers": by_period(stock[stock["site"] != plant]),
        }
        panels.append(
            period_chart(
                "Production and deliveries", periods, supply, {"delivered": by_period(plan["deliveries"])}
            )
        )
        if len(stock):
            panels.append(period_chart("Closing stock", periods, held, {}))
        if legs.empty:
            return panels
        panels += [_trips(legs), *timeline(self.results, point)]
        if len(legs) <= LEGS_LISTED or point == self.results.summary["recommended"]["point"]:
            panels.append(
                Grid.of("Drivers' sheets", drivers_sheets(self.results, point), text_columns=9, wide=True)
            )
        return panels

    def handouts(self, point: int) -> dict[str, list[pd.DataFrame]]:
        if (sheets := drivers_sheets(self.results, point)).empty:
            return {}
        return {"Drivers": [trip for _, trip in sheets.groupby(["period", "trip"], sort=False)]}

    def drawing(self, point: int) -> Drawing:
        legs, sites = self.results.detail("legs", point), self.results.instance["sites"]
        plant = sites.loc[sites["role"] == "plant", "site"].item()
        kinds = {
            f"{end}_kind": np.where(legs[end] == plant, "plant", CUSTOMER)
            for end in ("origin", "destination")
        }
        stop = (legs.groupby(["period", "trip"]).cumcount() + 1).where(legs["destination"] != plant)
        lanes = legs.assign(
            **kinds, style="trip " + legs["trip"].astype("str"), quantity=legs["load"], stop=stop
        )
        if "arrives" in legs:
            lanes["days"] = legs["arrives"] - legs["leaves"]
        periods = self.results.instance["periods"][["period"]]
        return Drawing(periods.assign(kind="plant", site=plant, open=True, note=""), lanes)

    def front_panels(self, scenario: str) -> list[Panel]:
        points = self.results.points(scenario)["point"]
        if len(points) < 2:
            return []
        rows = []
        for name, keys, verb in (
            ("production", ["product", "period"], "Make"),
            ("stops", ["site", "period"], "Visit"),
        ):
            table = self.results.plans[name]
            share = table[table["point"].isin(points)].groupby(keys)["point"].nunique() / len(points)
            for (what, period), part in share.sort_values(ascending=False, kind="stable").head(12).items():
                rows.append(
                    [
                        f"{verb} {'the product' if what == ONLY else what} in period {cell_text(period)}",
                        "always" if part == 1 else percent(part),
                    ]
                )
        return [
            Grid("The decisions that hold most often along the front", ["Decision", "Share of plans"], rows)
        ]


def _trips(legs: pd.DataFrame) -> Grid:
    rows = []
    for (period, trip), own in itertools.groupby(legs.to_dict("records"), key=itemgetter("period", "trip")):
        first, *_ = driven = list(own)
        stops = " → ".join(leg["destination"] for leg in driven[:-1])
        cells = period, trip, first["vehicle"], stops, first["load"]
        rows.append([*map(cell_text, cells), percent(first["load"] / first["capacity"])])
    return Grid(
        "Trips", ["Period", "Trip", "Vehicle", "Stops", "Load", "Full"], rows, text_columns=4, wide=True
    )
