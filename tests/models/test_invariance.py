"""No plan depends on the units, on a bound that does not bind, or on an option that nobody would take."""

import functools

import numpy as np
import pandas as pd
import pytest
from support import solve, table

from chainfront.models.registry import MODELS

METHODS = ["lexicographic", "epsilon", "goal", "global_criterion", "fuzzy_goal"]
# The model, its size, its options, and each objective's powers of quantity and money.
STUDIES = {
    "location": ("location", (3, 3, 2, 1, 2), {"max_outside_share": 0.2}, {"cost": (0, 1), "co2": (0, 0)}),
    "single_source": (
        "location",
        (3, 3, 0, 1, 1),
        {"max_outside_share": 0.2, "single_source": True, "whole_trips": True},
        {"cost": (0, 1), "co2": (0, 0)},
    ),
    "design": ("design", (3, 3, 2, 1, 2), {}, {"cost": (0, 1), "co2": (0, 0)}),
    "network": ("network", (2, 2, 3, 2), {}, {"profit_low": (0, 1), "profit_mid": (0, 1)}),
    "planning": ("planning", (2, 1, 2, 1, 2, 0), {}, {"mean": (0, 1), "variance": (0, 2)}),
    "setups": ("planning", (2, 1, 1, 1, 2, 1), {}, {"mean": (0, 1), "variance": (0, 2)}),
    "routing": ("routing", (2, 1, 2, 1), {}, {"cost": (0, 1), "risk": (0, 1)}),
    "bilevel": ("bilevel", (3, 2, 1), {}, {"distributor": (0, 1), "emissions": (1, 0), "producer": (0, 1)}),
}
POWERS = {
    "units": (1, 0),
    "size": (1, 0),
    "money": (0, 1),
    "money per km": (0, 1),
    "money per unit": (-1, 1),
    "money per unit per time": (-1, 1),
    "(money per unit)²": (-2, 2),
    "CO2 per unit": (-1, 0),
    "time per unit": (-1, 0),
}
LIMITS = ("capacity", "storage", "production_capacity", "production_time")


def columns(model, tables):
    for declared in MODELS[model].tables:
        for column in declared.values:
            for name in {column.name, *column.stored_names} & set(tables.get(declared.name, ())):
                yield declared.name, name, column


def instance(study, seed):
    """A generated one, with its prices moved off whole numbers so that no two plans tie."""
    model, size, _, _ = STUDIES[study]
    tables, rng = MODELS[model].generate(size, seed), np.random.default_rng(seed)
    if model == "bilevel":
        names = tables.pop("coordinates")["site"]
        pairs = [(a, b) for a in names for b in names if a != b]
        lengths = {name: rng.uniform(20, 90, len(pairs)) for name in ("cost", "distance")}
        tables["arcs"] = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(**lengths)
    for sheet, name, column in columns(model, tables):
        if "money" in column.unit and not column.fuzzy:
            tables[sheet][name] = tables[sheet][name] * rng.uniform(1, 1.05, len(tables[sheet]))
    return tables


def outcome(study, tables, quantity=1.0, money=1.0, powers=None):
    """Each method's objectives and plans, in the first units."""
    model, _, options, usual = STUDIES[study]
    powers = powers or usual
    factors = {name: quantity**a * money**b for name, (a, b) in powers.items()}
    results = solve(
        tables,
        model,
        methods=METHODS + ["stackelberg", "joint"] * (model == "bilevel"),
        objectives=list(powers),
        options=options,
        points=3 if len(powers) == 2 else 2,
        gap=1e-7,
        workers=1,
        time_limit=60,
        # These two settings have units too.
        goal={"w": {name: 1 / factor for name, factor in factors.items()}},
        fuzzy_goal={"quantity_tolerance": 100 * quantity},
    )
    front = results.front.set_index("point")
    assert results.summary["complete"] and set(front["status"]) == {"optimal"}, front
    plans = {
        (point, name, *row[rows.columns != "quantity"]): row.get("quantity", quantity) / quantity
        for point in front.index
        for name, rows in results.plan(point).items()
        for _, row in rows.iterrows()
        if row.get("open", 1)
    }
    return list(front["method"]), (front[list(factors)] / pd.Series(factors)).to_numpy(), pd.Series(plans)


@functools.cache
def reference(study, seed):
    return outcome(study, instance(study, seed))


def assert_same(found, expected):
    assert found[0] == expected[0]
    assert found[1] == pytest.approx(expected[1], rel=2e-4, abs=1e-6)
    ours, theirs = (plans.set_axis(map(str, plans.index)) for plans in (found[2], expected[2]))
    differences = ours.sub(theirs, fill_value=0).abs()
    assert differences.max() < 0.1, differences.nlargest(5)  # of quantities in the tens and hundreds


