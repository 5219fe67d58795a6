"""An instance's parsed tables with their errors and notes, and the checks that involve several tables."""

import datetime
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .declare import MAX_ROWS, SHARED_KEYS, Table, whole_name
from .errors import Fault, InputError, hint
from .lines.proposal import Proposal
from .values.header_units import Measure

ONLY = "all"
"""The name of the one product or mode of an instance that names none. Its one period is 1."""
ROWS_LISTED = 25
# A cell of a matrix or wide table has the index row * MATRIX_WIDTH + column. Where half a matrix holds both ways, the
# reverse arc adds MATRIX_WIDTH / 2.
MATRIX_WIDTH = 100_000
# Where a table is in several files, the index of a row from the nth file has n * PART_STRIDE added to it.
PART_STRIDE = 10**14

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
        self.parts: dict[str, list[str]] = {}
        """For a table in several files, the name under which each of them is read."""
        self.files: dict[str, list[tuple[int, str]]] = {}
        """For a folder of parquet files that is read as one sheet: each file, with the number of rows before it."""
        self.copied: dict[tuple[str, str], tuple[str, pd.Series]] = {}
        """For a column that came from an extra matrix: that matrix, and the index in it of each row's cell."""
        self.blank: dict[str, pd.DataFrame] = {}
        """For each column with a default, the rows in which it was blank or left out."""
        self.ignored: list[tuple[str, str]] = []
        """Each table and title that matches no declared column."""
        self.measures: dict[str, Measure] = {}
        """The unit of amounts, periods, money and so on, where a column's title states one."""
        self.proposed: dict[str, dict[str, str]] = {}
        """For a table of lines, the title that each column probably has, where it is not ours."""
        self.guessed_names: dict[str, Any] = {}
        """The `tables` and `columns` of the `read` settings that the advice suggests."""
        self.proposal: Proposal | None = None
        """The settings under which an order history would be read, if it is not as they are."""
        self.derived_from: dict[str, str] = {}
        """For a table with derived rows, which have a negative index, the file that they come from."""
        self.unread_dates: list[Fault] = []
        """The dates of lines that could not be read. They are errors only if the study needs those dates."""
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
        self.faults.append(self.located(table, message, row, column))

    def warn(self, table: str, message: str, column: str | None = None) -> None:
        self.notes.append(self.located(table, message, None, column))

    def propose(self, proposal: Proposal) -> None:
        self.proposal = proposal
        self.advice.append(proposal.advice)

    def propose_columns(self, table: str) -> None:
        if columns := self.proposed.get(table):
            self.propose(Proposal(table, [], columns))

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
        head = rows.head(listed)
        items = head.itertuples() if isinstance(head, pd.DataFrame) else head
        found = [
            self.located(table, say(item), int(row), column)
            for row, item in zip(head.index, items, strict=True)
        ]
        if len(rows) > listed:
            places = [self.located(table, "", int(row), column) for row in rows.index[[listed, -1]]]
            file = places[0].file if places[0].file == places[1].file else self.labels.get(table)
            title = places[0].column if table not in self.across and file == places[0].file else None
            found.append(Fault(f"and {len(rows) - listed:,} more rows like that.", file, None, title))
        return found

    def located(self, table: str, message: str, index: int | None, column: str | None) -> Fault:
        """The message with the file, the row and the column's title as the user sees them.

        `column` is a declared column, or several with commas between them. One that the file lacks is not named.
        """
        if index is None:
            unpivoted = table in self.matrices or column in self.across.get(table, ((), ()))[1]
            title = None if unpivoted else self.titles.get((table, column or ""), column)
            return Fault(message, self.labels.get(table, self.source), None, title)
        if index < 0:
            return Fault(message, self.derived_from.get(table, self.source))
        if (copied := self.copied.get((table, column or ""))) and index in copied[1].index:
            return self.located(copied[0], message, int(copied[1][index]), column)
        if table in self.parts:
            part, index = divmod(index, PART_STRIDE)
            table = self.parts[table][part]
        label, stated = self.labels.get(table, self.source), self.stated.get(table)
        names = [name for name in (column or "").split(", ") if name and (stated is None or name in stated)]
        title = ", ".join(self.titles.get((table, name), name) for name in names)
        if not names:
            title, advice = self._in_place_of(table, column or "")
            message += advice
        if table in self.across:
            titles, filled = self.across[table]
            index, at = divmod(index, MATRIX_WIDTH)
            if table in self.matrices or set(names) & set(filled):
                title = titles[at % (MATRIX_WIDTH // 2)]
        for before, file in reversed(self.files.get(table, ())):
            if index > before:
                return Fault(message, file, index - before, title or None)
        return Fault(message, label, index, title or None)

    def row_name(self, table: str, index: int) -> str:
        """A row as another row's message can name it, with its file if the table is in several."""
        place = self.located(table, "", int(index), None)
        return f"row {place.row}" + f" of {place.file}" * (table in self.parts or table in self.files)

    def _in_place_of(self, table: str, column: str) -> tuple[str, str]:
        """For a column that the file lacks: the title to name instead, if any, and a sentence on where it would go."""
        declared = self.declared.get(whole_name(table))
        for value in declared.values if declared else ():
            if column in value.stored_names and value.name in self.stated[table]:
                return self.titles.get((table, value.name), value.name), ""  # a trapezoid given as one number
            if column == value.name and table in self.matrices:
                return (
                    "",
                    f" Beside a matrix, {column} goes in a matrix of its own, named {whole_name(table)}_{column}.",
                )
            if column == value.name:
                return "", f" The table has no column '{column}' yet."
        return "", ""

    def reject_repeats(self, table: str, keys: pd.DataFrame) -> None:
        """Record an error for each row whose keys are those of an earlier row."""
        keys = keys.dropna()
        if not (again := keys.duplicated().to_numpy()).any():
            return
        indexes = pd.Series(keys.index)
        first = indexes.groupby([keys[name].to_numpy() for name in keys]).transform("first")
        shown = [name for name in keys if name in self.stated[table]]

        summed = next((t.name for t in self.declared.values() if t.stands_in_for == whole_name(table)), None)
        remedy = (
            f"Keep one of them, or if the rows are order lines, name the table {summed} to have them summed."
            if summed
            else "Keep one of them."
        )

        def say(row: Any) -> str:
            here, there = (self.located(table, "", int(index), None) for index in (row.Index, row.first_))
            name = ", ".join(filter(None, (name_text(getattr(row, key)) for key in shown)))
            if here.file == there.file:
                return f"'{name}' is in both row {there.row} and row {here.row}. {remedy}"
            return f"'{name}' is also in {there.file}, row {there.row}. {remedy}"

        self.reject_rows(table, ", ".join(shown), keys.assign(first_=first.to_numpy())[again], say)

    def join_rejected(self, table: str) -> None:
        """Carry the record of rejected cells over from the table's parts, once those have been joined."""
        for (name, column), rows in list(self._rejected.items()):
            if name in self.parts[table]:
                offset = self.parts[table].index(name) * PART_STRIDE
                self._rejected.setdefault((table, column), set()).update(row + offset for row in rows)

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
            known = self[home][column].unique()
            unmatched = self[table][~self[table][column].isin(known)].drop_duplicates(column)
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
