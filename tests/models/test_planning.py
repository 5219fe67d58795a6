"""The `planning` model, its genetic algorithm, and tuning."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import CASES, case, cli, complaints, evaluate, read_json, run, solve, table, values, write

from chainfront.methods.surface import Surface, design
from chainfront.models.planning import PLANNING
from chainfront.search.planning.decode import Decoder


def two_plants(shortage=1e6):
    return {
        "production": table("plant,capacity,cost_mean,cost_variance; A,,1,1; B,,1,4"),
        "periods": table("period; 1"),
        "inbound": table("plant,warehouse,cost_mean; A,W,0; B,W,0"),
        "outbound": table("warehouse,customer,cost_mean; W,C,0"),
        "demand": table(f"customer,quantity,shortage_mean; C,10,{shortage}"),
    }


def one_plant(*periods):
    """Demand of 5 and then 10. Making costs 1 and then 4, and stock 2 at the plant or 1 at the warehouse."""
    first, second = periods or (1, 2)
    return {
        "production": table(
            f"plant,period,capacity,cost_mean,time_per_unit; P,{first},12,1,2; P,{second},12,4,2"
        ),
        "periods": table(f"period,production_time; {second},100; {first},100"),
        "inbound": table("plant,warehouse,cost_mean; P,W,0"),
        "outbound": table("warehouse,customer,cost_mean; W,C,0"),
        "holding": table("site,cost_mean; P,2; W,1"),
        "demand": table(f"customer,period,quantity,shortage_mean; C,{first},5,10; C,{second},10,10"),
    }


@pytest.mark.sampled
@pytest.mark.parametrize("shortage", [1e3, 1e6, 1e9])
def test_least_variance_without_shortage(shortage):
    results = solve(two_plants(shortage), "planning", methods="lexicographic")
    assert values(results.front, "mean", "variance")[0] == pytest.approx((10, 8**2 + 4 * 2**2), rel=1e-6)
    assert results.plan(1)["production"]["quantity"].tolist() == pytest.approx([8, 2], rel=1e-5)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("change", "mean"),
    [
        ({}, 12 + 7 * 1 + 3 * 4),
        ({"intake": "site,capacity; W,9"}, 12 + 4 * 1 + 3 * 2 + 3 * 4),
        ({"product_intake": "site,capacity; C,8"}, 12 + 7 * 1 + 1 * 4 + 2 * 10),
        ({"periods": "period,production_time; 1,14; 2,"}, 7 + 2 * 1 + 8 * 4),
        ({"production": "plant,capacity,cost_mean,setup_cost; P,12,1,40"}, 12 + 40 + 7 * 1 + 3 * 10),
        (
            {"production": "plant,period,capacity,cost_mean,min_lot; P,1,12,1,0; P,2,12,4,6"},
            9 + 4 * 1 + 6 * 4,
        ),
    ],
)
def test_each_limit_by_hand(change, mean):
    results = solve(
        one_plant() | {name: table(rows) for name, rows in change.items()}, "planning", objectives=["mean"]
    )
    assert results.front["mean"].item() == pytest.approx(mean)


@pytest.mark.sampled
@pytest.mark.parametrize(
    "periods",
    [(2, 10), ("2024-12-31", "2025-01-01"), ("31/12/2024", "01/01/2025"), ("9 Feb 2025", "1 April 2025")],
)
def test_periods_run_in_their_true_order(periods):
    assert solve(write(one_plant(*periods)), "planning", objectives=["mean"]).front["mean"].item() == 31


@pytest.mark.sampled
@pytest.mark.parametrize("method", ["epsilon", "ga"])
def test_with_no_lanes_or_no_demand(method):
    stranded = solve(
        one_plant() | {"outbound": table("warehouse,customer,cost_mean")}, "planning", methods=method
    )
    idle = solve(
        one_plant() | {"demand": table("customer,quantity,shortage_mean; C,0,10")}, "planning", methods=method
    )
    assert (stranded.front["mean"].item(), idle.front["mean"].item()) == pytest.approx((15 * 10, 0))


def test_bad_cells():
    result = run(write(one_plant("01/02/2025", "01/03/2025")), model="planning")
    assert result.exit_code == 2
    assert "demand.csv, row 2, column period: '01/02/2025' is ambiguous" in result.stderr
    dates = case(
        write(one_plant("01/02/2025", "01/03/2025")), "planning", read={"dates": "day_first"}
    ).instance["periods"]["period"]
    assert dates.dt.month.tolist() == [2, 3]
    result = run(
        write(one_plant(1, 1.5) | {"inbound": table("plant,warehouse,cost_mean,cost_variance; P,W,0,-1")}),
        model="planning",
    )
    assert "inbound.csv, row 2, column cost_variance: -1 must be 0 or more" in result.stderr
    assert "demand.csv, row 3, column period: '1.5' is not a period" in result.stderr


def plan_of(made, moved, delivered):
    def rows(quantities, **keys):
        return pd.DataFrame(
            {**keys, "product": "all", "period": [1, 2], "quantity": np.array(quantities, dtype=float)}
        )

    return {
        "production": rows(made, plant="P"),
        "inbound": rows(moved, plant="P", warehouse="W"),
        "outbound": rows(delivered, warehouse="W", customer="C"),
    }


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("plan", "change", "complaint"),
    [
        (([13, 2], [5, 10], [5, 10]), {}, "plant P makes 13 of all in period 1, above its capacity of 12"),
        (([4, 11], [5, 10], [5, 10]), {}, "by period 1, plant P has sent 5 of all, but has had only 4"),
        (([5, 10], [4, 11], [5, 10]), {}, "by period 1, warehouse W has sent 5 of all, but has had only 4"),
        (([5, 11], [5, 10], [5, 10]), {}, "plant P ends with 1 of all, but must end empty"),
        (([6, 10], [6, 10], [6, 10]), {}, "customer C gets 6 of all in period 1, above its demand of 5"),
        (None, {"intake": "site,capacity; W,9"}, "warehouse W receives 10 in period 2, above its limit of 9"),
        (
            None,
            {"product_intake": "site,capacity; C,9"},
            "customer C receives 10 of all in period 2, above its limit of 9",
        ),
        (
            None,
            {"periods": "production_time; 19"},
            "production in period 2 takes 20, above the production_time of 19",
        ),
        (
            None,
            {"production": "plant,capacity,cost_mean,min_lot; P,12,1,6"},
            "plant P makes 5 of all in period 1, below its minimum lot of 6",
        ),
    ],
)
def test_evaluate_names_the_one_broken_constraint(plan, change, complaint):
    good = [5, 10], [5, 10], [5, 10]
    assert complaints(case(one_plant(), "planning"), plan_of(*good)) == []
    checked = case(one_plant() | {name: table(rows) for name, rows in change.items()}, "planning")
    assert complaints(checked, plan_of(*(plan or good))) == [complaint]


def test_simulated_costs_agree_with_the_reported_mean_variance_and_percentile():
    results = solve(CASES / "planning-shortage" / "tables", "planning", objectives=["mean_variance"])
    tables, plan = results.instance, results.plan(1)
    shortage = (
        tables["demand"]
        .drop(columns="quantity")
        .rename(columns=lambda name: name.replace("shortage", "cost"))
    )
    charged = [plan[name].merge(tables[name]) for name in plan]
    charged += [
        results.detail("stock", 1).merge(tables["holding"]),
        results.detail("shortage", 1).merge(shortage),
    ]
    rows = pd.concat(charged)
    totals = (
        np.random.default_rng(1).normal(
            rows["cost_mean"], np.sqrt(rows["cost_variance"]), (50_000, len(rows))
        )
        @ rows["quantity"].to_numpy()
    )
    point = results.summary["recommended"]
    assert point["mean"] == pytest.approx(totals.mean(), rel=1e-3)
    assert point["variance"] == pytest.approx(totals.var(), rel=0.02)
    assert point["percentile_95"] == pytest.approx(np.percentile(totals, 95), rel=1e-3)


def test_every_exact_method_on_a_front_known_in_closed_form():
    # With x units from the dearer, certain plant: mean 10 + x, and variance (10 − x)².
    tables = two_plants() | {"production": table("plant,capacity,cost_mean,cost_variance; A,,1,1; B,,2,0")}
    methods = ["epsilon", "goal", "global_criterion", "fuzzy_goal"]
    front = solve(tables, "planning", methods=methods, points=3, gap=1e-7).front
    # All three compromises minimise x/10 + (10 − x)²/100, at x = 5.
    assert np.array(values(front, "mean", "variance")) == pytest.approx(
        np.array([(10, 100), (15, 25), (20, 0), *[(15, 25)] * 3]), abs=2e-3
    )
    assert set(front["status"]) == {"optimal"}
    capped = solve(tables, "planning", objectives=["mean"], caps={"variance": 9}).front
    assert capped["mean"].item() == pytest.approx(17)


def tight(seed):
    """A random instance in which every kind of limit can bind, and some lanes are missing."""
    tables = PLANNING.generate((2, 2, 3, 2, 3, 1), seed)
    tables["periods"]["production_time"] *= 0.4
    tables["inbound"], tables["outbound"] = (
        tables[name].sample(frac=0.8, random_state=seed) for name in ("inbound", "outbound")
    )
    return tables | {
        "intake": table("site,capacity; W1,60; C1,40"),
        "product_intake": table("site,product,capacity; W2,G1,30; C2,G2,15"),
    }


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(3))
def test_any_genes_decode_to_a_feasible_plan(seed):
    checked = case(tight(seed), "planning")
    formulation = PLANNING.formulate(checked.instance, checked.settings.options)
    decoder = Decoder(checked.instance, formulation)
    genes = np.random.default_rng(seed).random((200, decoder.gene_count))
    genes[0], genes[1], genes[2:50] = 0, 1, genes[2:50].round()
    plans = decoder.decode(genes)
    assert max(map(formulation.program.excess, plans)) < 1e-6
    for x in plans[[1, 2, -1]]:
        evaluation = evaluate(checked, formulation.plan(x))
        assert evaluation.violations == []
        assert evaluation.objectives == pytest.approx(formulation.program.values(x))


@pytest.mark.slow
def test_the_hybrid_finds_the_known_optimum_and_the_pure_form_an_honest_gap():
    data, optimum = CASES / "planning-setups" / "tables", 18402.88
    hybrid = solve(data, "planning", methods="ga")
    assert hybrid.front["mean_variance"].item() == pytest.approx(optimum, rel=1e-3)
    pure, again = (
        solve(data, "planning", methods="ga", ga={"polish": False, "iterations": 60}, workers=n)
        for n in (1, 2)
    )
    point, curve = pure.summary["recommended"], pure.details["convergence"]["best"]
    assert point["status"] == "feasible" and pure.summary["repeatable"]
    assert point["mean_variance"] * (1 - point["gap"]) <= optimum < point["mean_variance"]
    assert curve.is_monotonic_decreasing and curve.iloc[-1] < curve.iloc[0]
    assert pure.front.equals(again.front)


def test_the_surface_recovers_a_known_quadratic():
    coded = design(3)
    assert [(np.abs(coded).sum(axis=1) == n).sum() for n in (3, 1, 0)] == [8, 6, 5]
    a, b, _ = coded.T
    noise = np.append(np.zeros(14), [-0.02, -0.01, 0, 0.01, 0.02])
    surface = Surface(coded, (a - 0.5) ** 2 + 2 * (b + 0.25) ** 2 + 3 * coded[:, 2] + noise)
    assert surface.best(maximise=False) == pytest.approx([0.5, -0.25, -1])
    anova = surface.anova("abc").set_index("source")
    # c is ±1 in ten runs and orthogonal to the rest, so its sum of squares is 3² × 10.
    assert anova.loc[["c", "a × b", "pure error", "residual"], "sum_of_squares"].tolist() == pytest.approx(
        [90, 0, 0.001, 0.001], abs=1e-9
    )
    assert anova.loc["c", "f"] == pytest.approx(90 / (0.001 / 9))


@pytest.mark.slow
def test_tune():
    write(PLANNING.generate((2, 1, 2, 1, 2, 0), 1))
    command = ["tune", "--no-track", "--model", "planning", "--data", "tables", "--out", "out", "--method"]
    result = cli(*command, "ga", "--set", "ga={polish: false, iterations: 5}")
    assert result.exit_code == 0 and "lack of fit" in result.stdout
    runs = pd.read_parquet("out/design.parquet")
    assert set(itertools.product((50, 100), (0.6, 0.9), (0.1, 0.3))) == set(
        values(runs.head(8), "population", "crossover", "mutation")
    )
    assert (len(runs), runs["seed"].nunique()) == (19, 19)
    assert list(read_json("out/tuning.json")["best"]) == ["ga.population", "ga.crossover", "ga.mutation"]
    assert "Did you mean 'beta'?" in cli(*command, "goal", "--factor", "betta=[1, 2]").stderr
    assert "this is a file" in cli(*command, "ga", "--out", "out/tuning.json").stderr
    assert "no numeric settings" in cli(*command, "lexicographic").stderr
    assert "less than or equal to 1" in cli(*command, "ga", "--factor", "mutation=[0.5, 2]").stderr
