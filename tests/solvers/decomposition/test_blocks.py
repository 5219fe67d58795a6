"""Programs that fall into independent blocks, and programs cut down to some of their columns."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from chainfront.solvers.clock import Clock
from chainfront.solvers.decomposition import blocks
from chainfront.solvers.program import Expression, Program
from chainfront.solvers.restriction import restricted
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Status


def test_independent_blocks_have_the_optimum_that_enumeration_finds(monkeypatch):
    monkeypatch.setattr(blocks, "FEWEST_INTEGERS", 4)
    rng = np.random.default_rng(0)
    weights, cost = rng.integers(2, 9, (3, 4)), rng.integers(1, 20, 13).astype(float)
    # The last column is fixed at 1. It is in every row, and alone in the last.
    matrix = np.vstack([np.c_[sparse.block_diag(weights[:, None]).toarray(), np.ones(3)], np.eye(13)[-1]])
    sides, bounds = (np.array([9.0, 9, 9, 1]), np.full(4, np.inf)), (np.eye(13)[-1], np.ones(13))
    program = Program(
        sparse.csr_array(matrix), *sides, *bounds, np.arange(13) < 12, {"f": Expression(cost, 5)}
    )
    plans = np.array([(*x, 1) for x in itertools.product((0, 1), repeat=12)])
    best = 5 + (plans @ cost)[(plans @ matrix.T >= sides[0]).all(axis=1)].min()

    def solved(program):
        return blocks.solved_in_blocks(Solver(program), "f", 1e-6, Clock())

    found = solved(program)
    assert (found.status, found.values["f"], found.bound) == (Status.OPTIMAL, best, pytest.approx(best))
    for needs in ([9.0, 99, 9, 1], [9.0, 9, 9, 2]):
        assert solved(replace(program, row_lower=np.array(needs))).status is Status.INFEASIBLE
    assert solved(program.with_rows(np.ones((1, 13)), np.zeros(1), np.array([9.0]))) is None


def test_a_restriction_keeps_the_rows_of_a_variable_with_no_upper_bound():
    row = sparse.csr_array([[1.0, 1.0]]), np.array([-np.inf]), np.array([5.0])
    program = Program(*row, np.zeros(2), np.full(2, np.inf), np.zeros(2, dtype=bool), {})
    assert restricted(program, np.array([True, False]), np.array([0, 2.0]))[0].row_upper.tolist() == [3]
