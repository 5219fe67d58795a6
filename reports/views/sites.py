"""Panels for the models in which goods flow from plants through warehouses to customers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from ...inputs.tables import ONLY
from ..maps import Atlas, Marker, Path
from ..panels import COLOURS, Bars, Grid, Panel, Picture
from ..words import amount, capital, listing, percent
from .view import View

COLUMNS_SHOWN = 16
ROLES = ("plant", "warehouse")


class SitesView(View):
    """For a model that chooses which sites open."""

    @cached_property
    def sites(self) -> pd.DataFrame:
        """Every site in every plan: a point, a role, a site and whether it is open."""
        raise NotImplementedError

    def site_name(self, site: Any) -> str:
        return site.site

    def decision(self, point: int) -> str:
        opened = self.sites[(self.sites["point"] == point) & self.sites["open"]]
        clauses = [
            f"the {role}{'s' * (len(sites) > 1)} {listing([self.site_name(site) for site in sites.itertuples()])}"
            for role, sites in opened.groupby("role")
        ]
        return f"Open {', and '.join(clauses)}." if clauses else "Open no site."

    def plan_panels(self, point: int) -> list[Panel]:
        plan = self.results.plan(point)
        maps = [flow_map(self.atlas, plan, self.sites[self.sites["point"] == point])] if self.atlas else []
        return [*maps, capacity_bars(self.results.detail("capacity", point)), who_serves(plan["outbound"])]

    def front_panels(self, scenario: str) -> list[Panel]:
        points = self.results.points(scenario).sort_values(self.results.objectives[0], kind="stable")["point"]
        states = self.sites[self.sites["point"].isin(points)]
        title = "Which sites are open along the front"
        return (
            [open_sites_grid(title, states, {p: str(p) for p in points}, "plan")] if len(points) > 1 else []
        )


def flow_map(atlas: Atlas, plan: Mapping[str, pd.DataFrame], sites: pd.DataFrame) -> Picture:
    """`sites` has a role, a site and whether it is open."""
    legs = []
    for name, ends in (("inbound", ["plant", "warehouse"]), ("outbound", ["warehouse", "customer"])):
        flows = plan[name] if "mode" in plan[name] else plan[name].assign(mode=ONLY)
        totals = flows.groupby([*ends, "mode"])["quantity"].sum()
        legs += [(name, *keys, quantity) for keys, quantity in totals.items()]
    modes, largest = sorted({leg[3] for leg in legs}), max((leg[4] for leg in legs), default=1)
    colour = {mode: COLOURS[i % len(COLOURS)] for i, mode in enumerate(modes)}
    paths = [
        Path(
            [a, b],
            colour[mode],
            0.8 + 5 * (quantity / largest) ** 0.6,
            f"{a} to {b}: {amount(quantity)}",
            leg == "inbound",
        )
        for leg, a, b, mode, quantity in legs
    ]
    markers = [Marker(customer, "dot", labelled=False) for customer in plan["outbound"]["customer"].unique()]
    for site in sites.sort_values("open", kind="stable").itertuples():
        markers.append(
            Marker(site.site, "square" if site.role == "plant" else "diamond", site.open, site.open)
        )
    caption = (
        "Squares are plants, diamonds warehouses and dots customers. Hollow sites are closed. "
        "Dashed lanes leave plants, and wider ones carry more."
    )
    return Picture(
        "Map", atlas.draw(paths, markers), [(c, mode) for mode, c in colour.items() if mode != ONLY], caption
    )


def capacity_bars(usage: pd.DataFrame) -> Bars:
    rows = []
    for site in usage.itertuples():
        share = site.used / site.capacity if site.capacity else 0
        text = (
            f"{percent(share)} of {amount(site.capacity)}"
            if site.capacity < float("inf")
            else f"{amount(site.used)}, no limit"
        )
        rows.append((f"{site.site} ({site.role})", share, text))
    return Bars("Use of capacity", rows)


def who_serves(outbound: pd.DataFrame) -> Grid:
    rows = [
        [
            str(warehouse),
            listing(sorted(flows["customer"].unique()), most=25),
            amount(flows["quantity"].sum()),
        ]
        for warehouse, flows in outbound.groupby("warehouse")
    ]
    return Grid("Who serves whom", ["Warehouse", "Customers", "Units"], rows, text_columns=2, wide=True)


def open_sites_grid(title: str, states: pd.DataFrame, labels: Mapping[int, str], each: str) -> Grid:
    """Which sites are open in which plans. `states` has a point, a role, a site and whether it is open."""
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
