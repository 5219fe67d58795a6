"""Panels for the models in which goods flow from plants through warehouses to customers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ...inputs.tables import ONLY
from ..measures import goods
from ..panels import Bars, Grid, Panel
from ..words import capital, listing, percent, rounded
from .view import CUSTOMER, Drawing, View, listed_sites

COLUMNS_SHOWN = 16
LARGEST_CUSTOMERS = 5
ROLES = ("plant", "warehouse")


class SitesView(View):
    """For a model that chooses which sites open."""

    @cached_property
    def sites(self) -> pd.DataFrame:
        """A row for every site in every plan, with the columns point, role, site and open."""
        raise NotImplementedError

    def site_name(self, site: Any) -> str:
        return site.site

    def decision(self, point: int, today: View | None = None) -> str:
        sites = self.sites[self.sites["point"] == point]
        if not isinstance(today, SitesView):
            free = sites[~pd.MultiIndex.from_frame(sites[["role", "site"]]).isin(self._fixed)]
            if free.empty:
                return main_flows(self, point)
            others = " other than those that must be open" * (len(free) < len(sites))
            return (
                f"Open {self._named(free[free['open']])}." if free["open"].any() else f"Open no site{others}."
            )
        keys = pd.MultiIndex.from_frame(sites[["role", "site"]])
        before = keys.isin(pd.MultiIndex.from_frame(today.results.detail("capacity", 0)[["role", "site"]]))
        levels = [
            each.reindex(columns=["role", "site", "level"], fill_value="") for each in (sites, today.sites)
        ]
        same_size = pd.MultiIndex.from_frame(levels[0]).isin(pd.MultiIndex.from_frame(levels[1])) | (
            "level" not in sites
        )
        moves = {
            "open": sites[sites["open"] & ~before],
            "resize": sites[sites["open"] & before & ~same_size],
            "close": sites[~sites["open"] & before].assign(level=None),
        }
        clauses = [f"{verb} {self._named(own)}" for verb, own in moves.items() if len(own)]
        return (
            capital("; ".join(clauses)) + "."
            if clauses
            else "Keep today's sites." * (not keys.isin(self._fixed).all())
        )

    @cached_property
    def _fixed(self) -> list[tuple[str, str]]:
        """The sites that the tables keep open, at one size. One that the first scenario opens is that scenario's choice."""
        what_if = next(iter(self.results.run["scenarios"].values())).get("what_if", {})
        if "open" in what_if or "level" in self.sites:
            return []
        return list(
            listed_sites(self.results)
            .query("status == 'open'")[["kind", "site"]]
            .itertuples(index=False, name=None)
        )

    def _named(self, sites: pd.DataFrame) -> str:
        return ", and ".join(
            f"the {role}{'s' * (len(own) > 1)} {listing([self.site_name(site) for site in own.itertuples()])}"
            for role, own in sites.groupby("role")
        )

    def choices(self) -> pd.DataFrame:
        free = listed_sites(self.results).query("status == 'candidate'")
        return self.sites.rename(columns={"role": "kind"}).merge(free[["kind", "site"]])

    def drawing(self, point: int) -> Drawing:
        used = self.results.detail("capacity", point)
        used = used.assign(note=list(map(fullness, used["used"], used["capacity"])))[["role", "site", "note"]]
        sites = pd.concat([used.assign(open=True), self.sites[["role", "site"]].assign(note="", open=False)])
        sites = sites.drop_duplicates(["role", "site"]).rename(columns={"role": "kind"})
        if "level" in self.sites:
            levels = self.sites[self.sites["point"] == point].rename(columns={"role": "kind"})
            sites = sites.merge(levels[["kind", "site", "level"]], how="left").fillna({"level": ""})
        return Drawing(sites.assign(period=""), two_tier_lanes(self.flows(point)).assign(period=""))

    def flows(self, point: int) -> Mapping[str, pd.DataFrame]:
        """The plan's `inbound` and `outbound`, with whatever else is known of their lanes."""
        return self.results.plan(point)

    def plan_panels(self, point: int) -> list[Panel]:
        return [
            capacity_bars(self.results.detail("capacity", point)),
            who_serves(self.results.plan(point)["outbound"]),
        ]

    def front_panels(self, scenario: str) -> list[Panel]:
        points = self.results.points(scenario).sort_values(self.results.objectives[0], kind="stable")["point"]
        states = self.sites[self.sites["point"].isin(points)]
        title = "Which sites are open along the front"
        return (
            [open_sites_grid(title, states, {p: str(p) for p in points}, "plan")] if len(points) > 1 else []
        )


