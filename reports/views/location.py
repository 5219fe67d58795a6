"""The report's view of `location`."""

from collections.abc import Mapping
from functools import cached_property

import pandas as pd

from ..measures import goods
from .sites import ROLES, SitesView
from .view import View


class LocationView(SitesView):
    time_title = "Lead time"

    @cached_property
    def sites(self) -> pd.DataFrame:
        frames = [
            self.results.plans[f"{role}s"].rename(columns={role: "site"}).assign(role=role) for role in ROLES
        ]
        return pd.concat(frames, ignore_index=True).astype({"open": bool})

    def decision(self, point: int, today: View | None = None) -> str:
        bought = self.results.plan(point)["outside"]["quantity"].sum()
        outside = f" Buy {goods(self.results, bought)} from the outside supplier." * bool(bought)
        return (super().decision(point, today) + outside).strip()

    def undelivered(self, point: int) -> dict[str, float]:
        return {"Bought outside": self.results.plan(point)["outside"]["quantity"].sum()}

    def flows(self, point: int) -> Mapping[str, pd.DataFrame]:
        if "lanes" not in self.results.details:  # results from before 0.4.0
            return super().flows(point)
        lanes = self.results.detail("lanes", point).rename(columns={"freight": "cost"})
        lanes["days"] = lanes["lead_time"] if lanes["lead_time"].any() else float("nan")
        return {leg: lanes[lanes["leg"] == leg] for leg in ("inbound", "outbound")}
