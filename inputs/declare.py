"""Declarations of tables. One declaration gives a table's parsing, its pandera schema and its docs."""

import math
from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "period", "number", "whole"]

# A key column of these names may be left out, which means "the same for each".
SHARED_KEYS = ("product", "period", "mode")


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
    """A trapezoid, which a file may also give as one crisp number."""
    looked_up: bool = False
    """It only serves to fill other columns, and is not kept."""

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "whole")

    @property
    def additive(self) -> bool:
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
    their_names: tuple[str, ...] = ()
    """The user's own titles for its columns, by which its header is found too."""

    @property
    def matrix(self) -> bool:
        """It links two sites, its first two keys, so it may be laid out as a matrix."""
        return self.name.startswith(("inbound", "outbound", "arcs", "lanes")) and self.keys[0].kind == "text"

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.keys]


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
    """A capacity: a blank cell is unlimited."""
    return Column(name, meaning, unit, optional=optional, default=math.inf, default_text="unlimited")


def choice(name: str, meaning: str, choices: tuple[str, ...], default: str | None = None) -> Column:
    return Column(name, meaning, kind="text", optional=default is not None, default=default, choices=choices)
