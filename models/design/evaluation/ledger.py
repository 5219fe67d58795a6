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
from ..data.periods import WHEN, futures_of, period_days_of, periods_of
from .audit import DesignAudit
from .charges import PLACE, tariff_charges, with_charges, with_safety_stock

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
    """The inputs of `made`: its row, and the `quantity` of each `input`. That of a by-product is negative."""
    sent: pd.DataFrame
    """Transfers and deliveries. A lane's origin is its `site`."""
    held: pd.DataFrame
    opening: pd.DataFrame
    """Each period's opening stock, with the goods in transit that reach a site then."""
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

    sent = sent.rename(columns={"origin": "site"}).merge(instance["modes"], how="left")
    sent = _with_arrivals(sent, instance, options, list(periods["period"]))
    sent = with_safety_stock(with_charges(sent, instance, options), instance, options)
    recipes = instance["recipes"].rename(columns={"quantity": "each"})
    used = made[[*PLACE, "process", "quantity"]].reset_index(names="row").merge(recipes)
    by_tariff = tariff_charges(instance["tariffs"], made["tariff"], made["quantity"], 0)
    received = sent.loc[sent["to"] == "site", ["destination", "arrives"]].set_axis(["site", "period"], axis=1)
    busy = pd.concat([rows[["site", "period"]] for rows in (made, sent, held, received)])
    return Ledger(
        audit,
        futures,
        periods,
        sites=_sites(audit, instance, plan["sites"], periods, busy),
        made=made.assign(
            cost=made["quantity"] * made["unit_cost"] + by_tariff,
            setup=made["setup_cost"] * (made["quantity"] > 0),
        ),
        used=used.assign(quantity=used["quantity"] * used["each"]),
        sent=sent,
        held=held,
        opening=_opening_stock(instance, options, stock, held),
        demand=annotated(_served(instance, plan, sent)),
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
        complete[table.name] = rows[[column.name for column in table.columns if not column.looked_up]]
    ways = instance["production"][["site", "product", "process"]].drop_duplicates()
    only = ways.drop_duplicates(["site", "product"], keep=False).rename(columns={"process": "only"})
    made = complete["production"].merge(only, how="left")
    process = made["process"].mask(made["process"] == "", made.pop("only").fillna(""))
    return complete | {"production": made.assign(process=process)}


def days_on_the_way(lanes: pd.DataFrame) -> pd.Series:
    return lanes["lead_time"] + (lanes["distance"] / lanes["speed"]).fillna(0)


def _with_arrivals(
    sent: pd.DataFrame, instance: Instance, options: DesignOptions, periods: list
) -> pd.DataFrame:
    """Each flow with its `days` on the way, and the period in which it `arrives`. It is `late` if that is after the last."""
    days = days_on_the_way(sent)
    step = sent["period"].map({period: at for at, period in enumerate(periods)}).to_numpy(dtype=int)
    if len(periods) > 1 and days.any():
        step = step + np.floor((days / period_days_of(instance, options.period_days)).round(9)).to_numpy(
            dtype=int
        )
    late = (step >= len(periods)) & (not options.cyclic)
    arrives = pd.Series(periods).array.take(np.where(late, len(periods) - 1, step % len(periods)))
    return sent.assign(days=days, arrives=arrives, late=late)


def _served(instance: Instance, plan: Plan, sent: pd.DataFrame) -> pd.DataFrame:
    """A delivery on a lane that does not exist is taken to arrive at once."""
    arrivals = sent.loc[sent["to"] != "site", ["site", "destination", "mode", "product", *WHEN, "arrives"]]
    deliveries = plan["deliveries"]
    if (arrivals["arrives"] != arrivals["period"]).any():
        deliveries = deliveries.merge(
            arrivals.rename(columns={"site": "origin", "destination": "customer"}), how="left"
        )
        deliveries = deliveries.assign(
            period=deliveries["arrives"].fillna(deliveries["period"]).astype(arrivals["period"].dtype)
        )
    demand, coming = instance["demand"], instance["in_transit"]
    coming = coming[coming["to"] != "site"].rename(
        columns={"destination": "customer", "quantity": "in_transit"}
    )
    demand = (
        demand.merge(coming.drop(columns="to"), how="left") if len(coming) else demand.assign(in_transit=0.0)
    )
    for name, rows in (("delivered", deliveries), ("stated", plan["shortage"])):
        demand = demand.merge(
            rows.groupby(NEED, as_index=False).agg(**{name: ("quantity", "sum")}), how="outer"
        )
    demand = demand.fillna(
        {"quantity": 0, "price": 0, "shortage_cost": np.inf, "delivered": 0, "in_transit": 0}
    )
    demand["in_transit"] = np.minimum(demand["in_transit"], demand["quantity"])
    demand["delivered"] += demand["in_transit"]
    short = (demand["quantity"] - demand["delivered"]).clip(lower=0)
    # Subtracting loses digits, which a high shortage_cost would magnify. So the plan's own figure is used if it agrees.
    stated = demand["stated"].fillna(0)
    return demand.assign(short=stated.where((stated - short).abs() <= 1e-8 * demand["quantity"], short))


def _opening_stock(
    instance: Instance, options: DesignOptions, stock: pd.DataFrame, held: pd.DataFrame
) -> pd.DataFrame:
    periods, coming = periods_of(instance), instance["in_transit"]
    first = stock[(stock["period"] == periods[0]) & (stock["initial"] > 0)]
    following = pd.DataFrame({"period": periods, "next": [*periods[1:], periods[0]]})
    carried = held.merge(following if options.cyclic else following[:-1])
    parts = [
        first[PLACE].assign(quantity=first["initial"]),
        carried[[*PLACE, "quantity"]].assign(period=carried["next"]),
    ]
    if len(coming := coming[coming["to"] == "site"].rename(columns={"destination": "site"})):
        parts.append(coming.merge(futures_of(instance)[["future"]], how="cross")[[*PLACE, "quantity"]])
    return pd.concat(parts, ignore_index=True)


def _sites(
    audit: DesignAudit, instance: Instance, stated: pd.DataFrame, periods: pd.DataFrame, busy: pd.DataFrame
) -> pd.DataFrame:
    """Every site in every period. One that the plan omits stays as it was, but a candidate opens once it has work."""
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
