"""The report's view of `design`: what opens and closes when, how full each site is, and what serving costs."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...inputs.tables import ONLY
from ..measures import goods
from ..panels import Grid, Panel
from ..words import capital, cell_text, counted, listing, percent, rounded
from .sites import fullness, who_serves
from .view import CUSTOMER, Drawing, View

ROWS_SHOWN = 12
PERIODS_SHOWN = 12


class DesignView(View):
    @cached_property
    def periods(self) -> list:
        dated = (self.results.instance.get(name) for name in ("demand", "production", "lanes", "resources"))
        return sorted({period for rows in dated if rows is not None for period in rows["period"].unique()})

    @cached_property
    def states(self) -> pd.DataFrame:
        """Every site in every period of every plan."""
        results, keys = self.results, ["point", "site", "period"]
        used, listed = results.details["capacity"], results.instance["sites"][["site", "kind", "status"]]
        # `instance` holds only the first scenario's sites, and another scenario may have more.
        listed = pd.concat([listed, used[["site", "kind"]]]).drop_duplicates("site")
        every = (
            results.front[["point"]]
            .merge(listed, how="cross")
            .merge(pd.DataFrame({"period": self.periods}), how="cross")
        )
        every = every.merge(used[[*keys, "used", "capacity"]], how="left")
        levels = results.plans["sites"]
        every = every.merge(levels[[*keys, "level"]], how="left") if len(levels) else every.assign(level="")
        return every.assign(
            open=every["used"].notna(), before=every["status"].isin(["existing", "open"])
        ).fillna({"level": ""})

    def _flows(self, point: int) -> pd.DataFrame:
        """The plan's transfers and deliveries. With futures, each quantity is weighted by its probability."""
        plan, kinds = self.results.plan(point), self.states.drop_duplicates("site").set_index("site")["kind"]
        parts = [
            plan["transfers"].assign(destination_kind=plan["transfers"]["destination"].map(kinds)),
            plan["deliveries"].rename(columns={"customer": "destination"}).assign(destination_kind=CUSTOMER),
        ]
        flows = pd.concat([part for part in parts if len(part)] or parts[1:], ignore_index=True)
        return flows.assign(origin_kind=flows["origin"].map(kinds), quantity=self._expected(flows, point))

    def _expected(self, rows: pd.DataFrame, point: int) -> pd.Series:
        if "future" not in rows or "futures" not in self.results.details:
            return rows["quantity"]
        chances = self.results.detail("futures", point).set_index("future")["probability"]
        return rows["quantity"] * rows["future"].map(chances).astype(float).fillna(1)

    def decision(self, point: int, today: View | None = None) -> str:
        states = self.states[self.states["point"] == point]
        by_site, many = states.groupby("site"), len(self.periods) > 1
        earlier = by_site["open"].shift().where(by_site.cumcount() > 0, states["before"]).astype(bool)
        grown = (
            states["open"] & earlier & (states["level"] != by_site["level"].shift().fillna(states["level"]))
        )
        events = {"open": states["open"] & ~earlier, "enlarge": grown, "close": ~states["open"] & earlier}
        acts = pd.concat([states[happens].assign(verb=verb) for verb, happens in events.items()])
        if acts.empty:
            kept = states[states["open"] & (states["status"] == "existing")]
            if (states["status"] == "open").all():
                made = self.results.plan(point)["production"]
                made = (
                    self._expected(made, point)
                    .groupby(made["site"])
                    .sum()
                    .sort_values(ascending=False, kind="stable")
                )
                shares = [f"{percent(amount / made.sum())} at {site}" for site, amount in made.items()]
                return f"Make or buy {listing(shares, most=5)}." if shares else "Make nothing."
            return "Keep the sites as they are." if len(kept) else "Open no new site."
        sentences = []
        for period, now in acts.groupby("period"):
            mixed = now.groupby("verb")["kind"].transform("nunique") > 1
            notes = (now["level"] + " " + now["kind"].where(mixed, "")).str.strip()
            named = now["site"] + (" (" + notes + ")").where(notes != "", "")
            clauses = [
                f"{verb} {listing(list(own), most=7)}" for verb, own in named.groupby(now["verb"], sort=False)
            ]
            when = (
                "on" if not isinstance(period, int | np.integer) else "in period" if period < 1000 else "in"
            )
            sentences.append(capital(f"{when} {cell_text(period)}, " * many + "; ".join(clauses) + "."))
        return " ".join(sentences[:3]) + f" More changes follow in {len(sentences) - 3} later periods." * (
            len(sentences) > 3
        )

    def remarks(self, point: int) -> list[str]:
        results, sentences = self.results, []
        short, uncertain = results.figures(point)["units_short"], "futures" in results.details
        if uncertain:
            settings = results.settings(results.row(point)["scenario"])
            tail = f" Tail cost is the mean of the worst {percent(1 - settings['options']['risk_level'])} of them (CVaR)."
            sentences.append(
                f"Figures and flows are averages over {counted(len(results.detail('futures', point)), 'future')}."
                + tail * ("tail_cost" in results.objectives)
            )
        unmet = f"It leaves {goods(results, short)} of demand unmet{' on average' * uncertain}."
        return [unmet] * (short > 0) + sentences

    def choices(self) -> pd.DataFrame:
        last = self.states[self.states["period"] == self.periods[-1]]
        return last.loc[last["status"].isin(["candidate", "existing"]), ["kind", "site", "point", "open"]]

    def drawing(self, point: int) -> Drawing:
        sites = self.states[self.states["point"] == point]
        notes = [
            ", ".join(filter(None, [row.level, fullness(row.used, row.capacity)])) if row.open else ""
            for row in sites.itertuples()
        ]
        return Drawing(sites.assign(note=notes), self._flows(point).rename(columns={"mode": "style"}))

    def plan_panels(self, point: int) -> list[Panel]:
        flows, shown = self._flows(point), self.periods[:: -(-len(self.periods) // PERIODS_SHOWN)]
        last = flows[flows["destination_kind"] == CUSTOMER].rename(
            columns={"origin": "warehouse", "destination": "customer"}
        )
        return [
            self._timeline(point, shown),
            _between_tiers(flows, shown),
            *self._cost_to_serve(point),
            who_serves(last, "Site"),
        ]

    def _timeline(self, point: int, periods: list) -> Grid:
        states, rows = self.states[(self.states["point"] == point) & self.states["period"].isin(periods)], []
        for (kind, site), own in states.groupby(["kind", "site"]):
            if own["open"].any() or own["before"].any():
                cells = [
                    ", ".join(filter(None, [row.level, fullness(row.used, row.capacity)]))
                    if row.open
                    else "closed"
                    for row in own.itertuples()
                ]
                rows.append([site, kind, "open" if own["before"].iloc[0] else "", *cells])
        header = ["Site", "Kind", "Before", *map(cell_text, periods)]
        return Grid("What is open when, and how full", header, rows, text_columns=3, wide=True)

    def _cost_to_serve(self, point: int) -> list[Panel]:
        served = self.results.detail("cost_to_serve", point).dropna(subset="customer")
        panels: list[Panel] = []
        for key, title in (
            ("customer", "The customers that cost most to serve"),
            ("product", "Cost to serve, by product"),
        ):
            sums = served.groupby(key)[["quantity", "cost", "co2"]].sum().query("quantity > 0")
            each = sums.assign(cost=sums["cost"] / sums["quantity"], co2=sums["co2"] / sums["quantity"])
            rows = [
                [str(name), *map(rounded, row)]
                for name, *row in each.nlargest(ROWS_SHOWN, "cost").itertuples()
            ]
            caption = "Each unit bears its share of all that happened upstream. details/cost_to_serve has every row."
            if rows and list(sums.index) != [ONLY]:
                panels.append(
                    Grid(title, [capital(key), "Units", "Cost per unit", "CO2 per unit"], rows, caption)
                )
        return panels


def _between_tiers(flows: pd.DataFrame, periods: list) -> Grid:
    totals = (
        flows.groupby(["origin_kind", "destination_kind", "mode", "period"])["quantity"]
        .sum()
        .unstack(fill_value=0)
    )
    rows = [
        [f"{origin} → {destination}", "" if mode == ONLY else mode, *map(rounded, amounts)]
        for (origin, destination, mode), *amounts in totals.reindex(
            columns=periods, fill_value=0
        ).itertuples()
    ]
    return Grid(
        "Units moved between tiers",
        ["Lane", "Mode", *map(cell_text, periods)],
        rows,
        text_columns=2,
        wide=True,
    )
