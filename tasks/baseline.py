"""The stage that works out today's plan, where no file gives all of it, and compares the rates with what was paid."""

from collections.abc import Iterator
from dataclasses import replace

from ..inputs.errors import Fault
from ..inputs.tables import Instance
from ..models.algebra import Formulation
from ..models.design.history.baseline import best_flows_through, carried_flows, todays_sites
from ..models.design.history.calibration import calibration
from ..models.design.history.flows import flows_of_history, flows_of_plan
from ..models.design.history.relane import with_lanes_from, with_todays_lanes
from ..models.model import Evaluation, Plan
from ..runtime.stage import stage
from ..solvers.clock import Clock, progress
from ..studies.case import Case
from ..studies.questions import cheapest_plan
from ..studies.settings import EXISTING

SOURCE = "the baseline"
NAMED = 3


def with_baselines(cases: list[Case]) -> list[Case]:
    done, calibrated = [], set()
    for case in cases:
        # Rates are compared with a history only once, and not as a scenario has changed them.
        history = (
            case.history
            if case.history and len(case.history.paid) and id(case.history) not in calibrated
            else None
        )
        if history and not case.asked.get("what_if"):
            calibrated.add(id(history))
            case = _calibrated(case)
        done.append(baseline(case, kind) if (kind := _kind(case, cases[0])) else case)
    return done


def _kind(case: Case, first: Case) -> str | None:
    """What today's plan is worked out from, if it has to be."""
    given = case.settings.common.baseline
    if case.baseline_plan is None:
        return EXISTING if given else "history" if case.history and len(case.history.flows) else None
    if case.settings.model.name != "design":
        return None
    planned_for = (first if first.settings.common.baseline == given else case).unchanged
    ours, theirs = (
        tables["demand"].filter(["customer", "product", "period", "quantity"])
        for tables in (case.forecast or case.instance, planned_for)
    )
    return None if ours.equals(theirs) else "plan"


@stage("calibrate: {case.name}")
def _calibrated(case: Case) -> Case:
    assert case.history
    progress.info("pricing the history's shipments")
    return replace(case, calibration=calibration(case.instance, case.settings.options, case.history))


@stage("baseline: {case.name}")
def baseline(case: Case, kind: str) -> Case:
    progress.info("working out today's plan")
    options, notes = case.settings.options, list[Fault]()
    # Today's plan makes none of the moves by which a scenario opens or closes sites.
    instance = case.instance | {"sites": case.instance["sites"].drop(columns="one_off_cost", errors="ignore")}
    instance["sites"]["status"] = instance["sites"]["site"].map(
        case.unchanged["sites"].set_index("site")["status"]
    )
    present, best = todays_sites(instance), None
    if kind == EXISTING:
        found = _through(case, instance, present, notes)
    elif kind == "plan":
        assert case.baseline_plan is not None
        flows = flows_of_plan(case.baseline_plan)
        found = _first_feasible(
            case, instance, carried_flows(instance, options, flows, case.baseline_plan), notes
        )
    else:
        assert case.history
        flows = flows_of_history(case.history)
        tables = with_todays_lanes(instance, options, flows)
        if found := _first_feasible(case, tables, carried_flows(tables, options, flows), notes):
            opened = set(found[1].details["capacity"]["site"])
            if idle := sorted(present - opened):
                notes.append(
                    Fault(
                        f"the history needs none of these existing sites, so it has them closed: {', '.join(idle)}.",
                        SOURCE,
                    )
                )
            best = _through(case, instance, present | opened, notes)
    if not found:
        message = "there is none, as no flows through today's sites meet the demand. Check the sites' status and their lanes."
        return replace(case, baseline=None, baseline_plan=None, notes=[*case.notes, Fault(message, SOURCE)])
    plan, evaluation = found
    if kind != "plan":
        notes += [
            Fault(f"{each}. That has no price, so today's plan is not compared.", SOURCE)
            for each in evaluation.unpriced[:NAMED]
        ]
    return replace(
        case,
        baseline=evaluation,
        baseline_plan=plan,
        todays_sites=best[1] if best else None,
        notes=case.notes + notes,
    )


def _through(
    case: Case, instance: Instance, sites: set[str], notes: list[Fault]
) -> tuple[Plan, Evaluation] | None:
    if not sites:
        return None
    tables = with_lanes_from(instance, case.settings.options, sites)
    return _first_feasible(case, tables, best_flows_through(tables, case.settings.options, sites), notes)


def _first_feasible(
    case: Case, instance: Instance, programs: Iterator[Formulation], notes: list[Fault]
) -> tuple[Plan, Evaluation] | None:
    settings, clock = case.settings, Clock.of(case.settings.time_limit)
    for formulation in programs:
        status, plan = cheapest_plan(settings, formulation, clock)
        if plan is not None:
            if status != "optimal":
                notes.append(
                    Fault(
                        "time ran out before its flows were proved cheapest, so the saving may be overstated.",
                        SOURCE,
                    )
                )
            return plan, settings.model.evaluate(instance, settings.options, plan)
        if status != "infeasible":
            break
    return None
