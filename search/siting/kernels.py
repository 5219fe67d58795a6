"""Compiling the search's kernels before its clock starts. That takes some seconds, once for each installation."""

import numpy as np
from scipy import sparse

from ...solvers.backends.first_order import STEPS_BETWEEN_CHECKS, Iterate, lagrangian_bound, solve_pdhg
from ...solvers.clock import Clock
from ...solvers.program import Program
from .single_sourcing import annealed
from .structure import cheapest_lanes
from .subgradient import FacilityLocation, lagrangian_duals


def compile_kernels(single_source: bool) -> None:
    one, index, span = np.ones(1), np.zeros(1, dtype=int), np.arange(2)
    program = Program(sparse.csr_array([[1.0]]), one, one, 0 * one, one, one < 0, {})
    solve_pdhg(program, one, Iterate(one, one), 1, STEPS_BETWEEN_CHECKS, Clock())
    lagrangian_bound(program, one, one)
    cheapest_lanes(span, index, one, one > 0, 1)
    lagrangian_duals(FacilityLocation(index, index, *[one] * 7), one, 1, Clock.of(0))
    if single_source:
        annealed(span, index, one, one, one, index, 1, 0)
