"""The report's view of `location`."""

from functools import cached_property

import pandas as pd

from ..measures import goods
from .sites import ROLES, SitesView
from .view import View


class LocationView(SitesView):
    @cached_property
    def sites(self) -> pd.DataFrame:
        frames = [
            self.results.plans[f"{role}s"].rename(columns={role: "site"}).assign(role=role) for role in ROLES
        ]
        return pd.concat(frames, ignore_index=True).astype({"open": bool})

    def decision(self, point: int, today: View | None = None) -> str:
        bought = self.results.plan(point)["outside"]["quantity"].sum()
        return super().decision(
            point, today
        ) + f" Buy {goods(self.results, bought)} from the outside supplier." * bool(bought)
