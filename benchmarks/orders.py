"""Generated order lines. Run it to rewrite the orders of the example `webshop`."""

from pathlib import Path

import numpy as np
import pandas as pd
import zipcodes

from chainfront.models.geography import EARTH_RADIUS_KM, unit_vectors

EXAMPLE = Path(__file__).resolve().parent.parent / "data" / "examples" / "webshop" / "orders.csv"
WAREHOUSES = {"Columbus": (39.96, -83.00), "Dallas": (32.78, -96.81)}
KG = {"Furniture": 24.0, "Kitchen": 4.0, "Textiles": 1.5}
OFF_THE_MAINLAND = ("AK", "HI", "PR", "VI", "GU", "AS", "MP", "PW", "FM", "MH")


def generated_orders(lines: int, destinations: int, seed: int = 0) -> pd.DataFrame:
    """A year of orders to real ZIP codes. A fifth leave from the farther warehouse, and freight follows a rate card."""
    rng = np.random.default_rng(seed)
    codes = pd.DataFrame(zipcodes.filter_by(zip_code_type="STANDARD", active=True)).astype(
        {"lat": float, "long": float}
    )
    codes = codes[~codes["state"].isin(OFF_THE_MAINLAND) & (codes["lat"] != 0)]
    # A town's number of ZIP codes stands in for its population.
    people = codes.groupby(["state", "city"])["zip_code"].transform("size").to_numpy(float)
    codes = codes.iloc[rng.choice(len(codes), destinations, replace=False, p=people / people.sum())]
    ends, starts = (
        unit_vectors(codes[["long", "lat"]].to_numpy()),
        unit_vectors(np.array([*WAREHOUSES.values()])[:, ::-1]),
    )
    km = 1.2 * EARTH_RADIUS_KM * np.arccos(np.clip(ends @ starts.T, -1, 1))

    order = np.cumsum(rng.random(lines) < 0.6)
    order -= order[0]
    count, appetite = order[-1] + 1, rng.lognormal(0, 0.8, destinations)
    customer = rng.choice(destinations, count, p=appetite / appetite.sum())
    customer[:destinations] = np.arange(destinations)[:count]
    customer = rng.permutation(customer)
    origin = km[customer].argmin(axis=1) ^ (rng.random(count) < 0.2)
    product = rng.choice(len(KG), lines, p=[0.2, 0.45, 0.35])
    quantity = np.ceil(rng.lognormal(1.6, 0.9, lines)).astype(int)
    weight = (quantity * np.array([*KG.values()])[product] * rng.uniform(0.8, 1.2, lines)).round(1)
    whole, distance = np.bincount(order, weight), km[customer, origin]
    charge = (np.minimum(whole, 100) + 0.6 * np.maximum(whole - 100, 0)) * (0.4 + 0.0006 * distance)
    freight = np.maximum(charge, 22) * rng.lognormal(0, 0.1, count)
    days = pd.date_range("2025-01-01", "2025-12-31").strftime("%m/%d/%Y")
    return pd.DataFrame(
        {
            "Order No": 100_001 + order,
            "Ship Date": pd.Categorical.from_codes(np.sort(rng.integers(0, len(days), count))[order], days),
            "Ship From": pd.Categorical.from_codes(origin[order], [*WAREHOUSES]),
            "ZIP": codes["zip_code"]
            .astype(int)
            .to_numpy()[customer[order]],  # as a spreadsheet saves them, with no leading 0
            "Category": pd.Categorical.from_codes(product, [*KG]),
            "Qty": np.where(returned := rng.random(lines) < 0.01, -1, quantity),
            "Weight (kg)": np.where(returned, np.nan, weight),
            "Freight (USD)": np.where(returned, np.nan, (freight[order] * weight / whole[order]).round(2)),
        }
    )


if __name__ == "__main__":
    generated_orders(6000, 400).to_csv(EXAMPLE, index=False)
