"""Indicators of a front's quality. Rows are plans, and columns are objectives to minimise."""

import math
from collections.abc import Sequence

import numpy as np

from ..solvers.program import Vector
from .pareto import non_dominated

REFERENCE = 1.1  # just beyond the worst, so that a front's two ends count


def on_common_scale(fronts: Sequence[Vector], reference: Vector | None = None) -> list[Vector]:
    """The fronts with each objective from 0 to 1 over the reference front, or over the best of them all."""
    if reference is None:
        pooled = np.vstack(fronts)
        reference = pooled[non_dominated(pooled)]
    spread, best = np.ptp(reference, axis=0), reference.min(axis=0)
    return [
        (front - best) / np.where(spread > 0, spread, np.where(best != 0, np.abs(best), 1))
        for front in fronts
    ]


def hypervolume(scaled: Vector) -> float:
    import moocore

    return float(moocore.hypervolume(scaled, ref=[REFERENCE] * scaled.shape[1]))


def igd_plus(scaled: Vector, reference: Vector) -> float:
    import moocore

    return float(moocore.igd_plus(scaled, ref=reference))


def spacing(scaled: Vector) -> float:
    """Σ|d̄ − dᵢ| ÷ ((n − 1)·d̄) over the gaps between neighbours. Lower is more even."""
    gaps = np.linalg.norm(np.diff(scaled[np.lexsort(scaled.T[::-1])], axis=0), axis=1)
    return float(np.abs(gaps.mean() - gaps).sum() / gaps.sum()) if len(gaps) > 1 else math.nan
