"""What a word in a rule stands for: a name, a kind of site, or a group."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import hint
from ....inputs.tables import Instance, Tables
from ....solvers.program import Vector
from .tables import CUSTOMERS

SELECTORS = ("site", "destination", "product", "mode")


class Names:
    """Resolves a name, a kind or a group to the sites and customers that it covers. A blank covers all."""

    def __init__(self, tables: Instance) -> None:
        self._tables, self._kinds = tables, tables["sites"].set_index("site")["kind"]
        self._members = {group: list(rows) for group, rows in tables["groups"].groupby("group")["member"]}

    @cached_property
    def all_customers(self) -> pd.Index:
        return pd.Index(self._tables["demand"]["customer"].unique())

    def members(self, word: str) -> list[str]:
        return self._members.get(word, [word])

    def sites(self, word: str) -> pd.Index:
        return self._kinds.index[
            (word == "") | (self._kinds == word) | self._kinds.index.isin(self.members(word))
        ]

    def customers(self, word: str) -> pd.Index:
        return self.all_customers[(word in ("", CUSTOMERS)) | self.all_customers.isin(self.members(word))]

    def with_each_member(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        """A row that names a group in this column becomes a row for each member, under the same row number."""
        if not rows[column].isin(list(self._members)).any():
            return rows
        members = [self.members(word) for word in rows[column]]
        return rows.assign(**{column: members}).explode(column).astype({column: "str"})

    def ends_of_rule(self, origin: str, destination: str) -> tuple[pd.Series, pd.Series, pd.Series]:
        """A lane rule's origins, and the sites and customers that it reaches. Here a kind outranks a name."""

        def sites(word: str) -> pd.Index:
            return self._kinds.index[self._kinds == word] if word in kinds else self.sites(word)

        kinds = {*self._kinds, CUSTOMERS}
        customers = self.customers(destination)
        ends = (
            sites(origin),
            sites(destination),
            customers[:0] if destination in kinds - {CUSTOMERS} else customers,
        )
        first, second, third = (pd.Series(sorted(names), dtype="str") for names in ends)
        return first, second, third

    def sites_of_limit(self, limit: Any) -> pd.Index:
        """The sites for which a limit with `each` holds."""
        sites = self._tables["sites"]
        return self.sites(limit.site).difference(sites.loc[sites["status"] == "closed", "site"])

    def selects(self, rule: Any, rows: pd.DataFrame) -> Vector:
        """Which rows a limit, a duty or a measure applies to. The rows call a lane's origin its `site`."""
        chosen = rows["site"].isin(self.sites(rule.site)).to_numpy(copy=True)
        if rule.destination:
            ends = rows["destination"]
            chosen &= np.where(
                rows["to"] == CUSTOMERS,
                ends.isin(self.customers(rule.destination)),
                ends.isin(self.sites(rule.destination)),
            )
        if rule.product:
            chosen &= rows["product"].isin(self.members(rule.product)).to_numpy()
        if rule.mode:
            chosen &= (rows["mode"] == rule.mode).to_numpy()
        return chosen


def complete_groups(tables: Tables, products: list[str], countries: pd.Series) -> None:
    """Check the groups, and add one for each country. `countries` has the code of each site's country."""
    groups, sites = tables["groups"], tables["sites"]
    places = {*sites["site"], *tables["demand"]["customer"].unique()}
    names, kinds = sorted({*places, *products}), {*sites["kind"], CUSTOMERS}

    def taken(row: Any) -> str:
        return f"'{row.group}' is already a {'kind' if row.group in kinds else 'name'}. Give the group a name of its own."

    def unknown(row: Any) -> str:
        if row.member in kinds or row.member in set(groups["group"]):
            return f"'{row.member}' is a kind or a group. List the sites, customers or products themselves."
        return f"'{row.member}' is not a site, a customer or a product.{hint(row.member, names)}"

    tables.reject_rows(
        "groups", "group", groups[groups["group"].isin([*names, *kinds])].drop_duplicates("group"), taken
    )
    tables.reject_rows("groups", "member", groups[~groups["member"].isin(names)], unknown)
    countries = countries[countries.index.isin(places) & ~countries.isin([*names, *kinds, *groups["group"]])]
    if len(countries):
        derived = pd.DataFrame({"group": countries.array, "member": countries.index}, dtype="str")
        tables.frames["groups"] = pd.concat([groups, derived.set_axis([-1] * len(derived))])
