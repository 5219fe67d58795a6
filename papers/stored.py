"""The papers' published figures, and the stored results of our studies."""

import functools
from pathlib import Path
from typing import Any

import pandas as pd

from chainfront import Results

HERE = Path(__file__).parent


def published(name: str) -> list[Any]:
    return list(pd.read_csv(HERE / "published" / f"{name}.csv").itertuples())


@functools.cache
def results(study: str) -> Results:
    return Results.read(HERE / "data" / "results" / study)


def commit_of(study: str) -> str:
    return (HERE / "data" / "commits" / study).read_text().strip()


@functools.cache
def plans(study: str) -> pd.DataFrame:
    """Each plan with its figures, what its scenario swept, and the seconds of its method and payoff table."""
    found = results(study)
    figures = found.details["figures"].pivot(index="point", columns="figure", values="value").reset_index()
    scenarios = found.run["scenarios"]
    swept = pd.DataFrame(
        [
            {"scenario": name, **{key.rpartition(".")[2]: value for key, value in own["swept"].items()}}
            for name, own in scenarios.items()
        ]
    )
    swept["variant"] = swept["scenario"].str.partition(",")[0]
    swept["size"] = [own["settings"]["data"].rpartition("-")[2] for own in scenarios.values()]
    rows = found.front.merge(figures, how="left").merge(swept)
    timed = [scenarios[name]["seconds"] for name in rows["scenario"]]
    return rows.assign(
        seconds=[
            own.get(method, 0) + own.get("payoff", 0)
            for own, method in zip(timed, rows["method"], strict=True)
        ]
    )
