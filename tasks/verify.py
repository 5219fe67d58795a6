"""The stage through which every plan must pass: its model's independent `evaluate`."""

import numpy as np

from ..methods.pareto import non_dominated
from ..models.model import Candidate, Evaluation, MethodResult
from ..results.outcome import Checked, minimised_values
from ..runtime.logbook import logbook
from ..runtime.stage import stage
from ..solvers.clock import progress
from ..solvers.parallel import pandas_lock
from ..studies.case import Case

AGREEMENT = 2e-6


class Rejected(Exception):
    """A method handed in a plan that `evaluate` does not accept. That is our fault, never the input's."""


@stage("verify: {case.name}", timed_as="verify")
def verify(
    case: Case, found: dict[str, MethodResult], payoff: dict[str, Candidate]
) -> tuple[list[Checked], dict[str, Checked]]:
    """Each method's plans, and the payoff table's, with the values that `evaluate` gives them."""
    if not any(result.candidates for result in found.values()):
        raise logbook().first_failure()
    progress.info("checking the plans")
    everything = [
        *payoff.values(),
        *(candidate for result in found.values() for candidate in result.candidates),
    ]
    # A value near zero is compared on the scale of the objective's other values, or of the others'.
    scale = {
        k: max(abs(c.claimed.get(k, 0)) for c in everything)
        for k in case.settings.model.objectives
        if everything
    }
    floor = 1e-5 * max(scale.values(), default=0)
    scale = {name: size + floor for name, size in scale.items()}
    points: list[Checked] = []
    evaluated: list[tuple[Candidate, Evaluation]] = []

    def check(method: str, candidate: Candidate) -> Checked:
        """The ends of a front are the payoff table's rows, and methods often agree, so equal plans share the work."""
        evaluation = next((known for other, known in evaluated if _same(candidate, other)), None)
        if evaluation is None:
            with pandas_lock:
                evaluation = case.settings.model.evaluate(
                    case.instance, case.settings.options, candidate.plan
                )
            evaluated.append((candidate, evaluation))
        return _judged(case, Checked(method, candidate, evaluation), scale)

    for method, result in found.items():
        checked = [check(method, candidate) for candidate in result.candidates]
        points += [checked[i] for i in non_dominated(minimised_values(case, checked))]
    table = {first: check("the payoff table", row) for first, row in payoff.items()}
    if points and not table:  # heuristics need no payoff table, and take its rows from their own front
        values = minimised_values(case, points)
        table = {
            first: points[np.lexsort([*values.T[::-1], values[:, k]])[0]]
            for k, first in enumerate(case.settings.objectives)
        }
    return points, table


def _same(one: Candidate, other: Candidate) -> bool:
    return one.claimed == other.claimed and all(
        table.equals(other.plan[name]) for name, table in one.plan.items()
    )


def _judged(case: Case, checked: Checked, scale: dict[str, float]) -> Checked:
    settings = case.settings
    method = checked.method
    candidate = checked.candidate
    evaluation = checked.evaluation
    faults = [violation.message for violation in evaluation.violations]
    for name, value in evaluation.objectives.items():
        claimed, cap = candidate.claimed.get(name, value), settings.common.caps.get(name, value)
        if not abs(value - claimed) <= AGREEMENT * abs(claimed) + 1e-7 * scale[name]:
            faults.append(f"{name} is {value:,.10g}, but the method gave {claimed:,.10g}")
        if not settings.sign(name) * (value - cap) <= AGREEMENT * abs(cap) + 1e-7 * scale[name]:
            faults.append(f"{name} is {value:,.10g}, but its cap is {cap:,.10g}")
    if faults:
        raise Rejected(
            "\n".join([f"A plan from {method} failed its check, so no result was written:", *faults[:10]])
        )
    return checked
