"""The stage that reads and validates a study's tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..inputs.errors import Fault, InputError
from ..inputs.read import read_tables
from ..inputs.sources.open_source import describe
from ..inputs.tables import Tables
from ..methods.problem import Infeasible
from ..models.design.data.futures import drawn
from ..models.design.history.aggregate import History
from ..models.design.history.flows import merged_plan
from ..results.score import read_plan
from ..runtime.artifacts import show_validation
from ..runtime.stage import stage
from ..solvers.clock import progress
from ..studies.case import Case
from ..studies.scenario_tables import Prepared, notes_on_changes
from ..studies.settings import Settings
from ..studies.study import Scenario
from .aggregate import with_history_summed


@stage("validate")
def validate(scenarios: list[Scenario], study: str = "study") -> list[Case]:
    """Raises the faults of all scenarios at once."""
    progress.info("reading the tables")
    as_read: dict[tuple, Tables] = {}
    summed: dict[tuple, tuple[Tables, History | None]] = {}
    prepared: dict[tuple, Prepared] = {}
    cases, faults = [], []
    named = {name for each in scenarios for change in each.what_if.changes for name in change.names}
    for scenario in scenarios:
        settings = scenario.settings
        source = describe(scenario.data), settings.read
        try:
            if source not in as_read:
                as_read[source] = read_tables(scenario.data, settings.model.tables, settings.read)
            if (derived := (*source, *_shaping_history(as_read[source], settings))) not in summed:
                summed[derived] = with_history_summed(as_read[source], settings, study, named)
            tables, history = summed[derived]
            if history and history.period_days:
                # A derived period_days must not count as set by the user, or it would get a note when it has no effect.
                values = dict(settings.options) | {"period_days": history.period_days}
                options = settings.options.model_construct(settings.options.model_fields_set, **values)
                scenario = replace(scenario, settings=(settings := replace(settings, options=options)))
            if (variant := (*derived, settings.options)) not in prepared:
                prepared[variant] = Prepared.of(tables, settings)
            cases.append(_case(scenario, prepared[variant], history))
        except InputError as error:
            faults += error.faults
    if faults:
        show_validation(study, error := InputError(*faults))
        raise error
    cases = _with_note_of_idle_one_off_costs(cases)
    show_validation(study, cases)
    return cases


def _shaping_history(tables: Tables, settings: Settings) -> tuple:
    """The settings on which what is derived from an order history depends."""
    if "shipments" not in tables.labels:
        return (settings.shipments,)
    return (
        settings.shipments,
        settings.options.period_days,
        *(name in settings.common.objectives for name in ("profit", "distance", "coverage")),
    )


def rule_out(case: Case) -> None:
    """Some instances have no plan for a reason that shows without solving."""
    if reasons := case.settings.model.rule_out(case.instance, case.settings.options):
        raise Infeasible("\n".join(["No plan exists.", *reasons]))


def _case(scenario: Scenario, base: Prepared, history: History | None) -> Case:
    settings, model = scenario.settings, scenario.settings.model
    try:
        final = base.with_changes(scenario.what_if)
    except InputError as error:
        raise InputError(*_in_scenario(scenario, error.faults)) from None
    instance, forecast = final.instance, None
    avoided = model.one_off_costs.avoided(base.instance, instance) if model.one_off_costs else {}
    if model.one_off_costs and avoided and settings.common.one_off_costs:
        instance = model.one_off_costs.charged(instance, avoided)
    if draw := settings.common.draw:
        rng = np.random.default_rng([settings.common.seed, 0])
        forecast, instance = instance, drawn(instance, draw.futures, draw.spread, draw.shared, rng)
    settings = settings.with_objectives_for(instance).suited_to(instance)
    if (exact := settings.exact_methods) and model.far_too_large(instance):
        raise InputError(
            f"this instance is far too large for the exact method {exact[0]}. "
            f"Use --method {settings.searches.too_large(instance, settings.options)}."
        )
    notes = base.tables.notes + _idle_options(settings)
    if scenario.what_if:
        own = notes_on_changes(base, final, scenario.what_if, settings.reported, scenario.swept_changes)
        notes += _in_scenario(scenario, own)
    case = Case(
        scenario.name,
        settings,
        instance,
        notes,
        asked={**scenario.asked, **({"one_off_costs": avoided} if avoided else {})},
        forecast=forecast,
        understood=base.tables.understood,
        measures=base.tables.measures,
        unchanged=base.instance,
        history=history,
        omitted_cost=0.0 if settings.common.one_off_costs else sum(avoided.values()),
    )
    return with_given_baseline(case, scenario.baseline)


def with_given_baseline(case: Case, path: Path | None) -> Case:
    """The case with today's plan read from `path`, and scored."""
    if path is None:
        return case
    settings, model, instance = case.settings, case.settings.model, case.instance
    plan, more = read_plan(settings, instance, path, None, case.measures)
    plan = merged_plan(plan, case.history)
    # Today's plan makes none of the scenario's moves, so it pays for none.
    today = model.one_off_costs.charged(instance, {}) if model.one_off_costs else instance
    baseline = model.evaluate(today, settings.options, plan)
    more += [
        Fault(f"{violation}. That has no price, so today's plan is not compared.", "the baseline")
        for violation in baseline.unpriced[:3]
    ]
    return replace(case, notes=case.notes + more, baseline=baseline, baseline_plan=plan)


def _in_scenario(scenario: Scenario, faults: list[Fault]) -> list[Fault]:
    """The rows of changed tables are not those of any file, so none is named."""
    return [
        Fault(f.message, ", ".join(filter(None, [f"scenario {scenario.name}", f.file])), None, f.column)
        for f in faults
    ]


def _idle_options(settings: Settings) -> list[Fault]:
    return [
        Fault(
            f"it only affects {objective}, which is not among the objectives, so it has no effect.",
            f"options.{name}",
        )
        for name, objective in settings.model.options_of_objectives.items()
        if name in settings.options.model_fields_set and objective not in settings.reported
    ]


def _with_note_of_idle_one_off_costs(cases: list[Case]) -> list[Case]:
    asking = [case for case in cases if case.settings.common.one_off_costs]
    if not asking or any("one_off_costs" in case.asked for case in asking):
        return cases
    note = Fault(
        "it has no effect, as no site with such a cost is opened or closed under it.", "one_off_costs"
    )
    return [replace(case, notes=[*case.notes, note]) if case in asking else case for case in cases]
