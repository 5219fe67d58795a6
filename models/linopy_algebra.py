"""Algebra over tables, on top of linopy: a variable for each row, and sums by matching keys.

`flow.per(demand)` is, for each row of `demand`, the sum of the flows that share its keys. The same
call looks a variable up: `is_open.per(lanes)` is each lane's own warehouse variable.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..solvers.from_linopy import compile_program
from ..solvers.program import Vector
from .algebra import Amount, ElasticConstraint, Formulation, Plan, tidy

ROW = "row"


class Algebra:
    def __init__(self) -> None:
        import linopy  # late: `check` and `evaluate` need not wait for it

        self.linopy: Any = linopy
        self.model: Any = linopy.Model()
        self._elastic: list[ElasticConstraint] = []
        self._quadratic_rows: list[Any] = []
        self._decisions: dict[str, Decision] = {}
        # linopy drops a row with no variable in it, even `0 >= 5`. An empty sum holds this one.
        self.zero = int(self.model.add_variables(0, 0, name="zero").labels)

    def add_variables(
        self,
        name: str,
        rows: pd.DataFrame,
        keys: Sequence[str],
        lower: Amount = 0,
        upper: Amount = np.inf,
        integer: bool = False,
    ) -> "Decision":
        """A variable for each row of a table, identified by its `keys`."""
        labels = np.empty(0, dtype=int)
        if len(rows):
            bounds = (each(np.broadcast_to(bound, len(rows))) for bound in (lower, upper))
            labels = self.model.add_variables(*bounds, name=name, integer=integer).labels.values
        self._decisions[name] = Decision(self, name, rows.reset_index(drop=True), list(keys), labels)
        return self._decisions[name]

    def add_constraints(
        self, name: str, constraint: Any, elastic: tuple[pd.DataFrame, str] | None = None
    ) -> None:
        """Add a family of constraints. `unless` gives its rows' keys, and the words for falling short."""
        if constraint.size:
            self.model.add_constraints(constraint, name=name)
            if elastic:
                self._elastic.append(ElasticConstraint(name, elastic[0].reset_index(drop=True), elastic[1]))

    def add_at_most_zero(self, name: str, expression: Any) -> None:
        """One constraint, which unlike linopy's own may be quadratic."""
        if "_factor" in expression.data.dims:
            self._quadratic_rows.append(expression)
        else:
            self.model.add_constraints(expression <= 0, name=name)

    def compile(
        self, objectives: Mapping[str, Any], plan: Callable[[Vector], Plan], maximise: Collection[str] = ()
    ) -> Formulation:
        program = compile_program(self.model, objectives, maximise, self._quadratic_rows)
        # No variable is masked, so a label is a position, which `Decision.values` relies on.
        assert program.size == self.model.nvars
        return Formulation(program, plan, self._elastic, self._decisions)

    def expression(self, labels: Vector, coefficients: Vector) -> Any:
        """A linopy expression from arrays whose last axis holds the terms."""
        import xarray

        dims = (ROW, "_term")[-labels.ndim :]
        coords = {ROW: pd.RangeIndex(len(labels))} if labels.ndim == 2 else {}
        data = xarray.Dataset({"vars": (dims, labels), "coeffs": (dims, coefficients.astype(float))}, coords)
        return self.linopy.LinearExpression(data, self.model)


@dataclass(frozen=True, eq=False)
class Decision:
    algebra: Algebra
    name: str
    rows: pd.DataFrame
    keys: list[str]
    labels: Vector

    def times(self, weight: Amount = 1) -> Any:
        """Each variable, weighted, as an expression with the table's rows."""
        return self.algebra.expression(self.labels[:, None], self._spread(weight)[:, None])

    def total(self, weight: Amount = 1) -> Any:
        return self.algebra.expression(
            np.append(self.labels, self.algebra.zero), np.append(self._spread(weight), 0)
        )

    def per(self, rows: pd.DataFrame, weight: Amount = 1, **renamed: str) -> Any:
        """For each of `rows`, the weighted sum of the variables that agree with it on every shared key.

        `destination="site"` matches this table's `destination` with that one's `site`.
        """
        pairs = {key: renamed.get(key, key) for key in self.keys}
        pairs = {own: other for own, other in pairs.items() if other in rows and other}
        mine = (
            self.rows[list(pairs)]
            .set_axis(list(pairs.values()), axis=1)
            .assign(_term=np.arange(len(self.rows)))
        )
        theirs = rows[list(pairs.values())].reset_index(drop=True).assign(_row=np.arange(len(rows)))
        joined = theirs.merge(mine, on=list(pairs.values())) if pairs else theirs.merge(mine, how="cross")
        row, term = joined["_row"].to_numpy(), joined["_term"].to_numpy()
        slot = joined.groupby("_row").cumcount().to_numpy()

        labels = np.full((len(rows), slot.max(initial=0) + 1), -1)
        coefficients = np.zeros(labels.shape)
        labels[:, 0], coefficients[:, 0] = self.algebra.zero, 1
        labels[row, slot], coefficients[row, slot] = self.labels[term], self._spread(weight)[term]
        return self.algebra.expression(labels, coefficients)

    def where(self, chosen: Any) -> "Decision":
        chosen = np.asarray(chosen, dtype=bool)
        return Decision(
            self.algebra, self.name, self.rows[chosen].reset_index(drop=True), self.keys, self.labels[chosen]
        )

    def shifted(self, key: str, following: Mapping[Any, Any]) -> "Decision":
        """The same variables filed under the next value of a key: closing stock as the next opening stock."""
        kept = self.where(self.rows[key].isin(following))
        moved = pd.Series([following[value] for value in kept.rows[key]], dtype=self.rows[key].dtype)
        return replace(kept, rows=kept.rows.assign(**{key: moved}))

    def squares(self, weight: Amount) -> Any:
        """The weighted sum of the variables' squares."""
        positive = self._spread(weight) > 0
        some = self.where(positive)
        return (
            (some.times(self._spread(weight)[positive]) * some.times()).sum()
            if positive.any()
            else self.total(0)
        )

    def values(self, x: Vector) -> Vector:
        return x[self.labels]

    def table(self, x: Vector, column: str = "quantity", above: Amount = 0) -> pd.DataFrame:
        """The keys and values of the variables that exceed `above`."""
        values = self.values(x)
        return self.rows[self.keys].assign(**{column: tidy(values)})[values > above].reset_index(drop=True)

    def _spread(self, weight: Amount) -> Vector:
        return np.broadcast_to(np.asarray(weight, dtype=float), len(self.rows))


def plus(*expressions: Any) -> Any:
    """The sum of scalar expressions. linopy adds a linear one to a quadratic one, but not the reverse."""
    first, *rest = sorted(expressions, key=lambda expression: "_factor" not in expression.data.dims)
    return sum(rest, first)


def each(values: Amount) -> pd.Series:
    """A constant for each row of a constraint."""
    return pd.Series(np.asarray(values, dtype=float), index=pd.RangeIndex(len(values), name=ROW))
