"""What it means, in each kind of model, for a scenario to open or close a site."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..inputs.errors import InputError
from ..inputs.tables import Instance
from .algebra import Formulation
from .model import Plan, Siting

ROLES = ("plant", "warehouse")


def listed_sites(instance: Instance) -> dict[str, set[str]]:
    return {role: set(instance[f"{role}s"][role]) for role in ROLES}


def set_status(tables: Instance, role: str, name: str, state: str) -> None:
    """Open or close a site, in a model that decides which sites open."""
    sites = tables[f"{role}s"]
    sites.loc[sites[role] == name, "status"] = state


def refuse_opening(name: str, state: str) -> None:
    if state == "open":
        raise InputError(
            f"'{name}' is open already: in this model every site is, unless a scenario closes it."
        )


def listed_siting(formulate: Callable[[Instance, Any], Formulation], stress_tests: bool) -> Siting:
    """The what-if questions of a model whose plants and warehouses have a `status`.

    `stress_tests` adds those that fix a plan's sites, which need a column `open` in the plan's tables.
    """

    def listed(instance: Instance) -> pd.DataFrame:
        tiers = [instance[f"{role}s"].rename(columns={role: "site"}).assign(kind=role) for role in ROLES]
        return pd.concat([tier[["kind", "site", "status"]] for tier in tiers], ignore_index=True)

    def forced(instance: Instance, options: Any, role: str, site: str, is_open: bool) -> Formulation:
        tables = instance | {f"{role}s": instance[f"{role}s"].copy()}
        set_status(tables, role, site, "open" if is_open else "closed")
        return formulate(tables, options)

    def held(instance: Instance, options: Any, plan: Plan) -> Formulation:
        tables = dict(instance)
        for role in ROLES:
            sites, stated = instance[f"{role}s"], plan[f"{role}s"]
            is_open = sites[role].isin(stated.loc[stated["open"] > 0, role])
            tables[f"{role}s"] = sites.assign(status=np.where(is_open, "open", "closed"))
        return formulate(tables, options)

    def without(instance: Instance, role: str, site: str) -> Instance:
        lanes = "inbound" if role == "plant" else "outbound"
        return instance | {lanes: instance[lanes][instance[lanes][role] != site].reset_index(drop=True)}

    return Siting(listed, forced, held, without) if stress_tests else Siting(listed, forced)
