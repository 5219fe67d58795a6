"""Building blocks of the seeded generators."""

import numpy as np
import pandas as pd


def names(prefix: str, count: int) -> list[str]:
    """Numbered names, padded with zeros so that their alphabetical order is their numerical order."""
    return [f"{prefix}{i:0{len(str(count))}}" for i in range(1, count + 1)]


def every(**keys: list) -> pd.DataFrame:
    """A row for each combination of the keys."""
    return pd.MultiIndex.from_product(list(keys.values()), names=list(keys)).to_frame(index=False)


def draw(rng: np.random.Generator, rows: pd.DataFrame, **ranges: tuple[float, float]) -> pd.DataFrame:
    """Add a uniformly random column for each range: integers if the range's ends are, and otherwise two decimals."""
    drawn = {
        name: rng.integers(low, int(high) + 1, len(rows)).astype(float)
        if isinstance(low, int)
        else rng.uniform(low, high, len(rows)).round(2)
        for name, (low, high) in ranges.items()
    }
    return rows.assign(**drawn)


def scaled_up(capacity: pd.Series, needed: float) -> pd.Series:
    """Capacities whose sum is at least `needed`."""
    return np.ceil(capacity * max(1.0, needed / capacity.sum()))
