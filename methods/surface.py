"""Response-surface methodology: a face-centred central composite design, its quadratic fit and ANOVA.

Factors are coded from -1 to 1.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ..solvers.program import Vector

CENTRE_RUNS = 5


def design(factors: int) -> Vector:
    """The corners, the centre of each face, and the centre several times over to measure noise."""
    corners = list(itertools.product((-1, 1), repeat=factors))
    faces = [side * axis for axis in np.eye(factors) for side in (-1, 1)]
    return np.vstack([corners, faces, np.zeros((CENTRE_RUNS, factors))]) + 0.0


def _terms(factors: int) -> list[tuple[int, ...]]:
    each = range(factors)
    return [(), *((i,) for i in each), *((i, i) for i in each), *itertools.combinations(each, 2)]


def _basis(coded: Vector) -> Vector:
    return np.column_stack([coded[:, list(term)].prod(axis=1) for term in _terms(coded.shape[1])])


def _fit(basis: Vector, response: Vector) -> tuple[Vector, float]:
    coefficients = np.linalg.lstsq(basis, response)[0]
    return coefficients, float(((response - basis @ coefficients) ** 2).sum())


@dataclass(frozen=True)
class Surface:
    coded: Vector
    response: Vector

    def predict(self, coded: Vector) -> Vector:
        return _basis(coded) @ _fit(_basis(self.coded), self.response)[0]

    @property
    def flat(self) -> bool:
        return bool(np.ptp(self.response) <= 1e-9 * np.abs(self.response).max())

    def best(self, maximise: bool) -> Vector:
        """The surface's best point inside the design's cube, on a fine grid. The centre, if it is flat."""
        factors = self.coded.shape[1]
        if self.flat:
            return np.zeros(factors)
        levels = np.linspace(-1, 1, 41 if factors <= 3 else 11)
        grid = np.stack(np.meshgrid(*[levels] * factors), axis=-1).reshape(-1, factors)
        return grid[np.argmin(self.predict(grid) * (-1 if maximise else 1))]

    def anova(self, names: Sequence[str]) -> pd.DataFrame:
        """Each term's sum of squares is what the fit loses without it."""
        basis, runs = _basis(self.coded), len(self.response)
        centred = np.zeros(runs) if self.flat else self.response - self.response.mean()
        coefficients, residual = _fit(basis, centred)
        total, spare = float(centred @ centred), runs - basis.shape[1]
        groups = np.unique(self.coded, axis=0, return_inverse=True)[1].ravel()
        noise = float(((centred - (np.bincount(groups, centred) / np.bincount(groups))[groups]) ** 2).sum())
        repeats = runs - int(groups.max()) - 1

        def row(
            source: str,
            degrees: int,
            squares: float,
            against: tuple[float, int] = (0, 0),
            coefficient: float = np.nan,
        ) -> dict:
            mean = max(squares, 0) / degrees if degrees else np.nan
            ratio = mean / (against[0] / against[1]) if against[0] > 1e-20 * total and against[1] else np.nan
            test = {"f": ratio, "p": fdtrc(degrees, against[1], ratio)}
            return {
                "source": source,
                "coefficient": coefficient,
                "degrees": degrees,
                "sum_of_squares": max(squares, 0),
                "mean_square": mean,
                **test,
            }

        rows = [row("model", basis.shape[1] - 1, total - residual, (residual, spare))]
        for column, term in list(enumerate(_terms(len(names))))[1:]:
            source = (
                f"{names[term[0]]}²" if len(set(term)) < len(term) else " × ".join(names[i] for i in term)
            )
            lost = _fit(np.delete(basis, column, axis=1), centred)[1] - residual
            rows.append(row(source, 1, lost, (residual, spare), coefficients[column]))
        rows += [
            row("residual", spare, residual),
            row("lack of fit", spare - repeats, residual - noise, (noise, repeats)),
        ]
        return pd.DataFrame([*rows, row("pure error", repeats, noise), row("total", runs - 1, total)])
