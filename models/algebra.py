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

from ..methods.hierarchy import Hierarchy
from ..solvers.program import Expression, Program, Vector

Plan = dict[str, pd.DataFrame]
"""A plan's decisions by table, under the user's own names."""

Amount = Any  # a number, or one number for each row


@dataclass(frozen=True)
class ElasticConstraint:
    """A family of constraints that may be relaxed to explain why there is no plan."""

    constraint: str
    keys: pd.DataFrame
    """The names behind each row of the family."""
    sentence: str
    """What to tell the user, with `{}` for the amount by which the family had to be relaxed."""


@dataclass(frozen=True)
class Formulation:
    """A model's program, and the way back from a solver's values to a plan's tables."""

    program: Program
    plan: Callable[[Vector], Plan]
    elastic: Sequence[ElasticConstraint]
    decisions: Mapping[str, Any]
    hierarchy: Hierarchy | None = None
    simplified: Callable[[Vector], Vector] = lambda x: x
    """Removes what a plan's tables cannot show, where `remove_waste` cannot do that one variable at a time."""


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
class LinearExpr:
    """A linear expression for each row of a table, as the row, variable and weight of every term."""

    count: int
    row: Vector
    variable: Vector
    weight: Vector

    def __add__(self, other: "LinearExpr") -> "LinearExpr":
        assert self.count == other.count
        both = zip(
            (self.row, self.variable, self.weight), (other.row, other.variable, other.weight), strict=True
        )
        return LinearExpr(self.count, *map(np.concatenate, both))

    def __mul__(self, factor: Amount) -> "LinearExpr":
        return replace(self, weight=self.weight * _spread(factor, self.count)[self.row])

    def __sub__(self, other: "LinearExpr") -> "LinearExpr":
        return self + other * -1

    def where(self, chosen: Any) -> "LinearExpr":
        chosen = np.asarray(chosen, dtype=bool)
        kept, position = chosen[self.row], np.cumsum(chosen) - 1
        return LinearExpr(int(chosen.sum()), position[self.row[kept]], self.variable[kept], self.weight[kept])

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
    sums: LinearExpr
    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class Variables:
    """A variable for each row of a table, identified by its `keys`. A label is a position in the program."""

    rows: pd.DataFrame
    keys: list[str]
    labels: Vector

    def times(self, weight: Amount = 1) -> LinearExpr:
        count = len(self.rows)
        return LinearExpr(count, np.arange(count), self.labels, _spread(weight, count))

    def per(self, rows: pd.DataFrame, weight: Amount = 1, **renamed: str) -> LinearExpr:
        """For each of `rows`, the weighted sum of the variables that agree with it on every shared key.

        `destination="site"` matches this table's `destination` with that one's `site`.
        """
        pairs = {own: renamed.get(own, own) for own in self.keys if renamed.get(own, own) in rows}
        term, row = matches(self.rows, list(pairs), rows, list(pairs.values()))
        return LinearExpr(len(rows), row, self.labels[term], _spread(weight, len(self.rows))[term])

    def where(self, chosen: Any) -> "Variables":
        chosen = np.asarray(chosen, dtype=bool)
        return Variables(self.rows[chosen].reset_index(drop=True), self.keys, self.labels[chosen])

    def reindexed(self, table: pd.DataFrame, keys: Sequence[str]) -> "Variables":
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


class ModelBuilder:
    def __init__(self) -> None:
        self.size = 0
        self.variables: dict[str, Any] = {}
        self._bounds: list[Vector] = []
        self._constraints: dict[str, Constraint] = {}
        self._elastic: list[ElasticConstraint] = []

    def add_variables(
        self,
        name: str,
        rows: pd.DataFrame,
        keys: Sequence[str],
        lower: Amount = 0,
        upper: Amount = np.inf,
        integer: bool = False,
    ) -> Variables:
        assert name not in self.variables
        self._bounds.append(np.array([_spread(each, len(rows)) for each in (lower, upper, integer)]))
        labels, self.size = self.size + np.arange(len(rows)), self.size + len(rows)
        self.variables[name] = Variables(rows.reset_index(drop=True), list(keys), labels)
        return self.variables[name]

    def upper_bound(self, sums: LinearExpr) -> Vector:
        """The largest value that each row can take within its variables' bounds."""
        lower, upper, _ = np.hstack(self._bounds)[:, sums.variable]
        return np.bincount(sums.row, sums.weight * np.where(sums.weight > 0, upper, lower), sums.count)

    def add_constraints(
        self, name: str, constraint: Constraint, elastic: tuple[pd.DataFrame, str] | None = None
    ) -> None:
        """Add a family of constraints. `unless` gives its rows' keys, and the words for falling short."""
        assert name not in self._constraints
        if constraint.sums.count:
            self._constraints[name] = constraint
            if elastic:
                self._elastic.append(ElasticConstraint(name, elastic[0].reset_index(drop=True), elastic[1]))

    def compile(
        self,
        objectives: Mapping[str, LinearExpr],
        plan: Callable[[Vector], Plan],
        maximise: Collection[str] = (),
    ) -> Formulation:
        """Each objective is the total of its rows."""
        families, (lower, upper, integer) = self._constraints.values(), np.hstack(self._bounds)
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
            integer=integer > 0,
            objectives={
                name: Expression(np.bincount(sums.variable, sums.weight, self.size).astype(float))
                * (-1 if name in maximise else 1)
                for name, sums in objectives.items()
            },
            maximised=frozenset(maximise) & frozenset(objectives),
            columns={name: block.labels for name, block in self.variables.items()},
            rows={name: np.arange(ends[i], ends[i + 1]) for i, name in enumerate(self._constraints)},
        )
        return Formulation(program, plan, self._elastic, self.variables)


def look_up(
    rows: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str], column: str, missing: float = 0
) -> Vector:
    """For each of `rows`, the sum of `column` over the rows of `table` with the same keys."""
    sums = table.groupby(list(keys), as_index=False)[column].sum()
    return rows[list(keys)].merge(sums, how="left")[column].fillna(missing).to_numpy(dtype=float)


def tidy(values: Vector) -> Vector:
    """Round to twelve significant digits, so that 10.999999999999998 reads as 11."""
    scale = 10.0 ** (11 - np.floor(np.log10(np.clip(np.abs(values), 1e-200, 1e11))))
    return np.round(values * scale) / scale + 0.0
