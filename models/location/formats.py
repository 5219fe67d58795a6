"""Public benchmark formats as `location` tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...inputs.sources.number_stream import Tokens
from ...inputs.tables import Instance
from ..sampling import every, names


def _tables(**tables: pd.DataFrame) -> Instance:
    # With this vehicle, a lane's CO2 for each unit is its distance.
    return {**tables, "modes": pd.DataFrame({"vehicle_capacity": [1.0], "co2_per_km": [1.0]})}


def read_orlib(path: Path, capacity: float | None = None) -> Instance:
    """OR-Library capacitated warehouse location (Beasley, 1988). `capacity` replaces the file's."""
    tokens = Tokens(path)
    sites, customers = tokens.count("warehouses"), tokens.count("customers")
    warehouses = []
    for _ in range(sites):
        if capacity is not None:
            tokens.skip()
        elif tokens.peek() == "capacity":
            raise tokens.fail("this file leaves the capacity open. Give it with --capacity.")
        warehouses.append(
            (tokens.number("a capacity") if capacity is None else capacity, tokens.number("a fixed cost"))
        )
    rows = tokens.numbers("a demand or a cost", customers, 1 + sites)
    tokens.finish()
    return _one_tier(np.array(warehouses), rows[:, 0], rows[:, 1:])


def read_cflp(path: Path) -> Instance:
    """Capacitated location, as OR-Datasets keeps the sets of Avella and Boccia, and of Yang, Chu and Chen."""
    tokens = Tokens(path)
    sites, customers = tokens.count("warehouses"), tokens.count("customers")
    warehouses = tokens.numbers("a capacity or a fixed cost", 2, sites)
    demand = tokens.numbers("a demand", customers)
    cost_of_all = tokens.numbers("a cost", customers, sites)
    tokens.finish()
    return _one_tier(warehouses.T, demand, cost_of_all)


def _one_tier(warehouses: np.ndarray, demand: np.ndarray, cost_of_all: np.ndarray) -> Instance:
    unit_cost = cost_of_all / np.where(demand > 0, demand, 1)[:, None]
    warehouse, customer = names("W", len(warehouses)), names("C", len(demand))
    return _tables(
        warehouses=_sites("warehouse", warehouse, warehouses),
        demand=every(customer=customer).assign(quantity=demand),
        outbound=every(warehouse=warehouse, customer=customer).assign(
            unit_cost=unit_cost.T.ravel(), distance=0.0
        ),
    )


def read_uflp(path: Path) -> Instance:
    """Two-objective uncapacitated location, as in vOptLib. Solve it with `single_source`."""
    tokens = Tokens(path)
    customers, sites = tokens.count("customers"), tokens.count("sites")
    cost, co2 = tokens.numbers("an assignment cost", 2, customers, sites)
    fixed_cost, fixed_co2 = tokens.numbers("a fixed cost", 2, sites)
    tokens.finish()
    warehouse, customer = names("W", sites), names("C", customers)
    return _tables(
        warehouses=every(warehouse=warehouse).assign(
            capacity=np.nan, fixed_cost=fixed_cost, fixed_co2=fixed_co2
        ),
        demand=every(customer=customer).assign(quantity=1.0),
        outbound=every(warehouse=warehouse, customer=customer).assign(
            unit_cost=cost.T.ravel(), distance=co2.T.ravel()
        ),
    )


def read_tscflp(path: Path) -> Instance:
    """Two-stage capacitated location (Fernandes and others, 2014)."""
    tokens = Tokens(path)
    plants, warehouses, customers = (tokens.count(what) for what in ("plants", "warehouses", "customers"))
    demand = tokens.numbers("a demand", customers)
    plant_rows = tokens.numbers("a plant's capacity or fixed cost", plants, 2)
    inbound = tokens.numbers("an inbound unit cost", plants * warehouses)
    warehouse_rows = tokens.numbers("a warehouse's capacity or fixed cost", warehouses, 2)
    outbound = tokens.numbers("an outbound unit cost", warehouses * customers)
    tokens.finish()
    plant, warehouse, customer = names("P", plants), names("W", warehouses), names("C", customers)
    return _tables(
        plants=_sites("plant", plant, plant_rows),
        warehouses=_sites("warehouse", warehouse, warehouse_rows),
        demand=every(customer=customer).assign(quantity=demand),
        inbound=every(plant=plant, warehouse=warehouse).assign(unit_cost=inbound, distance=0.0),
        outbound=every(warehouse=warehouse, customer=customer).assign(unit_cost=outbound, distance=0.0),
    )


def _sites(role: str, site_names: list[str], rows: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({role: site_names, "capacity": rows[:, 0], "fixed_cost": rows[:, 1]})
