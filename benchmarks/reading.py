"""How the time to read and check tables grows with their rows."""

import gzip

import numpy as np
import pandas as pd
from harness import Bench, Row

WAREHOUSES = 100


def reading(bench: Bench) -> None:
    """`chainfront check` on a `location` instance, whose lanes are nearly all of its rows."""

    def checked(rows: int, suffix: str) -> Row:
        folder, rng = bench.scratch / f"{rows}{suffix}", np.random.default_rng(0)
        folder.mkdir()
        warehouses, customers = (
            [f"{kind} {n}" for n in range(count)]
            for kind, count in (("Depot", WAREHOUSES), ("Shop", rows // WAREHOUSES))
        )
        lanes = pd.MultiIndex.from_product(
            [warehouses, customers], names=["warehouse", "customer"]
        ).to_frame()
        text = (
            lanes.assign(unit_cost=rng.uniform(1, 99, rows).round(2), distance=rng.integers(1, 900, rows))
            .to_csv(index=False)
            .encode()
        )
        (folder / f"outbound{suffix}").write_bytes(gzip.compress(text, 1) if suffix.endswith(".gz") else text)
        pd.DataFrame({"warehouse": warehouses, "capacity": 1e6, "fixed_cost": 1000}).to_csv(
            folder / "warehouses.csv", index=False
        )
        pd.DataFrame({"customer": customers, "quantity": 10}).to_csv(folder / "demand.csv", index=False)
        (folder / "modes.csv").write_text("vehicle_capacity,co2_per_km\n10,1\n")
        return bench.command("check", "--model", "location", "--data", folder)

    for rows, suffix in (
        (1000, ".csv"),
        (100_000, ".csv"),
        (1_000_000, ".csv"),
        (1_000_000, ".csv.gz"),
        (2_000_000, ".csv"),
    ):
        bench.measure(f"{rows:,} rows of {suffix}", checked, rows, suffix)


GROUPS = [reading]
