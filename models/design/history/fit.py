"""Fit a tariff per shipment to what shipments paid: a minimum, a few bands of size, and rates by distance.

The fit minimises the Poisson deviance, whose errors grow with the charge as those of freight do. Unlike a fit to
logarithms it is not biased low, so the tariff reproduces the total.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import xlogy

MAX_BANDS = 4
SHIPMENTS_PER_BAND = 15
SAMPLE = 5000
"""Band starts are chosen on at most this many shipments."""
ROUNDS = 25
STEPS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8])
"""A band starts at one of these times a power of ten, as on a carrier's rate card."""


@dataclass(frozen=True, eq=False)
class Fit:
    starts: np.ndarray
    rates: np.ndarray
    """The cost of a unit of size in each band, and then what a km adds to each."""
    minimum: float

    def charges(self, size: np.ndarray, km: np.ndarray) -> np.ndarray:
        return np.maximum(_terms(self.starts, size, km) @ self.rates, self.minimum) * (size > 0)

    def rows(self, name: str) -> pd.DataFrame:
        """As rows of the table `tariffs`."""
        unit_cost, cost_per_km = (
            [float(f"{rate:.6g}") for rate in rates] for rates in np.split(self.rates, 2)
        )
        bands = {"start": self.starts, "unit_cost": unit_cost, "cost_per_km": cost_per_km}
        return pd.DataFrame(
            {
                "tariff": name,
                **bands,
                "minimum": float(f"{self.minimum:.6g}"),
                "applies": "band",
                "per": "shipment",
            }
        )


def fitted(size: np.ndarray, km: np.ndarray, paid: np.ndarray) -> Fit:
    """`km` is 0 throughout if distances are not known."""
    if len(size) < SHIPMENTS_PER_BAND or not paid.any():
        return flat_rate(size, paid)
    some = np.random.default_rng(0).permutation(len(size))[:SAMPLE]
    starts, minimum = _chosen_starts(size[some], km[some], paid[some])
    fit = _fit(starts, size, km, paid, minimum)[1]
    scale = paid.sum() / fit.charges(size, km).sum()
    return replace(fit, rates=fit.rates * scale, minimum=fit.minimum * scale)


def flat_rate(size: np.ndarray, paid: np.ndarray) -> Fit:
    return Fit(np.zeros(1), np.array([paid.sum() / (size.sum() or 1), 0]), 0.0)


def _chosen_starts(size: np.ndarray, km: np.ndarray, paid: np.ndarray) -> tuple[np.ndarray, float]:
    """Add the band that helps most, for as long as it helps more than chance would. Then move each start once more."""
    low, high = np.sort(size)[[min(SHIPMENTS_PER_BAND, len(size) - 1), -SHIPMENTS_PER_BAND]]
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    options = [float(f"{start:.3g}") for start in np.outer(powers, STEPS).ravel() if low <= start <= high]

    def best_with_one_more(starts: np.ndarray, minimum: float) -> tuple[float, Fit]:
        tried = (np.sort([*starts, start]) for start in options if start not in starts)
        enough = (
            each for each in tried if np.histogram(size, [*each, np.inf])[0].min() >= SHIPMENTS_PER_BAND
        )
        fits = (_fit(each, size, km, paid, minimum) for each in enough)
        return min(fits, key=lambda found: found[0], default=(np.inf, best))

    guesses = np.quantile(paid, [0.02, 0.2, 0.5])
    deviance, best = min(
        (_fit(np.zeros(1), size, km, paid, guess) for guess in guesses), key=lambda found: found[0]
    )
    # The Bayesian information criterion, for a start and two rates.
    needed = 3 * np.log(len(size)) / len(size)
    while len(best.starts) < MAX_BANDS and deviance > 1e-9 * paid.sum():
        found = min(
            (best_with_one_more(best.starts, guess) for guess in (best.minimum, guesses[0])),
            key=lambda found: found[0],
        )
        if found[0] > deviance * (1 - needed):
            break
        deviance, best = found
    for start in best.starts[1:]:
        found = best_with_one_more(best.starts[best.starts != start], best.minimum)
        deviance, best = found if found[0] < deviance else (deviance, best)
    return best.starts, best.minimum


def _terms(starts: np.ndarray, size: np.ndarray, km: np.ndarray) -> np.ndarray:
    in_band = np.clip(size[:, None] - starts, 0, np.diff(starts, append=np.inf))
    return np.hstack([in_band, in_band * km[:, None]])


def _fit(
    starts: np.ndarray, size: np.ndarray, km: np.ndarray, paid: np.ndarray, minimum: float
) -> tuple[float, Fit]:
    """Iteratively reweighted least squares with no negative rate. Each round also decides who pays only the minimum."""
    terms = _terms(starts, size, km)
    terms, scale = terms / (scale := np.maximum(terms.mean(axis=0), 1e-300)), scale
    charges, above = np.maximum(paid, 0.1 * paid.mean()), paid > minimum
    best = (np.inf, flat_rate(size, paid))
    for _ in range(ROUNDS):
        weights = 1 / np.sqrt(charges[above])
        rates = (
            nnls(terms[above] * weights[:, None], paid[above] * weights)[0]
            if above.any()
            else np.zeros(len(scale))
        )
        linear = terms @ rates
        minimum = float(paid[linear <= minimum].mean()) if (linear <= minimum).any() else minimum
        charges, above = np.maximum(np.maximum(linear, minimum), 1e-6 * paid.mean()), linear > minimum
        deviance = float((xlogy(paid, paid / charges) - paid + charges).sum())
        settled = abs(best[0] - deviance) <= 1e-4 * deviance
        if deviance < best[0]:
            best = deviance, Fit(starts, rates / scale, minimum if not above.all() else 0.0)
        if settled:
            break
    return best
