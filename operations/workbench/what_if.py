"""Today's network, and quick what-if questions about it: the sites are fixed, and the flows are solved again."""

import functools
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.errors import InputError
from ...inputs.tables import ONLY, Instance
from ...methods.problem import Problem
from ...models.design.history.calibration import errors_of
from ...models.geography import axes
from ...models.model import Evaluation, Plan
from ...reports.basemap import basemap
from ...reports.measures import USUAL_UNITS
from ...results.results import Results
from ...solvers.clock import Clock
from ...solvers.parallel import pandas_lock
from ...solvers.solver import Solver
from ...studies.case import Case
from ...studies.questions import quick_plan
from ...studies.scenario_tables import read_with_changes
from ...studies.whatif import Change, WhatIf
from ...tasks.baseline import with_baselines
from ...tasks.explain import why_infeasible
from .checking import checked, valid_case
from .studies import OpenStudy

GAP, SECONDS, FAULTS_SHOWN = 0.001, 15, 5
WORLD = pd.DataFrame({"site": ["a", "b"], "longitude": [-130.0, 150.0], "latitude": [60.0, -40.0]})


def network(study: OpenStudy) -> dict[str, Any]:
    """The places, today's plan if there is one, and the sites that today's and the last recommended plan have open."""
    if study.model.name != "design":
        raise InputError(
            "The map of today and what-if questions are for the model design. A run's report has this model's map."
        )
    valid_case(study)
    case = _with_today(study.workspace.root, study.name, study.stamp)
    sites, coordinates = case.instance["sites"], case.instance["coordinates"]
    pair = axes(coordinates)
    known = coordinates.dropna(subset=pair).drop_duplicates("site")
    positions, background = basemap(known) if len(known) else (np.empty((0, 2)), None)
    at = dict(zip(known["site"], positions.round(2).tolist(), strict=True))
    demand = case.instance["demand"].groupby("customer")["quantity"].sum()
    lanes = case.instance["all_lanes"]
    delivering = set(lanes.loc[lanes["destination"].isin(demand.index), "origin"])
    present = list(sites.loc[sites["status"].isin(["existing", "open"]), "site"])
    errors = (
        None
        if case.calibration is None
        else errors_of(case.calibration["paid"], case.calibration["modelled"])
    )
    today = (
        case.baseline
        and case.baseline_plan
        and not case.baseline.unpriced
        and _answer(case, case.baseline_plan, case.baseline)
    )
    return {
        "background": background,
        "sites": [
            {
                "name": s.site,
                "kind": s.kind,
                "status": s.status,
                "at": at.get(s.site),
                "delivers": s.site in delivering,
            }
            for s in sites.itertuples()
        ],
        "customers": [
            {"name": name, "quantity": quantity, "at": at.get(name)} for name, quantity in demand.items()
        ],
        "today": today or None,
        "calibration": errors if errors and errors["paid"] else None,
        "starts": {"today": today["open"] if today else present, "recommended": _recommended_sites(study)},
        "horizon": _horizon(case),
        "units": USUAL_UNITS | case.settings.common.units,
        "objectives": {
            name: {"label": each.label, "share": each.share}
            for name, each in case.settings.model.objectives.items()
        },
    }


def _horizon(case: Case) -> str:
    if (periods := case.instance["demand"]["period"].nunique()) == 1:
        return ""
    return f" over {periods} periods" + ", discounted" * bool(case.settings.options.discount_rate)


def map_for_placing(study: OpenStudy) -> dict[str, Any]:
    """A map on which to choose a spot. While some place is unknown the tables are not valid, so it shows the world."""
    case = checked(study).case
    coordinates = case.instance["coordinates"] if case else WORLD[:0]
    known = coordinates.dropna(subset=["longitude"]) if len(coordinates) else coordinates
    shown = known if len(known) > 1 else WORLD.reindex(columns=[*WORLD, "x", "y"])
    return {
        "background": basemap(shown)[1],
        "extent": shown[["longitude", "latitude"]].agg(["min", "max"]).to_numpy().tolist(),
    }


@functools.lru_cache(maxsize=2)
def _with_today(root: Path, name: str, stamp: str) -> Case:
    case = valid_case(OpenStudy.at(root, name))
    return with_baselines([_for_quick_solves(case)])[0]


