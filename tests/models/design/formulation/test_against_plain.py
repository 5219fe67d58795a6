"""`design` against a plain formulation that shares nothing with it."""

import pytest
from plain_design import frames, optimum, random_network
from support import solve

from chainfront import Infeasible

OBJECTIVES = ["cost", "profit", "co2", "distance", "coverage", "tail_cost", "cost"]


@pytest.mark.sampled
@pytest.mark.parametrize("seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 4)) for n in range(1, 30)])
def test_a_random_network_has_the_plain_optimum(seed):
    rows, options = random_network(seed)
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    settings = {"objectives": [objective], "options": options, "gap": 1e-7}
    if (expected := optimum(rows, options, objective)) is None:
        with pytest.raises(Infeasible, match=r" by [\d.,]+ \(|need [\d.,]+ more"):
            solve(frames(rows), "design", **settings)
    else:
        assert solve(frames(rows), "design", **settings).front[objective][0] == pytest.approx(
            expected, 1e-5, 1e-7
        )
