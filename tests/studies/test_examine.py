"""Questions about the recommended plan: a site lost, a site forced, and what hedging is worth."""

import numpy as np
import pytest
from support import CASES, case, read_json, sites, solve, table

from chainfront import InputError
from chainfront.solvers.decomposition import benders


def depots(**more):
    tables = {
        "production": "site,unit_cost; A,1; B,3; C,4",
        "demand": "customer,quantity; X,10",
        "sites": "site,status,capacity,fixed_cost,opening_cost,closing_cost; A,existing,8,1,0,6; B,candidate,9,2,3,0; C,candidate,,4,5,0",
    }
    return {name: table(text) for name, text in (tables | more).items()}


def rows(results, name, *columns):
    return results.details[name].set_index("site")[list(columns)].T.to_dict("list")


@pytest.mark.slow
def test_design_loses_each_site_and_forces_each_the_other_way():
    results = solve(depots(), "design", examine=["stress", "sites"])
    assert results.front["cost"][0] == 8 * 1 + 2 * 3 + 1 + 5
    # Without A, B makes 9 for 27; without B, A makes 8 for 8. The flows cost 14 before.
    assert rows(results, "stress", "added_cost", "unserved") == {
        "B": pytest.approx([-6, 2]),
        "A": pytest.approx([13, 1]),
    }
    assert list(results.details["stress"]["site"]) == ["B", "A"]
    # A closed: 6, and B and C for 14 + 31. B unopened, or C opened: A and C for 1 + 9 + 16.
    assert rows(results, "forced", "open", "cost") == {"A": [True, 31], "B": [True, 6], "C": [False, 6]}


@pytest.mark.slow
def test_location_loses_each_site_and_forces_each_the_other_way():
    tables = sites((5, 0), (6, 0), (20, 0), demand=10, capacity=[8, 9, 10])
    tables["outbound"]["unit_cost"] = [1, 3, 4]
    results = solve(tables, objectives=["cost"], examine=["stress", "sites"])
    assert rows(results, "stress", "added_cost", "unserved") == {
        "W1": pytest.approx([-6, 2]),
        "W0": pytest.approx([13, 1]),
    }
    # The plan costs 11 + 14. Without W0: 26 + 31. Without W1, or with W2: 25 + 16.
    assert rows(results, "forced", "net") == {"W0": [32], "W1": [16], "W2": [16]}


def test_a_site_that_nothing_can_replace_says_so():
    results = solve(sites((5, 0)), objectives=["cost"], examine=["sites", "stress"])
    assert list(results.details["forced"]["status"]) == ["infeasible"]
    assert list(results.details["stress"]["unserved"]) == [1]


def test_hedging_is_worth_the_expected_cost_that_the_plan_for_the_mean_adds():
    tables = {
        "production": table("site; Small; Large"),
        "sites": table("site,capacity,fixed_cost; Small,10,10; Large,15,20"),
        "futures": table("future,probability; low,0.5; high,0.5"),
        "demand": table("customer,future,quantity,shortage_cost; X,low,5,8; X,high,15,8"),
    }
    hedging = solve(tables, "design", objectives=["cost"]).details["hedging"]
    # The mean of 10 fits Small, which falls 5 short when demand is high.
    assert dict(hedging.set_index(["network", "future"])["cost"]) == {
        ("recommended", "high"): 20, ("recommended", "low"): 20, ("mean", "high"): 50, ("mean", "low"): 10,
    }  # fmt: skip


def test_drawn_futures_have_the_stated_spread_and_fresh_ones_differ():
    demand = case(depots(), "design", draw={"futures": 4000, "spread": 0.3}).instance["demand"]["quantity"]
    assert (demand.mean(), demand.std()) == pytest.approx((10, 3), rel=0.05)
    for seed in range(6):  # 50 independent draws would miss the forecast by 0.3 ÷ √50, or 4%, as a rule
        draw = {"futures": 50, "spread": 0.3, "shared": seed % 2}
        few = case(depots(), "design", seed=seed, draw=draw).instance["demand"]
        assert few["quantity"].mean() == pytest.approx(10, rel=0.015)
    results = solve(depots(), "design", objectives=["cost"], draw={"futures": 5, "spread": 0.3, "fresh": 7})
    scored = results.details["hedging"].query("network == 'recommended'")
    assert dict(scored.groupby("sample").size()) == {"planned": 5, "fresh": 7}
    assert scored["demand"].is_unique
    assert scored.query("sample == 'planned'")["cost"].mean() == pytest.approx(results.front["cost"][0])


@pytest.mark.parametrize(
    ("model", "asked", "words"),
    [
        ("location", {"draw": {"spread": 0.1}}, "has no futures"),
        ("routing", {"examine": "stress"}, "not offered for routing"),
        ("design", {"examine": "futures"}, "needs a table futures"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(model, asked, words):
    with pytest.raises(InputError, match=words):
        solve(depots(), model, **asked)


@pytest.mark.parametrize("objectives", [["cost"], ["tail_cost", "cost"]])
def test_decomposing_by_future_finds_the_optimum_of_the_whole(objectives, monkeypatch):
    asked = {"objectives": objectives, "gap": 1e-6, "examine": [], "methods": "lexicographic"}
    asked |= {"draw": {"futures": 6, "spread": 0.3}, "options": {"risk_level": 0.6}}
    tables = depots(demand="customer,period,quantity; X,1,6; X,2,10; Y,2,3")
    whole = solve(tables, "design", **asked)
    monkeypatch.setattr(benders, "MIN_NON_ZEROS", 0)
    parts = solve(tables, "design", **asked)
    assert "benders" in parts.run["scenarios"]["base"]["solvers"]
    assert list(parts.front["status"]) == ["optimal"]
    assert np.allclose(parts.front[objectives], whole.front[objectives], rtol=1e-5)


def test_futures_with_whole_numbers_of_their_own_keep_their_known_answer(monkeypatch):
    monkeypatch.setattr(benders, "MIN_NON_ZEROS", 0)
    folder = CASES / "design-futures"
    results = solve(folder / "tables", "design", objectives=["cost"], gap=1e-6)
    assert results.front["cost"][0] == pytest.approx(
        read_json(folder / "expected.json")["checks"][0]["values"]["cost"]
    )
    costs = (
        results.details["hedging"].eval("expected = cost * probability").groupby("network")["expected"].sum()
    )
    assert costs["recommended"] == pytest.approx(results.front["cost"][0], rel=1e-5)