def _for_quick_solves(case: Case) -> Case:
    common = case.settings.common.model_copy(update={"gap": GAP, "time_limit": SECONDS, "caps": {}})
    return replace(case, settings=replace(case.settings, common=common))


def _recommended_sites(study: OpenStudy) -> list[str] | None:
    try:
        return _open_at_end(Results.read(study.workspace.results(study.name)).plan())
    except (InputError, KeyError):
        return None


def _open_at_end(plan: Plan) -> list[str]:
    last = plan["sites"].sort_values("period").drop_duplicates("site", keep="last")
    return list(last.loc[last["open"] > 0, "site"])


def scenario_for(case: Case, open_sites: Collection[str], changes: list[Change]) -> WhatIf:
    """The scenario in which just these sites are open. It names only the sites whose status it has to change."""
    status = case.unchanged["sites"].set_index("site")["status"]
    is_open = status.index.isin(open_sites)
    opened, closed = status.index[is_open & (status != "open")], status.index[~is_open & (status != "closed")]
    return WhatIf(open=list(opened), close=list(closed), changes=changes)


def ask(
    study: OpenStudy, open_sites: Collection[str], changes: list[Change], closely: bool = False
) -> dict[str, Any]:
    """The cheapest flows through these sites, with the costs of opening and closing them, and the scenario that says so.

    Unless it is solved `closely`, the best flows that are found within a second will do. The gap says how good they are.
    """
    case = _for_quick_solves(valid_case(study))
    settings, what_if = case.settings, scenario_for(case, open_sites, changes)
    asked = {"scenario": what_if.model_dump(mode="json", exclude_defaults=True) | {"one_off_costs": True}}
    with pandas_lock:
        try:
            instance = _changed(case, what_if)
        except InputError as error:
            return {"status": "refused", "why": [fault.message for fault in error.faults[:FAULTS_SHOWN]]}
        lanes = instance["all_lanes"]
        in_use = instance | {"all_lanes": lanes[lanes["origin"].isin(open_sites)]}
        formulation = settings.model.formulate(in_use, settings.options)
    money = "profit" if "profit" in settings.objectives else "cost"
    clock = Clock.of(SECONDS).portion(1 if closely else 1 / SECONDS)
    found = quick_plan(settings, instance, formulation, money, clock)
    if found.plan is not None and found.evaluation is not None:
        gap = None if pd.isna(found.gap) else found.gap
        return asked | _answer(case, found.plan, found.evaluation) | {"status": found.status, "gap": gap}
    if found.status != "infeasible":
        return asked | {"status": found.status, "why": []}
    solver = Solver(formulation.program, settings.common.solver)
    problem = Problem(solver, [money], {}, settings.gap, clock=Clock.of(SECONDS))
    reasons = why_infeasible(replace(case, instance=instance), formulation, problem)
    return {"status": found.status, "why": reasons.splitlines()[1:]}


def _changed(case: Case, what_if: WhatIf) -> Instance:
    model = case.settings.model
    assert model.one_off_costs
    tables = read_with_changes(case.unchanged, model, what_if)
    model.prepare(tables, case.settings.options)
    instance = tables.instance()
    return model.one_off_costs.charged(instance, model.one_off_costs.avoided(case.unchanged, instance))


def _answer(case: Case, plan: Plan, evaluation: Evaluation) -> dict[str, Any]:
    """Flows are summed over products and periods, and averaged over futures."""
    flows = pd.concat(
        [
            plan["transfers"].assign(to="site"),
            plan["deliveries"].rename(columns={"customer": "destination"}).assign(to="customer"),
        ]
    )
    futures = max(flows["future"].nunique(), 1) if "future" in flows else 1
    flows = flows.groupby(["origin", "destination", "to", "mode"], as_index=False)["quantity"].sum()
    values = evaluation.objectives
    shown = [
        name
        for name in dict.fromkeys([*case.settings.reported, "coverage", "delivery_days", "distance"])
        if values.get(name)
    ]
    return {
        "objectives": {name: values[name] for name in shown},
        "parts": {part: value for part, value in evaluation.parts["cost"].items() if value},
        "open": sorted(set(evaluation.details["capacity"].query("period == period.max()")["site"])),
        "flows": flows.assign(
            quantity=flows["quantity"] / futures, mode=flows["mode"].replace(ONLY, "")
        ).to_dict("records"),
    }
