"""Notes on blanks that make one lane or site look better than the others, so that a plan would favour it."""

import numpy as np
import pandas as pd

from ....inputs.tables import ONLY, Tables
from .tables import CUSTOMERS

RULE_TERMS = {"unit_cost": 0.0, "lead_time": 0.0, "tariff": ""}
"""What a row of `lanes` may leave blank, and so lose, when it replaces a rule's lane."""


def note_omissions(tables: Tables) -> None:
    for name in ("lanes", "lane_rules"):
        if len(tables[name]):
            _free_or_instant_lanes(tables, name)
    _sites_without_pooled_stock(tables)


def note_lost_terms(tables: Tables, given: pd.DataFrame, replaced: pd.DataFrame) -> None:
    """`replaced` has the rules' lanes that `given` replaces, each under the number of the row that replaces it."""
    if "lanes" not in tables.blank:
        return
    for column, default in RULE_TERMS.items():
        blank = given.index[_is_blank(tables, "lanes", column, given)]
        lost = replaced[replaced.index.isin(blank) & (replaced[column] != default).to_numpy()]
        say = (
            f"this row replaces the rule's lane from '{{0.origin}}' to '{{0.destination}}', and does not take over "
            f"the rule's {column}. Repeat that here to keep it."
        )
        tables.warn_rows("lanes", column, lost, say.format)


def _is_blank(tables: Tables, name: str, column: str, rows: pd.DataFrame) -> np.ndarray:
    return tables.blank[name][column].reindex(rows.index, fill_value=False).to_numpy()


def _free_or_instant_lanes(tables: Tables, name: str) -> None:
    """Lanes to sites are compared with each other, and so are lanes to customers."""
    rows, modes = tables[name], tables["modes"]
    site_kinds = set(tables["sites"]["kind"])
    inbound = rows["to"] == "site" if name == "lanes" else rows["destination_kind"].isin(site_kinds)

    def by_modes(chosen: pd.Series) -> np.ndarray:
        return rows["mode"].isin(modes.loc[chosen, "mode"]).to_numpy()

    def beside(others: np.ndarray) -> np.ndarray:
        return np.where(inbound, others[inbound].any(), others[~inbound].any())

    has_tariff = (rows["tariff"] != "").to_numpy()
    if has_tariff.any():
        priced = has_tariff | by_modes((modes["cost_per_km"] > 0) | (modes["trip_cost"] > 0))
        priced |= (rows["fixed_cost"] > 0).to_numpy() if name == "lanes" else False
        free = ~priced & _is_blank(tables, name, "unit_cost", rows) & beside(has_tariff)
        say = "this row has no tariff and no rate, so it is free, while other rows have a tariff. If it is free, write 0 as its unit_cost."
        tables.warn_rows(name, "tariff", rows[free], lambda row: say)
    timed = (rows["lead_time"] > 0).to_numpy() | by_modes(np.isfinite(modes["speed"]))
    if timed.any():
        instant = ~timed & _is_blank(tables, name, "lead_time", rows) & beside(timed)
        say = "this row has no lead_time and its mode no speed, so it takes no time, while other rows do. If 0 days is right, write it."
        tables.warn_rows(name, "lead_time", rows[instant], lambda row: say)


def _sites_without_pooled_stock(tables: Tables) -> None:
    stock, lanes, demand, sites = (tables[name] for name in ("stock", "all_lanes", "demand", "sites"))
    pools = stock.loc[stock["service_level"].notna(), ["site", "product"]]
    if pools.empty:
        return
    varying = demand.loc[demand["deviation"] > 0, ["customer", "product"]].drop_duplicates()
    last = lanes.loc[lanes["to"] == CUSTOMERS, ["origin", "destination", "product"]].drop_duplicates()
    last = last.set_axis(["site", "customer", "product"], axis=1).merge(varying)
    last = last[last["site"].isin(sites.loc[sites["status"] != "closed", "site"])]
    last = last.merge(pools.assign(pools=1), how="left")
    others_pool = last.groupby(["customer", "product"])["pools"].transform("count") > 0
    if len(bare := last[last["pools"].isna() & others_pool].sort_values(["site", "product"])):
        site, product, others = *bare.iloc[0][["site", "product"]], bare["site"].nunique() - 1
        message = (
            f"'{site}' has no service_level{f' for {product!r}' * (product != ONLY)}, so it delivers with no safety stock, "
            "while other sites pay for theirs."
        )
        more = f" The same holds for {others:,} more {'site' + 's' * (others > 1)}." * (others > 0)
        tables.warn("stock", message + more, "service_level")
