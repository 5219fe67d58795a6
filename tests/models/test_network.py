"""The `network` model, on an instance small enough to work by hand."""

import pandas as pd
import pytest
from support import case, evaluate, run, solve, table, values, write

from chainfront.methods.problem import Infeasible
from chainfront.models.network import NETWORK


def tiny():
    return {
        "plants": table("plant,unit_cost_1,unit_cost_2,unit_cost_3,unit_cost_4; P,1,2,3,6"),
        "plant_levels": table(
            "plant,level,capacity_1,capacity_2,capacity_3,capacity_4,fixed_cost; P,small,4,6,10,12,10; P,big,,,,,50"
        ),
        "warehouses": table("warehouse,holding_cost; W,1"),
        "warehouse_levels": table("warehouse,level,capacity,fixed_cost; W,one,100,5"),
        "demand": table(
            "customer,option,quantity_1,quantity_2,quantity_3,quantity_4; C,plain,4,8,10,14; C,none,0,0,0,0"
        ),
        "prices": table("option,price_1,price_2,price_3,price_4; plain,50,60,70,80; none,0,0,0,0"),
        "inbound": table("plant,warehouse,unit_cost; P,W,0"),
        "outbound": table("warehouse,customer,mode,unit_cost; W,C,road,2; W,C,air,9"),
    }


@pytest.mark.sampled
# Demand's expected interval is [6, 12] and the small plant's [5, 11]. Revenue is (200, 480, 700, 1120).
@pytest.mark.parametrize(
    ("alpha", "units", "fixed", "risks"),
    [(0, 12, 55, (0, 0)), (0.5, 9, 55, (3 / 12, 0)), (1, 6, 15, (6 / 12, 1 / (6 + 6)))],
)
@pytest.mark.parametrize("arithmetic", ["interval", "componentwise"])
def test_profit_and_risk(alpha, units, fixed, risks, arithmetic):
    costs = [fixed + units * (made + 1 + 2) for made in (1, 2, 3, 6)]
    profit = [
        r - c
        for r, c in zip(
            (200, 480, 700, 1120), costs[::-1] if arithmetic == "interval" else costs, strict=True
        )
    ]
    results = solve(tiny(), "network", options={"alpha": alpha, "arithmetic": arithmetic})
    assert values(results.front, "profit_low", "profit_mid") == [(sum(profit[:2]) / 2, sum(profit) / 4)]
    assert list(results.figures(1).values()) == pytest.approx([*profit, *risks])


def test_a_cap_on_profit_is_a_floor_and_too_little_capacity_is_named():
    with pytest.raises(
        Infeasible, match=r"caps.profit_low is 500, but the best profit_low that can be reached is 217\.5"
    ):
        solve(tiny(), "network", caps={"profit_low": 500})
    tables = tiny()
    tables["demand"], tables["plant_levels"] = tables["demand"].head(1), tables["plant_levels"].head(1)
    with pytest.raises(Infeasible, match="demand exceeds plant capacity by 1 "):
        solve(tables, "network")


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("name", "rows", "rule", "complaint"),
    [
        ("plants", "plant,level; P,small", "site_capacity", "plant P sends 9, above its capacity of 8"),
        ("plants", "plant,level", "closed_site", "plant P is closed, but sends 9"),
        ("plants", "plant,level; P,big; P,small", "one_choice", "plant P has more than one level"),
        ("warehouses", "warehouse,level; W,two", "unknown_row", "warehouse W has no level two"),
        ("customers", "customer,option; C,none", "demand", "customer C gets 9, but its option needs 0"),
        ("customers", "customer,option", "demand", "customer C has no option"),
        (
            "inbound",
            "plant,warehouse,mode,quantity; P,W,road,10",
            "balance",
            "warehouse W receives 10, but sends 9",
        ),
        (
            "outbound",
            "warehouse,customer,mode,quantity; W,C,sea,9",
            "unknown_row",
            "there is no lane from W to C by sea",
        ),
    ],
)
def test_evaluate_names_a_broken_constraint(name, rows, rule, complaint):
    plan = {
        "plants": table("plant,level; P,big"),
        "warehouses": table("warehouse,level; W,one"),
        "customers": table("customer,option; C,plain"),
        "inbound": pd.DataFrame({"plant": ["P"], "warehouse": "W", "mode": "road", "quantity": 9.0}),
        "outbound": pd.DataFrame({"warehouse": ["W"], "customer": "C", "mode": "road", "quantity": 9.0}),
    }
    checked, broken = case(tiny(), "network"), table(rows)
    assert evaluate(checked, plan).violations == []
    plan[name] = broken.astype({"quantity": float}) if "quantity" in broken else broken
    assert (rule, complaint) in [(each.rule, each.message) for each in evaluate(checked, plan).violations]


@pytest.mark.parametrize(
    ("plants", "setting", "message"),
    [
        (
            "plant,unit_cost_1,unit_cost_2,unit_cost_3,unit_cost_4; P,1,3,2,6",
            "seed=0",
            "plants.csv, row 2, column unit_cost_3: 2 is below unit_cost_2",
        ),
        (
            "plant,unit_cost_1,unit_cost_2,unit_cost_4; P,1,2,6",
            "seed=0",
            "plants.csv, row 1, column unit_cost_3: the column is missing",
        ),
        (
            "plant,unit_cost,unit_cost_1,unit_cost_2,unit_cost_3,unit_cost_4; P,1,1,2,3,6",
            "seed=0",
            "but not both",
        ),
        ("plant,unit_cost; P,1", "options.alpha=1.5", "options.alpha: 1.5 should be less than or equal to 1"),
    ],
)
def test_bad_input(plants, setting, message):
    result = run(write(tiny() | {"plants": table(plants)}), setting, model="network")
    assert result.exit_code == 2
    assert message in result.stderr


def test_generated_trapezoids_take_one_value_from_each_part_of_their_range():
    prices = NETWORK.generate((2, 2, 2, 30), 1)["prices"]
    for n, (low, high) in enumerate([(2000, 2667), (2666, 4000), (4000, 4667), (4666, 6000)], start=1):
        assert prices[f"price_{n}"].between(low, high).all()
