"""An instance's parsed tables with their errors and notes, and the checks that involve several tables."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .declare import SHARED_KEYS, Table
from .errors import Fault, InputError, hint
from .values.header_units import Measure

ONLY = "all"
"""The name of the one product or mode of an instance that names none. Its one period is 1."""
MAX_ROWS = 5_000_000
ROWS_LISTED = 25
# A cell of a matrix or wide table has the index row * MATRIX_WIDTH + column. Where half a matrix holds both ways, the
# reverse arc adds MATRIX_WIDTH / 2.
MATRIX_WIDTH = 100_000

Instance = dict[str, pd.DataFrame]
"""Valid tables with every column present, sorted by their keys. A table left out has no rows."""


def name_text(key: object) -> str:
    return key.date().isoformat() if isinstance(key, datetime.datetime) else str(key)


class Tables:
    """Frames by table name. A frame's index holds the row numbers of its file."""

    def __init__(self, declared: Sequence[Table], source: str) -> None:
        self.declared = {table.name: table for table in declared}
        self.source = source
        self.frames: dict[str, pd.DataFrame] = {}
        self.labels: dict[str, str] = {}
        self.across: dict[str, tuple[list[str], tuple[str, ...]]] = {}
        """For a matrix or wide table: the titles along its top, and the declared columns that those titles and
        cells fill.
        """
        self.matrices: set[str] = set()
        self.titles: dict[tuple[str, str], str] = {}
        """The user's own title for a table's column."""
        self.stated: dict[str, list[str]] = {}
        """The columns that each file has."""
        self.measures: dict[str, Measure] = {}
        """The unit of amounts, periods, money and so on, where a column's title states one."""
        self.unreadable: set[str] = set()
        self.faults: list[Fault] = []
        self.notes: list[Fault] = []
        self.advice: list[Fault] = []
        """Suggestions that are printed after the errors, if there are any errors."""
        self.steps: dict[str, list[str]] = {}
        self.understood: list[dict[str, Any]] = []
        self._rejected: dict[tuple[str, str], set[int]] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.frames[name]

    def given(self, name: str) -> bool:
        return name in self.labels

    def usable(self, *names: str) -> bool:
        """True if all these tables could be read.

        Checks skip the others, as they would only repeat the same error.
        """
        return self.unreadable.isdisjoint(names)

    def fault(self, table: str, message: str, column: str | None = None, row: int | None = None) -> None:
        self.faults.append(
            Fault(message, self.labels.get(table, self.source), *self._cell(table, row, column))
        )

    def warn(self, table: str, message: str, column: str | None = None) -> None:
        self.notes.append(
            Fault(message, self.labels.get(table, self.source), *self._cell(table, None, column))
        )

    def tell(self, table: str, what: str) -> None:
        """Record something that was done to a table and needs no warning. `check` and the report list it."""
        self.steps.setdefault(table, []).append(f"{what[0].upper()}{what[1:]}.")

    def reject(self, table: str, column: str, messages: pd.Series) -> None:
        """Record a fault for each row in the index of `messages`."""
        self.reject_rows(table, column, messages, str)

    def reject_rows(
        self, table: str, column: str, rows: pd.DataFrame | pd.Series, say: Callable[..., str]
    ) -> None:
        """Record an error for each of the rows, worded by `say`.

        A cell gets only its first error, as later checks would just report the blank that the bad value left.
        """
        if len(rows):
            rejected = self._rejected.setdefault((table, column), set())
            self.faults += self._per_row(table, column, rows[~rows.index.isin(rejected)], say)
            rejected.update(rows.index)

    def warn_rows(self, table: str, column: str, rows: pd.DataFrame, say: Callable[..., str]) -> None:
        if len(rows):
            self.notes += self._per_row(table, column, rows, say, listed=3)

    def _per_row(
        self,
        table: str,
        column: str,
        rows: pd.DataFrame | pd.Series,
        say: Callable[..., str],
        listed: int = ROWS_LISTED,
    ) -> list[Fault]:
        rows = rows[~rows.index.duplicated()].sort_index()
        label, head = self.labels.get(table, self.source), rows.head(listed)
        items = head.itertuples() if isinstance(head, pd.DataFrame) else head
        found = [
            Fault(say(item), label, *self._cell(table, int(row), column))
            for row, item in zip(head.index, items, strict=True)
        ]
        if len(rows) > listed:
            found.append(Fault(f"and {len(rows) - listed:,} more rows like that.", label, None, column))
        return found

    def _cell(self, table: str, index: int | None, column: str | None) -> tuple[int | None, str | None]:
        """The row and the column's title as the user sees them, for an index and a declared column."""
        if index is not None and table in self.across:
            titles, filled = self.across[table]
            index, at = divmod(index, MATRIX_WIDTH)
            if column in filled or table in self.matrices:
                return index, titles[at % (MATRIX_WIDTH // 2)]
        return index, self.titles.get((table, column or ""), column)

    def rows_of(self, table: str) -> Callable[[pd.Series], pd.Series]:
        """The function that turns the table's index into the row numbers of its file."""
        return lambda index: index // MATRIX_WIDTH if table in self.across else index

    def require_rows(self, *names: str) -> None:
        for name in names:
            if self.usable(name) and self[name].empty:
                self.fault(name, f"the table '{name}' has no rows.")

    def require_known(self, table: str, column: str, *homes: tuple[str, str]) -> None:
        """Require every name in a column to appear in one of the `homes`, each of which is a table and a column."""
        if not self.usable(table, *(home for home, _ in homes)) or column not in self[table]:
            return
        if any(name not in self[home] for home, name in homes):
            return
        known = sorted({name for home, key in homes for name in self[home][key].unique()})
        where = " or ".join(home for home, _ in homes)
        unmatched = self[table][~self[table][column].isin(known)]

        def say(row: object) -> str:
            name = name_text(getattr(row, column))
            return f"unknown {column} '{name}': it is not in {where}.{hint(name, map(name_text, known))}"

        self.reject_rows(table, column, unmatched, say)

    def warn_unmatched(self, table: str, column: str, home: str, effect: str = "so it has no demand") -> None:
        """Warn of each name that has no row in the table `home`. That is allowed, but it may be a typing error."""
        if self.usable(table, home) and column in self[table] and column in self[home]:
            unmatched = self[table][~self[table][column].isin(self[home][column])].drop_duplicates(column)
            self.warn_rows(
                table, column, unmatched, lambda row: f"'{getattr(row, column)}' is not in {home}, {effect}."
            )

    def domain(self, key: str, *preferred: str) -> list:
        """All values of a shared key: those of the first preferred table that has it, or else of any."""
        for names in (*([name] for name in preferred), self.frames):
            values = {v for name in names if key in self[name] for v in self[name][key].unique()}
            if values:
                return sorted(values)
        return [1 if key == "period" else ONLY]

    def expand(self, domains: Mapping[str, Sequence]) -> None:
        """Repeat each row for every value of the shared keys that its table left out."""
        left_out = {
            name: [k for k in self.declared[name].key_names if k in SHARED_KEYS and k not in frame]
            for name, frame in self.frames.items()
        }
        for name, keys in left_out.items():
            if (rows := len(self[name]) * math.prod(len(domains[key]) for key in keys)) > MAX_ROWS and keys:
                self.fault(
                    name,
                    f"with a row for each {' and '.join(keys)}, it would have {rows:,} rows. The most is {MAX_ROWS:,}.",
                )
                self.raise_faults()
        for name, frame in self.frames.items():
            for key in left_out[name]:
                values = pd.Series(domains[key])
                rows, each = np.divmod(np.arange(len(frame) * len(values)), len(values))
                frame = frame.iloc[rows].assign(**{key: values.array.take(each)})
            self.frames[name] = frame

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(
                *sorted(self.faults, key=lambda fault: (fault.file or "", fault.row or 1e99)), *self.advice
            )

    def instance(self) -> Instance:
        """The finished tables. Sorting them makes the order of a file's rows irrelevant."""
        self.raise_faults()
        finished = {}
        for name, table in self.declared.items():
            frame = self[name][
                [
                    stored
                    for column in table.columns
                    for stored in column.stored_names
                    if stored in self[name] and not column.looked_up
                ]
            ]
            finished[name] = frame.sort_values([k for k in table.key_names if k in frame], ignore_index=True)
        return finished
