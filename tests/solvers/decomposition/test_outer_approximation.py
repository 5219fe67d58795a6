"""Outer approximation, against every pattern of setups."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from chainfront.solvers import solver
from chainfront.solvers.clock import Clock
from chainfront.solvers.decomposition.lagrangian import blocks_of
from chainfront.solvers.program import Expression, Program
from chainfront.solvers.status import Request, Status

LOTS, DEMAND = 8, 10.0


def lots(seed, unit):
    """Lots that add up to the demand. Each costs its setup, and a weight times its square."""
    rng, eye = np.random.default_rng(seed), np.eye(LOTS)
    setup, weight = rng.uniform(2, 30, LOTS), rng.uniform(0.5, 4, LOTS) / unit**2
    total = DEMAND * unit
    rows = np.block([[eye, -total * eye], [np.ones(LOTS), np.zeros(LOTS)]])
    squares = sparse.diags_array(np.append(weight, np.zeros(LOTS))).tocsr()
    fixed, spread = Expression(np.append(np.zeros(LOTS), setup)), Expression(np.zeros(2 * LOTS), 0, squares)
    program = Program(
        sparse.csr_array(rows),
        *(np.append(np.full(LOTS, -np.inf), total), np.append(np.zeros(LOTS), total)),
        *(np.zeros(2 * LOTS), np.repeat([total, 1], LOTS), np.repeat([False, True], LOTS)),
        {"fixed": fixed, "spread": spread},
    )
    # Sharing a total in inverse proportion to the weights costs total² ÷ Σ 1/weight.
    patterns = [np.array(on) for on in itertools.product([False, True], repeat=LOTS) if any(on)]
    return program, [(setup[on].sum(), total**2 / (1 / weight[on]).sum()) for on in patterns]


@pytest.mark.parametrize("most_setups", [2 * LOTS, 4])
def test_blocks_that_a_row_joins(most_setups):
    (one, firsts), (other, seconds) = lots(4, 1), lots(5, 1)
    whole = np.tile(one.integer, 2)
    linear = np.concatenate([each.objectives["fixed"].linear for each in (one, other)])
    squares = sparse.block_diag([each.objectives["spread"].quadratic for each in (one, other)], format="csr")
    program = Program(
        sparse.csr_array(sparse.block_diag([one.matrix, other.matrix])),
        *(np.tile(side, 2) for side in (one.row_lower, one.row_upper, one.lower, one.upper)),
        whole,
        {"cost": Expression(linear, 0, sparse.csr_array(squares))},
    ).with_constraint(Expression(whole * 1.0, -most_setups))
    assert [len(columns) for columns in blocks_of(program)[0]] == [2 * LOTS] * 2

    counts = np.array([sum(on) for on in itertools.product([0, 1], repeat=LOTS) if any(on)])
    costs = np.add.outer(np.sum(firsts, axis=1), np.sum(seconds, axis=1))
    best = costs[np.add.outer(counts, counts) <= most_setups].min()
    assert (best > costs.min()) == (most_setups == 4)
    answer = solver.Solver(program).solve(Request({"cost": 1}), Clock())
    assert (answer.status, answer.values["cost"]) == (Status.OPTIMAL, pytest.approx(best, rel=1e-4))
    assert answer.bound <= best * (1 + 1e-6)


@pytest.mark.parametrize(("seed", "unit"), [(1, 1), (2, 1e-4), (3, 1e5)])
def test_it_proves_the_best_pattern(seed, unit, monkeypatch):
    monkeypatch.setattr(solver, "MAX_INTEGERS_FOR_BONMIN", 0)
    program, plans = lots(seed, unit)
    one = solver.Solver(program)
    both = one.solve(Request({"fixed": 1, "spread": 1}), Clock())
    assert both.status is Status.OPTIMAL and set(one.used) == {"highs", "piqp"}
    assert sum(both.values.values()) == pytest.approx(min(map(sum, plans)), rel=1e-4)
    assert both.bound <= min(map(sum, plans)) * (1 + 1e-6)

    least = min(spread for _, spread in plans)
    capped = one.solve(Request({"fixed": 1}, {"spread": 2 * least}), Clock())
    assert capped.status is Status.OPTIMAL
    assert capped.values["fixed"] == pytest.approx(min(f for f, s in plans if s <= 2 * least), rel=1e-4)
    assert one.solve(Request({"fixed": 1}, {"spread": 0.9 * least}), Clock()).status is Status.INFEASIBLE
