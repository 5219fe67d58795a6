"""The papers' published figures, and the stored results of our studies."""

import functools
import math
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

    def seconds(scenario: str, method: str) -> float:
        """Blank if the payoff table came from an earlier run, as its time is then unknown."""
        own = scenarios[scenario]
        return (
            math.nan
            if own["payoff_reused"]
            else own["seconds"].get(method, 0) + own["seconds"].get("payoff", 0)
        )

    return rows.assign(seconds=list(map(seconds, rows["scenario"], rows["method"])))
