"""The `read` settings under which a file would be read as an order history."""

import json
from dataclasses import dataclass

from ..errors import Fault
from ..settings import ReadSettings


@dataclass(frozen=True)
class Proposal:
    table: str
    files: list[str]
    """Empty if the table is found already, and only its columns need naming."""
    columns: dict[str, str]

    def applied_to(self, settings: ReadSettings) -> ReadSettings:
        columns = {self.table: settings.columns.get(self.table, {}) | self.columns}
        update = {"tables": settings.tables | self._tables, "columns": settings.columns | columns}
        return settings.model_copy(update=update)

    @property
    def _tables(self) -> dict[str, str | list[str]]:
        return {self.table: self.files if self.files[1:] else self.files[0]} if self.files else {}

    @property
    def advice(self) -> Fault:
        found = (
            f"'{self.files[0]}' looks like an order history. To derive the demand from it"
            if self.files
            else ""
        )
        lines = [f"{found or 'If these are your names for ours'}, add this to the study:", "read:"]
        lines += [f"  tables: {{{name}: {_quoted(files)}}}" for name, files in self._tables.items()]
        if self.columns:
            lines += ["  columns:", f"    {self.table}:"]
            lines += [f"      {ours}: {_quoted(theirs)}" for ours, theirs in self.columns.items()]
        return Fault("\n".join(lines))


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
