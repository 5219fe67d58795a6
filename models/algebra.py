"""Algebra over tables, in which the models are written: a variable for each row, and sums by matching keys.

`flow.per(demand)` is, for each row of `demand`, the sum of the flows that share its keys. The same call looks a
variable up: `is_open.per(lanes)` is each lane's own warehouse variable. Keys may be of any type. Categorical keys
with the same categories in every table are matched fastest.
"""

import operator
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..methods.hierarchy import Hierarchy
from ..solvers.builder import Products, ProgramBuilder
from ..solvers.program import Program, Vector

Plan = dict[str, pd.DataFrame]
"""A plan's decisions by table, under the user's own names."""

LONG_TABLE = 10_000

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
    decisions: Mapping[str, "Variables"]
    """Each block of variables, by name."""
    hierarchy: Hierarchy | None = None
    simplified: Callable[[Vector], Vector] = lambda x: x
    """Clears values that a plan's tables cannot show and `remove_waste` cannot find, such as an empty subtour."""


def _per_row(amount: Amount, count: int) -> Vector:
    return np.broadcast_to(np.asarray(amount, dtype=float), count)


def _codes(left: pd.Series, right: pd.Series) -> tuple[Vector, int]:
    """An integer for each value of two key columns, one after the other, and the number of distinct integers."""
    categorical = isinstance(left.dtype, pd.CategoricalDtype) and isinstance(right.dtype, pd.CategoricalDtype)
    if categorical and left.array.categories.equals(right.array.categories):
        return np.concatenate([left.array.codes, right.array.codes]), len(left.array.categories)
    codes, distinct = pd.factorize(pd.concat([left, right], ignore_index=True), use_na_sentinel=False)
    return codes, len(distinct)


def matches(
    left: pd.DataFrame, left_keys: Sequence[str], right: pd.DataFrame, right_keys: Sequence[str]
) -> tuple[Vector, Vector]:
    """An inner join: the left and right positions of each pair of rows with equal keys. It is faster than `merge`."""
    if not (len(left) and len(right)):
        return np.empty(0, dtype=int), np.empty(0, dtype=int)
    code = np.zeros(len(left) + len(right), dtype=np.int64)
    for own, other in zip(left_keys, right_keys, strict=True):
        key_codes, key_count = _codes(left[own], right[other])
        if code.max() > 2**62 // key_count:  # renumber, or the combined code would overflow
            code = pd.factorize(code)[0]
        code = code * key_count + key_codes
    code, distinct = pd.factorize(code)
    left_code, right_code = code[: len(left)], code[len(left) :]
    counts = np.bincount(right_code, minlength=len(distinct))
    at_left = np.repeat(np.arange(len(left)), found := counts[left_code])
    # Sorted by code, the right rows that match one left row are a contiguous run.
    in_sorted_right = (
        np.arange(len(at_left))
        + ((np.cumsum(counts) - counts)[left_code] - (np.cumsum(found) - found))[at_left]
    )
    return at_left, np.argsort(right_code, kind="stable")[in_sorted_right]


def value_of(
    rows: pd.DataFrame, table: pd.DataFrame, keys: Sequence[str], column: str, missing: Any = 0.0
) -> Vector:
    """For each of `rows`, the value in the one row of `table` with the same keys."""
    found, source = matches(rows, keys, table, keys)
    known = table[column].to_numpy()
    values = np.full(len(rows), missing, dtype=object if isinstance(missing, str) else float)
    values[found] = known[source]
    return values


def compact(rows: pd.DataFrame, chosen: Any = slice(None)) -> pd.DataFrame:
    """The chosen rows, numbered anew. In a long table, a column that has one number throughout stores it only once."""
    if len(rows) < LONG_TABLE:
        return rows[chosen].reset_index(drop=True)
    if not isinstance(chosen, slice):
        chosen = slice(None) if chosen.all() else np.flatnonzero(chosen)
    count, columns = len(np.arange(len(rows))[chosen]), {}
    for name, column in rows.items():
        values = column.to_numpy() if column.dtype == float else column.array
        same = column.dtype == float and ((bits := values.view(np.int64)) == bits[0]).all()
        columns[name] = np.broadcast_to(values[0], count) if same else values[chosen]
    return pd.DataFrame(columns, copy=False)


