"""Opening hours, shifts and access, against trying every set of trips at every whole start time."""

import datetime
import functools
import itertools
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import case, cli, complaints, depot, solve, table

import chainfront

NAMES = ["P", "A", "B", "C", "D"]


def drawn(seed):
    """Durations are not metric, so a detour can be the quicker way."""
    rng = np.random.default_rng(seed)
    opens = rng.integers(0, 25, 5) * [0.1, 1, 1, 1, 1] // 1
    arcs = pd.DataFrame(itertools.permutations(NAMES, 2), columns=["origin", "destination"])
    return {
        "sites": pd.DataFrame(
            {
                "site": NAMES,
                "role": ["plant"] + ["customer"] * 4,
                "storage": 0,
                "service_time": rng.integers(0, 3, 5),
                "opens": opens,
                "closes": opens + rng.integers(6, 14, 5) + [35, 0, 0, 0, 0],
            }
        ),
        "arcs": arcs.assign(cost=rng.integers(1, 20, 20), duration=rng.integers(1, 8, 20)),
        "vehicles": pd.DataFrame(
            {
                "vehicle": ["big", "van"],
                "count": [1, 2],
                "capacity": [9, 2],
                "shift": rng.integers(16, 28, 2),
                "cost_factor": [2, 1],
                "fixed_cost": 3,
            }
        ),
        "access": pd.DataFrame({"site": [rng.choice(NAMES[1:])], "vehicle": "van"}),
        "stock": pd.DataFrame({"site": NAMES, "holding_cost": 0}),
        "demand": pd.DataFrame({"customer": NAMES[1:], "quantity": 1}),
        "production": table("unit_cost,setup_cost;0,0"),
        "periods": table("period,production_capacity;1,"),
    }


@functools.cache
def by_brute_force(seed):
    tables = drawn(seed)
    sites = {row.site: row for row in tables["sites"].itertuples()}
    arcs = {(row.origin, row.destination): row for row in tables["arcs"].itertuples()}
    big, van = tables["vehicles"].itertuples()

    def fits(path, vehicle, began):
        now = began
        for here, there in itertools.pairwise(path):
            now = max(now + sites[here].service_time + arcs[here, there].duration, sites[there].opens)
            if now > sites[there].closes:
                return False
        return now - began <= vehicle.shift

    def cost(stops, vehicle):
        path = ["P", *stops, "P"]
        admitted = vehicle is van or tables["access"]["site"][0] not in stops
        if (
            admitted
            and len(stops) <= vehicle.capacity
            and any(fits(path, vehicle, began) for began in range(int(sites["P"].opens), 50))
        ):
            return 3 + vehicle.cost_factor * sum(arcs[leg].cost for leg in itertools.pairwise(path))
        return np.inf

    return min(
        sum(
            cost(stops, vehicle)
            for stops, vehicle in zip((order[:a], order[a:b], order[b:]), (big, van, van), strict=True)
            if stops
        )
        for order in itertools.permutations(NAMES[1:])
        for a, b in itertools.combinations_with_replacement(range(5), 2)
    )


def in_units(tables, factor):
    times = ("service_time", "opens", "closes", "duration", "shift")
    return {
        name: rows.assign(**{c: rows[c] * factor for c in times if c in rows})
        for name, rows in tables.items()
    }


@pytest.mark.sampled
@pytest.mark.parametrize(("seed", "factor"), list(zip(range(12), itertools.cycle([1, 3600, 1 / 60]))))
def test_the_exact_optimum(seed, factor):
    tables = in_units(drawn(seed), factor)
    if by_brute_force(seed) == np.inf:
        with pytest.raises(chainfront.Infeasible):
            solve(tables, "routing", objectives=["cost"])
    else:
        assert solve(tables, "routing", objectives=["cost"], gap=0).front["cost"].item() == by_brute_force(
            seed
        )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["search", "nsga2", "moga"])
def test_each_heuristic_finds_it(method):
    for seed in (seed for seed in range(8) if by_brute_force(seed) < np.inf):
        effort = {"iterations": 20} | ({} if method == "search" else {"plain": True})
        found = solve(
            in_units(drawn(seed), 1 / 60),
            "routing",
            objectives=["cost"],
            methods=[method],
            **{method: effort},
        )
        assert found.front["cost"].item() == by_brute_force(seed)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "form"), [("lexicographic", "linear"), ("search", "bilinear")])
def test_bonmin_keeps_them(method, form):
    seed = next(seed for seed in range(8) if by_brute_force(seed) < np.inf)
    effort = {"search": {"iterations": 20}} if method == "search" else {}
    settings = {"methods": [method], "solver": "bonmin", "options": {"form": form}, **effort}
    found = solve(drawn(seed), "routing", objectives=["cost"], **settings)
    assert found.front["cost"].item() == pytest.approx(by_brute_force(seed))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["stackelberg", "search"])
