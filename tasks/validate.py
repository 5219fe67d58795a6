"""The stage that reads and validates a study's tables."""

import copy
from dataclasses import replace

import numpy as np

from ..inputs.errors import Fault, InputError
from ..inputs.read import AS_THEY_ARE, read_tables
from ..inputs.sources.open_source import describe
from ..inputs.tables import Instance, Tables
from ..methods.problem import Infeasible
from ..models.design.data.futures import drawn
from ..results.score import read_plan
from ..runtime.artifacts import show_validation
from ..runtime.stage import stage
from ..solvers.clock import progress
from ..studies.case import Case
from ..studies.settings import Settings
from ..studies.study import Scenario
from ..studies.whatif import changed


@stage("validate")
def validate(scenarios: list[Scenario], study: str = "study") -> list[Case]:
    """Raises the faults of all scenarios at once."""
    progress.info("reading the tables")
    as_read: dict[tuple, Tables] = {}
    prepared: dict[tuple, tuple[Instance, Tables]] = {}
    cases, faults = [], []
    for scenario in scenarios:
        settings = scenario.settings
        source = describe(scenario.data), settings.read
        try:
            if source not in as_read:
                as_read[source] = read_tables(scenario.data, settings.model.tables, settings.read)
            if (variant := (*source, settings.options)) not in prepared:
                tables = copy.deepcopy(as_read[source])
                settings.model.prepare(tables, settings.options)
                prepared[variant] = tables.instance(), tables
            instance, tables = prepared[variant]
            cases.append(_case(scenario, instance, tables))
        except InputError as error:
            faults += error.faults
    if faults:
        show_validation(study, error := InputError(*faults))
        raise error
    show_validation(study, cases)
    return cases


def rule_out(case: Case) -> None:
    """Some instances have no plan for a reason that shows without solving."""
    if reasons := case.settings.model.rule_out(case.instance, case.settings.options):
        raise Infeasible("\n".join(["No plan exists.", *reasons]))


def _case(scenario: Scenario, instance: Instance, as_read: Tables) -> Case:
    settings, model = scenario.settings, scenario.settings.model
    if scenario.what_if:
        try:
            tables = read_tables(
                {
                    k: v
                    for k, v in changed(instance, model, scenario.what_if).items()
                    if len(v) or k in _required(settings)
                },
                model.tables,
                AS_THEY_ARE,
            )
            model.prepare(tables, settings.options)
            instance = tables.instance()
        except InputError as error:  # rows of the changed tables are not those of any file, so none is named
            raise InputError(
                *(
                    Fault(
                        f.message,
                        ", ".join(filter(None, [f"scenario {scenario.name}", f.file])),
                        None,
                        f.column,
                    )
                    for f in error.faults
                )
            ) from None
    forecast = None
    if draw := settings.common.draw:
        rng = np.random.default_rng([settings.common.seed, 0])
        forecast, instance = instance, drawn(instance, draw.futures, draw.spread, draw.shared, rng)
    settings = settings.with_objectives_for(instance).suited_to(instance)
    if (exact := settings.exact_methods) and model.far_too_large(instance):
        raise InputError(
            f"this instance is far too large for the exact method {exact[0]}. Use --method {settings.searches.too_large(instance)}."
        )
    case = Case(
        scenario.name,
        settings,
        instance,
        as_read.notes,
        asked=scenario.asked,
        forecast=forecast,
        understood=as_read.understood,
        measures=as_read.measures,
    )
    if scenario.baseline is None:
        return case
    plan, more = read_plan(settings, instance, scenario.baseline, None, case.measures)
    baseline = model.evaluate(instance, settings.options, plan)
    return replace(case, notes=case.notes + more, baseline=baseline, baseline_plan=plan)


def _required(settings: Settings) -> list[str]:
    return [table.name for table in settings.model.tables if not table.optional]
