"""Algebra over tables, as in `algebra.py`, but with rows that hold only their own terms.

linopy pads each row of a family to the longest, so one hub with thousands of lanes would set the size of all.
Keys are categorical, with the same categories in every table.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..solvers.program import Expression, Program, Vector
from .algebra import Amount, Formulation, Plan, Relaxation


def _spread(amount: Amount, count: int) -> Vector:
    return np.broadcast_to(np.asarray(amount, dtype=float), count)


def matches(
    left: pd.DataFrame, left_keys: Sequence[str], right: pd.DataFrame, right_keys: Sequence[str]
) -> tuple[Vector, Vector]:
    """The positions of each pair of rows with equal keys: a join, without pandas' milliseconds for each call."""
    if not (len(left) and len(right)):
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    code = np.zeros(len(left) + len(right), dtype=np.int64)
    for own, other in zip(left_keys, right_keys, strict=True):
        one, another = left[own].array, right[other].array
        assert one.categories.equals(another.categories)
        if code.max() > 2**62 // len(one.categories):
            code = pd.factorize(code)[0]
        code = code * len(one.categories) + np.concatenate([one.codes, another.codes])
    code, distinct = pd.factorize(code)
    ours, theirs = code[: len(left)], code[len(left) :]
    counts = np.bincount(theirs, minlength=len(distinct))
    at_left = np.repeat(np.arange(len(left)), found := counts[ours])
    place = (
        np.arange(len(at_left)) + ((np.cumsum(counts) - counts)[ours] - (np.cumsum(found) - found))[at_left]
    )
    return at_left, np.argsort(theirs, kind="stable")[place]


def value_of(
    rows: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str], column: str, missing: Any = 0.0
) -> Vector:
    """For each of `rows`, the value in the one row of `table` with the same keys."""
    found, source = matches(rows, keys, table, keys)
    known = table[column].to_numpy()
    values = np.full(len(rows), missing, dtype=object if isinstance(missing, str) else float)
    values[found] = known[source]
    return values


@dataclass(frozen=True, eq=False)
class Sums:
    """A linear expression for each row of a table, as the row, variable and weight of every term."""

    count: int
    row: Vector
    variable: Vector
    weight: Vector

    def __add__(self, other: "Sums") -> "Sums":
        assert self.count == other.count
        both = zip(
            (self.row, self.variable, self.weight), (other.row, other.variable, other.weight), strict=True
        )
        return Sums(self.count, *map(np.concatenate, both))

    def __mul__(self, factor: Amount) -> "Sums":
        return replace(self, weight=self.weight * _spread(factor, self.count)[self.row])

    def __sub__(self, other: "Sums") -> "Sums":
        return self + other * -1

    def where(self, chosen: Any) -> "Sums":
        chosen = np.asarray(chosen, dtype=bool)
        kept, position = chosen[self.row], np.cumsum(chosen) - 1
        return Sums(int(chosen.sum()), position[self.row[kept]], self.variable[kept], self.weight[kept])

    def between(self, lower: Amount, upper: Amount) -> "Constraint":
        return Constraint(self, _spread(lower, self.count), _spread(upper, self.count))

    def equals(self, amount: Amount) -> "Constraint":
        return self.between(amount, amount)

    def __le__(self, upper: Amount) -> "Constraint":
        return self.between(-np.inf, upper)

    def __ge__(self, lower: Amount) -> "Constraint":
        return self.between(lower, np.inf)

    def matrix(self, variables: int) -> Any:
        return sparse.csr_array((self.weight, (self.row, self.variable)), shape=(self.count, variables))