@dataclass(frozen=True, eq=False)
class LinearExpr:
    """A linear expression for each row of a table, as the row, variable and weight of every term."""

    count: int
    row: Vector
    variable: Vector
    weight: Vector

    def __add__(self, other: "LinearExpr") -> "LinearExpr":
        if not isinstance(other, LinearExpr):
            return NotImplemented
        assert self.count == other.count
        both = zip(
            (self.row, self.variable, self.weight), (other.row, other.variable, other.weight), strict=True
        )
        return LinearExpr(self.count, *map(np.concatenate, both))

    def __mul__(self, factor: Amount) -> "LinearExpr":
        return replace(self, weight=self.weight * _per_row(factor, self.count)[self.row])

    def __sub__(self, other: "LinearExpr") -> "LinearExpr":
        return self + other * -1

    def where(self, chosen: Any) -> "LinearExpr":
        chosen = np.asarray(chosen, dtype=bool)
        kept, position = chosen[self.row], np.cumsum(chosen) - 1
        return LinearExpr(int(chosen.sum()), position[self.row[kept]], self.variable[kept], self.weight[kept])

    def between(self, lower: Amount, upper: Amount) -> "Constraint":
        return Constraint(self, _per_row(lower, self.count), _per_row(upper, self.count))

    def equals(self, amount: Amount) -> "Constraint":
        return self.between(amount, amount)

    def __le__(self, upper: Amount) -> "Constraint":
        return self.between(-np.inf, upper)

    def __ge__(self, lower: Amount) -> "Constraint":
        return self.between(lower, np.inf)

    def matrix(self, variables: int) -> Any:
        """The coefficients as a sparse matrix, to evaluate the rows at a solution."""
        return sparse.csr_array((self.weight, (self.row, self.variable)), shape=(self.count, variables))

    def at(self, x: Vector) -> Vector:
        """The value of each row at a solution."""
        return np.bincount(self.row, self.weight * x[self.variable], self.count)

    def total(self) -> "LinearExpr":
        """The sum of all rows, as an expression with one row."""
        return replace(self, count=1, row=np.zeros_like(self.row))

    def dot(self, other: "LinearExpr") -> "QuadraticExpr":
        """The sum over the rows of this expression times the other."""
        assert self.count == other.count
        left, right = matches(
            pd.DataFrame({"row": self.row}), ["row"], pd.DataFrame({"row": other.row}), ["row"]
        )
        products = self.variable[left], other.variable[right], self.weight[left] * other.weight[right]
        return QuadraticExpr(LinearExpr(1, self.row[:0], self.variable[:0], self.weight[:0]), products)


@dataclass(frozen=True, eq=False)
class QuadraticExpr:
    """A single expression: a linear part with one row, plus products of two variables."""

    linear: LinearExpr
    products: Products

    def __add__(self, other: "LinearExpr | QuadraticExpr") -> "QuadraticExpr":
        if isinstance(other, LinearExpr):
            return replace(self, linear=self.linear + other)
        first, second, weight = map(np.concatenate, zip(self.products, other.products, strict=True))
        return QuadraticExpr(self.linear + other.linear, (first, second, weight))

    __radd__ = __add__

    def __mul__(self, factor: float) -> "QuadraticExpr":
        first, second, weight = self.products
        return QuadraticExpr(self.linear * factor, (first, second, weight * factor))

    def __sub__(self, other: "LinearExpr | QuadraticExpr") -> "QuadraticExpr":
        return self + other * -1


Total = LinearExpr | QuadraticExpr
"""An expression with a single value, such as an objective."""


def sum_of(parts: Iterable[Any]) -> Any:
    """The sum of one or more expressions."""
    return reduce(operator.add, parts)


@dataclass(frozen=True, eq=False)
class Constraint:
    """A family of linear constraints: `lower <= sums <= upper`, row by row."""

    sums: LinearExpr
    lower: Vector
    upper: Vector


