"""A first network for a study that has only an order history. A few answers become the tables that it lacks."""

import contextlib
import datetime
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BaseModel, Field

from ...inputs.errors import InputError
from ...inputs.values.towns import Query, Town, gazetteer
from ...models.design.history.lines import usable_lines
from ...models.design.history.read import has_history, read_history
from ...models.design.history.tables import ShipmentSettings
from ...studies.workspace import PARAMS
from ...tasks.calibrate import NO_MODE, calibrate
from ...tasks.candidates import candidates
from .params_file import edited_text
from .places import with_places
from .saving import as_version, locked, replacing
from .sheets import write_grid
from .studies import OpenStudy
from .tables import file_of

WRITTEN = ("sites", "production", "lane_rules", "modes", "tariffs")
MOST_WAREHOUSES, MOST_CUSTOMERS = 60, 200
SAME_CITY_KM = 25
SUPPLIER, DAYS_IN_A_YEAR = "Supplier", 365.25

Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Answers(BaseModel):
    """Rates are for each unit of the history's size, or of its quantity if it has no size."""

    warehouses: dict[str, str] = Field(min_length=1, max_length=MOST_WAREHOUSES)
    """Today's, each with its town."""
    yearly_cost: Amount
    new_sites: int = Field(ge=0, le=MOST_WAREHOUSES)
    start: datetime.date | None = None
    end: datetime.date | None = None
    fit_rates: bool = False
    unit_cost: Amount = 0
    cost_per_km: Amount = 0
    minimum: Amount = 0
    speed: float = Field(gt=0, allow_inf_nan=False)
    supplier: str = ""
    """Its town. Without one, freight to the warehouses is left out."""
    inbound_per_km: Amount = 0
    currency: str = ""


def questions(study: OpenStudy) -> dict[str, Any] | None:
    """The facts of the history that the form needs. None unless the study has a history, and no network at all."""
    if study.model.name != "design" or not study.is_editable or not file_of(study, "shipments"):
        return None
    if any(file_of(study, table) for table in (*WRITTEN, "lanes")):
        return None
    with contextlib.suppress(InputError):
        tables = read_history(study.data, study.read)
        lines = usable_lines(tables, study.loaded().scenarios[0].settings.shipments)
        origins = sorted(set(lines.rows["origin"].unique()) - {""})
        if not has_history(tables) or len(origins) > MOST_WAREHOUSES:
            return None
        found = {"origins": origins, "stated": sorted({"size", "freight"} & set(tables.stated["shipments"]))}
        if dates := lines.dates:
            start = max(dates.first, dates.last - pd.DateOffset(years=1) + pd.Timedelta(days=1))
            found |= {"start": f"{start:%Y-%m-%d}", "end": f"{dates.last:%Y-%m-%d}"}
        return found
    return None


def add_first_network(study: OpenStudy, answers: Answers) -> None:
    """The tables are tried in a copy of the study, so that a failure leaves it as it was."""
    workspace = study.workspace
    with locked(workspace), tempfile.TemporaryDirectory(dir=workspace.made_state("uploads")) as scratch:
        if (asked := questions(study)) is None:
            raise InputError("This is for a study that has an order history, and no sites or lanes yet.")
        if not (answers.fit_rates or answers.cost_per_km):
            raise InputError("Give a rate for each km. Without one, no site is nearer than another.")
        settings = _history_settings(
            study.loaded().scenarios[0].settings.shipments, answers, has_origins=bool(asked["origins"])
        )
        copy = shutil.copytree(study.data, Path(scratch, "tables"))
        frames, places = _tables(study, answers, settings, copy)
        file, coordinates = with_places(study, places)
        given = settings.model_dump(mode="json", exclude_unset=True)
        edits: list[tuple[list[str], Any]] = [(["shipments", key], value) for key, value in given.items()]
        edits += [(["objectives"], ["cost"])] * ("objectives" not in study.given)
        edits += [(["units", "cost"], answers.currency.strip())] * bool(answers.currency.strip())
        params = edited_text(workspace, study.name, edits)
        with as_version(workspace, [study.data, workspace.root / PARAMS], "Add a first network"):
            for name, frame in frames.items():
                with replacing(study.data / f"{name}.csv") as new:
                    frame.to_csv(new, index=False, encoding="utf-8-sig")
            with replacing(study.data / file) as new:
                write_grid(coordinates, new, Path(file).suffix.lower())
            with replacing(workspace.root / PARAMS) as new:
                new.write_text(params, encoding="utf-8")


