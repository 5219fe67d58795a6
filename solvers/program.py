"""A mathematical program as sparse matrices, with named objectives that are all minimised."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

Vector = np.ndarray
Matrix = Any  # scipy's sparse arrays carry no annotations


def with_entries(matrix: Matrix, values: Vector) -> Matrix:
    """A CSR matrix with other values in the same places. It shares the indices, and so must not be changed in place."""
    if not matrix.has_canonical_format:  # SciPy may sort such a matrix's indices in place
        return sparse.csr_array((values, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def absolute(matrix: Matrix) -> Matrix:
    return with_entries(matrix, np.abs(matrix.data))


@dataclass(frozen=True, eq=False)
class Expression:
    """`constant + linear·x + x·quadratic·x`, with `quadratic` symmetric or absent."""

    linear: Vector
    constant: float = 0.0
    quadratic: Matrix | None = None

    def value(self, x: Vector) -> float:
        quadratic_part = 0.0 if self.quadratic is None else x @ (self.quadratic @ x)
        return float(self.constant + self.linear @ x + quadratic_part)

    @cached_property
    def convex(self) -> bool:
        """Also False where only a large eigenvalue problem could tell."""
        if self.quadratic is None:
            return True
        if (2 * self.quadratic.diagonal() >= abs(self.quadratic).sum(axis=1)).all():
            return True
        involved = np.flatnonzero(np.diff(self.quadratic.indptr))
        if len(involved) > 2000 or (self.quadratic.diagonal()[involved] <= 0).any():
            return False
        eigenvalues = np.linalg.eigvalsh(self.quadratic[involved][:, involved].toarray())
        return bool(eigenvalues[0] >= -1e-12 * eigenvalues[-1])

    def __add__(self, other: "Expression") -> "Expression":
        parts = [part for part in (self.quadratic, other.quadratic) if part is not None]
        quadratic = sum(parts[1:], parts[0]) if parts else None
        return Expression(self.linear + other.linear, self.constant + other.constant, quadratic)

    def __mul__(self, factor: float) -> "Expression":
        quadratic = None if self.quadratic is None or factor == 0 else self.quadratic * factor
        return Expression(self.linear * factor, self.constant * factor, quadratic)

    def pinned(self, chosen: Vector, x: Vector) -> "Expression":
        """The same expression with the chosen variables fixed at `x`. It is linear if no other variable is squared."""
        if self.quadratic is None or not chosen[self.quadratic.indices].all():
            return self
        return Expression(self.linear, self.constant + float(x @ (self.quadratic @ x)))

    def padded(self, columns: int) -> "Expression":
        """The same expression in a program with more variables."""
        quadratic = None
        if self.quadratic is not None:
            quadratic = self.quadratic.copy()
            quadratic.resize((columns, columns))
        return Expression(np.pad(self.linear, (0, columns - len(self.linear))), self.constant, quadratic)


@dataclass(frozen=True, eq=False)
class Stages:
    """The structure that Benders decomposition needs.

    With the `first` variables fixed and the summing rows left out, the program falls into independent blocks.
    """

    first: Vector
    summed: str
    """The objective, such as CVaR, that the summing rows and columns measure. For other objectives they never bind."""
    summing_rows: Vector
    summing_columns: Vector


@dataclass(frozen=True, eq=False)
class SquareRoots:
    """Constraints `x[columns] >= √(offsets + weights·x)`. No weight, offset or variable in them is negative."""

    columns: Vector
    weights: Matrix
    offsets: Vector

    def arguments(self, x: Vector) -> Vector:
        return np.maximum(self.offsets + self.weights @ x[: self.weights.shape[1]], 0)

    def hold(self, x: Vector, tolerance: float) -> bool:
        return bool((x[self.columns] >= (1 - tolerance) * np.sqrt(self.arguments(x))).all())


@dataclass(frozen=True, eq=False)
class Program:
    matrix: Matrix
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    integer: Vector
    objectives: Mapping[str, Expression]
    maximised: frozenset[str] = frozenset()
    """Objectives that the user maximises. They are stored negated."""
    quadratic_rows: tuple[Expression, ...] = ()
    """Further constraints, each `expression <= 0`."""
    columns: Mapping[str, Vector] = field(default_factory=dict)
    """The positions of each named block of variables, in the block's shape; -1 where masked."""
    rows: Mapping[str, Vector] = field(default_factory=dict)
    tight_relaxation: bool = False
    """True if the LP relaxation is tight, so that a little branching with no cuts usually proves the optimum."""
    granularity: Vector | None = None
    """For each continuous variable that can only be a multiple of some amount, that amount; otherwise 0."""
    stages: Stages | None = None
    square_roots: SquareRoots | None = None

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def is_quadratic(self) -> bool:
        return bool(self.quadratic_rows) or self.is_quadratic_in(self.objectives)

    def is_quadratic_in(self, objectives: Iterable[str]) -> bool:
        return any(self.objectives[name].quadratic is not None for name in objectives)

    def sign(self, objective: str) -> int:
        return -1 if objective in self.maximised else 1

    def values(self, x: Vector) -> dict[str, float]:
        return {name: objective.value(x) for name, objective in self.objectives.items()}

    def weighted(self, weights: Mapping[str, float]) -> Expression:
        terms = (self.objectives[name] * weight for name, weight in weights.items())
        return sum(terms, Expression(np.zeros(self.size)))

    def excess(self, x: Vector) -> float:
        """The largest amount by which `x` violates a constraint."""
        activity = self.matrix @ x
        linear = np.maximum(self.row_lower - activity, activity - self.row_upper).max(initial=0)
        # A long sum loses digits, so a quadratic row is judged relative to its size.
        quadratic_part = (row.value(x) / max(1, 1e-2 * abs(row.constant)) for row in self.quadratic_rows)
        return float(max(linear, *quadratic_part, 0))

    def fixing(self, chosen: Vector, x: Vector) -> "Program":
        """The program with the chosen variables fixed at their values in `x`. They no longer count as integers."""
        lower, upper = np.where(chosen, x, self.lower), np.where(chosen, x, self.upper)
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~chosen)

    def with_columns(
        self, lower: Vector, upper: Vector, block: Matrix = None, integer: bool = False
    ) -> "Program":
        """More variables after the present ones. `block` holds their coefficients in the present rows."""
        size = self.size + len(lower)
        block = sparse.csr_array((len(self.row_lower), len(lower))) if block is None else block
        return replace(
            self,
            matrix=sparse.hstack([self.matrix, block], format="csr"),
            lower=np.concatenate([self.lower, lower]),
            upper=np.concatenate([self.upper, upper]),
            integer=np.concatenate([self.integer, np.full(len(lower), integer)]),
            objectives={name: objective.padded(size) for name, objective in self.objectives.items()},
            quadratic_rows=tuple(row.padded(size) for row in self.quadratic_rows),
        )

    def with_rows(self, block: Matrix, lower: Vector, upper: Vector) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, sparse.csr_array(block)], format="csr"),
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
        )

    def with_constraint(self, at_most_zero: Expression) -> "Program":
        if at_most_zero.quadratic is not None:
            return replace(self, quadratic_rows=(*self.quadratic_rows, at_most_zero))
        return self.with_rows(
            at_most_zero.linear[None], np.array([-np.inf]), np.array([-at_most_zero.constant])
        )

    def with_objective(self, name: str, objective: Expression) -> "Program":
        return replace(self, objectives={**self.objectives, name: objective})

    def variable(self, position: int) -> Expression:
        linear = np.zeros(self.size)
        linear[position] = 1
        return Expression(linear)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that a solver sees."""
        digest = hashlib.sha256(repr((list(self.objectives), sorted(self.maximised))).encode())
        matrices, vectors = (
            [self.matrix],
            [self.row_lower, self.row_upper, self.lower, self.upper, self.integer],
        )
        for expression in (*self.objectives.values(), *self.quadratic_rows):
            vectors += [expression.linear, np.array([expression.constant])]
            matrices += [] if expression.quadratic is None else [expression.quadratic]
        if roots := self.square_roots:
            vectors, matrices = [*vectors, roots.columns, roots.offsets], [*matrices, roots.weights]
        for vector in vectors + [part for m in matrices for part in (m.data, m.indices, m.indptr)]:
            digest.update(f"|{len(vector)}|".encode() + np.ascontiguousarray(vector).tobytes())
        return digest.hexdigest()
