"""What lets `design` answer at a company's size: early proofs of infeasibility, cuts on levels, dives and shared plans."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import case, sites, solve, table, values

from chainfront import Infeasible
from chainfront.flows.scenario import run_scenarios
from chainfront.models import algebra, model
from chainfront.models.design.formulation import rule_out
from chainfront.search.siting import plan_search, relax_and_fix, relaxation, structure
from chainfront.search.siting.recourse import best_in_each_future
from chainfront.search.siting.root_cuts import with_root_cuts
from chainfront.search.siting.subproblems import Subproblems
from chainfront.solvers.clock import Clock
from chainfront.solvers.decomposition import blocks
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request
from chainfront.tasks.share_plans import share_plans


def program_of(tables, **settings):
    checked = case(tables, "design", **settings)
    return checked.settings.model.formulate(checked.instance, checked.settings.options).program


def weeks(hours):
    return {
        "production": table("site,setup_cost,min_lot; Mill,50,8"),
        "demand": table("customer,period,quantity; Shop,1,5; Shop,2,10; Shop,3,20; Shop,4,1"),
        "resources": table(f"site,resource,capacity; Mill,hours,{hours}"),
        "usage": table("resource,per_unit; hours,2"),
        "stock": table("site,holding_cost; Mill,1"),
    }


def test_a_running_sum_of_demand_beyond_capacity_is_proved_before_any_solve(monkeypatch):
    monkeypatch.setattr(rule_out, "MIN_LANES", 0)
    # 11 units a week make 33 by week 3, where 35 are needed. 12 a week are enough.
    with pytest.raises(Infeasible, match="by at least 2, from period 3 on"):
        solve(weeks(22), "design")
    assert solve(weeks(24), "design").front["status"][0] == "optimal"


def test_a_dive_gives_a_plan_that_keeps_minimum_lots_and_claims_only_the_lp_bound():
    program = program_of(weeks(30))
    best = Solver(program).solve(Request({"cost": 1}), Clock())
    dived = Solver(program).solve(Request({"cost": 1}, dive=True), Clock())
    assert program.excess(dived.x) < 1e-6
    assert dived.bound <= best.values["cost"] <= dived.values["cost"] + 1e-6


def lots(hours):
    rng, products = np.random.default_rng(hours), list("ABCDEF")
    demand = pd.DataFrame(itertools.product(products, range(1, 7)), columns=["product", "period"])
    made = pd.DataFrame(itertools.product(["North", "South"], products), columns=["site", "product"])
    return {
        "production": made.assign(unit_cost=rng.integers(4, 7, len(made)), setup_cost=30, min_lot=16),
        "demand": demand.assign(customer="Shop", quantity=rng.integers(10, 30, len(demand))),
        "resources": table(f"site,resource,capacity; North,hours,{hours}; South,hours,{hours}"),
        "usage": table("resource,per_unit; hours,1"),
        "stock": table("site,holding_cost; North,1; South,1"),
    }


def test_where_the_hours_are_too_tight_for_one_product_at_a_time_all_are_rounded_together(monkeypatch):
    monkeypatch.setattr(relax_and_fix, "SWITCHES_IN_A_DIVE", 12)
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search, "MAX_SWITCHES_TO_BRANCH", 0)
    # With only the first try, no other product may make room.
    monkeypatch.setattr(relax_and_fix, "TRIES", relax_and_fix.TRIES[:1])
    by_product = []

    def recorded(*arguments):
        by_product.append(relax_and_fix.dived_by_product(*arguments))
        return by_product[-1]

    monkeypatch.setattr(plan_search, "dived_by_product", recorded)
    best = solve(lots(75), "design", gap=0.005).front["cost"][0]
    found = solve(lots(75), "design", methods="search", gap=0.02, **{"search.iterations": 20}).front.iloc[0]
    assert found["cost"] * (1 - found["gap"]) <= best and found["cost"] <= 1.03 * best
    assert by_product[0] is None


@pytest.mark.parametrize("hours", [75, 90, 500])
def test_dives_by_product_share_the_hours_and_keep_every_minimum_lot(monkeypatch, hours):
    checked = case(lots(hours), "design")
    formulation = checked.settings.model.formulate(checked.instance, checked.settings.options)
    program, found = formulation.program, structure.Structure(formulation, {"open": "site"})
    subproblems = Subproblems(found, Solver(program), Request({"cost": 1}))
    monkeypatch.setattr(relax_and_fix, "SWITCHES_IN_A_DIVE", 12)  # one product at a time
    free = program.lower < program.upper
    x = relax_and_fix.dived_by_product(found, subproblems, program, free, program.lower, Clock())
    best = Solver(program).solve(Request({"cost": 1}, gap=0.005), Clock())
    assert program.excess(x) < 1e-6 and (x == x.round())[program.integer].all()
    assert best.bound <= program.values(x)["cost"] <= 1.1 * best.values["cost"]


@pytest.mark.parametrize("seed", range(3))
def test_cuts_on_levels_raise_the_bound_and_keep_the_optimum(seed):
    rng, sites, shops = np.random.default_rng(seed), ["A", "B", "C"], [f"S{i}" for i in range(8)]
    levels = pd.DataFrame(itertools.product(sites, [20, 50, 110, 400]), columns=["site", "capacity"])
    lanes = pd.DataFrame(itertools.product(sites, shops), columns=["origin", "destination"])
    program = program_of(
        {
            "production": pd.DataFrame({"site": sites}),
            "sites": pd.DataFrame({"site": sites}),
            "levels": levels.assign(level=levels["capacity"], fixed_cost=40 * np.sqrt(levels["capacity"])),
            "demand": pd.DataFrame({"customer": shops, "quantity": rng.integers(10, 40, 8)}),
            "lanes": lanes.assign(unit_cost=rng.integers(1, 20, len(lanes))),
        }
    )
    tight, _ = with_root_cuts(program, ["cost"], {}, 1e-4, Clock())

    def least(program, relaxed):
        program = replace(program, integer=program.integer & (not relaxed))
        return Solver(program).solve(Request({"cost": 1}, gap=1e-9), Clock()).values["cost"]

    assert least(tight, False) == pytest.approx(least(program, False))
    assert least(program, True) + 1 < least(tight, True) <= least(program, False) + 1e-6


def test_a_scenario_takes_over_a_better_plan_only_if_it_is_feasible_there():
    tables = {
        "production": table("site,unit_cost; Cheap,1; Fair,2; Dear,3"),
        "demand": table("customer,quantity; Shop,10"),
    }

    def only(site):
        limit = table(f"limit,of,site,min; only,production,{site},10")
        return replace(case(tables | {"limits": limit}, "design"), name=site)

    cheap, fair, dear = run_scenarios([only("Cheap"), only("Fair"), only("Dear")], None)
    # A search that was cut short at the dear plan, in a scenario that forbids only the cheap site.
    unproved = replace(
        dear.points[0], candidate=replace(dear.points[0].candidate, status="feasible", gap=0.5)
    )
    base = case(tables | {"limits": table("limit,of,site,max; never,production,Cheap,0")}, "design")
    shared = share_plans([replace(dear, case=base, points=[unproved]), cheap, fair])
    assert [outcome.points[0].evaluation.objectives["cost"] for outcome in shared] == [20, 10, 20]
    assert "took over a better plan that was found for Fair" in shared[0].found["lexicographic"].notes[0]


def depots(seed, room):
    rng = np.random.default_rng(seed)
    sites, shops = [f"W{i}" for i in range(6)], [f"S{i}" for i in range(15)]
    demand = pd.DataFrame(itertools.product(shops, "AB", [1, 2]), columns=["customer", "product", "period"])
    lanes = [*itertools.product(["Mill"], sites), *itertools.product(sites, shops)]
    lanes = pd.DataFrame(lanes, columns=["origin", "destination"])
    candidates = pd.DataFrame({"site": sites, "fixed_cost": rng.integers(200, 600, 6), "capacity": room})
    return {
        "production": table("site,unit_cost; Mill,2"),
        "sites": pd.concat([table("site,status; Mill,open"), candidates.assign(status="candidate")]),
        "products": table("product,size; A,1; B,2"),
        "demand": demand.assign(quantity=rng.integers(10, 40, len(demand))),
        "lanes": lanes.assign(unit_cost=rng.integers(1, 9, len(lanes))),
    }


@pytest.mark.parametrize(("room", "setup_cost"), [(330, 0), (5000, 0), (5000, 90)])
@pytest.mark.parametrize("seed", range(3))
def test_the_construction_for_many_demands_brackets_the_optimum(monkeypatch, seed, room, setup_cost):
    tables = depots(seed, room)
    if setup_cost:  # with stock, the relaxation pays only a part of each setup
        tables["production"]["setup_cost"] = setup_cost
        tables["stock"] = table("site,holding_cost; Mill,1")
    best = solve(tables, "design", objectives=["cost"], gap=1e-9).front["cost"][0]
    monkeypatch.setattr(structure, "MANY_DEMANDS", 0)
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search, "MAX_DEMANDS_AT_A_SITE", 0)  # so nothing follows the construction
    monkeypatch.setattr(model, "MAX_NON_ZEROS_TO_CLEAN_WHOLE", 0)
    monkeypatch.setattr(algebra, "LONG_TABLE", 1)
    plan = solve(tables, "design", objectives=["cost"], methods=["search"]).front.iloc[0]
    bound = plan["cost"] * (1 - plan["gap"])
    assert 0.93 * best <= bound <= best * (1 + 1e-9)
    assert best * (1 - 1e-9) <= plan["cost"] <= 1.05 * best


def test_the_construction_picks_one_level_and_solves_each_future_alone(monkeypatch):
    tables = {
        "production": table("site,setup_cost; Mill,30"),
        "sites": table("site,status; Mill,open; Depot,candidate"),
        "levels": table("site,level,capacity,fixed_cost; Depot,small,20,10; Depot,large,60,25"),
        "futures": table("future,probability; calm,0.9; boom,0.1"),
        "demand": table("future,customer,quantity,deviation; calm,Shop,5,3; boom,Shop,50,4"),
        "lanes": table("origin,destination,unit_cost; Mill,Depot,1; Depot,Shop,1"),
        "stock": table("site,holding_cost,service_level,replenishment_days; Depot,1,0.95,1"),
    }
    monkeypatch.setattr(structure, "MANY_DEMANDS", 0)
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(blocks, "FEWEST_INTEGERS", 1)
    checked = case(tables, "design", options={"period_days": 1})
    formulation = checked.settings.model.formulate(checked.instance, checked.settings.options)
    program, found = (
        formulation.program,
        structure.Structure(formulation, {"open": "site", "at_level": "site"}),
    )
    setup = plan_search.SearchSetup(found, found.split, Solver(program), ["cost"], 1e-6, 1, None, None, {})
    search = plan_search.PlanSearch(setup, "cost", {}, np.random.default_rng(0))
    assert search._construct(Clock())
    # The large level, a setup, 2 for each unit, and 1.645 deviations of safety stock.
    calm, boom = 25 + 30 + 2 * 5 + 1.64485 * 3, 25 + 30 + 2 * 50 + 1.64485 * 4
    reached = program.values(search.best.x)
    assert (reached["cost"], reached["tail_cost"]) == pytest.approx((0.9 * calm + 0.1 * boom, boom), rel=1e-5)


def sized_depots(seed):
    tables = depots(seed, np.nan)
    sites = tables["sites"].assign(fixed_cost=0)
    levels = pd.DataFrame(
        itertools.product(sites["site"][1:], [150, 400, 1200]), columns=["site", "capacity"]
    )
    lanes = tables["lanes"]
    return tables | {
        "sites": sites,
        "demand": tables["demand"].query("period == 1"),
        "levels": levels.assign(level=levels["capacity"], fixed_cost=20 * np.sqrt(levels["capacity"])),
        "lanes": lanes.assign(distance=np.random.default_rng(seed).integers(1, 100, len(lanes))),
    }


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("simplex_non_zeros", [0, 10**6])
@pytest.mark.sampled
def test_each_plan_of_a_front_has_a_true_bound(monkeypatch, seed, simplex_non_zeros):
    tables, options = sized_depots(seed), {"service_distance": 40}
    program = program_of(tables, options=options)
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search, "PROVABLE_COLUMNS", 0)
    monkeypatch.setattr(relaxation, "SIMPLEX_NON_ZEROS", simplex_non_zeros)
    settings = {"options": options, "methods": "search", "search.iterations": 60, "points": 3}
    front = solve(tables, "design", objectives=["cost", "coverage"], **settings).front
    assert len(front) == 3
    for plan in front.itertuples():
        request = Request({"cost": 1}, {"coverage": 1e-9 - plan.coverage}, gap=1e-9)
        best = Solver(program).solve(request, Clock()).values["cost"]
        assert plan.cost * (1 - plan.gap) <= best * (1 + 1e-6)
        assert best * (1 - 1e-6) <= plan.cost <= best * 1.02


def test_a_front_whose_even_caps_repeat_a_plan_gets_further_caps():
    # The caps 20 and 10 both give the third plan. Halfway between 20 and 30, the second is the cheapest.
    pairs = [(10, 30), (12, 24), (13, 5), (20, 0)]
    assert values(solve(sites(*pairs), methods="search", points=4).front) == pairs


def test_two_plans_with_the_same_sites_give_one_with_the_better_flows_in_each_future():
    tables = {
        "production": table("site; A"),
        "sites": table("site,fixed_cost; A,10"),
        "futures": table("future,probability; calm,0.9; boom,0.1"),
        "demand": table("future,customer,quantity,shortage_cost; calm,Shop,5,9; boom,Shop,50,9"),
        "lanes": table("origin,destination,unit_cost; A,Shop,2"),
    }
    checked = case(tables, "design")
    formulation = checked.settings.model.formulate(checked.instance, checked.settings.options)
    program, found = formulation.program, structure.Structure(formulation, {"open": "site"})

    def short_in(future):
        lower = np.where(found.is_site_column, 1.0, program.lower)
        upper = program.upper * ~(found.is_lane & (found.position("future") == future))
        return Solver(replace(program, lower=lower, upper=upper)).solve(Request({"cost": 1}), Clock()).x

    plans = [short_in(0), short_in(1)]
    # Delivering costs 10 + 2 × 5 when calm and 10 + 2 × 50 in the boom. Falling short costs 9 for each unit instead.
    assert sorted(program.values(x)["cost"] for x in plans) == pytest.approx([0.9 * 55 + 11, 18 + 0.1 * 460])
    subproblems = Subproblems(found, Solver(program), Request({"cost": 1}))
    both = program.values(best_in_each_future(found, subproblems, "cost", plans, Clock()))
    assert (both["cost"], both["tail_cost"]) == pytest.approx((0.9 * 20 + 0.1 * 110, 110))


@pytest.mark.parametrize(("settings", "improves_all"), [({}, False), ({"search.iterations": 50}, True)])
def test_a_large_front_stops_improving_when_that_gains_nothing_unless_given_iterations(
    monkeypatch, settings, improves_all
):
    improved = set()
    monkeypatch.setattr(plan_search, "SMALL_COLUMNS", 0)
    monkeypatch.setattr(plan_search.PlanSearch, "is_large", True)
    monkeypatch.setattr(plan_search.PlanSearch, "gap", 0.01)
    monkeypatch.setattr(plan_search.PlanSearch, "improve", lambda search, *_: improved.add(search))
    settings = settings | {"options": {"service_distance": 40}, "methods": "search", "points": 4}
    front = solve(sized_depots(0), "design", objectives=["cost", "coverage"], **settings).front
    assert len(front) > 2
    assert len(improved) >= len(front) if improves_all else len(improved) == 2  # the two ends
