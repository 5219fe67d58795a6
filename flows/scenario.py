"""One scenario's stages: payoff, each method, verify."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ..inputs.errors import InputError
from ..methods.problem import Infeasible, NoPlan
from ..models.model import Findings
from ..results.collect import Outcome
from ..solvers.clock import interrupted
from ..solvers.solver import Unsupported
from ..tasks.payoff import payoff
from ..tasks.solve import candidate, search, solve
from ..tasks.validate import Case
from ..tasks.verify import verify

Result = TypeVar("Result")
CUT_OFF = "The run was interrupted before this scenario had a plan."


def scenario(case: Case, workers: int, cache: Path | None) -> Outcome:
    """Having no plan is an outcome too."""
    if interrupted.is_set():
        return Outcome(case, "no plan", CUT_OFF)
    try:
        return run_scenario(case, workers, cache)
    except Infeasible as reason:
        return Outcome(case, "infeasible", str(reason))
    except NoPlan as reason:
        advice = f"One may exist: raise time_limit from {case.settings.time_limit:g} s."
        return Outcome(
            case, "no plan", CUT_OFF if interrupted.is_set() else f"No plan was found: {reason} {advice}"
        )
    except (Unsupported, OverflowError) as reason:
        raise InputError(str(reason)) from None


def run_scenario(case: Case, workers: int, cache: Path | None) -> Outcome:
    methods, heuristics = case.settings.methods, case.settings.heuristics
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
            seconds |= {
                "build": round(posed.build_seconds, 3),
                "payoff": round(seconds["payoff"] - posed.build_seconds, 3),
            }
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
