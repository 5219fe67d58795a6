"""The report's view of `routing`, and what `bilevel` shares with it."""

import itertools
from operator import itemgetter

import pandas as pd

from ...inputs.tables import ONLY
from ..maps import Marker, Path
from ..panels import COLOURS, Grid, Panel, Picture
from ..words import amount, cell_text, counted, listing, percent
from .periods import by_period, period_chart
from .view import View

MOST_LABELLED = 25
MAPPED_STOPS = 1200  # for each plan; later periods are listed, not drawn
SERIES_DRAWN = 6


class DeliveryView(View):
    other_source = "outsourced"
    """The plan table of what the plant does not make."""

    def decision(self, point: int) -> str:
        plan, trips = self.results.plan(point), int(self.results.figures(point)["trips"])
        made, periods = (
            plan["production"],
            [cell_text(period) for period in plan["production"]["period"].unique()],
        )
        making = (
            f"Make {amount(made['quantity'].sum())} units, in period{'s' * (len(periods) > 1)} {listing(periods, most=8)}"
            if periods
            else "Make nothing"
        )
        driving = (
            f"drive {counted(trips, 'trip')} with {counted(len(plan['stops']), 'stop')}"
            if trips
            else "drive no trips"
        )
        other = plan[self.other_source]["quantity"].sum()
        return f"{making}, and {driving}." + f" Buy {amount(other)} units outside." * bool(other)

    def plan_panels(self, point: int) -> list[Panel]:
        plan, legs, stock = (
            self.results.plan(point),
            self.results.detail("legs", point),
            self.results.detail("stock", point),
        )
        sites, periods = self.results.instance["sites"], list(self.results.instance["periods"]["period"])
        plant, made = sites.loc[sites["role"] == "plant", "site"].item(), plan["production"]
        panels: list[Panel] = []
        for period, driven in legs.groupby("period") if self.atlas else ():
            if (legs["period"] < period).sum() < MAPPED_STOPS:
                panels.append(self._map(period, driven, plant))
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
        return [*panels, _trips(legs)] if len(legs) else panels

    def _map(self, period: object, legs: pd.DataFrame, plant: str) -> Picture:
        assert self.atlas is not None
        paths, legend, few = [], [], len(self.atlas.places) <= MOST_LABELLED
        for n, (trip, own) in enumerate(legs.groupby("trip")):
            colour, load = COLOURS[n % len(COLOURS)], own["load"].iloc[0]
            legend.append((colour, f"trip {trip}, load {amount(load)}"))
            if not few:
                paths.append(
                    Path([plant, *own["destination"]], colour, 1.6, f"Trip {trip} leaves with {amount(load)}")
                )
            for leg in own.itertuples() if few else ():
                tip = f"{leg.origin} to {leg.destination}: {amount(leg.load)} on board"
                paths.append(
                    Path(
                        [leg.origin, leg.destination],
                        colour,
                        1.2 + 4 * leg.load / (legs["load"].max() or 1),
                        tip,
                        not leg.load,
                    )
                )
        visited = set(legs["destination"])
        markers = [
            Marker(site, "dot", site in visited, few and site in visited)
            for site in self.atlas.places
            if site != plant and (few or site in visited)
        ]
        caption = "Lines are as wide as their load, and dashed when empty." if few else ""
        return Picture(
            f"Routes in period {cell_text(period)}",
            self.atlas.draw(paths, [*markers, Marker(plant, "square")]),
            legend[:16],
            caption,
        )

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
