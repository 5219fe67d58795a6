"""The matrix builder: it assembles a `Program` from blocks of variables, constraints and coefficients."""

from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .program import Expression, Program, Vector

Products = tuple[Vector, Vector, Vector]
"""Quadratic terms: the column of each first factor, the column of each second factor, and the coefficient."""


class ProgramBuilder:
    """Variables and constraints are added as arrays of any shape, and are then known by their positions.

    The arguments of each call are broadcast against each other, as in numpy. Terms for the same place add up.
    """

    def __init__(self) -> None:
        self.size = 0
        """The number of variables so far."""
        self._row_count = 0
        self._variables = _Blocks(float, float, bool)
        self._constraints = _Blocks(float, float)
        self._terms = _Blocks(np.int32, np.int32, float)
        self._objectives: dict[str, _Polynomial] = {}
        self._quadratic_constraints: list[_Polynomial] = []
        self._named_columns: dict[str, Vector] = {}
        self._named_rows: dict[str, Vector] = {}

    def add_variables(
        self, lower: ArrayLike = 0, upper: ArrayLike = np.inf, integer: ArrayLike = False, name: str = ""
    ) -> Vector:
        """Add a variable for each pair of bounds, and return their columns in the shape of the bounds."""
        columns = _positions(self.size, self._variables.append(lower, upper, integer))
        self.size += columns.size
        if name:
            self._named_columns[name] = columns
        return columns

    def add_constraints(
        self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf, name: str = ""
    ) -> Vector:
        """Add an empty row for each pair of bounds, and return the rows. `add_terms` fills them."""
        rows = _positions(self._row_count, self._constraints.append(lower, upper))
        self._row_count += rows.size
        if name:
            self._named_rows[name] = rows
        return rows

    def add_terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike) -> None:
        self._terms.append(rows, columns, coefficients)

    def add_to_objective(
        self, name: str, columns: ArrayLike, coefficients: ArrayLike, products: Products | None = None
    ) -> None:
        self._objectives.setdefault(name, _Polynomial()).add(columns, coefficients, products)

    def add_quadratic_constraint(
        self, columns: ArrayLike, coefficients: ArrayLike, products: Products
    ) -> None:
        """Require the sum of these linear terms and products to be at most zero."""
        self._quadratic_constraints.append(_Polynomial())
        self._quadratic_constraints[-1].add(columns, coefficients, products)

    def bounds(self) -> tuple[Vector, Vector]:
        """The lower and upper bounds of the variables so far."""
        lower, upper, _ = self._variables.joined()
        return lower, upper

    def build(self, maximise: Collection[str] = ()) -> Program:
        (lower, upper, integer), (row_lower, row_upper) = self._variables.joined(), self._constraints.joined()
        rows, columns, coefficients = self._terms.joined()
        matrix = sparse.csr_array((coefficients, (rows, columns)), shape=(self._row_count, self.size))
        matrix.eliminate_zeros()
        return Program(
            matrix,
            row_lower,
            row_upper,
            lower,
            upper,
            integer,
            objectives={
                name: objective.expression(self.size) * (-1 if name in maximise else 1)
                for name, objective in self._objectives.items()
            },
            maximised=frozenset(maximise) & frozenset(self._objectives),
            quadratic_rows=tuple(row.expression(self.size) for row in self._quadratic_constraints),
            columns=self._named_columns,
            rows=self._named_rows,
        )


def _positions(start: int, shape: tuple[int, ...]) -> Vector:
    return start + np.arange(np.prod(shape, dtype=int)).reshape(shape)


class _Blocks:
    """Parallel flat arrays that grow by a block at a time."""

    def __init__(self, *types: type) -> None:
        self._arrays = [[np.empty(0, dtype)] for dtype in types]

    def append(self, *parts: ArrayLike) -> tuple[int, ...]:
        """Returns the shape to which the parts were broadcast."""
        arrays = np.broadcast_arrays(*parts)
        for blocks, array in zip(self._arrays, arrays, strict=True):
            blocks.append(array.astype(blocks[0].dtype, copy=False).ravel())
        return arrays[0].shape

    def joined(self) -> list[Vector]:
        return [np.concatenate(blocks) for blocks in self._arrays]


class _Polynomial:
    """The linear and quadratic terms of an objective or of one constraint."""

    def __init__(self) -> None:
        self._linear, self._products = _Blocks(int, float), _Blocks(int, int, float)

    def add(self, columns: ArrayLike, coefficients: ArrayLike, products: Products | None) -> None:
        self._linear.append(columns, coefficients)
        if products is not None:
            self._products.append(*products)

    def expression(self, size: int) -> Expression:
        columns, coefficients = self._linear.joined()
        linear = np.bincount(columns, coefficients, size).astype(float)
        first, second, weights = self._products.joined()
        if not (kept := weights != 0).any():
            return Expression(linear)
        half = sparse.csr_array((weights[kept] / 2, (first[kept], second[kept])), shape=(size, size))
        return Expression(linear, quadratic=(half + half.T).tocsr())
