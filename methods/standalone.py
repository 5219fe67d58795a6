"""The methods on a linopy model of your own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..solvers.clock import Clock, Share
from ..solvers.from_linopy import compile_program
from ..solvers.parallel import cores
from ..solvers.solver import Choice, Solver
from .payoff import payoff_table
from .problem import Problem
from .registry import METHODS, run_method


@dataclass(frozen=True)
class Tradeoff:
    front: pd.DataFrame
    """A row for each plan: each objective, `status`, `gap` and the method's own figures."""
    payoff: pd.DataFrame
    variables: list[dict[str, Any]]
    """For each plan, every variable's values as a labelled array."""
    complete: bool
    notes: list[str] = field(default_factory=list)
    """Why it is not complete, unless the time simply ran out."""


def solve_linopy(
    model: Any,
    objectives: Mapping[str, Any],
    method: str = "epsilon",
    *,
    maximise: Collection[str] = (),
    caps: Mapping[str, float] | None = None,
    points: int | Literal["all"] | None = None,
    gap: float | None = None,
    time_limit: float = 600,
    solver: Choice = "auto",
    workers: int | None = None,
    **settings: Any,
) -> Tradeoff:
    """Run a method on a linopy model whose `objectives` are expressions by name, in priority order.

    Further keywords are the method's own settings. Raises `Infeasible` or `NoPlan` where there is no plan.
    """
    if method not in (known := [name for name, each in METHODS.items() if not each.two_parties]):
        raise ValueError(f"unknown method '{method}'. Known: {', '.join(known)}")
    own_settings = METHODS[method].settings(**settings)
    if strangers := set(caps or {}) - set(objectives):
        raise ValueError(f"cannot cap {sorted(strangers)}: no such objective")
    program = compile_program(model, objectives, maximise)
    problem = Problem(
        Solver(program, solver),
        list(objectives),
        caps={name: program.sign(name) * cap for name, cap in (caps or {}).items()},
        gap=gap if gap is not None else 0 if points == "all" else 1e-4,
        points=points,
        clock=Clock.of(time_limit),
        workers=workers or cores(),
    )
    payoff = payoff_table(replace(problem, clock=problem.clock.portion(Share.HALF)))
    front = run_method(method, replace(problem, payoff=payoff), own_settings)

    def signed(values: Mapping[str, float]) -> dict[str, float]:
        return {name: program.sign(name) * values[name] + 0.0 for name in objectives}

    def labelled(x: Any) -> dict[str, Any]:
        padded = np.append(x, np.nan)  # a masked variable has the position -1
        return {
            name: model.variables[name].labels.copy(data=padded[at]) for name, at in program.columns.items()
        }

    rows = [
        {**signed(point.values), "status": point.status.value, "gap": point.gap} for point in front.points
    ]
    return Tradeoff(
        front=pd.DataFrame(rows).join(pd.DataFrame(front.figures)).rename_axis("point"),
        payoff=pd.DataFrame({first: signed(row.values) for first, row in payoff.rows.items()}).T,
        variables=[labelled(point.x) for point in front.points],
        complete=front.complete,
        notes=front.notes,
    )
