"""The part of a report that depends on the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from ...results.results import Results
from ..measures import objectives_money_first, titled
from ..panels import Panel
from ..words import capital, cell_text, is_year, percent

CUSTOMER = "customer"


def listed_sites(results: Results) -> pd.DataFrame:
    """The `kind`, `site` and `status` of each site in the tables. Results leave out a table that is empty."""
    lacking = {f"{role}s": pd.DataFrame(columns=[role, "status"]) for role in ("plant", "warehouse")}
    siting = results.model.siting
    return (
        siting.listed(lacking | results.instance)
        if siting
        else pd.DataFrame(columns=["kind", "site", "status"])
    )


@dataclass(frozen=True, eq=False)
class Drawing:
    """A plan as the map shows it. A model with no periods has one, called ''."""

    sites: pd.DataFrame
    """kind, site, period, open, and a `note`. Where known, its `level`, and whether it was open `before` the plan."""
    lanes: pd.DataFrame
    """origin_kind, origin, destination_kind, destination, period, style and quantity.

    Where known, also distance, days, cost, and on a route the number of the `stop` that the lane leads to.
    """
    served: pd.DataFrame | None = None
    """customer, period, and the `cost` to serve one unit, in that period's money."""

    @property
    def opened(self) -> frozenset[tuple]:
        """The kind, name, period and level of each open site."""
        return frozenset(
            (row.kind, row.site, row.period, getattr(row, "level", ""))
            for row in self.sites.itertuples()
            if row.open
        )


class View:
    front_figures: ClassVar[dict[str, str]] = {}
    """Figures that the table of plans shows beside the objectives, with their titles."""
    in_tiers: ClassVar[bool] = True
    """How to draw places that have no coordinates: in a column for each kind if True, and otherwise in a ring."""
    time_title: ClassVar[str] = "Days"
    """What a lane's `days` are called. Some models take them in any unit."""
    part_labels: ClassVar[dict[str, str]] = {}
    """The reader's words for the parts of an objective, where the stored names are not plain."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self._drawings: dict[int, Drawing | None] = {}

    @cached_property
    def periods(self) -> list:
        table = self.results.instance.get("periods")
        return [] if table is None else list(table["period"])

    def has_own_tables(self, scenario: str) -> bool:
        """The results keep only the first scenario's tables, so another's rates are known only if its data is the same."""
        records = self.results.run["scenarios"]
        return records[scenario].get("data_hash") == next(iter(records.values())).get("data_hash")

    def basis(self, scenario: str) -> list[str]:
        """What time a plan's totals cover, and whether they are discounted."""
        periods, record = self.periods, self.results.run["scenarios"][scenario]
        if len(periods) < 2:
            dates = record.get("history", {})
            return (
                [f"Totals are for {dates['start']} to {dates['end']}."]
                if {"start", "demand"} <= set(dates)
                else []
            )
        each = "year" if is_year(periods[0]) and periods[-1] - periods[0] == len(periods) - 1 else "period"
        rate = record["settings"]["options"].get("discount_rate", 0)
        discounted = f", with money discounted at {percent(rate, 4)} a {each}" * bool(rate)
        return [
            f"Totals are for {len(periods)} {each}s, {cell_text(periods[0])} to {cell_text(periods[-1])}{discounted}."
        ]

    def parts(self, point: int, objective: str) -> dict[str, float]:
        rows = self.results.detail("parts", point)
        rows = rows[rows["objective"] == objective]
        return {capital(self.part_labels.get(row.part) or row.part): row.value for row in rows.itertuples()}

    def itemised(self, scenario: str) -> str:
        """The objective whose lines the report sets side by side: the one in money, if it has parts."""
        names = objectives_money_first(self.results, scenario)
        known = set(self.results.details["parts"]["objective"])
        return next((name for name in (*names, *self.results.objectives) if name in known), names[0])

    def lines(self, point: int) -> tuple[str, dict[str, float]]:
        """The title of the `itemised` objective, and the lines that add up to it."""
        name = self.itemised(self.results.row(point)["scenario"])
        return titled(self.results, name), self.parts(point, name)

    def site_counts(self, point: int) -> dict[str, int]:
        """For each kind of site, how many are open in the last period."""
        if not (self.results.model.siting and (drawing := self.drawn(point))):
            return {}
        last = drawing.sites[drawing.sites["period"] == drawing.sites["period"].max()]
        return {str(kind): int(count) for kind, count in last.groupby("kind")["open"].sum().items()}

    def undelivered(self, point: int) -> dict[str, float]:
        """The units of demand that are on no lane to a customer, by the reason."""
        return {"Not met": self.results.figures(point).get("units_short", 0)}

    def drawn(self, point: int) -> Drawing | None:
        """The plan's `drawing`, made only once."""
        if point not in self._drawings:
            self._drawings[point] = self.drawing(point)
        return self._drawings[point]

    def decision(self, point: int, today: "View | None" = None) -> str:
        """What a plan does, in a sentence. `today` is the view of the baseline, in which the baseline is plan 0.

        With `today`, it may be empty if no site was a choice.
        """
        return ""

    def remarks(self, point: int) -> list[str]:
        """What else a reader should know of a plan."""
        return []

    def reliable(self, points: pd.DataFrame) -> pd.DataFrame:
        """The scenario's plans that a price may choose among.

        In `bilevel`, those are the plans that hold without an agreement.
        """
        return points

    def along(self, key: str, labels: Mapping[int, str]) -> list[str]:
        """Sentences on what a sweep of this one setting shows, headline first.

        `labels` has each swept value, by the number of its recommended plan.
        """
        return []

    def choices(self) -> pd.DataFrame:
        """A row for each plan and each site that was a choice: kind, site, point, and whether it is open in the
        last period.
        """
        return pd.DataFrame()

    def drawing(self, point: int) -> Drawing | None:
        return None

    def plan_panels(self, point: int) -> list[Panel]:
        return []

    def handouts(self, point: int) -> dict[str, list[pd.DataFrame]]:
        """Further sheets for the workbook, each as a list of tables that print on separate pages."""
        return {}

    def front_panels(self, scenario: str) -> list[Panel]:
        return []

    def study_panels(self) -> list[Panel]:
        """Panels that set the scenarios side by side."""
        return []
