"""What the checker cannot see: an optimum that is lost to a tightened bound, a deleted variable or a decomposition."""

from dataclasses import replace

import numpy as np
import pytest
from plain_design import frames, random_network
from support import case

from chainfront.models.design.formulation import variables
from chainfront.solvers.backends.highs import Highs
from chainfront.solvers.clock import Clock
from chainfront.solvers.decomposition.benders import Benders
from chainfront.solvers.status import Request, Status

LOOSE = 5000.0  # no flow in these networks comes near this


def program_of(checked):
    return checked.settings.model.formulate(checked.instance, checked.settings.options).program


def optimum(backend, objective):
    answer = backend.solve(Request({objective: 1}, gap=1e-8), Clock.of(120))
    assert answer.proved
    return np.inf if answer.status is Status.INFEASIBLE else answer.bound, answer.raw_status


def with_loose_bounds(net, use_capacities):
    """Every flow keeps its variable, unless no demand or an outage rules it out."""
    lanes = net.lanes.assign(upper=LOOSE, link_upper=LOOSE, product_upper=np.inf)
    wanted = net.demand.rename(columns={"customer": "destination", "period": "arrives"})
    keys = ["destination", "product", "arrives", "future"]
    has_demand = lanes[keys].merge(wanted[[*keys, "quantity"]], how="left")["quantity"].notna().to_numpy()

    def working(rows):
        return (
            rows[["site", "period", "future"]].merge(net.operations, how="left")["available"].to_numpy() > 0
        )

    return replace(
        net,
        lanes=lanes[((lanes["to"] == "site") | has_demand) & working(lanes)].reset_index(drop=True),
        production=net.production.assign(upper=LOOSE),
        stock=net.stock.assign(upper=LOOSE),
    )


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 103)) for n in range(100, 125)]
)
def test_tight_bounds_and_deleted_variables_keep_the_optimum(seed, monkeypatch):
    rows, options = random_network(seed)
    checked, objective = case(frames(rows), "design", options=options), ["cost", "co2", "profit"][seed % 3]
    tight = program_of(checked)
    monkeypatch.setattr(variables, "with_upper_bounds", with_loose_bounds)
    loose = program_of(checked)
    assert loose.size > tight.size
    assert optimum(Highs(tight), objective)[0] == pytest.approx(optimum(Highs(loose), objective)[0], rel=1e-5)


def network_with_futures(seed):
    """Benders needs every integer decision in the first stage, so setups, contracts and the like are left out."""
    rows, options = random_network(seed)
    for row in rows["production"]:
        row.update(setup_cost=0, min_lot=0)
    for row in rows["lanes"]:
        row.update(fixed_cost=0, min_flow=0)
    rows["limits"] = [row for row in rows["limits"] if row["of"] != "destinations"]
    settings = {} if rows["futures"] else {"draw": {"futures": 3, "spread": 0.4}}
    return case(frames(rows), "design", options=options | {"single_source": False}, **settings)


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[pytest.mark.slow] * (n > 203)) for n in range(200, 220)]
)
def test_benders_agrees_with_a_direct_solve(seed):
    program, objective = program_of(network_with_futures(seed)), ["cost", "tail_cost"][seed % 2]
    value, solved_by = optimum(Benders(program), objective)
    assert solved_by == "Benders"
    assert value == pytest.approx(optimum(Highs(program), objective)[0], rel=1e-5)
