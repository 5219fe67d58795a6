"""The stages that hold a scheduled run against the last accepted one."""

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
from ..reports.moved import Swing, inputs_moved, settings_moved, swings_in
from ..reports.words import capital, percent
from ..results.outcome import Outcome
from ..results.owned import SWING
from ..results.results import Results
from ..runtime.stage import stage
from ..solvers.clock import Clock
from ..studies.case import Case
from ..studies.questions import best_flows
from ..studies.sources import Sources

LARGE_SWING = 0.2


class Held(Exception):
    """The run moved further than `max_change` allows, and replaced nothing."""


@dataclass(frozen=True, eq=False)
class LastRun:
    study: str
    results: Results
    max_change: float | None
    holds: bool
    """Whether a swing beyond `max_change` stops the run. A run that a person starts is how it is accepted."""

    @classmethod
    def found_in(
        cls, out: Path, study: str, model: str, max_change: float | None, holds: bool
    ) -> "LastRun | None":
        with contextlib.suppress(InputError):
            if (results := Results.read(out)).run["model"] == model:
                return cls(study, results, max_change, holds and max_change is not None)
        return None

    def large(self, swings: Sequence[Swing]) -> list[Swing]:
        limit = LARGE_SWING if self.max_change is None else self.max_change
        large = [swing for swing in swings if swing.share > limit + 1e-9]
        if large and self.holds:
            moved = "; ".join(map(str, large))
            accept = f"If that is right, accept it with: chainfront repro {self.study}"
            raise Held(
                f"Held, as {moved}, and max_change is {percent(limit)}. Nothing was replaced. {accept}"
            )
        return large


def hold_if_inputs_swing(last: LastRun | None, case: Case) -> None:
    if last:
        last.large(swings_in(case.settings.model.tables, last.results.instance, case.instance))


@stage("compare with the last run")
def since_last_run(last: LastRun, outcomes: list[Outcome], sources: Sources) -> dict[str, Any]:
    """For `run.json`: the `changes` in sentences, whether the plan is another, and warnings of large swings."""
    before, first = last.results, outcomes[0].case
    lead = next(outcome for outcome in outcomes if outcome.points)
    assert lead.recommended
    chosen, tables, objective = (
        lead.points[lead.recommended.position],
        first.settings.model.tables,
        lead.case.settings.objectives[0],
    )
    now, was = chosen.evaluation.objectives[objective], before.summary["recommended"].get(objective)
    value = [] if was is None else [Swing(f"the recommended plan's {label(before, objective)}", was, now)]
    large = last.large([*swings_in(tables, before.instance, first.instance), *value])

    settings = json.loads(json.dumps(lead.case.settings.resolved()))
    inputs = inputs_moved(tables, before.instance, first.instance) + settings_moved(
        before.settings(), settings
    )
    decisions = differences(before.plan(), chosen.candidate.plan)
    if not (inputs or decisions) and sources.digests == before.run.get("sources") and "changes" in before.run:
        # The same run again, as after a kill: its news may not have been told yet.
        swings = [note for note in before.run["notes"] if note.startswith(SWING)]
        return {"changes": before.run["changes"], "plan_changed": before.run["plan_changed"], "notes": swings}
    changes = [*inputs, *(f"{capital(str(swing))}." for swing in value if swing.share > 1e-9)]
    if decisions:
        changes += [
            _keeping(before, lead.case, before.plan(), objective, now),
            f"Decisions: {'; '.join(decisions)}.",
        ]
    return {
        "changes": changes if decisions else [*changes, "The recommended plan is the same."],
        "plan_changed": bool(decisions),
        "notes": [f"{SWING}: {swing}. Check the data." for swing in large],
    }


def _keeping(before: Results, case: Case, plan: Plan, objective: str, now: float) -> str:
    """What last time's sites, with new flows, or else its whole plan would come to on today's data."""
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
