"""Generated `design` networks of the sizes that companies have. Each function returns its tables and its settings."""

from pathlib import Path

import numpy as np
import pandas as pd

from chainfront.models.sampling import every, names

Network = tuple[dict[str, pd.DataFrame], dict]


class _Company:
    """Plants, candidate warehouses, and customers of very different sizes that cluster round towns. Demand is seasonal."""

    def __init__(
        self,
        seed: int,
        customers: int,
        products: int,
        periods: int,
        plants: int,
        warehouses: int,
        nearest: float,
        room: float = np.nan,
    ) -> None:
        self.rng = rng = np.random.default_rng(seed)
        customer, product = names("C", customers), names("G", products)
        self.plants, self.warehouses = names("P", plants), names("W", warehouses)
        towns = rng.uniform(0, 1500, (30, 2))
        homes = towns[rng.integers(30, size=customers)] + rng.normal(0, 90, (customers, 2))
        places = [
            rng.uniform(150, 1350, (plants, 2)),
            homes[rng.choice(customers, warehouses, replace=False)] + 5,
            homes,
        ]
        season = 1 + 0.3 * np.sin(2 * np.pi * np.arange(periods) / max(periods, 2))
        sizes = rng.lognormal(0, 0.7, customers)[:, None, None] * rng.lognormal(0, 0.7, products)[:, None]
        quantity = np.ceil(20 * sizes * season * rng.uniform(0.7, 1.3, (customers, products, periods)))
        self.mean = mean = quantity.sum() / periods
        production = every(site=self.plants, product=product).assign(
            unit_cost=rng.uniform(4, 6, plants * products).round(2)
        )
        candidates = every(site=self.warehouses).assign(
            kind="warehouse",
            status="candidate",
            fixed_cost=(mean * rng.uniform(0.06, 0.1, warehouses)).round(),
            handling_cost=rng.uniform(0.2, 0.5, warehouses).round(2),
            capacity=np.nan if np.isnan(room) else (mean * room * rng.uniform(0.8, 1.2, warehouses)).round(),
        )
        self.tables = {
            "demand": every(customer=customer, product=product, period=range(1, periods + 1)).assign(
                quantity=quantity.ravel()
            ),
            "production": production,
            "sites": pd.concat(
                [
                    every(site=self.plants).assign(
                        kind="plant", status="open", fixed_cost=0, handling_cost=0
                    ),
                    candidates,
                ]
            ),
            "coordinates": pd.DataFrame(np.vstack(places).round(1), columns=["x", "y"]).assign(
                site=self.plants + self.warehouses + customer
            ),
            "modes": every(mode=["truck", "van"]).assign(vehicle_capacity=[500, 120], cost_per_km=[1.5, 1.0]),
            "lane_rules": every(origin_kind=["plant", "warehouse"]).assign(
                destination_kind=["warehouse", "customer"], mode=["truck", "van"], nearest=[np.nan, nearest]
            ),
            "resources": every(site=self.plants).assign(
                resource="hours", capacity=round(mean * (1.2 if periods >= 12 else 1.6) / plants)
            ),
            "usage": every(resource=["hours"]).assign(per_unit=1.0),
        }


def many_products(seed: int, customers: int = 500, products: int = 100, periods: int = 12) -> Network:
    """Peak demand is beyond the plants' hours, so stock is needed."""
    company = _Company(seed, customers, products, periods, 5, 25, 5, room=0.25)
    return company.tables | {"stock": every(site=company.warehouses).assign(holding_cost=0.1)}, {
        "time_limit": 60
    }


def weekly_lots(
    seed: int, customers: int = 50, products: int = 30, periods: int = 52, hours: float = 1.5
) -> Network:
    """Setups and minimum lots. With `hours` at 1.2 there is no plan."""
    company = _Company(seed, customers, products, periods, 3, 6, 2)
    tables = company.tables
    weekly = tables["production"]["product"].map(
        tables["demand"].groupby("product")["quantity"].sum() / periods
    )
    return tables | {
        "production": tables["production"].assign(
            setup_cost=round(0.3 * company.mean / products), min_lot=(0.8 * weekly).round()
        ),
        "resources": tables["resources"].assign(capacity=round(company.mean * hours / 3)),
        "stock": every(site=company.plants + company.warehouses).assign(holding_cost=0.08),
    }, {"time_limit": 60}