@dataclass(frozen=True, eq=False)
class Constraint:
    sums: Sums
    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class Variables:
    """A variable for each row of a table, identified by its `keys`. A label is a position in the program."""

    rows: pd.DataFrame
    keys: list[str]
    labels: Vector

    def times(self, weight: Amount = 1) -> Sums:
        count = len(self.rows)
        return Sums(count, np.arange(count), self.labels, _spread(weight, count))

    def per(self, rows: pd.DataFrame, weight: Amount = 1, **renamed: str) -> Sums:
        """For each of `rows`, the weighted sum of the variables that agree with it on every shared key.

        `destination="site"` matches this table's `destination` with that one's `site`.
        """
        pairs = {own: renamed.get(own, own) for own in self.keys if renamed.get(own, own) in rows}
        term, row = matches(self.rows, list(pairs), rows, list(pairs.values()))
        return Sums(len(rows), row, self.labels[term], _spread(weight, len(self.rows))[term])

    def where(self, chosen: Any) -> "Variables":
        chosen = np.asarray(chosen, dtype=bool)
        return Variables(self.rows[chosen].reset_index(drop=True), self.keys, self.labels[chosen])

    def refiled(self, table: pd.DataFrame, keys: Sequence[str]) -> "Variables":
        """Each variable once for each row of `table` that shares its keys, with that row's columns and new keys."""
        rows = self.rows[self.keys].assign(_label=self.labels).merge(table)
        return Variables(rows.drop(columns="_label"), list(keys), rows["_label"].to_numpy())

    def delayed(self, key: str = "period") -> "Variables":
        """Filed under the next value of a categorical key: closing stock as the next opening stock."""
        kept = self.where(self.rows[key].cat.codes < len(self.rows[key].cat.categories) - 1)
        following = pd.Categorical.from_codes(kept.rows[key].cat.codes + 1, dtype=self.rows[key].dtype)
        return replace(kept, rows=kept.rows.assign(**{key: following}))

    def values(self, x: Vector) -> Vector:
        return x[self.labels]


class SparseAlgebra:
    def __init__(self) -> None:
        self.size = 0
        self.variables: dict[str, Any] = {}
        self._bounds: list[Vector] = []
        self._constraints: dict[str, Constraint] = {}
        self._relaxations: list[Relaxation] = []

    def decide(
        self,
        name: str,
        rows: pd.DataFrame,
        keys: Sequence[str],
        lower: Amount = 0,
        upper: Amount = 1,
        whole: bool = False,
    ) -> Variables:
        assert name not in self.variables
        self._bounds.append(np.array([_spread(each, len(rows)) for each in (lower, upper, whole)]))
        labels, self.size = self.size + np.arange(len(rows)), self.size + len(rows)
        self.variables[name] = Variables(rows.reset_index(drop=True), list(keys), labels)
        return self.variables[name]

    def most(self, sums: Sums) -> Vector:
        """The largest value that each row can take within its variables' bounds."""
        lower, upper, _ = np.hstack(self._bounds)[:, sums.variable]
        return np.bincount(sums.row, sums.weight * np.where(sums.weight > 0, upper, lower), sums.count)

    def require(
        self, name: str, constraint: Constraint, unless: tuple[pd.DataFrame, str] | None = None
    ) -> None:
        """Add a family of constraints. `unless` gives its rows' keys, and the words for falling short."""
        assert name not in self._constraints
        if constraint.sums.count:
            self._constraints[name] = constraint
            if unless:
                self._relaxations.append(Relaxation(name, unless[0].reset_index(drop=True), unless[1]))

    def compile(
        self, objectives: Mapping[str, Sums], plan: Callable[[Vector], Plan], maximise: Collection[str] = ()
    ) -> Formulation:
        """Each objective is the total of its rows."""
        families, (lower, upper, whole) = self._constraints.values(), np.hstack(self._bounds)
        blocks = [family.sums.matrix(self.size) for family in families]
        matrix = sparse.vstack([sparse.csr_array((0, self.size)), *blocks], format="csr")
        matrix.eliminate_zeros()
        ends = np.cumsum([0, *(family.sums.count for family in families)])
        program = Program(
            matrix=matrix,
            row_lower=np.concatenate([[], *(family.lower for family in families)]),
            row_upper=np.concatenate([[], *(family.upper for family in families)]),
            lower=lower,
            upper=upper,
            integer=whole > 0,
            objectives={
                name: Expression(np.bincount(sums.variable, sums.weight, self.size).astype(float))
                * (-1 if name in maximise else 1)
                for name, sums in objectives.items()
            },
            maximised=frozenset(maximise) & frozenset(objectives),
            columns={name: block.labels for name, block in self.variables.items()},
            rows={name: np.arange(ends[i], ends[i + 1]) for i, name in enumerate(self._constraints)},
        )
        return Formulation(program, plan, self._relaxations, self.variables)
