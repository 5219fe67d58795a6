"""The one pipeline: generate or read, validate, payoff, each method, verify, report."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ..inputs.errors import InputError
from ..methods.problem import Infeasible, NoPlan
from ..models.model import Findings
from ..reports.results import Results
from ..solvers.clock import progress
from ..solvers.solver import Unsupported
from ..solvers.threads import cores, side_by_side
from ..tasks.collect import Outcome
from ..tasks.generate import generate_if_stale, generated_inputs
from ..tasks.payoff import payoff
from ..tasks.report import check_destination, report
from ..tasks.solve import candidate, search, solve
from ..tasks.study import Study
from ..tasks.validate import Case, validate
from ..tasks.verify import verify

Result = TypeVar("Result")


def run_study(study: Study) -> Results:
    started = time.monotonic()
    check_destination(study.out)
    cases = cases_of(study)
    cache = study.workspace.payoff_cache()
    outcomes = run_scenarios(cases, cache)
    return report(study, outcomes, time.monotonic() - started)


def cases_of(study: Study) -> list[Case]:
    for folder, recipe in generated_inputs(study).items():
        generate_if_stale(recipe, folder)
    return validate(study.scenarios)


def run_scenarios(cases: list[Case], cache: Path | None) -> list[Outcome]:
    """Scenarios run side by side. One with no plan is part of the answer, unless none has a plan."""
    workers = cases[0].settings.common.workers or cores()

    def run(case: Case) -> Outcome:
        if len(cases) > 1:
            progress.info(f"scenario {cases.index(case) + 1} of {len(cases)}: {case.name}")
        try:
            return run_scenario(case, max(1, workers // len(cases)), cache)
        except Infeasible as reason:
            return Outcome(case, "infeasible", str(reason))
        except NoPlan as reason:
            advice = f"One may exist: raise time_limit from {case.settings.time_limit:g} s."
            return Outcome(case, "no plan", f"No plan was found: {reason} {advice}")
        except (Unsupported, OverflowError) as reason:
            raise InputError(str(reason)) from None

    outcomes = side_by_side(run, cases, workers)
    if not any(outcome.points for outcome in outcomes):
        reasons = "\n".join(f"{o.case.name}: " * (len(cases) > 1) + o.message for o in outcomes)
        raise (Infeasible if all(outcome.state == "infeasible" for outcome in outcomes) else NoPlan)(reasons)
    return outcomes


def run_scenario(case: Case, workers: int, cache: Path | None) -> Outcome:
    methods, heuristics = case.settings.methods, case.settings.model.heuristics
    if reasons := case.settings.model.rule_out(case.instance, case.settings.options):
        raise Infeasible("\n".join(["No plan exists.", *reasons]))
    solvers: set[str] = set()
    seconds: dict[str, float] = {}

    def timed(name: str, work: Callable[..., Result], *arguments: Any) -> Result:
        started = time.monotonic()
        try:
            return work(*arguments)
        finally:
            seconds[name] = round(time.monotonic() - started, 3)

    posed, found, rows, failures = None, {}, {}, []
    if exact := [method for method in methods if method not in heuristics]:
        try:
            posed = timed("payoff", payoff, case, workers, cache, solvers)
            rows = {first: candidate(posed, row, {}) for first, row in posed.problem.payoff.rows.items()}
        except NoPlan as reason:
            failures.append(reason)
    for method in methods:
        # A method that finds nothing must not take the others' plans down with it.
        found[method] = Findings([], complete=False, repeatable=False, notes=[f"{method} found no plan."])
        try:
            if method not in exact:
                found[method] = timed(method, search, case, method, workers, solvers)
            elif posed:
                found[method] = timed(method, solve, case, method, posed)
        except NoPlan as reason:
            failures.append(reason)
    if not any(findings.candidates for findings in found.values()):
        raise failures[0]

    points, table = timed("verify", verify, case, found, rows)
    record = {
        "solvers": sorted(solvers),
        "payoff_reused": bool(posed and posed.payoff_reused),
        "seconds": seconds,
    }
    return Outcome(case, "solved", points=points, payoff=table, found=found, record=record)