def service_front(seed: int, customers: int = 1000) -> Network:
    options = {"single_source": True, "service_distance": 150}
    tables = _Company(seed, customers, 10, 1, 3, 40, np.nan, room=0.12).tables
    return tables, {"time_limit": 120, "objectives": ["cost", "coverage"], "options": options}


def single_source_futures(seed: int, customers: int = 300, futures: int = 20) -> Network:
    tables = _Company(seed, customers, 3, 1, 3, 20, 5, room=0.25).tables
    settings = {
        "time_limit": 60,
        "draw": {"spread": 0.25, "futures": futures},
        "options": {"single_source": True},
    }
    return tables | {"demand": tables["demand"].assign(shortage_cost=40.0)}, settings


def lane_minimums(seed: int, customers: int = 300, products: int = 5) -> Network:
    """Every lane from a plant has a fixed cost or a minimum flow."""
    company = _Company(seed, customers, products, 6, 5, 20, 5, room=0.25)
    lanes = every(origin=company.plants, destination=company.warehouses).assign(mode="truck")
    fixed = company.rng.random(len(lanes)) < 0.5
    lanes = lanes.assign(
        fixed_cost=fixed * round(0.015 * company.mean), min_flow=~fixed * round(0.05 * company.mean)
    )
    return company.tables | {"lanes": lanes, "lane_rules": company.tables["lane_rules"][1:]}, {
        "time_limit": 60
    }


def real_costs(seed: int, customers: int = 600, warehouses: int = 25) -> Network:
    """A rate card out, weekly trucks in, a plant abroad that pays duty, quantity discounts and pooled stock, over one year."""
    company = _Company(seed, customers, 3, 1, 3, warehouses, 8, room=0.3)
    tables, rng, mean = company.tables, company.rng, company.mean
    demand = tables["demand"]
    card = every(tariff=["card"], start=[0, 5, 20]).assign(
        unit_cost=[0.6, 0.3, 0], cost_per_km=[0.012, 0.009, 0.007], minimum=6, applies="all", per="shipment"
    )
    discount = every(tariff=["discount"], start=[0, round(0.1 * mean)]).assign(
        unit_cost=[0.5, 0.2], cost_per_km=0, minimum=0, applies="band", per="period"
    )
    shipment = dict(
        zip(demand["customer"].unique(), rng.lognormal(1.5, 0.8, customers).round(1), strict=True)
    )
    return tables | {
        "demand": demand.assign(
            deviation=(0.3 * demand["quantity"]).round(1), shipment_size=demand["customer"].map(shipment)
        ),
        "production": tables["production"].assign(tariff="discount"),
        "tariffs": pd.concat([card, discount]),
        "modes": every(mode=["truck", "van"]).assign(
            vehicle_capacity=[round(mean / 600), 120],
            cost_per_km=[0.003 * round(mean / 600), 0],
            whole_trips=["yes", "no"],
            min_trips=[52, 0],
        ),
        "lane_rules": tables["lane_rules"].assign(tariff=["", "card"]),
        "products": pd.DataFrame({"value": [10]}),
        "duties": every(origin=company.plants[:1]).assign(rate=0.04),
        "stock": every(site=company.warehouses).assign(
            holding_cost=10, service_level=0.975, replenishment_days=30
        ),
    }, {"time_limit": 60, "options": {"period_days": 365}}


def daskin(file: Path, holding_cost: float) -> Network:
    """Every city is a customer and a candidate. The weights of the costs are our own."""
    cities = pd.read_csv(file)
    site, customer = "W" + cities["node"].astype(str), "C" + cities["node"].astype(str)
    where = cities[["latitude", "longitude"]]
    return {
        "production": pd.DataFrame({"site": site}),
        "sites": pd.DataFrame({"site": site, "fixed_cost": cities["fixed_cost"] / 100}),
        "demand": pd.DataFrame(
            {"customer": customer, "quantity": cities["demand"], "deviation": np.sqrt(cities["demand"])}
        ),
        "coordinates": pd.concat([where.assign(site=site), where.assign(site=customer)]),
        "lane_rules": pd.DataFrame({"origin_kind": ["site"], "destination_kind": "customer"}),
        "modes": pd.DataFrame({"cost_per_km": [0.005]}),
        "stock": pd.DataFrame(
            {"site": site, "holding_cost": holding_cost, "service_level": 0.975, "replenishment_days": 1}
        ),
    }, {"time_limit": 30, "options": {"period_days": 1, "single_source": True}}
