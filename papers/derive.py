"""The inputs that follow from a paper's figures. Run it in this folder, with `routing-example` or `location-ranges`."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

from chainfront import Results
from chainfront.models.routing.generate import generate

SMALLEST = "data/generated/location-2x2x2x2x2"


def routing_example() -> None:
    """The demand and capacities of the routing paper's Table 1. What it does not print is drawn by our generator."""
    tables, folder = generate((5, 2, 2, 2), 1), Path("data/routing-example")
    tables["demand"] = pd.read_csv("published/routing-1.csv")
    tables["periods"]["production_capacity"], tables["vehicles"]["capacity"] = 2000, 100
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def location_ranges() -> None:
    """Solve `goal` on the ranges of the location paper's Table 4, scaled to our instance.

    Each objective's factor is its value in our goal plan over its value in the paper's Table 2.
    """
    front, paper = (
        Results.read("data/results/location-sizes").front,
        pd.read_csv("published/location-2-3.csv"),
    )
    ours = front[(front["scenario"] == f"data={SMALLEST}") & (front["method"] == "goal")].iloc[0]
    ranges = [
        {
            name: [round(row[f"{name}_{end}"] * ours[name] / paper[name][0]) for end in ("low", "high")]
            for name in ("cost", "co2")
        }
        for row in pd.read_csv("published/location-4.csv").to_dict("records")
    ]
    command = ["run", "--model", "location", "--data", SMALLEST, "--out", "data/results/location-ranges"]
    for setting in (
        "methods=goal",
        "options.max_outside_share=0.2",
        f"sweep.goal.ranges={json.dumps(ranges)}",
    ):
        command += ["--set", setting]
    subprocess.run([sys.executable, "-m", "chainfront.cli", *command], check=True)


if __name__ == "__main__":
    {"routing-example": routing_example, "location-ranges": location_ranges}[sys.argv[1]]()
