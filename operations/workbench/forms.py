"""The settings that the app offers as forms, taken from their declarations."""

import re
from typing import Any

from pydantic import BaseModel

from ...inputs.settings import ReadSettings
from ...methods.registry import METHODS
from ...models.design.history.tables import ShipmentSettings
from ...search.registry import searches_for
from ...studies.settings import Common
from .studies import OpenStudy

OF_EVERY_MODEL = ("points", "gap", "time_limit", "seed")
ABOUT_THE_FILE = re.compile(r"\. [^.]*params\.yaml[^.]*")
"""A sentence on how to write a setting in YAML, which a form does not need."""


def settings_forms(study: OpenStudy) -> dict[str, Any]:
    model, is_design = study.model, study.model.name == "design"
    methods = [
        name for name, method in METHODS.items() if model.equilibrium_methods or not method.two_parties
    ]
    return {
        "options": _fields(model.options),
        "shipments": _fields(ShipmentSettings) if is_design else [],
        "read": [
            field for field in _fields(ReadSettings) if field["name"] not in ("tables", "columns", "queries")
        ],
        "solving": [
            field
            for field in _fields(Common)
            if field["name"] in (*OF_EVERY_MODEL, *["one_off_costs"] * is_design)
        ],
        "examine": ["stress"] * bool(model.siting and model.siting.without) + ["sites"] * bool(model.siting),
        "methods": [*methods, *searches_for(model.name).heuristics],
    }


def _fields(settings: type[BaseModel]) -> list[dict[str, Any]]:
    fields = []
    for name, schema in settings.model_json_schema()["properties"].items():
        kinds = schema.get("anyOf", [schema])
        types = {kind.get("type") for kind in kinds}
        choices = [choice for kind in kinds for choice in kind.get("enum", ())]
        by_type = (("boolean", "yes or no"), ("number", "number"), ("integer", "number"), ("array", "list"))
        kind = (
            "date" if any(each.get("format") == "date" for each in kinds) else "choice" if choices else "text"
        )
        fields.append(
            {
                "name": name,
                "meaning": ABOUT_THE_FILE.sub("", schema.get("description", "").replace("`", "")),
                "kind": next((word for type_, word in by_type if type_ in types), kind),
                "choices": choices,
                "default": schema.get("default"),
            }
        )
    return fields