def test_the_distributor_keeps_them_too(method):
    seed = next(seed for seed in range(8) if by_brute_force(seed) < np.inf)
    tables = drawn(seed) | {"production": table("unit_cost,setup_cost,penalty,substitute_cost;0,0,1,2")}
    effort = {"search": {"iterations": 20}} if method == "search" else {}
    assert solve(tables, "bilevel", methods=[method], **effort).front["distributor"].min() == by_brute_force(
        seed
    )


def morning(**changes):
    """One van, and every arc takes an hour. A closes early and B opens late."""
    tables = depot({"A": 2, "B": 3})
    tables["sites"] = table(
        "site,role,storage,opens,closes,service_time;P,plant,,6:00,18:00,0:30;A,customer,0,08:00,9:00 AM,0:15;B,customer,0,11:00,,0:15"
    )
    tables["arcs"] = tables["arcs"].assign(distance=60)
    return tables | changes


def test_times_of_a_plan_and_its_drivers_sheet():
    plan = solve(morning(), "routing", objectives=["cost"], options={"speed": 60}, out="out").plan()
    # A's 9:00 fixes the latest start at 7:30, and leaves 45 minutes to wait at B.
    assert plan["stops"][["site", "arrival", "departure"]].to_numpy().tolist() == [
        ["A", 9, 9.25],
        ["B", 10.25, 11.25],
    ]
    rows = [
        row[4:]
        for row in openpyxl.load_workbook("out/plan.xlsx")["Drivers"].iter_rows(min_row=2, values_only=True)
    ]
    assert [tuple(cell or None for cell in row) for row in rows] == [
        ("P", "06:00–18:00", "07:30", "08:00", None, 5),
        ("A", "08:00–09:00", "09:00", "09:15", "2", 3),
        ("B", "from 11:00", "10:15", "11:15", "3", None),
        ("P", "06:00–18:00", "12:15", None, None, None),
    ]
    assert "Each vehicle" in Path("out/report.html").read_text()


def test_evaluate_names_what_is_late_too_long_or_not_admitted():
    plan = solve(morning(), "routing", objectives=["cost"], options={"speed": 60}).plan()
    (van,) = plan["stops"]["vehicle"].unique()

    def broken(plan, **changes):
        return " ".join(complaints(case(morning(**changes), "routing", options={"speed": 60}), plan))

    assert "gets to A at 12.25, after it closes at 9" in broken(
        plan | {"stops": plan["stops"].assign(position=[2, 1])}
    )
    fleet = table(f"vehicle,count,capacity,shift;{van},1,10,4:30;bike,1,10,")
    assert "lasts 4.75, and the shift is 4.5" in broken(plan, vehicles=fleet)
    assert "to B, which does not admit it" in broken(
        plan, vehicles=fleet, access=table("site,vehicle;B,bike")
    )


def test_a_customer_out_of_reach_is_named_before_any_solve():
    with pytest.raises(
        chainfront.Infeasible, match=r"customer A: it closes at 9, and service could start at 9\.5"
    ):
        solve(morning(), "routing", options={"speed": 20})
    assert "options.speed, which is 1" in str(case(morning(), "routing").notes[0])


def test_time_cells_and_minutes():
    sites = morning()["sites"].drop(columns="service_time").assign(**{"Service time (min)": [30, 15, 15]})
    sites["opens"] = [datetime.time(6), datetime.time(8, 30), datetime.timedelta(days=1, hours=2)]
    read = case(morning(sites=sites), "routing").instance["sites"]
    assert (read["opens"].tolist(), read["service_time"].tolist()) == ([8.5, 26, 6], [0.25, 0.25, 0.5])


def test_import():
    sections = {
        "NODE_COORD": "1 0 0;2 0 3;3 1 1",
        "DEMAND": "1 0;2 1;3 1",
        "SERVICE_TIME": "1 0;2 1;3 1",
        "TIME_WINDOW": "1 0 50;2 0 9;3 20 30",
        "CAPACITY": "1 5;2 5;3 7",
        "VEHICLES_ALLOWED_CLIENTS": "1 2;2 2;3 2 3",
    }
    head = "TYPE: SDVRPTW;EDGE_WEIGHT_TYPE: EUC_2D;DIMENSION: 3;VEHICLES: 3;VEHICLES_MAX_DURATION: 12;"
    Path("a.vrp").write_text(
        (head + ";".join(f"{k}_SECTION;{v}" for k, v in sections.items())).replace(";", "\n")
    )
    assert cli("import", "sdvrptw", "a.vrp", "--out", "tables").exit_code == 0
    # One trip would last from 6 to beyond 22, so each customer gets its own.
    assert solve(Path("tables"), "routing", objectives=["cost"]).front["cost"].item() == pytest.approx(
        6 + 2 * 2**0.5
    )
