"""The stage that solves for the plan that is best at the study's prices."""

from dataclasses import replace
from typing import Any

from ..inputs.errors import InputError
from ..methods.prices import TOTAL, best_at
from ..methods.problem import Infeasible, NoPlan, Problem
from ..models.algebra import Formulation
from ..models.model import Candidate, MethodResult
from ..runtime.logbook import logbook
from ..runtime.stage import stage
from ..solvers.clock import Clock, Share, progress
from ..studies.build import Built, build, search_params_for
from ..studies.case import Case
from ..studies.settings import PRICES


def with_priced(
    case: Case, found: dict[str, MethodResult], built: Built | None, workers: int
) -> dict[str, MethodResult]:
    if not case.settings.common.prices or not any(result.candidates for result in found.values()):
        return found
    return found | {PRICES: at_prices(case, found, built, workers)}


def _nothing(**_: object) -> MethodResult:
    note = "The solve at your prices found no plan in time, so the best of the others is recommended."
    return MethodResult([], complete=False, repeatable=False, notes=[note])


@stage("prices: {case.name}", timed_as=PRICES, without_plan=_nothing)
def at_prices(case: Case, found: dict[str, MethodResult], built: Built | None, workers: int) -> MethodResult:
    progress.info("the best plan at your prices")
    settings = case.settings
    # Whoever chose a heuristic does not want to wait for a proof here either.
    seconds = settings.time_limit * (1 if built else Share.SUPPORT)
    fronts = [k for k in found if k in settings.heuristics and not settings.heuristics[k].single_objective]
    if not built and fronts and settings.searches.too_large(case.instance, settings.options):
        if settings.heuristics[fronts[0]].has_archive:
            return _near_best_plan(case, fronts[0], found[fronts[0]].candidates, workers, seconds)
        return _least_weighted_sum(case, fronts[0], workers, seconds)
    if not built and settings.model.far_too_large(case.instance):
        raise InputError(
            f"prices: {settings.methods[0]} takes one objective, and this instance is too large to solve exactly."
        )
    built = built or Built(*build(case, workers, logbook().solvers))
    with_follower = any(method in settings.equilibrium_methods for method in settings.methods)
    plan = best_at(replace(built.problem, clock=Clock.of(seconds)), settings.weights, with_follower)
    return MethodResult([built.candidate(plan, {})], plan.finished, plan.finished)


def _least_weighted_sum(case: Case, method: str, workers: int, seconds: float) -> MethodResult:
    """A search that works on the program minimises the sum at these prices itself, and so proves a gap for it."""
    settings, params = case.settings, search_params_for(case, method, workers, logbook().solvers)
    weights = {name: weight for name, weight in settings.weights.items() if weight}

    def with_sum(options: Any = None) -> tuple[Formulation, Problem]:
        formulation, problem = params.build(options)
        program = formulation.program.with_objective(TOTAL, formulation.program.weighted(weights))
        solver = problem.solver.for_program(program)
        return replace(formulation, program=program), replace(problem, solver=solver)

    objectives = [TOTAL, *(name for name in settings.objectives if name not in weights)]
    asked = replace(params, objectives=objectives, clock=Clock.of(seconds), points=1, build=with_sum)
    found = settings.heuristics[method].run(
        case.instance, settings.options, asked, settings.per_method[method]
    )
    # The status is that of the front's plans, so that one of them which is as good at these prices replaces this plan.
    plans = [
        replace(each, claimed={k: v for k, v in each.claimed.items() if k != TOTAL}, status="feasible")
        for each in found.candidates
    ]
    return MethodResult(plans, found.complete, found.repeatable)


def _near_best_plan(
    case: Case, method: str, known: list[Candidate], workers: int, seconds: float
) -> MethodResult:
    """The search runs again, between the neighbours of its best plan at these prices."""
    settings, weights = case.settings, case.settings.weights
    heuristic, caps = settings.heuristics[method], dict(settings.common.caps)
    if known := [candidate for candidate in known if weights.keys() <= candidate.claimed.keys()]:
        best = min(known, key=lambda candidate: settings.at_prices(candidate.claimed))
        for name in list(weights)[1:]:
            sign = settings.sign(name)
            if worse := [v for c in known if (v := sign * c.claimed[name]) > sign * best.claimed[name]]:
                caps[name] = sign * min(worse)
    params = replace(
        search_params_for(case, method, workers, logbook().solvers),
        objectives=list(dict.fromkeys([*settings.objectives, *weights])),
        caps=caps,
        clock=Clock.of(seconds),
        points=None,
    )
    try:
        around = heuristic.run(case.instance, settings.options, params, settings.per_method[method])
    except Infeasible as reason:  # only because of the caps that were added above
        raise NoPlan(str(reason)) from None
    ranked = sorted(around.candidates, key=lambda candidate: settings.at_prices(candidate.claimed))
    # The search's status and gap are for a cap, and prove nothing about the prices.
    chosen = [Candidate(each.plan, each.claimed, figures=each.figures) for each in ranked[:1]]
    return MethodResult(chosen, around.complete, around.repeatable)
