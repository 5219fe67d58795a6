"""The stage that works out today's plan, where no file gives all of it, and compares the rates with what was paid."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ..inputs.errors import Fault
from ..inputs.tables import Instance
from ..models.algebra import Formulation
from ..models.design.history.aggregate import History
from ..models.design.history.baseline import best_flows_through, carried_flows, todays_sites
from ..models.design.history.calibration import calibration
from ..models.design.history.flows import flows_of_history, flows_of_plan
from ..models.design.history.rebuild_lanes import with_lanes_from, with_todays_lanes
from ..models.model import Evaluation, Plan
from ..runtime.stage import stage
from ..solvers.clock import Clock, progress
from ..studies.case import Case
from ..studies.questions import cheapest_plan
from ..studies.settings import EXISTING

SOURCE = "the baseline"
NAMED = 3
INFEASIBLE = Fault(
    "there is none, as no flows through today's sites meet the demand. Check the sites' status and their lanes.",
    SOURCE,
)
UNSOLVED = Fault("no flows through today's sites were found in the time. Raise time_limit.", SOURCE)


def with_baselines(cases: list[Case]) -> list[Case]:
    done, calibrated = [], set()
    for case in cases:
        if case.history and len(case.history.paid) and id(case.history) not in calibrated:
            calibrated.add(id(case.history))
            case = _calibrated(case)
        done.append(_with_baseline(case, cases[0]))
    return done


def _with_baseline(case: Case, first: Case) -> Case:
    given = case.settings.common.baseline
    if case.baseline_plan is None:
        if given:
            return baseline(case, EXISTING)
        return baseline(case, "history") if case.history and len(case.history.flows) else case
    planned_for = (first if first.settings.common.baseline == given else case).unchanged
    same_demand = _demand(case.forecast or case.instance).equals(_demand(planned_for))
    if case.settings.model.name == "design":
        return case if same_demand and not _ignores_futures(case) else baseline(case, "plan")
    if same_demand:
        return case
    message = (
        "it is for the demand before this scenario changed it, so the comparison with today is not fair."
    )
    note = Fault(message, f"scenario {case.name}, {SOURCE}")
    return replace(case, baseline_for_other_demand=True, notes=[*case.notes, note])


def _demand(tables: Instance) -> pd.DataFrame:
    return tables["demand"].filter(regex="^(customer|option|product|period|quantity)")


def _ignores_futures(case: Case) -> bool:
    """Whether today's plan gives one set of deliveries for futures whose demands differ."""
    assert case.baseline_plan is not None
    demand, deliveries = case.instance["demand"], case.baseline_plan["deliveries"]
    if "future" in deliveries and (deliveries["future"] != "").any():
        return False
    futures_alike = _demand(case.instance).value_counts()
    return bool((futures_alike < demand["future"].nunique()).any())


@stage("calibrate: {case.name}")
def _calibrated(case: Case) -> Case:
    """The history is priced at the tables' own rates, and not as a scenario has changed them."""
    assert case.history
    progress.info("pricing the history's shipments")
    return replace(case, calibration=calibration(case.unchanged, case.settings.options, case.history))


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
            found = found[0], _as_if_unmerged(found[1], case.history)
            opened = set(found[1].details["capacity"]["site"])
            notes += _notes_on_sites(instance["sites"], present, opened)
            best = _through(case, instance, present | opened, notes)
    if not found:
        why = UNSOLVED if UNSOLVED in notes else INFEASIBLE
        return replace(case, baseline=None, baseline_plan=None, notes=[*case.notes, why])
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


def _as_if_unmerged(evaluation: Evaluation, history: History) -> Evaluation:
    """A cluster may have several sources although each of its customers has one. That does not break `single_source`."""
    flows = history.flows[~history.flows["to_site"] & (history.flows["quantity"] > 0)]
    if not history.merging or (flows.groupby(["destination", "step"])["origin"].nunique() > 1).any():
        return evaluation
    return replace(evaluation, violations=[v for v in evaluation.violations if v.rule != "single_source"])


def _notes_on_sites(sites: pd.DataFrame, present: set[str], opened: set[str]) -> list[Fault]:
    """Notes on the sites whose status disagrees with the history."""
    pays = sites.loc[(sites["status"] == "candidate") & (sites["opening_cost"] > 0), "site"]
    found = {
        "the history needs none of these existing sites, so it has them closed: {}.": present - opened,
        "it pays to open these candidates, as the history uses them: {}. If they exist, set their status.": opened
        & set(pays),
    }
    return [Fault(say.format(", ".join(sorted(names))), SOURCE) for say, names in found.items() if names]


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
            notes.append(UNSOLVED)
            break
    return None
