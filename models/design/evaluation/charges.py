"""What a plan pays for its flows and its safety stock. This is the checker's own reading of tariffs and trips."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...audit import RELATIVE_TOLERANCE
from ..data.options import DesignOptions
from ..data.periods import WHEN, period_days_of

LANE = ["site", "destination", "mode", *WHEN]
PLACE = ["site", "product", *WHEN]


def tariff_charges(
    tariffs: pd.DataFrame, names: pd.Series, amounts: pd.Series, km: pd.Series | float
) -> np.ndarray:
    """What each amount is charged. It may be billed as any larger amount, if that is cheaper."""
    charges, all_amounts = np.zeros(len(names)), amounts.to_numpy(dtype=float)
    all_km = np.nan_to_num(np.broadcast_to(np.asarray(km, dtype=float), len(names)))
    for name, bands in tariffs.sort_values("start").groupby("tariff"):
        own = (names == name).to_numpy() & (all_amounts > 0)
        amount, least, earlier_bands, steps = all_amounts[own], np.inf, 0.0, 0.0
        for band, end in zip(bands.itertuples(), [*bands["start"].iloc[1:], np.inf], strict=True):
            rate, billed = band.unit_cost + all_km[own] * band.cost_per_km, np.maximum(amount, band.start)
            steps += band.step_cost
            charge = rate * billed if band.applies == "all" else earlier_bands + rate * (billed - band.start)
            charge = np.maximum(charge + steps, band.minimum)
            least = np.minimum(least, np.where(amount <= end * (1 + RELATIVE_TOLERANCE), charge, np.inf))
            earlier_bands = earlier_bands + rate * (end - band.start if end < np.inf else 0)
        charges[own] = least
    return charges


def _sum_by(rows: pd.DataFrame, keys: list[str], amounts: pd.Series) -> pd.Series:
    return amounts.groupby([rows[key] for key in keys]).transform("sum")


def _shares(rows: pd.DataFrame, keys: list[str], amounts: pd.Series) -> pd.Series:
    return (amounts / _sum_by(rows, keys, amounts)).fillna(0)


def with_charges(sent: pd.DataFrame, instance: Instance, options: DesignOptions) -> pd.DataFrame:
    """Each flow with what it pays and emits. What a lane or a site pays as a whole is shared among its flows."""
    sites = instance["sites"][["site", "handling_cost", "co2_per_unit", "tariff"]]
    sent = sent.merge(sites.rename(columns={"tariff": "site_tariff"}))
    quantity, km, tariffs = sent["quantity"], sent["distance"].fillna(0), instance["tariffs"]
    load = (quantity / sent["vehicle_capacity"]).fillna(0)
    sent = sent.assign(load=load, trips=_trips(sent, load))
    freight = quantity * sent["unit_cost"] + sent["trips"] * (
        sent["trip_cost"] + km * sent["cost_per_km"]
    ).fillna(0)
    freight += _shares(sent, LANE, quantity.clip(lower=0) * (sent["fixed_cost"] > 0)) * sent["fixed_cost"]
    handling = quantity * sent["handling_cost"]
    if len(tariffs):
        volume, keys = quantity.clip(lower=0) * sent["size"], ["site", *WHEN]
        freight += _lane_tariffs(sent, volume, instance)
        handling += _shares(sent, keys, volume) * tariff_charges(
            tariffs, sent["site_tariff"], _sum_by(sent, keys, volume), 0
        )
    worth = quantity * sent["product"].map(instance["products"].set_index("product")["value"]).astype(
        float
    ).fillna(0)
    return sent.assign(
        freight=freight,
        freight_co2=sent["trips"] * km * sent["co2_per_km"].fillna(0),
        handling=handling,
        handling_co2=quantity * sent["co2_per_unit"],
        duty=worth * sent["duty"],
        carrying=worth * options.carrying_rate * sent["days"] / 365,
    )


def _trips(sent: pd.DataFrame, load: pd.Series) -> pd.Series:
    """Each flow's share of its lane's trips."""
    whole, least = sent["whole_trips"] == "true", sent["min_trips"].fillna(0)
    if not (whole.any() or least.any()):
        return load
    vehicles = _sum_by(sent, LANE, load.clip(lower=0))
    trips = np.maximum(vehicles, least).mask(
        whole, np.ceil(np.maximum(vehicles * (1 - RELATIVE_TOLERANCE), least))
    )
    return trips * _shares(sent, LANE, load.clip(lower=0))


def _lane_tariffs(sent: pd.DataFrame, volume: pd.Series, instance: Instance) -> pd.Series:
    """A flow pays its size's share of the charge for the lane's load, or for one shipment."""
    tariffs = instance["tariffs"]
    shipment = _of_demand(sent, instance["demand"], "shipment_size").fillna(sent["shipment_size"])
    per_shipment = sent["tariff"].isin(tariffs.loc[tariffs["per"] == "shipment", "tariff"])
    amount = shipment.where(per_shipment, _sum_by(sent, LANE, volume))
    usual = tariff_charges(tariffs, sent["tariff"], amount, sent["distance"]) * volume / amount
    return _real_shipments(sent[per_shipment], instance).reindex(sent.index).fillna(usual).fillna(0)


def _real_shipments(sent: pd.DataFrame, instance: Instance) -> pd.Series:
    """What each delivery pays if its customer's shipments are known: every one of them is priced on its lane."""
    sizes = instance["shipment_sizes"].rename(columns={"customer": "destination"})
    flows = sent.loc[sent["to"] != "site", ["destination", "product", "tariff", "distance", "quantity"]]
    # Flows that differ only in their period or future pay the same for a unit.
    lanes = flows.drop(columns="quantity").drop_duplicates()
    rows = lanes.reset_index(names="lane").merge(sizes)
    charges = tariff_charges(instance["tariffs"], rows["tariff"], rows["shipment_size"], rows["distance"])
    lanes["rate"] = (charges * rows["per_unit"]).groupby(rows["lane"]).sum()
    return flows["quantity"].clip(lower=0) * flows.merge(lanes, how="left")["rate"].to_numpy()