def two_tier_lanes(plan: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    legs = [
        plan[name]
        .rename(columns={origin: "origin", destination: "destination"})
        .assign(origin_kind=origin, destination_kind=destination, style=plan[name].get("mode", ONLY))
        for name, origin, destination in (
            ("inbound", "plant", "warehouse"),
            ("outbound", "warehouse", CUSTOMER),
        )
    ]
    return pd.concat([leg for leg in legs if len(leg)] or legs, ignore_index=True)


def main_flows(view: View, point: int) -> str:
    """The headline of a plan in which no site is a choice."""
    drawing = view.drawn(point)
    assert drawing
    last = drawing.lanes[drawing.lanes["destination_kind"] == CUSTOMER]
    if last.empty:
        return "Deliver nothing."
    key, word = (
        ("style", "by")
        if last["origin"].nunique() == 1 and last["style"].nunique() > 1
        else ("origin", "from")
    )
    units = last.groupby(key)["quantity"].sum().sort_values(ascending=False, kind="stable")
    shares = [f"{percent(own / units.sum())} {word} {name}" for name, own in units.items()]
    split = f": {listing(shares, most=5)}" if len(units) > 1 else f" from {units.index[0]}"
    return f"Deliver {goods(view.results, units.sum())}{split}."


def fullness(used: float, capacity: float, unit: str = "") -> str:
    return (
        f"{percent(used / capacity)} full" if 0 < capacity < float("inf") else f"sends {rounded(used)}{unit}"
    )


def capacity_bars(usage: pd.DataFrame) -> Bars:
    rows = []
    for site in usage.itertuples():
        share = site.used / site.capacity if site.capacity else 0
        text = (
            f"{percent(share)} of {rounded(site.capacity)}"
            if site.capacity < float("inf")
            else f"{rounded(site.used)}, unlimited"
        )
        rows.append((f"{site.site} ({site.role})", share, text))
    return Bars("Use of capacity", rows)


def who_serves(outbound: pd.DataFrame, origin: str = "Warehouse") -> Grid:
    rows = [
        [
            str(warehouse),
            # A customer's own name may hold a comma or an "and".
            "; ".join(flows.groupby("customer")["quantity"].sum().nlargest(LARGEST_CUSTOMERS).index),
            f"{flows['customer'].nunique():,}",
            rounded(flows["quantity"].sum()),
        ]
        for warehouse, flows in outbound.groupby("warehouse")
    ]
    return Grid(
        "Who serves whom",
        [origin, "Largest customers", "Customers", "Units"],
        rows,
        "The next section lists every customer.",
        text_columns=2,
        wide=True,
    )


def open_sites_grid(title: str, states: pd.DataFrame, labels: Mapping[int, str], each: str) -> Grid:
    """The table of which sites are open in which plans. `states` has the columns point, role, site and open."""
    table = (
        states.pivot(index=["role", "site"], columns="point", values="open")
        .reindex(columns=list(labels))
        .fillna(0)
    )
    share = table.astype(float).mean(axis=1).sort_values(ascending=False, kind="stable")
    shown = list(labels)[:: -(-len(labels) // COLUMNS_SHOWN)]
    rows = [
        [
            f"{site} ({role})",
            "always" if part == 1 else percent(part),
            *("●" if table.loc[(role, site), p] else "·" for p in shown),
        ]
        for (role, site), part in share[share > 0].items()
    ]
    groups = {f"open in every {each}": share[share == 1], f"open in no {each}": share[share == 0]}
    caption = " ".join(
        f"{capital(words)}: {listing([f'{site} ({role})' for role, site in group.index])}."
        for words, group in groups.items()
        if len(group)
    )
    return Grid(title, ["Site", "Open", *(labels[point] for point in shown)], rows, caption, wide=True)
