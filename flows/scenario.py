"""The stages of one scenario. `runtime` times them, retries them, and handles a stage that finds no plan."""

from dataclasses import replace
from pathlib import Path

from ..models.model import Candidate, MethodResult
from ..results.outcome import Outcome
from ..results.resume import Checkpoint, Checkpoints
from ..runtime.sweep import run_each
from ..studies.case import Case
from ..tasks.payoff import payoff
from ..tasks.price import with_priced
from ..tasks.recommend import recommend, without_repeat
from ..tasks.share_plans import share_plans
from ..tasks.solve import solve
from ..tasks.validate import rule_out
from ..tasks.verify import Rejected, verify


def run_scenario(case: Case, workers: int, cache: Path | None) -> Outcome:
    rule_out(case)
    built = payoff(case, workers, cache) if case.settings.exact_methods else None
    found = {method: solve(case, method, built, workers) for method in case.settings.methods}
    found = with_priced(case, found, built, workers)
    return _conclude(case, found, built.payoff_rows() if built else {})


def _conclude(case: Case, found: dict[str, MethodResult], payoff_rows: dict[str, Candidate]) -> Outcome:
    points, table = verify(case, found, payoff_rows)
    points = without_repeat(case, points)
    advice = recommend(case, points, table, found)
    return Outcome(case, "solved", points=points, payoff=table, found=found, recommended=advice)


def resume_scenario(case: Case, checkpoint: Checkpoint) -> Outcome | None:
    """Rebuild an outcome from a checkpoint. Its plans are checked again, and if any fails the result is None."""
    try:
        outcome = (
            _conclude(case, checkpoint.found, checkpoint.payoff)
            if checkpoint.found
            else Outcome(case, checkpoint.state, checkpoint.message)
        )
    except (Rejected, ValueError, KeyError, TypeError):
        return None
    return replace(outcome, record=checkpoint.record | {"resumed": True})


def run_scenarios(
    cases: list[Case], cache: Path | None, study: str = "scenario", checkpoints: Checkpoints | None = None
) -> list[Outcome]:
    return share_plans(run_each(run_scenario, resume_scenario, cases, cache, study, checkpoints))
