"""The report's view of `design`: what opens and closes when, how full each site is, and what serving costs."""

import itertools
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...inputs.tables import ONLY
from ..measures import goods, money_of
from ..panels import Grid, Panel
from ..words import capital, cell_text, counted, listing, percent, rounded
from .sites import fullness, main_flows, who_serves
from .view import CUSTOMER, Drawing, View

ROWS_SHOWN = 12
PERIODS_SHOWN = 12
ROWS_EXPORTED = 20_000


class DesignView(View):
    part_labels: ClassVar = {
        "open sites": "running sites",
        "transfers": "inbound freight",
        "deliveries": "outbound freight",
    }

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
        every["level"] = every.groupby(["point", "site"])["level"].ffill().where(every["used"].notna())
        return every.assign(
            open=every["used"].notna(), before=every["status"].isin(["existing", "open"])
        ).fillna({"level": ""})

    def _flows(self, point: int) -> pd.DataFrame:
        """The plan's transfers and deliveries. With futures, each quantity is weighted by its probability."""
        if "lanes" in self.results.details:
            flows = self.results.detail("lanes", point).rename(columns={"freight": "cost"})
        else:  # results from before 0.4.0
            plan = self.results.plan(point)
            parts = [
                plan["transfers"].assign(to="site"),
                plan["deliveries"].rename(columns={"customer": "destination"}).assign(to=CUSTOMER),
            ]
            flows = pd.concat([part for part in parts if len(part)] or parts[1:], ignore_index=True)
            flows["quantity"] = self._expected(flows, point)
        kinds = self.states.drop_duplicates("site").set_index("site")["kind"]
        if "days" in flows and not flows["days"].any():
            flows = flows.drop(columns="days")
        return flows.assign(
            origin_kind=flows["origin"].map(kinds),
            destination_kind=flows["destination"].map(kinds).where(flows["to"] == "site", CUSTOMER),
        )

    def _expected(self, rows: pd.DataFrame, point: int) -> pd.Series:
        if "future" not in rows or "futures" not in self.results.details:
            return rows["quantity"]
        chances = self.results.detail("futures", point).set_index("future")["probability"]
        return rows["quantity"] * rows["future"].map(chances).astype(float).fillna(1)

    def decision(self, point: int, today: View | None = None) -> str:
        states, many = self.states[self.states["point"] == point], len(self.periods) > 1
        keys, first = ["open", "level", "capacity"], ~states["site"].duplicated()
        start = states[keys].assign(open=states["before"])
        if isinstance(today, DesignView):
            start = (
                today.states.drop_duplicates("site")
                .set_index("site")[keys]
                .reindex(states["site"])
                .set_axis(states.index)
            )
        earlier = states.groupby("site")[keys].shift().mask(first, start, axis=0)
        was_open = earlier["open"].fillna(False).astype(bool)
        resized = states["open"] & was_open & (states["level"] != earlier["level"])
        smaller = states["capacity"] < earlier["capacity"]
        events = {
            "open": states["open"] & ~was_open,
            "enlarge": resized & ~smaller,
            "shrink": resized & smaller,
            "close": ~states["open"] & was_open,
        }
        acts = pd.concat([states[happens].assign(verb=verb) for verb, happens in events.items()])
        if acts.empty:
            if not states["status"].isin(["candidate", "existing"]).any():
                return "" if today else self._sources(point)
            kept = today or (states["open"] & (states["status"] == "existing")).any()
            return "Keep the sites as they are." if kept else "Open no new site."
        # The sites that handle the most come first, so that a list that is cut short keeps them.
        used = (
            pd.concat([states, today.states] if isinstance(today, DesignView) else [states])
            .groupby("site")["used"]
            .max()
        )
        acts = acts.assign(
            verb=pd.Categorical(acts["verb"], list(events)), used=-acts["site"].map(used)
        ).sort_values(["verb", "used", "site"])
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

    def _sources(self, point: int) -> str:
        """The headline where every site is fixed: who makes the products that have more than one source."""
        made = self.results.plan(point)["production"]
        makers = self.results.instance["production"].groupby("product")["site"].nunique()
        made = made[made["product"].map(makers) > 1]
        made = (
            self._expected(made, point)
            .groupby(made["site"])
            .sum()
            .sort_values(ascending=False, kind="stable")
        )
        shares = [f"{percent(amount / made.sum())} at {site}" for site, amount in made.items()]
        scope = "Of what has more than one source, make" if (makers == 1).any() else "Make"
        return f"{scope} or buy {listing(shares, most=5)}." if shares else main_flows(self, point)

    def itemised(self, scenario: str) -> str:
        return money_of(self.results, scenario)

    def parts(self, point: int, objective: str) -> dict[str, float]:
        if objective != "profit":
            return super().parts(point, objective)
        costs = {name: 0 - value for name, value in super().parts(point, "cost").items()}
        return {"Revenue": self.results.figures(point).get("revenue", 0), **costs}

    def undelivered(self, point: int) -> dict[str, float]:
        if "in_transit" not in self.results.instance:
            return super().undelivered(point)
        served, flows = self.results.detail("cost_to_serve", point), self._flows(point)
        coming = served["quantity"].sum() - flows.loc[flows["to"] != "site", "quantity"].sum()
        return super().undelivered(point) | {"On the way at the start": coming}

    def handouts(self, point: int) -> dict[str, list[pd.DataFrame]]:
        """The cost to serve, summed over periods, and over products too if it would otherwise be long."""
        served = self.results.detail("cost_to_serve", point).drop(columns="period")
        served = served.fillna({"customer": "(carried by no delivery)", "product": ""})
        for keys in (["customer", "product"], ["customer"]):
            if (
                len(served := served.groupby(keys, as_index=False, sort=False).sum(numeric_only=True))
                <= ROWS_EXPORTED
            ):
                break
        served.insert(list(served).index("cost") + 1, "cost_per_unit", served["cost"] / served["quantity"])
        return {"Cost to serve": [served]}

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
        unmet = f"Plan {point} leaves {goods(results, short)} of demand unmet{' on average' * uncertain}."
        return [unmet] * (short > 0) + sentences

    def choices(self) -> pd.DataFrame:
        last = self.states[self.states["period"] == self.periods[-1]]
        return last.loc[last["status"].isin(["candidate", "existing"]), ["kind", "site", "point", "open"]]

    def drawing(self, point: int) -> Drawing:
        sites = self.states[self.states["point"] == point]
        notes = [self._fullness(row) if row.open else "" for row in sites.itertuples()]
        served = (
            self.results.detail("cost_to_serve", point)
            .groupby(["customer", "period"], as_index=False)[["quantity", "cost"]]
            .sum()
        )
        rate = self.results.settings(self.results.row(point)["scenario"])["options"]["discount_rate"]
        growth = (
            served["period"]
            .map({period: (1 + rate) ** at for at, period in enumerate(self.periods)})
            .astype(float)
        )
        served = served.assign(cost=served["cost"] * growth / served["quantity"])
        return Drawing(sites.assign(note=notes), self._flows(point).rename(columns={"mode": "style"}), served)

    def _fullness(self, site: Any) -> str:
        """A site's use is counted in size, which is not units where products differ in size."""
        return fullness(site.used, site.capacity, " in size" * self._has_sizes)

    @cached_property
    def _has_sizes(self) -> bool:
        products = self.results.instance.get("products")
        return products is not None and bool((products["size"] != 1).any())

    def plan_panels(self, point: int) -> list[Panel]:
        drawing, shown = self.drawn(point), self.periods[:: -(-len(self.periods) // PERIODS_SHOWN)]
        assert drawing
        flows = drawing.lanes.rename(columns={"style": "mode"})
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
        for (kind, site), group in itertools.groupby(
            states.sort_values(["kind", "site"], kind="stable").itertuples(), attrgetter("kind", "site")
        ):
            if (own := list(group))[0].before or any(row.open for row in own):
                cells = [
                    ", ".join(filter(None, [row.level, self._fullness(row)])) if row.open else "closed"
                    for row in own
                ]
                rows.append([site, kind, "open" if own[0].before else "", *cells])
        header = ["Site", "Kind", "Before", *_titles(periods, "Use")]
        return Grid("What is open when, and how full", header, rows, text_columns=3, wide=True)

    def _cost_to_serve(self, point: int) -> list[Panel]:
        served = self.results.detail("cost_to_serve", point).dropna(subset="customer")
        rate = self.results.settings(self.results.row(point)["scenario"])["options"]["discount_rate"]
        caption = "Each unit bears its share of every cost upstream." + " Costs are discounted." * bool(rate)
        panels: list[Panel] = []
        for key, title in (
            ("customer", "The customers that cost most to serve"),
            ("product", "Cost to serve, by product"),
        ):
            sums = served.groupby(key)[["quantity", "cost", "co2"]].sum().query("quantity > 0")
            each = sums.assign(cost=sums["cost"] / sums["quantity"], co2=sums["co2"] / sums["quantity"])
            each = each if served["co2"].any() else each.drop(columns="co2")
            rows = [
                [str(name), *map(rounded, row)]
                for name, *row in each.nlargest(ROWS_SHOWN, "cost").itertuples()
            ]
            if rows and list(sums.index) != [ONLY]:
                panels.append(
                    Grid(
                        title,
                        [capital(key), "Units", "Cost per unit", "CO2 per unit"][: 1 + each.shape[1]],
                        rows,
                        caption,
                    )
                )
        return panels


def _titles(periods: list, alone: str) -> list[str]:
    return list(map(cell_text, periods)) if len(periods) > 1 else [alone]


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
        ["Lane", "Mode", *_titles(periods, "Units")],
        rows,
        text_columns=2,
        wide=True,
    )
