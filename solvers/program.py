"""A mathematical program as sparse matrices, with named objectives that are all minimised."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

Vector = np.ndarray
Matrix = Any  # scipy's sparse arrays carry no annotations


@dataclass(frozen=True, eq=False)
class Expression:
    """`constant + linear·x + x·quadratic·x`, with `quadratic` symmetric or absent."""

    linear: Vector
    constant: float = 0.0
    quadratic: Matrix | None = None

    def value(self, x: Vector) -> float:
        curved = 0.0 if self.quadratic is None else x @ (self.quadratic @ x)
        return float(self.constant + self.linear @ x + curved)

    def __add__(self, other: "Expression") -> "Expression":
        parts = [part for part in (self.quadratic, other.quadratic) if part is not None]
        quadratic = sum(parts[1:], parts[0]) if parts else None
        return Expression(self.linear + other.linear, self.constant + other.constant, quadratic)

    def __mul__(self, factor: float) -> "Expression":
        quadratic = None if self.quadratic is None or factor == 0 else self.quadratic * factor
        return Expression(self.linear * factor, self.constant * factor, quadratic)

    def padded(self, columns: int) -> "Expression":
        """The same expression in a program with more variables."""
        quadratic = None
        if self.quadratic is not None:
            quadratic = self.quadratic.copy()
            quadratic.resize((columns, columns))
        return Expression(np.pad(self.linear, (0, columns - len(self.linear))), self.constant, quadratic)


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

    @property
    def size(self) -> int:
        return len(self.lower)

    def sign(self, objective: str) -> int:
        return -1 if objective in self.maximised else 1

    def values(self, x: Vector) -> dict[str, float]:
        return {name: objective.value(x) for name, objective in self.objectives.items()}

    def weighted(self, weights: Mapping[str, float]) -> Expression:
        terms = (self.objectives[name] * weight for name, weight in weights.items())
        return sum(terms, Expression(np.zeros(self.size)))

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
        for vector in vectors + [part for m in matrices for part in (m.data, m.indices, m.indptr)]:
            digest.update(f"|{len(vector)}|".encode() + np.ascontiguousarray(vector).tobytes())
        return digest.hexdigest()
