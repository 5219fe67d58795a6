"""What one more unit on a lane costs and emits."""

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ....solvers.program import Vector
from ...algebra import value_of
from ..history.pricing import real_unit_charges
from .options import DesignOptions
from .tables import CUSTOMERS
from .tariffs import charges_for

YEAR_DAYS = 365


def of_demand(lanes: pd.DataFrame, demand: pd.DataFrame, column: str, missing: float = 0.0) -> Vector:
    """For each lane, a value of the demand that it meets when it arrives. A lane to a site meets none."""
    demand = demand.rename(columns={"customer": "destination", "period": "arrives"})
    values = value_of(lanes, demand, ["destination", "product", "arrives", "future"], column, missing)
    return np.where(lanes["to"] == CUSTOMERS, values, missing)


def priced_lanes(
    lanes: pd.DataFrame, demand: pd.DataFrame, tables: Instance, options: DesignOptions
) -> pd.DataFrame:
    """Each lane with the `cost` and `co2` of a unit.

    A unit bears its share of a full vehicle, unless the lane's trips are `counted`. Then the trips bear that cost.
    """
    modes = tables["modes"].assign(whole_trips=tables["modes"]["whole_trips"] == "true")

    def of_mode(column: str, missing: float = 0.0) -> Vector:
        used = (modes[column] != missing).any()
        return (
            value_of(lanes, modes, ["mode", "product"], column, missing)
            if used
            else np.full(len(lanes), missing)
        )

    def of_site(column: str) -> Vector:
        return value_of(lanes, tables["sites"], ["site"], column)

    km, load = lanes["distance"].fillna(0).to_numpy(), 1 / of_mode("vehicle_capacity", 1)
    trip_cost, trip_co2 = of_mode("trip_cost") + km * of_mode("cost_per_km"), km * of_mode("co2_per_km")
    whole, min_trips = of_mode("whole_trips") > 0, of_mode("min_trips")
    counted = whole | (min_trips > 0)
    value = value_of(lanes, tables["products"], ["product"], "value")
    tariffs = tables["tariffs"]
    per_shipment = lanes["tariff"].isin(tariffs.loc[tariffs["per"] == "shipment", "tariff"]).to_numpy()
    cost = (
        lanes["unit_cost"].to_numpy()
        + trip_cost * load * ~counted
        + of_site("handling_cost")
        + value * (lanes["duty"] + options.carrying_rate * lanes["days"] / YEAR_DAYS).to_numpy()
    )
    if per_shipment.any():
        real = real_unit_charges(lanes[per_shipment], tables["shipment_sizes"], tariffs)
        if (usual := np.isnan(real)).any():
            real[usual] = _share_of_shipment(lanes[per_shipment][usual], demand, tariffs)
        cost[per_shipment] += real
    return lanes.assign(
        cost=cost,
        co2=trip_co2 * load * ~counted + of_site("co2_per_unit"),
        tariff=lanes["tariff"].mask(per_shipment, ""),
        counted=counted,
        load=load,
        whole_trips=whole,
        min_trips=np.where(whole, np.ceil(min_trips), min_trips),
        trip_cost=trip_cost,
        trip_co2=trip_co2,
    )


def _share_of_shipment(lanes: pd.DataFrame, demand: pd.DataFrame, tariffs: pd.DataFrame) -> Vector:
    """A unit pays its size's share of what the usual shipment is charged."""
    shipment = of_demand(lanes, demand, "shipment_size", np.nan)
    shipment = np.where(np.isnan(shipment), lanes["shipment_size"], shipment)
    shipment = np.nan_to_num(shipment, nan=1)  # only a lane that meets no demand can lack one
    charges = charges_for(tariffs, lanes["tariff"], lanes["distance"].to_numpy(), shipment)
    return charges / shipment * lanes["size"].to_numpy()
