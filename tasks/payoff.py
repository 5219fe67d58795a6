"""The stage that states a scenario's program and finds its payoff table, or takes it from the cache."""

import hashlib
import os
import threading
import zipfile
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..methods.payoff import payoff_table
from ..methods.problem import Infeasible, Payoff, Problem
from ..methods.registry import METHODS
from ..models.algebra import Formulation
from ..solvers.clock import Clock
from ..solvers.status import Solution, Status
from .explain import why_infeasible
from .pose import pose, starting_plans
from .stage import stage
from .validate import Case

STARTING_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Posed:
    formulation: Formulation
    problem: Problem
    payoff_reused: bool


@stage("payoff: {case.name}")
def payoff(case: Case, workers: int, cache: Path | None, used: set[str]) -> Posed:
    formulation, problem = pose(case, workers, used)
    users = [
        METHODS[name] for name in case.settings.methods if name in METHODS and not METHODS[name].two_parties
    ]
    asked = problem.with_loose_ties() if all(method.needs_only_best for method in users) else problem
    file = cache / f"{_key(asked)}.npz" if cache and users else None
    table = _load(file, problem) if file else None
    starts = []
    if not table or len(users) < len([name for name in case.settings.methods if name in METHODS]):
        starts = starting_plans(case, formulation, problem, STARTING_SHARE * case.settings.time_limit)
    spent = STARTING_SHARE * case.settings.time_limit * bool(starts)
    if table or not users:
        known = replace(table or problem.payoff, seconds=spent)
        return Posed(formulation, replace(problem, payoff=known, starts=starts), payoff_reused=bool(table))

    clock = Clock.of(case.settings.time_limit - spent)
    solves_follow = len(problem.objectives) > 1 and case.settings.methods != ["lexicographic"]
    try:
        table = payoff_table(
            replace(asked, starts=starts, clock=clock.portion(0.5) if solves_follow else clock)
        )
    except Infeasible:
        raise Infeasible(why_infeasible(case, formulation, replace(problem, clock=clock))) from None
    if file and table.complete and all(row.proved for row in table.rows.values()):
        _save(file, table, problem)
    table = replace(table, seconds=table.seconds + spent)
    return Posed(formulation, replace(problem, payoff=table, starts=starts), payoff_reused=False)


def _key(problem: Problem) -> str:
    """All that the table depends on, and so none of any method's settings."""
    asked = (
        list(problem.objectives),
        sorted(problem.caps.items()),
        problem.gap,
        problem.solver.choice,
        problem.loose_ties,
    )
    versions = version("chainfront"), version("highspy"), version("casadi")
    return hashlib.sha256(repr((problem.program.fingerprint, asked, versions)).encode()).hexdigest()[:32]


def _save(file: Path, table: Payoff, problem: Problem) -> None:
    rows, partial = list(table.rows.values()), file.with_suffix(f".{os.getpid()}.{threading.get_ident()}.npz")
    proofs = [(row.bound, row.gap) for row in rows]
    try:
        np.savez_compressed(
            partial, x=np.array([row.x for row in rows]), proofs=proofs, solvers=sorted(problem.solver.used)
        )
        partial.replace(file)
    except OSError:  # the run can do without its cache
        partial.unlink(missing_ok=True)


def _load(file: Path, problem: Problem) -> Payoff | None:
    try:
        with np.load(file) as stored:
            plans, proofs, solvers = stored["x"], stored["proofs"], stored["solvers"]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    problem.solver.used.update(map(str, solvers))
    rows = {
        name: Solution(Status.OPTIMAL, x, problem.program.values(x), float(bound), float(gap))
        for name, x, (bound, gap) in zip(problem.objectives, plans, proofs, strict=True)
    }
    return Payoff(rows, complete=True)
