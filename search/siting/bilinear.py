"""`search` on the published, bilinear form of `location`, under `solver: bonmin`.

That form multiplies each flow's CO2 by a binary that says whether its lane is in use. With all those binaries at 1 it
is the linear form, on which the search over sites runs. Bonmin then searches around its plans in the bilinear form.
"""

import math

import numpy as np

from ...methods.problem import with_slack
from ...models.algebra import Formulation
from ...solvers.clock import Clock
from ...solvers.program import Vector
from ..bonmin_lns import improved_by_bonmin
from ..heuristic import SearchParams

ROUNDS_WITH_ITERATION_LIMIT = 2
TIERS = (("plant", "inbound"), ("warehouse", "outbound"))


class BilinearSearch:
    def __init__(self, linear: Formulation, params: SearchParams, by_iterations: bool) -> None:
        self._formulation, self._problem = params.build()
        self._params, self._rng = params, np.random.default_rng(params.seed)
        self._rounds = ROUNDS_WITH_ITERATION_LIMIT if by_iterations else math.inf
        self._columns = np.zeros(linear.program.size, dtype=int)
        """Where each variable of the linear form is in the bilinear one."""
        for name, columns in linear.program.columns.items():
            self._columns[columns] = self._problem.program.columns[name]

    def improved(self, plan: Vector, clock: Clock) -> Vector:
        """A plan of the linear form that is better in the first objective and no worse in the others, or the same plan."""
        program, (first, *others) = self._problem.program, self._params.objectives
        values = program.values(x := self._with_all_lanes_in_use(plan))
        caps = dict(self._problem.caps)
        caps |= {name: min(with_slack(values[name]), caps.get(name, math.inf)) for name in others}
        x = improved_by_bonmin(self._problem.solver, x, first, caps, self._around_sites, self._rounds, clock)
        return x[self._columns]

    def _with_all_lanes_in_use(self, plan: Vector) -> Vector:
        x = np.ones(self._problem.program.size)
        x[self._columns] = plan
        return x

    def _around_sites(self, x: Vector, size: int) -> tuple[Vector, Vector]:
        """Free `size` sites, and for each the binaries of its lanes that carry goods.

        Every other lane stays in use, which costs nothing by itself and lets the goods go anywhere.
        """
        decisions, x = self._formulation.decisions, self._with_all_lanes_in_use(x[self._columns])
        sites = np.concatenate([decisions[f"open_{role}"].labels for role, _ in TIERS])
        free = np.zeros(len(x), dtype=bool)
        free[self._rng.permutation(sites)[:size]] = True
        for role, lanes in TIERS:
            if (in_use := decisions.get(f"{lanes}_in_use")) is None:
                continue
            is_open, flows = decisions[f"open_{role}"], decisions[lanes]
            chosen = flows.rows[role].isin(is_open.rows.loc[free[is_open.labels], role])
            carrying = flows.rows.loc[chosen & (flows.values(x) > 0), list(in_use.keys)].drop_duplicates()
            free[in_use.rows.assign(label=in_use.labels).merge(carrying)["label"].to_numpy()] = True
        return free, x
