"""A scenario's changes to the data: columns scaled or set for chosen rows, and sites opened or closed."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ..inputs.errors import InputError, unknown
from ..inputs.tables import Instance, name_text
from ..inputs.values.periods import canonical_periods
from ..models.model import Model

Sites = list[str] | dict[str, list[str]]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _word_for(value: Any) -> Any:
    """YAML reads `true` and `false` as Booleans, and the tables hold them as words."""
    return str(value).lower() if isinstance(value, bool) else value


class Change(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    table: str
    column: str
    where: dict[str, Any] = {}
    scale: float | None = Field(default=None, allow_inf_nan=False)
    set: Annotated[float | str | None, BeforeValidator(_word_for)] = None

    @field_validator("scale", mode="before")
    @classmethod
    def _from_percentage(cls, scale: Any) -> Any:
        if not (isinstance(scale, str) and "%" in scale):
            return scale
        if not (signed := re.fullmatch(r"([+-]\d+\.?\d*|0) ?%", scale.strip())):
            raise ValueError(f"'{scale}' needs its sign, as in +10% or -10%")
        return 1 + float(signed[1]) / 100

    @property
    def target(self) -> str:
        return f"{self.table}.{self.column}"

    @property
    def names(self) -> list[str]:
        """The names by which it chooses rows."""
        return [str(name) for wanted in self.where.values() for name in _listed(wanted)]

    @model_validator(mode="after")
    def _one_action(self) -> "Change":
        if (self.scale is None) == (self.set is None):
            raise ValueError("give either scale or set")
        return self


class WhatIf(BaseModel):
    """The keys of a scenario that are not settings."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    changes: list[Change] = []
    open: Sites = []
    close: Sites = []

    def __bool__(self) -> bool:
        return bool(self.changes or self.open or self.close)


def changed(instance: Instance, model: Model, what_if: WhatIf) -> Instance:
    """A copy of the tables with the changes made. It still has to be validated."""
    tables = {name: table.copy() for name, table in instance.items()}
    for change in what_if.changes:
        _apply(tables, model, change)
    sites, switched = model.sites(instance), {}
    for state, chosen in (("open", what_if.open), ("closed", what_if.close)):
        for role, names in chosen.items() if isinstance(chosen, Mapping) else [(None, chosen)]:
            if role is not None and role not in sites:
                raise InputError(unknown("kind of site", role, sites))
            known = {site for kind in sites if role in (None, kind) for site in sites[kind]}
            for name in _with_members(instance, names, known):
                roles = [kind for kind in sites if name in sites[kind] and role in (None, kind)]
                if not roles:
                    raise InputError(unknown("site", name, sorted(known)))
                if len(roles) > 1:
                    raise InputError(
                        f"'{name}' is both a {' and a '.join(roles)}. Say which, as in {{{roles[0]}: [{name}]}}."
                    )
                if switched.setdefault((roles[0], name), state) != state:
                    raise InputError(f"'{name}' is in both open and close.")
                model.switch(tables, roles[0], name, state)
    return tables


def _with_members(tables: Instance, names: Iterable[str], known: set[str]) -> list[str]:
    """The names, with each group replaced by those of its members that are known here."""
    groups, listed = tables.get("groups"), []
    for name in names:
        members = [] if groups is None or name in known else groups.loc[groups["group"] == name, "member"]
        listed += [member for member in members if member in known] or [name]
    return listed


def chosen_cells(tables: Instance, model: Model, change: Change) -> tuple[pd.Series, list[str]]:
    """Which rows a change applies to, and the stored columns that it alters."""
    declared = {table.name: table for table in model.tables}
    if change.table not in declared:
        raise InputError(unknown("table", change.table, declared))
    if derived := declared[change.table].stands_in_for:
        raise InputError(
            f"a scenario cannot change what has happened. Change {derived}, which is derived from {change.table}."
        )
    rows = tables[change.table]
    # A key may be a number, as the start of a tariff's band is.
    values = [*declared[change.table].values, *(key for key in declared[change.table].keys if key.numeric)]
    columns = {name: [name] for column in values for name in column.stored_names}
    columns |= {column.name: column.stored_names for column in values}
    if change.column not in columns:
        raise InputError(unknown(f"column of {change.table}", change.column, columns))

    if rows.empty:
        elsewhere = [
            f"{name}.{change.column}"
            for name, table in declared.items()
            if len(tables[name]) and change.column in (column.name for column in table.values)
        ]
        advice = f" Did you mean {' or '.join(elsewhere)}?" if elsewhere else " Give it some first."
        raise InputError(f"the table {change.table} has no rows to change.{advice}")

    chosen = pd.Series(True, index=rows.index)
    for key, wanted in change.where.items():
        if key not in rows:
            raise InputError(unknown(f"column of {change.table}", key, rows.columns))
        chosen &= _matching(tables, change.table, key, _listed(wanted))
    if not chosen.any():
        raise InputError(f"no row of {change.table} is chosen by this change.")
    if columns[change.column][0] not in rows:
        raise InputError(
            f"{change.target} is only used to look up a position. Change latitude and longitude."
        )
    return chosen, columns[change.column]


def _matching(tables: Instance, table: str, key: str, wanted: list[Any]) -> pd.Series:
    """The rows that have one of the wanted values in a column. A value that no row has is an error."""

    def text(value: Any) -> str:
        return f"{value:.15g}" if isinstance(value, float) else name_text(_word_for(value))

    names, have = pd.Series(map(text, wanted), dtype="str"), tables[table][key].astype(object).map(text)
    names = canonical_periods(names, None)[0].fillna(names) if key == "period" else names
    names = pd.Series(_with_members(tables, names, set(have)), dtype="str")
    for missing in names[~names.isin(have)]:
        raise InputError(unknown(f"{key} in {table}", missing, sorted(set(have))))
    return have.isin(names)


def _apply(tables: Instance, model: Model, change: Change) -> None:
    chosen, columns = chosen_cells(tables, model, change)
    rows = tables[change.table]
    for column in columns:
        if change.scale is None:
            # The column stays numeric where it can, so that a later change may scale it.
            rows[column] = rows[column].astype(object).mask(chosen, change.set).infer_objects()
        elif not pd.api.types.is_numeric_dtype(rows[column]):
            raise InputError(f"{change.table}.{column} holds text, so it can be set but not scaled.")
        else:  # no limit, scaled by 0, is 0
            rows.loc[chosen, column] = rows.loc[chosen, column] * change.scale if change.scale else 0.0
