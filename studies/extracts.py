"""What to take from a database: an entry of `extract` in `params.yaml`."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict

from ..inputs.errors import Fault, InputError
from ..inputs.params import Origin
from ..inputs.sources.database import PASSWORD, is_address, without_password
from .generated import model_named
from .settings import validated
from .workspace import Workspace


class Extract(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    model: str
    data: str
    tables: dict[str, str | list[str]] = {}
    queries: dict[str, str] = {}


def refuse_password(address: str, origin: Origin) -> None:
    """Refuse a URL that holds a password, because settings are committed to git and recorded with each run."""
    if without_password(address)[1] is not None:
        raise InputError(origin.fault(("data",), f"take the password out of this URL, and set {PASSWORD}."))


def extract_of(workspace: Workspace, name: str) -> Extract:
    given, origin = workspace.entry("extract", name)
    refuse_password(str(given.get("data")), origin)
    faults: list[Fault] = []
    if (extract := validated(Extract, given, origin, faults)) is None:
        raise InputError(*faults)
    if not is_address(extract.data):
        raise InputError(
            origin.fault(("data",), "expected a database's URL, such as sqlite:///erp.db, or env:NAME.")
        )
    model_named(extract.model)
    return extract


def extract_entries_for(workspace: Workspace, read: set[Path]) -> list[str]:
    """The names of the `extract` entries that write to any of these folders."""
    if not workspace.exists or all(path.parent != workspace.extracted("_").parent.resolve() for path in read):
        return []
    return [name for name in workspace.entries("extract") if workspace.extracted(name).resolve() in read]