def _of_demand(sent: pd.DataFrame, demand: pd.DataFrame, column: str) -> pd.Series:
    """For each delivery, a value of the demand that it meets."""
    keys = ["destination", "product", "arrives", "future"]
    demand = demand[["customer", "product", *WHEN, column]].set_axis([*keys, column], axis=1)
    return sent[keys].merge(demand, how="left")[column].set_axis(sent.index).where(sent["to"] != "site")


def with_safety_stock(sent: pd.DataFrame, instance: Instance, options: DesignOptions) -> pd.DataFrame:
    """Each delivery with its share of its site's `pooled_stock`, and of what that costs to hold."""
    pools, demand = instance["stock"][instance["stock"]["service_level"].notna()], instance["demand"]
    if pools.empty:
        return sent.assign(pooled_stock=0.0, pooled_cost=0.0)
    pools = pools.assign(z=[NormalDist().inv_cdf(level) for level in pools["service_level"]])
    pool = sent[["site", "product"]].merge(pools, how="left").set_axis(sent.index)
    ordered = _of_demand(sent, demand, "quantity")
    variance = (
        sent["quantity"].clip(lower=0)
        / ordered.where(ordered > 0)
        * _of_demand(sent, demand, "deviation") ** 2
    ).fillna(0)
    periods = pool["replenishment_days"] / period_days_of(instance, options.period_days)
    stock = (
        pool["z"] * np.sqrt(periods * _sum_by(sent, PLACE, variance)) * _shares(sent, PLACE, variance)
    ).fillna(0)
    return sent.assign(pooled_stock=stock, pooled_cost=stock * pool["holding_cost"].fillna(0))
