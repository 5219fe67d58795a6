"""The settings under `read`."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ReadSettings(BaseModel):
    """Settings that settle what a file leaves ambiguous, and that map its names to ours."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    encoding: str | None = Field(default=None, description="The code page of CSV files that are not Unicode")
    decimal: Literal["point", "comma"] | None = Field(
        default=None, description="The decimal mark of numbers in text"
    )
    dates: Literal["day_first", "month_first", "year_first"] | None = Field(
        default=None, description="How to read a date such as 01/02/25"
    )
    tables: dict[str, str | list[str]] = Field(
        default={},
        description="Your name for each of our tables, such as `{demand: Orders *}`. A pattern or a list may name several files",
    )
    columns: dict[str, dict[str, str]] = Field(
        default={}, description="Your names for our columns, such as `{demand: {customer: Ship-to}}`"
    )
    queries: dict[str, str] = Field(default={}, description="For a database: the SQL that gives a table")
    totals: Literal["keep", "drop"] | None = Field(
        default=None,
        description="What to do with rows that may be totals. By default, those that are labelled as totals and add up are dropped",
    )
    zeros: Literal["free", "no_lane"] | None = Field(
        default=None, description="What 0 means in a matrix: `free` or `no_lane`"
    )
    units: Literal["convert", "ignore"] = Field(
        default="convert", description="Whether units in headers and currency signs count"
    )

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    def for_our_own_tables(self) -> "ReadSettings":
        """These settings without the user's names for tables and columns, which apply to the data but not to a
        plan.
        """
        return self.model_copy(update={"tables": {}, "columns": {}, "queries": {}})
