"""A plan's rows, joined with their input rows, with what each costs and emits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....inputs.errors import Fault, InputError
from ....inputs.tables import Instance
from ...model import Plan
from ..data.blanks import filled
from ..data.options import PLAN_TABLES, DesignOptions
from ..data.periods import WHEN, futures_of, periods_of
from .audit import DesignAudit

PLACE = ["site", "product", *WHEN]
LANE = ["site", "destination", "mode", *WHEN]
NEED = ["customer", "product", *WHEN]


@dataclass(frozen=True)
class Ledger:
    """Money is not yet discounted. Each row has its period's `discount`, and its future's `probability`."""

    audit: DesignAudit
    futures: pd.DataFrame
    periods: pd.DataFrame
    sites: pd.DataFrame
    """Every site in every period, with the capacity of its level."""
    made: pd.DataFrame
    used: pd.DataFrame
    """The inputs of `made`: its row, and the `quantity` of each `input`."""
    sent: pd.DataFrame
    """Transfers and deliveries. A lane's origin is its `site`."""
    held: pd.DataFrame
    opening: pd.DataFrame
    """Each period's opening stock."""
    demand: pd.DataFrame
    """With what is `delivered` and `short`, and what the plan `stated` to be short."""

    def by_future(self, rows: pd.DataFrame, amounts: pd.Series) -> np.ndarray:
        if "future" not in rows:
            return np.full(len(self.futures), float(amounts.sum()))
        return (
            amounts.groupby(rows["future"])
            .sum()
            .reindex(self.futures["future"], fill_value=0)
            .to_numpy(float)
        )

    def expected(self, by_future: Any) -> float:
        return float(self.futures["probability"].to_numpy() @ np.asarray(by_future))


