"""Declarations of tables. One declaration gives a table's parsing, its pandera schema and its docs."""

import math
from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["text", "period", "date", "number", "whole"]

# A key column of these names may be left out, which means "the same for each".
SHARED_KEYS = ("product", "period", "mode")
MAX_ROWS = 5_000_000


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str
    unit: str = ""
    kind: Kind = "number"
    optional: bool = False
    """The column may be left out."""
    default: float | str | None = None
    """What a blank cell stands for. With None a blank is an error; NaN leaves it for the model to fill."""
    default_text: str = ""
    """The default in words, for the docs, where the value does not speak for itself."""
    minimum: float = 0
    maximum: float = math.inf
    positive: bool = False
    choices: tuple[str, ...] = ()
    advice: str = ""
    """Added to the message about a value out of range."""
    fuzzy: bool = False
    """The value is a trapezoidal fuzzy number in four columns. A file may also give it as one ordinary number."""
    looked_up: bool = False
    """The column is only used to look up the values of others, as `place` is for latitude and longitude.

    It is not kept.
    """
    added_later: bool = False
    """An earlier release ignored titles that resemble this column's, so such a title gets a note and not an error."""

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "whole")

    @property
    def yes_or_no(self) -> bool:
        return self.kind == "whole" and (self.minimum, self.maximum) == (0, 1)

    @property
    def additive(self) -> bool:
        """True for an amount that can be summed over rows, unlike a rate or a position."""
        return self.unit in ("units", "size", "money", "CO2")

    @property
    def described(self) -> str:
        choices = ", ".join(f"`{choice}`" for choice in self.choices if choice)
        return self.meaning + f": {choices}" * bool(choices) + " (a trapezoid)" * self.fuzzy

    @property
    def default_in_words(self) -> str:
        if self.default_text or self.default is None:
            return self.default_text
        return self.default if isinstance(self.default, str) else f"{self.default:g}"

    @property
    def stored_names(self) -> list[str]:
        return [f"{self.name}_{n}" for n in range(1, 5)] if self.fuzzy else [self.name]


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...]
    optional: bool = False
    added_later: bool = False
    """An earlier release ignored files whose names resemble this table's, so such a file gets a note and not an error."""
    rows_add_up: bool = False
    """Several rows may have the same keys."""
    user_titles: tuple[str, ...] = ()
    """The user's own titles for the columns, from `read.columns`. They help to find the header row."""
    max_rows: int = MAX_ROWS
    lines: bool = False
    """It is a long list of lines with no key, such as an order history. `inputs/lines` reads such a table."""
    stands_in_for: str = ""
    """A required table that may be left out if this one is given."""

    @property
    def whole_name(self) -> str:
        return whole_name(self.name)

    @property
    def matrix(self) -> bool:
        """True if the first two keys are an origin and a destination, so that a file may lay the table out as a
        matrix.
        """
        return self.name.startswith(("inbound", "outbound", "arcs", "lanes")) and self.keys[0].kind == "text"

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.keys]


def part_name(table: str, file: str) -> str:
    """The name under which one file is read, where a table is in several."""
    return f"{table} ({file})"


def whole_name(name: str) -> str:
    """The table's name, given its own or that of one of its parts."""
    return name.partition(" (")[0]


def key(name: str, meaning: str) -> Column:
    shared = name in SHARED_KEYS
    return Column(
        name,
        meaning,
        kind="period" if name == "period" else "text",
        optional=shared,
        default_text="the same for each" * shared,
    )


def optional(name: str, meaning: str, unit: str = "", default: float = 0) -> Column:
    return Column(name, meaning, unit, optional=True, default=default)


def limit(name: str, meaning: str, unit: str, *, optional: bool = False) -> Column:
    """A column for a capacity or another upper bound, in which a blank cell means unlimited."""
    return Column(name, meaning, unit, optional=optional, default=math.inf, default_text="unlimited")


def choice(name: str, meaning: str, choices: tuple[str, ...], default: str | None = None) -> Column:
    return Column(name, meaning, kind="text", optional=default is not None, default=default, choices=choices)


def optional_text(name: str, meaning: str, if_blank: str) -> Column:
    return Column(name, meaning, kind="text", optional=True, default="", default_text=if_blank)


def no_default(name: str, meaning: str, unit: str, if_blank: str, **rules: Any) -> Column:
    """A number that may be left out, and is then unknown."""
    return Column(name, meaning, unit, optional=True, default=math.nan, default_text=if_blank, **rules)
