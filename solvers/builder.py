"""Building a linear program straight from arrays, for the many small ones that a heuristic solves."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .program import Expression, Program, Vector


class ProgramBuilder:
    """Blocks of variables and rows, each known by an array of positions."""

    def __init__(self, objectives: Sequence[str]) -> None:
        self._objectives = objectives
        self._columns: list[Vector] = []
        self._rows: list[Vector] = []
        self._entries: list[Vector] = []
        self._terms: list[Vector] = []

    def columns(self, lower: Vector | float, upper: Vector, whole: bool = False) -> Vector:
        return self._block(self._columns, lower, upper, whole)

    def rows(self, lower: Vector | float, upper: Vector) -> Vector:
        return self._block(self._rows, lower, upper)

    def put(self, rows: Vector, columns: Vector, coefficients: Vector | float) -> None:
        self._block(self._entries, rows, columns, coefficients)

    def charge(self, objective: str, columns: Vector, coefficients: Vector | float) -> None:
        self._block(self._terms, self._objectives.index(objective), columns, coefficients)

    def _block(self, blocks: list[Vector], *parts: Vector | float) -> Vector:
        arrays, start = np.broadcast_arrays(*parts), sum(block.shape[1] for block in blocks)
        blocks.append(np.array([array.ravel() for array in arrays], dtype=float))
        return start + np.arange(arrays[0].size).reshape(arrays[0].shape)

    def program(self) -> Program:
        (lower, upper, whole), (row_lower, row_upper) = np.hstack(self._columns), np.hstack(self._rows)

        def matrix(blocks: list[Vector], height: int) -> sparse.csr_array:
            rows, columns, values = np.hstack(blocks)
            built = sparse.csr_array(
                (values, (rows.astype(int), columns.astype(int))), shape=(height, len(lower))
            )
            built.eliminate_zeros()
            return built

        objectives = dict(
            zip(
                self._objectives,
                map(Expression, matrix(self._terms, len(self._objectives)).toarray()),
                strict=True,
            )
        )
        return Program(
            matrix(self._entries, len(row_lower)), row_lower, row_upper, lower, upper, whole > 0, objectives
        )
