"""What the results keep of a study's order history: its lines, the calibration, and the split of the saving."""

from typing import Any

import pandas as pd

from ..models.design.history.calibration import errors_of, share_on_new_lanes
from .outcome import Outcome

SAVING = ["objective", "today", "todays_sites", "recommended", "better_use", "changing_sites"]


def history_tables(outcome: Outcome, earlier: list[Outcome]) -> dict[str, pd.DataFrame]:
    """Scenarios that share a history with an `earlier` one do not repeat its tables."""
    case, tables = outcome.case, {"calibration": outcome.case.calibration, "saving": _saving(outcome)}
    if case.history and not any(other.case.history is case.history for other in earlier):
        tables["shipment_lines"] = case.history.account
        tables["clusters"] = case.history.merging.clusters if case.history.merging else None
    return {name: table for name, table in tables.items() if table is not None}


def history_record(outcome: Outcome) -> dict[str, Any]:
    """The same in figures, for `run.json`."""
    case = outcome.case
    if not case.history:
        return {}
    facts = dict(case.history.facts)
    if case.calibration is not None:
        facts["calibration"] = errors_of(case.calibration["paid"], case.calibration["modelled"])
    if outcome.recommended and len(case.history.flows):
        plan = outcome.points[outcome.recommended.position].candidate.plan
        facts["share_on_new_lanes"] = share_on_new_lanes(plan, case.instance, case.history)
    if (saving := _saving(outcome)) is not None:
        facts["saving"] = saving.set_index("objective").to_dict("index")
    return {"history": facts}


def _saving(outcome: Outcome) -> pd.DataFrame | None:
    """What the recommended plan gains on the history, by better use of today's sites and then by changing them."""
    case, rows = outcome.case, []
    if not (case.baseline and case.todays_sites and outcome.recommended) or case.baseline.unpriced:
        return None
    stages = case.baseline, case.todays_sites, outcome.points[outcome.recommended.position].evaluation
    for name in case.settings.reported:
        today, best, new = (float(each.objectives[name]) for each in stages)
        sign = case.settings.sign(name)
        rows.append((name, today, best, new, sign * (today - best), sign * (best - new)))
    return pd.DataFrame(rows, columns=SAVING)