@dataclass(frozen=True, eq=False)
class Variables:
    """A variable for each row of a table, identified by its `keys`. `labels` are their columns in the program."""

    rows: pd.DataFrame
    keys: list[str]
    labels: Vector
    name: str = ""
    scale: Vector | None = None
    """Where several rows share a variable, the multiple of it that each row stands for."""

    def _weights(self, weight: Amount) -> Vector:
        weights = _per_row(weight, len(self.rows))
        return weights if self.scale is None else weights * self.scale

    def total(self, weight: Amount = 1) -> LinearExpr:
        """The weighted sum of all the variables."""
        return self.times(weight).total()

    def sum_of_squares(self, weight: Amount) -> QuadraticExpr:
        return self.times(weight).dot(self.times())

    def times(self, weight: Amount = 1) -> LinearExpr:
        """Each variable times its weight, as an expression with one row for each."""
        count = len(self.rows)
        return LinearExpr(count, np.arange(count), self.labels, self._weights(weight))

    def per(self, rows: pd.DataFrame, weight: Amount = 1, **renamed: str) -> LinearExpr:
        """For each of `rows`, the weighted sum of the variables that agree with it on every shared key.

        `destination="site"` matches this table's `destination` with that one's `site`.
        """
        pairs = {own: renamed.get(own, own) for own in self.keys if renamed.get(own, own) in rows}
        term, row = matches(self.rows, list(pairs), rows, list(pairs.values()))
        return LinearExpr(len(rows), row, self.labels[term], self._weights(weight)[term])

    def where(self, chosen: Any) -> "Variables":
        chosen = np.asarray(chosen, dtype=bool)
        scale = None if self.scale is None else self.scale[chosen]
        return replace(self, rows=compact(self.rows, chosen), labels=self.labels[chosen], scale=scale)

    def reindexed(self, table: pd.DataFrame, keys: Sequence[str]) -> "Variables":
        """Each variable once for each row of `table` that shares its keys, with that row's columns and new keys."""
        assert self.scale is None
        rows = self.rows[self.keys].assign(_label=self.labels).merge(table)
        return Variables(rows.drop(columns="_label"), list(keys), rows["_label"].to_numpy())

    def delayed(self, key: str = "period", order: Any = None) -> "Variables":
        """Each variable under the next value of a key, so that closing stock becomes the next opening stock.

        `order` lists the key's values. A categorical key has its own order.
        """
        column = self.rows[key]
        order = column.cat.categories if order is None else pd.Index(order)
        following = order.get_indexer(column) + 1
        kept = self.where(has_next := following < len(order))
        moved = pd.Series(order, dtype=column.dtype).array.take(following[has_next])
        return replace(kept, rows=kept.rows.assign(**{key: moved}))

    def values(self, x: Vector) -> Vector:
        return x[self.labels] if self.scale is None else x[self.labels] * self.scale

    def table(self, x: Vector, column: str = "quantity", above: Amount = 0) -> pd.DataFrame:
        """The keys and values of the variables that exceed `above`."""
        values = self.values(x)
        return self.rows[self.keys].assign(**{column: tidy(values)})[values > above].reset_index(drop=True)


class ModelBuilder:
    """Collects a model's named variables and constraints, and hands their arrays to the matrix builder."""

    def __init__(self) -> None:
        self.variables: dict[str, Variables] = {}
        self._builder = ProgramBuilder()
        self._constraint_names: set[str] = set()
        self._elastic: list[ElasticConstraint] = []

    @property
    def size(self) -> int:
        return self._builder.size

    def add_variables(
        self,
        name: str,
        rows: pd.DataFrame,
        keys: Sequence[str],
        lower: Amount = 0,
        upper: Amount = np.inf,
        integer: Amount = False,
    ) -> Variables:
        """Add a variable for each row of a table, identified by its `keys`."""
        assert name not in self.variables
        labels = self._builder.add_variables(
            _per_row(lower, len(rows)), _per_row(upper, len(rows)), integer, name
        )
        self.variables[name] = Variables(rows.reset_index(drop=True), list(keys), labels, name)
        return self.variables[name]

    def upper_bound(self, sums: LinearExpr) -> Vector:
        """The largest value that each row can take within its variables' bounds."""
        lower, upper = (bound[sums.variable] for bound in self._builder.bounds())
        return np.bincount(sums.row, sums.weight * np.where(sums.weight > 0, upper, lower), sums.count)

    def add_constraints(
        self, name: str, constraint: Constraint, elastic: tuple[pd.DataFrame, str] | None = None
    ) -> None:
        """Add a family of constraints.

        An elastic family may be relaxed to explain why there is no plan. `elastic` gives the keys of its rows,
        and the sentence for the user, with `{}` for the amount by which it had to be relaxed.
        """
        assert name not in self._constraint_names
        if not (sums := constraint.sums).count:
            return
        self._constraint_names.add(name)
        rows = self._builder.add_constraints(constraint.lower, constraint.upper, name)
        self._builder.add_terms(rows[sums.row], sums.variable, sums.weight)
        if elastic:
            self._elastic.append(ElasticConstraint(name, elastic[0].reset_index(drop=True), elastic[1]))

    def add_at_most_zero(self, name: str, total: Total) -> None:
        """Add the single constraint `total <= 0`, which may be quadratic."""
        if isinstance(total, QuadraticExpr):
            self._builder.add_quadratic_constraint(*_terms(total))
        else:
            self.add_constraints(name, total <= 0)

    def compile(
        self,
        objectives: Mapping[str, Total],
        plan: Callable[[Vector], Plan],
        maximise: Collection[str] = (),
    ) -> Formulation:
        """Build the program, once. An objective that has several rows counts as their sum."""
        for name, objective in objectives.items():
            self._builder.add_to_objective(name, *_terms(objective))
        program = self._builder.build(maximise)
        # Free the terms: `plan` keeps this object alive, and they are as large as the program.
        self._builder = ProgramBuilder()
        return Formulation(program, plan, self._elastic, self.variables)


def _terms(total: Total) -> tuple[Vector, Vector, Products]:
    if isinstance(total, QuadraticExpr):
        return total.linear.variable, total.linear.weight, total.products
    return total.variable, total.weight, (total.variable[:0], total.variable[:0], total.weight[:0])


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
