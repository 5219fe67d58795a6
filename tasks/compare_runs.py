"""The stages that compare a scheduled run with the last accepted one, and stop it if too much has changed."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..inputs.errors import InputError
from ..models.model import Plan
from ..reports.compare import differences
from ..reports.measures import label, measured
from ..reports.run_changes import (
    FigureChange,
    describe_setting_changes,
    describe_table_changes,
    input_changes,
)
from ..reports.words import capital, percent
from ..results.manifest import LARGE_CHANGE_NOTE
from ..results.outcome import Outcome
from ..results.results import Results
from ..runtime.stage import stage
from ..solvers.clock import Clock
from ..studies.case import Case
from ..studies.input_hashes import InputHashes
from ..studies.questions import best_flows

LARGE_CHANGE = 0.2


class Held(Exception):
    """More changed than `max_change` allows, so the run stopped and replaced nothing."""


@dataclass(frozen=True, eq=False)
class LastRun:
    study: str
    results: Results
    max_change: float | None
    holds: bool
    """True if a change beyond `max_change` stops the run.

    It is False for a run that a person starts, which is how a change is accepted.
    """

    @classmethod
    def found_in(
        cls, out: Path, study: str, model: str, max_change: float | None, holds: bool
    ) -> "LastRun | None":
        with contextlib.suppress(InputError):
            if (results := Results.read(out)).run["model"] == model:
                return cls(study, results, max_change, holds and max_change is not None)
        return None

    def large(self, changed: Sequence[FigureChange]) -> list[FigureChange]:
        """The changes that exceed the threshold. Raises `Held` if there are any and they stop the run."""
        threshold = LARGE_CHANGE if self.max_change is None else self.max_change
        large = [change for change in changed if change.share > threshold + 1e-9]
        if large and self.holds:
            moved = "; ".join(map(str, large))
            accept = f"If that is right, accept it with: chainfront repro {self.study}"
            raise Held(
                f"Held, as {moved}, and max_change is {percent(threshold)}. Nothing was replaced. {accept}"
            )
        return large


def hold_if_inputs_changed(last: LastRun | None, case: Case) -> None:
    if last:
        last.large(input_changes(case.settings.model.tables, last.results.instance, case.instance))


@stage("compare with the last run")
def since_last_run(last: LastRun, outcomes: list[Outcome], sources: InputHashes) -> dict[str, Any]:
    """The entries for run.json: the `changes` in sentences, whether the plan changed, and warnings of large
    changes.
    """
    before, first = last.results, outcomes[0].case
    lead = next(outcome for outcome in outcomes if outcome.points)
    assert lead.recommended
    chosen = lead.points[lead.recommended.position]
    tables = first.settings.model.tables
    objective = lead.case.settings.objectives[0]
    now, was = chosen.evaluation.objectives[objective], before.summary["recommended"].get(objective)
    value = (
        [] if was is None else [FigureChange(f"the recommended plan's {label(before, objective)}", was, now)]
    )
    large = last.large([*input_changes(tables, before.instance, first.instance), *value])

    settings = json.loads(json.dumps(lead.case.settings.resolved()))
    inputs = describe_table_changes(tables, before.instance, first.instance) + describe_setting_changes(
        before.settings(), settings
    )
    decisions = differences(before.plan(), chosen.candidate.plan)
    if not (inputs or decisions) and sources.digests == before.run.get("sources") and "changes" in before.run:
        # This repeats the last run, as after a kill. Keep that run's changes, since its alert may not have been sent.
        changed = [note for note in before.run["notes"] if note.startswith(LARGE_CHANGE_NOTE)]
        return {
            "changes": before.run["changes"],
            "plan_changed": before.run["plan_changed"],
            "notes": changed,
        }
    changes = [*inputs, *(f"{capital(str(change))}." for change in value if change.share > 1e-9)]
    if decisions:
        changes += [
            _cost_of_keeping(before, lead.case, before.plan(), objective, now),
            f"Decisions: {'; '.join(decisions)}.",
        ]
    return {
        "changes": changes if decisions else [*changes, "The recommended plan is the same."],
        "plan_changed": bool(decisions),
        "notes": [f"{LARGE_CHANGE_NOTE}: {change}. Check the data." for change in large],
    }


def _cost_of_keeping(before: Results, case: Case, plan: Plan, objective: str, now: float) -> str:
    """Say what keeping the last plan would cost on today's data.

    Where the model has sites, those are kept and the flows are solved again.
    """
    settings, model = case.settings, case.settings.model

    def comes_to(value: float) -> str:
        against = (
            "the same as"
            if abs(value - now) <= 1e-9 * abs(now)
            else f"{measured(before, objective, abs(value - now), 4)} {'more' if value > now else 'less'} than"
        )
        return f"would now have a {label(before, objective)} of {measured(before, objective, value, 4)}, {against} the recommended plan"

    if model.siting and model.siting.held:
        answer = best_flows(settings, case.instance, plan, objective, Clock.of(settings.time_limit))
        if answer.evaluation and answer.unserved:
            return f"Last time's sites could no longer meet demand: {answer.unserved:,.6g} would go unserved."
        if answer.evaluation:
            flows = "best flows" if answer.status == "optimal" else "best flows found in time"
            return f"Last time's sites, with the {flows} for that, {comes_to(answer.evaluation.objectives[objective])}."
    evaluation = model.evaluate(case.instance, settings.options, plan)
    if broken := evaluation.violations:
        return (
            f"Last time's plan could not be kept: {broken[0].message.rstrip('.')}"
            + f", and {len(broken) - 1:,} more" * (len(broken) > 1)
            + "."
        )
    return f"Last time's plan {comes_to(evaluation.objectives[objective])}."
