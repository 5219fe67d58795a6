"""Edits that are made on the map: putting a site or a customer in its place, and adding a candidate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ...inputs.errors import InputError
from ...inputs.sources.sheet import Sheet
from ...inputs.values.towns import gazetteer
from .checking import valid_case
from .saving import as_version, locked, replacing
from .sheets import write_grid
from .studies import OpenStudy
from .tables import columns_of, file_of, grid_of, is_editable

COPIED_WITH_A_SITE = ("sites", "levels", "stock", "production", "resources", "usage")


def towns_like(text: str) -> list[dict[str, Any]]:
    return [town._asdict() for town in gazetteer().similar_to(text)]


def set_place(study: OpenStudy, site: str, position: Mapping[str, float]) -> None:
    """`position` has a latitude and a longitude, or x and y."""
    with locked(study.workspace):
        _save(study, dict([with_places(study, {site: position})]), f"Place {site}")


def add_candidate(study: OpenStudy, site: str, like: str, position: Mapping[str, float]) -> None:
    """A candidate with the kind, the costs and the stock of the site that it is `like`. Rules make its lanes."""
    instance = valid_case(study).instance
    sites, rules = instance["sites"].set_index("site"), instance["lane_rules"]
    if not site.strip() or site in sites.index:
        raise InputError("Give the new site a name that no site has yet.")
    if like not in sites.index or not file_of(study, "sites"):
        raise InputError("A new site copies another one, so the study needs a table sites.")
    if (kind := sites.loc[like, "kind"]) not in set(rules["origin_kind"]):
        raise InputError(f"A new site gets its lanes from lane_rules, and no rule starts at the kind {kind}.")
    own = {"site": site, "status": "candidate", "closing_cost": "", "initial": ""}
    with locked(study.workspace):
        sheets = dict([with_places(study, {site: position})])
        for table in COPIED_WITH_A_SITE:
            if (file := file_of(study, table)) and "site" in (at := _positions(study, file, table)):
                sheet = grid_of(study, file)[0]
                cells = sheet.cells.astype("str")
                copies = cells[cells[at["site"]].str.strip() == like].copy()
                for name in own.keys() & at.keys():
                    copies[at[name]] = own[name]
                if len(copies):
                    sheets[file] = replace(sheet, cells=pd.concat([cells, copies]))
        _save(study, sheets, f"Add the candidate {site}")


def _positions(study: OpenStudy, file: str, table: str) -> dict[str, int]:
    declared = next(each for each in study.model.tables if each.name == table)
    return {
        column.name: at
        for at, column in enumerate(columns_of(grid_of(study, file)[0], declared, study.read))
        if column
    }


def with_places(study: OpenStudy, places: Mapping[str, Mapping[str, float]]) -> tuple[str, Sheet]:
    """The file of `coordinates`, which may be a new one, and its cells with these sites in these positions."""
    if file := file_of(study, "coordinates"):
        sheet, at = grid_of(study, file)[0], _positions(study, file, "coordinates")
    else:
        file, sheet, at = "coordinates.csv", Sheet("", ["site"], 1, pd.DataFrame({0: []})), {"site": 0}
    cells, header = sheet.cells.astype("str").reset_index(drop=True), list(sheet.header)
    for site, position in places.items():
        if set(position) not in ({"latitude", "longitude"}, {"x", "y"}):
            raise InputError("A place needs a latitude and a longitude, or x and y.")
        for name in (name for name in ("site", *position) if name not in at):
            at[name], cells[len(header)], header = len(header), "", [*header, name]
        if not (own := cells[at["site"]].str.strip() == site).any():
            cells.loc[len(cells)] = [site if column == at["site"] else "" for column in cells]
            own = cells[at["site"]] == site
        has_commas = any(cells[at[name]].str.contains(",").any() for name in position)
        for name, value in position.items():
            cells.loc[own, at[name]] = f"{value:.4f}".replace(".", "," if has_commas else ".")
    return file, replace(sheet, cells=cells, header=header)


def _save(study: OpenStudy, sheets: Mapping[str, Sheet], message: str) -> None:
    if locked_files := [file for file in sheets if not is_editable(study, file)]:
        raise InputError(
            f"{locked_files[0]} cannot be edited here. Make an editable copy of the tables first."
        )
    with as_version(study.workspace, [study.data / file for file in sheets], message):
        for file, sheet in sheets.items():
            with replacing(path := study.data / file) as new:
                write_grid(sheet, new, path.suffix.lower())
