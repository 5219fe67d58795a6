"""The cuts of the search over sites raise the bound, and cut off no plan."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.special import ndtri
from support import case, solve

from chainfront.models.sampling import every
from chainfront.search.siting.pooling_cuts import with_pooling_cuts
from chainfront.search.siting.root_cuts import with_root_cuts
from chainfront.search.siting.structure import Structure
from chainfront.solvers.clock import Clock
from chainfront.solvers.decomposition.cutting_planes import with_cuts
from chainfront.solvers.status import Request

SITES, SHOPS = ["A", "B", "C"], [f"S{i}" for i in range(6)]


def formulation_of(tables, **settings):
    checked = case(tables, "design", **settings)
    return checked.settings.model.formulate(checked.instance, checked.settings.options)


def least(program, relaxed=False):
    """By scipy alone, with any square roots left out."""
    rows, cost = (
        LinearConstraint(program.matrix, program.row_lower, program.row_upper),
        program.objectives["cost"],
    )
    integer = program.integer & (not relaxed)
    found = milp(
        cost.linear,
        constraints=rows,
        integrality=integer,
        bounds=(program.lower, program.upper),
        options={"mip_rel_gap": 0},
    )
    return found.fun + cost.constant


def pooled(seed, products):
    """Tables, and their least cost over every assignment of the shops to the sites."""
    rng, goods = np.random.default_rng(seed), [f"G{i}" for i in range(products)]
    quantity, deviation = rng.integers(5, 40, (2, len(SHOPS), products))
    rate, fixed = rng.integers(1, 9, (len(SITES), len(SHOPS))), rng.integers(10, 60, len(SITES))
    tables = {
        "production": every(site=SITES, product=goods),
        "sites": pd.DataFrame({"site": SITES, "fixed_cost": fixed}),
        "demand": every(customer=SHOPS, product=goods).assign(
            quantity=quantity.ravel(), deviation=deviation.ravel()
        ),
        "lanes": every(origin=SITES, destination=SHOPS).assign(unit_cost=rate.ravel()),
        "stock": every(site=SITES).assign(holding_cost=4, service_level=0.9, replenishment_days=1),
    }

    def cost(origins):
        served = [np.array(origins) == site for site in range(len(SITES))]
        return sum(
            fixed[site] * shops.any()
            + rate[site, shops] @ quantity[shops].sum(axis=1)
            + 4 * ndtri(0.9) * np.sqrt((deviation[shops] ** 2).sum(axis=0)).sum()
            for site, shops in enumerate(served)
        )

    return tables, min(map(cost, itertools.product(range(len(SITES)), repeat=len(SHOPS))))


@pytest.mark.parametrize(
    ("seed", "products", "single_source"), [(0, 1, False), (1, 1, True), (2, 2, True), (3, 3, True)]
)
def test_cuts_on_pooled_stock_bring_the_bound_near_the_optimum_and_never_past_it(
    seed, products, single_source
):
    tables, optimum = pooled(seed, products)
    options = {"period_days": 1, "single_source": single_source}
    formulation = formulation_of(tables, options=options)
    tight = with_pooling_cuts(Structure(formulation, {"open": "site"}), "cost", Clock())
    assert least(formulation.program) < 0.8 * optimum
    assert 0.95 * optimum < least(tight, relaxed=True) <= least(tight) + 1e-6 <= optimum + 2e-6
    assert solve(tables, "design", options=options, methods="search").front["cost"][0] == pytest.approx(
        optimum
    )


def contracts(seed):
    """Each plant is the cheaper for one product, so the relaxation takes half of each lane."""
    rng, plants, goods = np.random.default_rng(seed), ["P", "Q"], ["G", "H"]
    inbound = every(origin=plants, destination=SITES).assign(unit_cost=1, fixed_cost=rng.integers(40, 90, 6))
    outbound = every(origin=SITES, destination=SHOPS).assign(unit_cost=rng.integers(1, 9, 18), fixed_cost=0)
    return {
        "production": every(site=plants, product=goods).assign(unit_cost=[1, 3, 3, 1]),
        "demand": every(customer=SHOPS, product=goods, period=[1, 2]).assign(
            quantity=rng.integers(5, 30, 24)
        ),
        "lanes": pd.concat([inbound, outbound]),
        "stock": every(site=SITES[: seed % 3 + 1]).assign(holding_cost=0.5),
    }


@pytest.mark.parametrize("seed", range(4))
def test_cuts_on_lanes_with_a_fixed_cost_raise_the_bound_and_keep_the_optimum(seed):
    program = formulation_of(contracts(seed)).program
    tight, bound = with_root_cuts(program, ["cost"], {}, 1e-4, Clock())
    assert least(program, relaxed=True) + 1 < bound <= least(program) + 1e-6
    assert least(tight, relaxed=True) == pytest.approx(bound)
    assert least(tight) == pytest.approx(least(program))


@pytest.mark.parametrize("seed", range(3))
def test_loading_linking_rows_only_when_violated_gives_the_whole_relaxation(seed):
    program = replace(
        formulation_of(pooled(seed, 2)[0], options={"period_days": 1}).program, square_roots=None
    )
    found = with_cuts(program, Request({"cost": 1}), [], Clock())
    assert found.bound == pytest.approx(least(program, relaxed=True))
