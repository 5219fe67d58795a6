"""The stage that says, in the user's names, why a scenario has no plan."""

from dataclasses import replace

import numpy as np

from ..inputs.tables import ONLY
from ..methods.elastic import least_violation
from ..methods.problem import Problem
from ..models.algebra import ElasticConstraint, Formulation
from ..reports.words import amount, cell_text
from ..runtime.stage import stage
from ..solvers.clock import Share, progress
from ..solvers.program import Vector
from ..solvers.status import Status
from ..studies.case import Case

PLACES_LISTED = 6


@stage("explain: {case.name}")
def why_infeasible(case: Case, formulation: Formulation, problem: Problem) -> str:
    progress.info("no plan exists: finding out why")
    if problem.caps and (reasons := _caps_out_of_reach(case, problem)):
        return "\n".join(["No plan meets the caps.", *reasons])

    if elastic := case.settings.model.formulate_elastic:
        formulation = elastic(case.instance, case.settings.options)
        problem = replace(problem, solver=problem.solver.for_program(formulation.program))
    families = formulation.elastic
    advice = case.settings.model.advice_if_infeasible(case.instance, case.settings.options)
    alone = [_shortfalls(problem, [family], len(families) - i) for i, family in enumerate(families)]
    if remedies := [sentence for found in alone for sentence in found]:
        lead = "No plan exists." if len(remedies) == 1 else "No plan exists. Each line is one way to see why."
        return "\n".join([lead, *remedies, *advice])
    return "\n".join(["No plan exists.", *_shortfalls(problem, list(families), 1), *advice])


def _caps_out_of_reach(case: Case, problem: Problem) -> list[str]:
    """For each cap, the best value within reach. Nothing if there is no plan even without caps."""
    reasons = []
    for keep_others in (False, True):
        for name, cap in problem.caps.items():
            others = {other: limit for other, limit in problem.caps.items() if keep_others and other != name}
            best = replace(problem, caps=others).minimise(
                {name: 1}, {}, None, problem.clock.portion(Share.HALF)
            )
            if best.found and best.values[name] > cap:
                sign = case.settings.sign(name)
                reach = "that can be reached" if best.status is Status.OPTIMAL else "found in the time"
                reasons.append(
                    f"caps.{name} is {sign * cap:,.10g}, but the best {name} {reach}"
                    f"{' under the other caps' * keep_others} is {sign * best.values[name]:,.10g}."
                )
            elif not best.found and not keep_others:
                return []
        if reasons:
            break
    return reasons


def _shortfalls(problem: Problem, families: list[ElasticConstraint], turns_left: int) -> list[str]:
    blocks = [problem.program.rows[family.constraint] for family in families]
    clock = problem.clock.turn(turns_left)
    if not blocks or not (found := least_violation(problem.solver, np.concatenate(blocks), clock)):
        return []
    amounts, proved = found
    parts = np.split(amounts, np.cumsum([len(block) for block in blocks])[:-1])
    noise = 1e-7 * amounts.max()
    return [
        _sentence(f, part, noise, proved)
        for f, part in zip(families, parts, strict=True)
        if part.max() > noise
    ]


def _sentence(family: ElasticConstraint, amounts: Vector, noise: float, proved: bool) -> str:
    sentence = family.sentence.format(("" if proved else "up to ") + amount(amounts.sum(), digits=6))
    worst = [row for row in np.argsort(-amounts, kind="stable") if amounts[row] > noise]
    if family.keys.columns.empty:
        return f"{sentence}."
    places = [
        ", ".join(f"{key} {cell_text(name)}" for key, name in family.keys.iloc[row].items() if name != ONLY)
        + f": {amount(float(amounts[row]), digits=6)}"
        for row in worst[:PLACES_LISTED]
    ]
    more = [f"and {len(worst) - PLACES_LISTED} more"] * (len(worst) > PLACES_LISTED)
    return f"{sentence} ({'; '.join(places + more)})."