def in_other_units(study, seed, quantity, money):
    tables = instance(study, seed)
    for sheet, name, column in columns(STUDIES[study][0], tables):
        a, b = POWERS.get(column.unit, (0, 0))
        if (a or b) and sheet != "recipes":  # units for each unit
            tables[sheet][name] = tables[sheet][name] * quantity**a * money**b
    assert_same(outcome(study, tables, quantity, money), reference(study, seed))


def drawn_units():
    """Every power of ten turns up for quantity and for money. The two far corners are tried on every model."""
    rng = np.random.default_rng(0)
    quantities, moneys = (iter(np.tile(rng.permutation(np.arange(-6, 10)), 2).tolist()) for _ in range(2))
    for number, study in enumerate(STUDIES):
        corners = [(9, -6), (-6, 9)][:: 1 if number % 2 else -1]
        yield pytest.param(
            study, 1, *corners[0], marks=[pytest.mark.slow] * (study not in ("location", "design"))
        )
        for seed, powers in [(1, corners[1]), *((2, (next(quantities), next(moneys))) for _ in range(3))]:
            yield pytest.param(study, seed, *powers, marks=pytest.mark.slow)


@pytest.mark.parametrize(("study", "seed", "quantity", "money"), list(drawn_units()))
def test_units_change_no_plan(study, seed, quantity, money):
    in_other_units(study, seed, 10.0**quantity, 10.0**money)


def with_limits(study, seed, limit):
    """Every limit is this, but for the vehicles', which keep the model from being trivial."""
    tables = instance(study, seed)
    for sheet, name, column in columns(STUDIES[study][0], tables):
        if column.name in LIMITS and sheet != "vehicles":
            tables[sheet][name] = limit
    return tables


def with_dominated_option(tables, price):
    """A copy of the first warehouse or vehicle that is no better in anything, and dearer by `price`."""
    key = "vehicle" if "vehicles" in tables else "warehouse" if "outbound" in tables else "site"
    first = "W1" if key != "vehicle" else tables["vehicles"][key].iloc[0]
    for sheet, rows in tables.items():
        if key in rows:
            copy = rows[rows[key] == first].assign(**{key: "Z"})
            if "opening_cost" in copy:
                copy["status"] = "candidate"
            for name in copy.filter(regex="^(fixed_cost|unit_cost|cost_mean)"):
                copy[name] += price
            tables[sheet] = pd.concat([rows, copy], ignore_index=True)
    return tables


def slow_but(*quick):
    return [pytest.param(study, marks=[pytest.mark.slow] * (study not in quick)) for study in STUDIES]


@pytest.mark.parametrize("study", slow_but("location"))
def test_loosening_a_bound_that_does_not_bind_changes_no_plan(study):
    ample = outcome(study, with_limits(study, 1, 1e4))
    for limit in (999_999_999, 1e14):
        assert_same(outcome(study, with_limits(study, 1, limit)), ample)


def dominated(study, seed, price):
    """The first warehouse or vehicle has no limit, or a dearer copy of it might be of use."""
    tables = with_limits(study, seed, 1e4)
    if "vehicles" in tables:
        # One for each customer, with a fixed cost for the copy to be dearer in.
        tables["vehicles"] = tables["vehicles"].assign(count=2, fixed_cost=0.0)
    # No second route is dominated in variance alone, as it spreads the risk.
    powers = dict.fromkeys(["mean", "mean_variance"], (0, 1)) if STUDIES[study][0] == "planning" else None
    with_it = with_dominated_option(dict(tables), price)
    assert_same(outcome(study, with_it, powers=powers), outcome(study, tables, powers=powers))


@pytest.mark.parametrize("study", slow_but("planning"))
def test_a_dominated_option_changes_no_plan(study):
    dominated(study, 1, 1e12)


@pytest.mark.sampled
@pytest.mark.parametrize("model", ["planning", "design"])
def test_a_small_demand_beside_a_huge_one_pays_for_its_own_setup(model):
    if model == "planning":
        tables = {
            "production": table("plant,capacity,cost_mean,setup_cost; P,,1,1000"),
            "periods": table("period; 1; 2"),
            "inbound": table("plant,warehouse,cost_mean; P,W,1"),
            "outbound": table("warehouse,customer,cost_mean; W,C,1"),
            "holding": table("site,cost_mean; P,1; W,1"),
            "demand": table("customer,period,quantity,shortage_mean; C,1,0.05,1e6; C,2,1e7,1e6"),
        }
    else:
        tables = {
            "production": table("site,unit_cost,setup_cost; P,1,1000"),
            "lanes": table("origin,destination,unit_cost; P,W,1; W,C,1"),
            "stock": table("site,holding_cost; P,1; W,1"),
            "demand": table("customer,period,quantity,shortage_cost; C,1,0.05,1e6; C,2,1e7,1e6"),
        }
    objective = "mean" if model == "planning" else "cost"
    point = solve(tables, model, objectives=[objective], gap=0).front.iloc[0]
    assert point[objective] == pytest.approx(2 * 1000 + 3 * (1e7 + 0.05), abs=1e-3)
    assert point["status"] == "optimal"
