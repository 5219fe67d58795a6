"""Run a scenario's flow, and turn infeasibility or a time-out into an outcome, so that the other scenarios go on."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..inputs.errors import InputError
from ..methods.problem import Infeasible, NoPlan
from ..results.outcome import Outcome
from ..solvers.clock import interrupted
from ..solvers.solver import Unsupported
from ..studies.case import Case
from .logbook import new_logbook

CUT_OFF = "The run was interrupted before this scenario had a plan."


def attempt(flow: Callable[..., Outcome], case: Case, *arguments: Any) -> Outcome:
    if interrupted.is_set():
        return Outcome(case, "no plan", CUT_OFF)
    try:
        with new_logbook() as book:
            return replace(flow(case, *arguments), record=book.record())
    except Infeasible as reason:
        return Outcome(case, "infeasible", str(reason))
    except NoPlan as reason:
        advice = f"One may exist: raise time_limit from {case.settings.time_limit:g} s."
        return Outcome(
            case, "no plan", CUT_OFF if interrupted.is_set() else f"No plan was found: {reason} {advice}"
        )
    except (Unsupported, OverflowError) as reason:
        raise InputError(str(reason)) from None
