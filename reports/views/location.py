"""The report's view of `location`."""

from functools import cached_property

import pandas as pd

from ..panels import Panel
from ..words import amount
from .sites import capacity_bars, flow_map, open_sites_grid, sites_sentence, who_serves
from .view import View

ROLES = ("plant", "warehouse")


class LocationView(View):
    @cached_property
    def sites(self) -> pd.DataFrame:
        frames = [
            self.results.plans[f"{role}s"].rename(columns={role: "site"}).assign(role=role) for role in ROLES
        ]
        return pd.concat(frames, ignore_index=True).astype({"open": bool})

    def decision(self, point: int) -> str:
        opened = self.sites[(self.sites["point"] == point) & self.sites["open"]]
        sentence = sites_sentence({role: list(opened.loc[opened["role"] == role, "site"]) for role in ROLES})
        bought = self.results.plan(point)["outside"]["quantity"].sum()
        return sentence + f" Buy {amount(bought)} units from the outside supplier." * bool(bought)

    def plan_panels(self, point: int) -> list[Panel]:
        plan = self.results.plan(point)
        maps = [flow_map(self.atlas, plan, self.sites[self.sites["point"] == point])] if self.atlas else []
        return [*maps, capacity_bars(self.results.detail("capacity", point)), who_serves(plan["outbound"])]

    def front_panels(self, scenario: str) -> list[Panel]:
        points = self.results.points(scenario).sort_values("cost", kind="stable")["point"]
        if len(points) < 2:
            return []
        states = self.sites[self.sites["point"].isin(points)]
        return [
            open_sites_grid(
                "Which sites are open along the front", states, {p: str(p) for p in points}, "plan"
            )
        ]