def ledger_of(instance: Instance, options: DesignOptions, plan: Plan) -> Ledger:
    futures, periods = futures_of(instance), pd.DataFrame({"period": periods_of(instance)})
    periods["discount"] = [(1 + options.discount_rate) ** -step for step in range(len(periods))]
    audit, sizes = DesignAudit(instance, len(periods)), instance["products"].set_index("product")["size"]
    plan = _completed(plan, instance, futures, periods)

    def annotated(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.merge(periods).merge(futures)
        return rows.assign(size=rows["product"].map(sizes).astype(float).fillna(1))

    def known(rows: pd.DataFrame, table: pd.DataFrame, what: str, lack: str) -> pd.DataFrame:
        audit.check("negative", rows, rows["quantity"] < 0, what + ", which is negative")
        rows = rows.merge(table.assign(known=True), how="left")
        audit.check("unknown_row", rows, rows["known"].isna() & (rows["quantity"] > 0), f"{what}, but {lack}")
        return annotated(rows[rows["known"].notna() & (rows["quantity"] != 0)])

    made = known(
        plan["production"],
        instance["production"],
        "{site} makes {quantity}{product}{process}{when}",
        "production has no such row",
    )
    flows = [
        plan["transfers"].assign(to="site"),
        plan["deliveries"].rename(columns={"customer": "destination"}).assign(to="customer"),
    ]
    what = "{origin} sends {quantity}{product} to the {to} {destination}{mode}{when}"
    sent = known(pd.concat(flows), instance["all_lanes"], what, "there is no such lane, or no demand for it")
    stock = instance["stock"].merge(periods[["period"]], how="cross").merge(futures[["future"]], how="cross")
    held = known(plan["stock"], stock, "{site} holds {quantity}{product}{when}", "stock has no such row")

    sent = _charged(sent.rename(columns={"origin": "site"}), instance)
    recipes = instance["recipes"].rename(columns={"quantity": "each"})
    used = made[[*PLACE, "process", "quantity"]].reset_index(names="row").merge(recipes)
    first = stock[(stock["period"] == periods["period"][0]) & (stock["initial"] > 0)]
    following = periods.assign(next=periods["period"].shift(-1, fill_value=periods["period"][0]))[:-1]
    carried = held.merge(following[["period", "next"]])
    opening = [
        first[PLACE].assign(quantity=first["initial"]),
        carried[[*PLACE, "quantity"]].assign(period=carried["next"]),
    ]
    busy = pd.concat([rows[["site", "period"]] for rows in (made, sent, held)])
    return Ledger(
        audit,
        futures,
        periods,
        sites=_sites(audit, instance, plan["sites"], periods, busy),
        made=made.assign(setup=made["setup_cost"] * (made["quantity"] > 0)),
        used=used.assign(quantity=used["quantity"] * used["each"]),
        sent=sent.assign(arrives=sent["period"]),
        held=held,
        opening=pd.concat(opening, ignore_index=True),
        demand=annotated(_served(instance["demand"], plan)),
    )


def _completed(plan: Plan, instance: Instance, futures: pd.DataFrame, periods: pd.DataFrame) -> Plan:
    """A row with no future holds in each, and one with no process means the only one."""
    complete = {}
    for table in PLAN_TABLES:
        rows = plan[table.name]
        rows = rows.assign(**{c.name: "" for c in table.columns if c.default == "" and c.name not in rows})
        if rows.empty:
            rows = rows.assign(period=periods["period"][:0])
        elif rows["period"].dtype.kind != periods["period"].dtype.kind:
            raise InputError(
                Fault(
                    "its periods must be those of the tables: all dates, or all numbers.",
                    f"the plan's {table.name}",
                )
            )
        if "future" in rows:
            rows = filled(rows, "future", futures[["future"]], table.key_names)
        complete[table.name] = rows[[column.name for column in table.columns]]
    ways = instance["production"][["site", "product", "process"]].drop_duplicates()
    only = ways.drop_duplicates(["site", "product"], keep=False).rename(columns={"process": "only"})
    made = complete["production"].merge(only, how="left")
    process = made["process"].mask(made["process"] == "", made.pop("only").fillna(""))
    return complete | {"production": made.assign(process=process)}


def _charged(sent: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """A lane's fixed cost is shared by units among the flows that use it."""
    sent = sent.merge(instance["modes"], how="left").merge(
        instance["sites"][["site", "handling_cost", "co2_per_unit"]]
    )
    quantity = sent["quantity"]
    vehicle_km = (quantity * sent["distance"] / sent["vehicle_capacity"]).fillna(0)
    paying = quantity.clip(lower=0) * (sent["fixed_cost"] > 0)
    share = (paying / paying.groupby([sent[key] for key in LANE]).transform("sum")).fillna(0)
    return sent.assign(
        freight=quantity * sent["unit_cost"]
        + vehicle_km * sent["cost_per_km"].fillna(0)
        + share * sent["fixed_cost"],
        freight_co2=vehicle_km * sent["co2_per_km"].fillna(0),
        handling=quantity * sent["handling_cost"],
        handling_co2=quantity * sent["co2_per_unit"],
    )


def _served(demand: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    for name, rows in (("delivered", plan["deliveries"]), ("stated", plan["shortage"])):
        demand = demand.merge(
            rows.groupby(NEED, as_index=False).agg(**{name: ("quantity", "sum")}), how="outer"
        )
    demand = demand.fillna({"quantity": 0, "price": 0, "shortage_cost": np.inf, "delivered": 0})
    short = (demand["quantity"] - demand["delivered"]).clip(lower=0)
    # Subtracting loses digits, which a high shortage_cost would magnify. So the plan's own figure is used if it agrees.
    stated = demand["stated"].fillna(0)
    return demand.assign(short=stated.where((stated - short).abs() <= 1e-8 * demand["quantity"], short))


def _sites(
    audit: DesignAudit, instance: Instance, stated: pd.DataFrame, periods: pd.DataFrame, busy: pd.DataFrame
) -> pd.DataFrame:
    """Where the plan is silent, a site stays as it was, and a candidate opens when it first has work."""
    every = instance["sites"].merge(periods, how="cross")
    stray = stated.merge(every[["site", "period", "status"]], how="left")["status"].isna()
    audit.check("unknown_site", stated, stray, "there is no site {site}{when}")
    sites = every.merge(stated, how="left").merge(busy.drop_duplicates().assign(busy=1.0), how="left")
    by_site, status = sites["site"], sites["status"]
    at_start = status.isin(["existing", "open"])
    implied = sites["busy"].where(status == "candidate")
    is_open = (
        sites["open"].astype(float).fillna(implied).groupby(by_site).ffill().fillna(at_start.astype(float))
        > 0
    )
    before = is_open.astype(float).groupby(by_site).shift().fillna(at_start.astype(float)) > 0
    level = sites["level"].groupby(by_site).ffill().fillna("").where(is_open, "")

    levels = instance["levels"].set_index(["site", "level"])
    chosen = levels.reindex(pd.MultiIndex.from_arrays([by_site, level])).reset_index(drop=True)
    entered = level != level.groupby(by_site).shift()
    return sites.assign(
        open=is_open,
        open_before=before,
        level=level,
        level_known=chosen["capacity"].notna(),
        capacity=chosen["capacity"].fillna(sites["capacity"]),
        running=is_open * (sites["fixed_cost"] + chosen["fixed_cost"].fillna(0)),
        running_co2=is_open * (sites["fixed_co2"] + chosen["fixed_co2"].fillna(0)),
        changing=(is_open & ~before & (status == "candidate")) * sites["opening_cost"]
        + (~is_open & before & (status == "existing")) * sites["closing_cost"]
        + ~by_site.duplicated() * sites.get("one_off_cost", 0.0)
        + entered * chosen["opening_cost"].fillna(0),
    )
