"""Tables keyed by `site`, where a plant, a warehouse and a customer may share a name."""

from collections.abc import Collection, Mapping
from typing import Any

from ..inputs.declare import Column
from ..inputs.errors import hint
from ..inputs.tables import Tables


def role_key(*roles: str) -> Column:
    meaning = "Which kind of site is meant"
    needed = "needed only where kinds share the name"
    return Column(
        "role", meaning, kind="text", optional=True, default="", default_text=needed, choices=(*roles, "")
    )


def resolve_roles(tables: Tables, name: str, sites: Mapping[str, Collection[str]]) -> None:
    """Fill in each row's role from its site's name, given the names in each role."""
    frame = tables[name]
    fits = {role: frame["site"].isin(names) & frame["role"].isin([role, ""]) for role, names in sites.items()}
    count = sum(fit.astype(int) for fit in fits.values())
    known = sorted({site for names in sites.values() for site in names})
    kinds = " or ".join(sites)

    def unknown(row: Any) -> str:
        site, role = row.site, row.role
        return f"unknown site '{site}': no {role or kinds} has this name.{'' if site in known else hint(site, known)}"

    tables.reject_rows(name, "site", frame[(count == 0) & frame["role"].isin([*sites, ""])], unknown)
    advice = f"names sites of more than one kind. Say which in a column 'role': {kinds}."
    tables.reject_rows(name, "role", frame[count > 1], lambda row: f"'{row.site}' {advice}")
    for role, fit in fits.items():
        frame["role"] = frame["role"].mask(fit & (count == 1), role)
    keys = [key for key in tables.declared[name].key_names if key in frame]
    repeated = frame[frame.duplicated(keys, keep=False) & (count == 1)]
    tables.reject_rows(
        name, "site", repeated, lambda row: f"'{row.site}' has a row with its role and one without."
    )
