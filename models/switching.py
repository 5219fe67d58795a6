"""What it means, in each kind of model, for a scenario to open or close a site."""

from ..inputs.errors import InputError
from ..inputs.tables import Instance


def listed_sites(instance: Instance) -> dict[str, set[str]]:
    return {role: set(instance[f"{role}s"][role]) for role in ("plant", "warehouse")}


def set_status(tables: Instance, role: str, name: str, state: str) -> None:
    """For models that decide which sites open."""
    sites = tables[f"{role}s"]
    sites.loc[sites[role] == name, "status"] = state


def refuse_opening(name: str, state: str) -> None:
    if state == "open":
        raise InputError(
            f"'{name}' is open already: in this model every site is, unless a scenario closes it."
        )