def _history_settings(own: ShipmentSettings, answers: Answers, has_origins: bool) -> ShipmentSettings:
    if answers.start and answers.end and answers.start > answers.end:
        raise InputError("The first date is after the last.")
    if not has_origins and len(answers.warehouses) > 1:
        raise InputError("The orders do not say where they came from, so name one warehouse.")
    given = {"clusters": MOST_CUSTOMERS} | own.model_dump(exclude_unset=True)
    given |= answers.model_dump(include={"start", "end"}, exclude_none=True)
    return ShipmentSettings.model_validate(
        given | ({} if has_origins else {"origin": next(iter(answers.warehouses))})
    )


def _tables(
    study: OpenStudy, answers: Answers, settings: ShipmentSettings, copy: Path
) -> tuple[dict[str, pd.DataFrame], dict[str, dict[str, float]]]:
    """The new tables, and the positions of their sites."""
    own = study.loaded().scenarios[0].settings
    places = {name: _position(town) for name, town in answers.warehouses.items()}
    sites = pd.DataFrame({"site": list(places), "kind": "warehouse", "status": "existing"})
    sites.to_csv(copy / "sites.csv", index=False)
    file, coordinates = with_places(study, places)
    write_grid(coordinates, copy / file, Path(file).suffix.lower())

    if answers.fit_rates:
        tariffs = calibrate(copy, replace(own, shipments=settings), by_mode=False).tariffs
    else:
        rates = answers.model_dump(include={"unit_cost", "cost_per_km", "minimum"})
        tariffs = pd.DataFrame([{"tariff": NO_MODE, "start": 0, **rates, "per": "shipment"}])
    new = _suggested(study, copy, answers.new_sites, settings, taken={*places, SUPPLIER})
    sites = pd.concat([sites, pd.DataFrame({"site": list(new), "kind": "warehouse", "status": "candidate"})])
    sites["fixed_cost"] = round(answers.yearly_cost * _years_in_a_period(settings), 2)
    rules = [
        {"origin_kind": "warehouse", "destination_kind": "customer", "mode": "delivery", "tariff": NO_MODE}
    ]
    modes = [{"mode": "delivery", "speed": answers.speed}]
    sources = sites[["site"]]
    if answers.supplier.strip():
        places[SUPPLIER], sources = _position(answers.supplier), pd.DataFrame({"site": [SUPPLIER]})
        sites = pd.concat([sources.assign(kind="supplier", status="open", fixed_cost=0), sites])
        rules.append(
            {
                "origin_kind": "supplier",
                "destination_kind": "warehouse",
                "mode": "inbound",
                "tariff": "inbound",
            }
        )
        modes.append({"mode": "inbound"})
        inbound = {"tariff": "inbound", "start": 0, "cost_per_km": answers.inbound_per_km, "per": "period"}
        tariffs = pd.concat([tariffs, pd.DataFrame([inbound])])
    elif answers.inbound_per_km:
        raise InputError("A rate to the warehouses needs the town that the goods come from.")
    frames = (sites, sources, pd.DataFrame(rules), pd.DataFrame(modes), tariffs)
    return dict(zip(WRITTEN, frames, strict=True)), places | new


def _position(town: str) -> dict[str, float]:
    query = Query(town.strip())
    if not isinstance(found := gazetteer().find_all([query])[query], Town):
        raise InputError(found)
    return {"latitude": found.latitude, "longitude": found.longitude}


def _suggested(
    study: OpenStudy, copy: Path, count: int, settings: ShipmentSettings, taken: set[str]
) -> dict[str, dict[str, float]]:
    """The places that bring demand nearest, each named after its nearest town."""
    if not count:
        return {}
    found = candidates(copy, count, "warehouse", study.read, settings).sites
    named: dict[str, dict[str, float]] = {}
    for site in found.itertuples():
        town = gazetteer().nearest_to(site.latitude, site.longitude, within_km=SAME_CITY_KM).name
        name = f"{town} ({site.site})" if town in named or town in taken else town
        named[name] = {"latitude": site.latitude, "longitude": site.longitude}
    return named


def _years_in_a_period(settings: ShipmentSettings) -> float:
    """A history without dates is taken to be of one year, and so is one of 365 or 366 days."""
    if settings.period != "all":
        return {"week": 7 / DAYS_IN_A_YEAR, "month": 1 / 12, "quarter": 1 / 4, "year": 1}[settings.period]
    if not (settings.start and settings.end) or (days := (settings.end - settings.start).days + 1) in (
        365,
        366,
    ):
        return 1
    return days / DAYS_IN_A_YEAR
