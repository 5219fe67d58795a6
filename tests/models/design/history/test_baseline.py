"""Real shipments on tariffs, today's plan, and the comparison with what was paid."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from history import NETWORK, notes_of, solved
from office import saved
from support import cli, table, write

from chainfront.inputs.params import Origin
from chainfront.models.design.history.pricing import real_unit_charges
from chainfront.studies.study import scenarios_of
from chainfront.tasks.validate import validate

SUPPLY = 42 * (2 + 1)
# A shipment pays 1 a unit and 0.01 more for each km, and 10 at least. Ash gets 2 and 20, and Birch 10 twice.
ASH = {"West": 10 + 20, "New": 10 + 40, "East": 10 + 80}
BIRCH = {"West": 2 * 40, "New": 2 * 30, "East": 2 * 10}
TODAY = SUPPLY + 100 + ASH["West"] + BIRCH["West"] / 2 + BIRCH["East"] / 2
EXISTING = SUPPLY + 100 + ASH["West"] + BIRCH["East"]
BEST = SUPPLY + 1 + ASH["New"] + BIRCH["New"]
GROWTH = {"scenarios": {"growth": {"changes": [{"table": "demand", "column": "quantity", "scale": 2}]}}}


def today(results, scenario="base"):
    baseline = results.scenarios[scenario]["baseline"]
    return pytest.approx(baseline["cost"]), baseline["broken_constraints"]


def test_the_history_is_the_baseline_and_the_saving_is_split():
    results = solved()
    assert (results.front["cost"][0], today(results)) == (pytest.approx(BEST), (TODAY, 0))
    saving = results.details["saving"].set_index("objective").loc["cost"]
    assert [saving["better_use"], saving["changing_sites"]] == pytest.approx(
        [TODAY - EXISTING, EXISTING - BEST]
    )
    assert "Better use of today's sites saves 30" in " ".join(results.run["advice"])
    assert results.run["scenarios"]["base"]["history"]["share_on_new_lanes"] == 1


def test_calibration_prices_each_known_shipment_on_its_own_lane():
    results = solved()
    rows = results.details["calibration"][["origin", "destination", "quantity", "paid", "modelled"]]
    assert rows.to_numpy().tolist() == [
        ["West", "Birch", 10, 42, 40],
        ["West", "Ash", 2, 11, 10],
        ["East", "Birch", 10, 9, 10],
    ]
    errors = results.run["scenarios"]["base"]["history"]["calibration"]
    assert (errors["total_error"], errors["lane_error"]) == pytest.approx((-2 / 62, 4 / 62))
    assert "Take care" not in " ".join(results.run["advice"])
    assert "both errors are large" in " ".join(
        solved(shipments=NETWORK["shipments"].replace(",11", ",900")).run["advice"]
    )


def test_calibration_has_the_lanes_other_freight_and_no_handling():
    sites = "site,kind,status,handling_cost;Mill,plant,open,0;West,dc,open,7;East,dc,open,7;New,dc,closed,0"
    rules = "origin_kind,destination_kind,unit_cost,nearest;plant,dc,1,;dc,customer,3,1"
    results = solved(sites=sites, lane_rules=rules, tariffs=None, modes="vehicle_capacity,cost_per_km;100,2")
    # The rule's `nearest` leaves out the lane from West to Birch, but today's plan uses it.
    assert list(results.details["calibration"]["modelled"]) == pytest.approx(
        [10 * (3 + 300 * 2 / 100), 2 * 3, 10 * 3]
    )
    assert today(results) == (42 * (2 + 1 + 150 * 0.02 + 7 + 3) + 10 * 6, 0)


def test_products_share_a_shipment_by_size():
    lines = "shipment,destination,product,quantity,size;1,Ash,a,1,1;1,Ash,b,1,3;2,Ash,a,4,30"
    results = solved(
        shipments=lines, sites="site,kind,status;Mill,plant,open;West,dc,open;East,dc,closed;New,dc,closed"
    )
    assert results.front["cost"][0] == pytest.approx(6 * 3 + 10 + 30)
    sizes = results.instance["shipment_sizes"][["product", "shipment_size", "per_unit"]]
    assert sizes.to_numpy().tolist() == [["a", 4, 0.25 / 5], ["a", 30, 1 / 5], ["b", 4, 0.75]]


def test_a_line_may_carry_the_size_and_freight_of_its_whole_shipment():
    lines = "shipment,origin,destination,quantity,size,freight;1,West,Ash,1,40,44;1,West,Ash,3,see above,see above"
    assert solved(shipments=lines).details["calibration"][
        ["quantity", "paid", "modelled"]
    ].to_numpy().tolist() == [[4, 44, 40]]


@pytest.mark.parametrize("seed", range(30))
def test_sums_over_sorted_shipments_equal_pricing_each(seed):
    rng = np.random.default_rng(seed)
    starts = [0, *sorted(rng.choice(np.arange(1, 20), rng.integers(0, 4), replace=False))]
    values = {
        name: rng.integers(0, top, len(starts)) * 1.0
        for name, top in (("unit_cost", 5), ("step_cost", 3), ("minimum", 30))
    }
    bands = pd.DataFrame(
        {
            "tariff": "t",
            "start": np.array(starts, float),
            **values,
            "cost_per_km": seed % 3 / 10,
            "applies": ["band", "all"][seed % 2],
        }
    )
    sizes = pd.DataFrame(
        {
            "customer": rng.choice(list("ab"), 40),
            "product": "p",
            "shipment_size": rng.integers(0, 60, 40) / 2,
            "per_unit": rng.random(40),
        }
    )
    lanes = pd.DataFrame(
        {
            "destination": list("abac"),
            "product": "p",
            "to": "customer",
            "tariff": "t",
            "distance": [0.0, 10, 25, 5],
        }
    )

    def charge(size, km):
        rates, ends, bills = bands["unit_cost"] + km * bands["cost_per_km"], [*starts[1:], np.inf], []
        for at, (start, end) in enumerate(zip(starts, ends, strict=True)):
            billed = max(size, start)
            by_band = sum(rates[k] * (min(billed, ends[k]) - starts[k]) for k in range(at + 1))
            paid = (rates[at] * billed if seed % 2 else by_band) + bands["step_cost"][: at + 1].sum()
            bills += [max(paid, bands["minimum"][at])] * bool(size <= end)
        return min(bills) if size else 0

    expected = [
        sum(
            row.per_unit * charge(row.shipment_size, lane.distance)
            for row in sizes.itertuples()
            if row.customer == lane.destination
        )
        for lane in lanes[:3].itertuples()
    ]
    assert list(real_unit_charges(lanes, sizes, bands)) == pytest.approx([*expected, np.nan], nan_ok=True)


def test_existing_needs_no_history_and_ignores_a_scenarios_moves():
    demand = "customer,quantity,shipment_size;Ash,22,11;Birch,20,10"
    results = solved(
        settings={"baseline": "existing", "scenarios": {"shut": {"close": ["East"]}}},
        shipments=None,
        demand=demand,
    )
    assert today(results) == today(results, "shut") == (SUPPLY + 100 + 22 + 20, 0)


@pytest.mark.parametrize("baseline", [None, "existing", "today"])
def test_a_baseline_carries_a_scenarios_demand(baseline):
    plan = {
        "production": table("site,quantity;Mill,42"),
        "transfers": table("origin,destination,quantity;Mill,West,32;Mill,East,10"),
        "deliveries": table("origin,customer,quantity;West,Ash,22;West,Birch,10;East,Birch,10"),
    }
    write(plan, "today")
    results, cost = (
        solved(settings=GROWTH | {"baseline": baseline}),
        EXISTING if baseline == "existing" else TODAY,
    )
    assert (today(results), today(results, "growth")) == ((cost, 0), (2 * cost - 100, 0))


def test_a_history_that_breaks_a_rule_is_still_scored():
    sites = "site,kind,status,fixed_cost,capacity;Mill,plant,open,0,;West,dc,existing,50,30;East,dc,existing,50,;New,dc,candidate,1,"
    assert today(solved(sites=sites)) == (TODAY, 1)


def test_sites_that_the_history_does_not_need_are_closed():
    results = solved(shipments=NETWORK["shipments"].replace("East", "West"))
    assert today(results) == (SUPPLY + 50 + ASH["West"] + BIRCH["West"], 0)
    assert "has them closed: East" in notes_of(results)


def test_transfers_keep_their_shares_and_blank_origins_are_filled_in():
    results = solved(
        production="site,unit_cost;Mill,2;Dear,5",
        sites=NETWORK["sites"] + ";Dear,plant,existing,0",
        shipments="origin,destination,quantity;West,Ash,40;Mill,West,30;Dear,West,10;East,Birch,10;,Birch,10",
    )
    flows = (
        results.details["baseline_plan_transfers"].set_index(["origin", "destination"])["quantity"].to_dict()
    )
    assert flows == pytest.approx({("Mill", "West"): 30, ("Dear", "West"): 10, ("Mill", "East"): 20})
    assert today(results) == (50 * 3 + 10 * 6 + 100 + 40 + 20, 0)


def test_a_baseline_over_periods_with_lead_times_and_modes():
    results = solved(
        settings={"shipments": {"period": "week"}, "options": {"cyclic": True}},
        lane_rules="origin_kind,destination_kind,mode,unit_cost,lead_time;plant,dc,road,1,0;dc,customer,road,1,8;dc,customer,air,5,0",
        tariffs=None,
        shipments="date,origin,destination,mode,quantity;2025-01-06,West,Ash,Air,1;2025-01-13,West,Ash,road,2;2025-01-26,West,Ash,barge,4",
    )
    sent = results.details["baseline_plan_deliveries"].sort_values("quantity")
    assert list(zip(sent["mode"], sent["period"].dt.day, strict=True)) == [
        ("air", 6),
        ("road", 6),
        ("road", 13),
    ]
    assert today(results) == (3 * 50 + 7 * 3 + 5 + 2 + 4, 0)


def test_the_sites_are_scored_again_on_the_unmerged_customers():
    results = solved(settings={"shipments": {"clusters": 1}})
    opened = set(results.plan()["sites"].query("open == 1")["site"]) - {"Mill"}
    assert opened == {"New"}
    assert results.details["unmerged"].set_index("objective").loc["cost", "unmerged"] == pytest.approx(BEST)
    assert list(results.details["calibration"]["modelled"]) == [40, 10, 10]
    assert list(results.details["clusters"]["cluster"]) == ["Ash and 1 more"] * 2


@pytest.mark.parametrize(
    "settings",
    [{"draw": {"spread": 0.2, "futures": 3, "fresh": 2}}, {"methods": ["search"], "time_limit": 5}],
)
def test_other_settings_work_on_a_history(settings):
    results = solved(settings=settings)
    assert results.scenarios["base"]["baseline"]["broken_constraints"] == 0
    assert results.front["cost"][0] < results.scenarios["base"]["baseline"]["cost"]


def test_calibrate_finds_a_rate_card_again():
    rng = np.random.default_rng(1)
    km, size = rng.integers(1, 20, 600) * 100, rng.lognormal(3.5, 1.3, 600).round(1)
    paid = np.maximum(25, (np.minimum(size, 100) + 0.5 * np.maximum(size - 100, 0)) * (1 + 0.001 * km))
    lines = pd.DataFrame(
        {
            "origin": "West",
            "destination": [f"K{k}" for k in km],
            "mode": "road",
            "quantity": 1,
            "size": size,
            "freight": paid,
        }
    )
    places = ";".join(["site,x,y;West,0,0", *(f"K{k},{k},0" for k in sorted(set(km)))])
    lines.to_csv(saved({"coordinates": places}) / "shipments.csv", index=False)
    done = cli("calibrate", "--data", "in", "--out", "fitted.csv")
    fitted = pd.read_csv("fitted.csv")[["start", "unit_cost", "cost_per_km", "minimum"]]
    assert fitted.to_numpy() == pytest.approx(np.array([[0, 1, 0.001, 25], [100, 0.5, 0.0005, 25]]), rel=0.01)
    assert "tried on the other half" in done.stdout
    assert cli("calibrate", "--data", "in", "--out", "fitted.csv").exit_code == 2

    rules = "origin_kind,destination_kind,tariff;site,customer,road"
    network = {
        "coordinates": places,
        "production": "site;West",
        "lane_rules": rules,
        "shipments": lines.to_csv(index=False),
    }
    results = solved(network, tariffs=Path("fitted.csv").read_text())
    assert results.front["cost"][0] == pytest.approx(paid.sum(), rel=1e-3)


def test_periods_in_which_a_site_has_nothing_to_send_yet_are_planned_anew():
    results = solved(
        settings={"shipments": {"period": "week", "shortage_cost": 99}},
        lane_rules="origin_kind,destination_kind,unit_cost,lead_time;plant,dc,1,7;dc,customer,1,0",
        tariffs=None,
        shipments="date,origin,destination,quantity;2025-01-06,West,Ash,1;2025-01-19,West,Ash,2",
    )
    assert today(results) == (99 + 2 * (2 + 1 + 1) + 2 * 50, 0)


def test_the_report_and_the_stored_tables_have_the_history():
    solved(settings={"out": "out"})
    assert "on the mean lane" in Path("out/report.html").read_text(encoding="utf-8")
    assert {"calibration", "saving", "shipment_lines"} <= {
        file.stem for file in Path("out/details").iterdir()
    }


def test_a_sweep_of_the_data_is_calibrated_at_the_tables_own_rates():
    sweep = {"rates": {"table": "tariffs", "column": "minimum", "scale": [2]}}
    results = solved(settings={"sweep": sweep})
    # Shipments of 2 and 10 over 0 km pay the minimum of 10, and one of 10 over 300 km pays 40.
    assert results.details["calibration"]["modelled"].sum() == 10 + 10 + 40
    assert "the rates before this scenario's changes give" in " ".join(results.run["advice"])


def test_a_cluster_of_customers_with_one_source_each_keeps_to_single_source():
    settings = {"shipments": {"clusters": 1}, "options": {"single_source": True}}
    results = solved(
        settings=settings,
        shipments="origin,destination,quantity;West,Ash,5;East,Birch,5",
        sites="site,kind,status,opening_cost;Mill,plant,open,;West,dc,existing,;East,dc,candidate,7",
    )
    assert results.summary["baseline"]["broken_constraints"] == 0
    assert "it pays to open these candidates, as the history uses them: East." in notes_of(results)


def test_a_customer_that_a_scenario_names_is_not_merged():
    data = saved(
        NETWORK,
        shipments="destination,quantity;Ash,1;Alder,2;Birch,4",
        coordinates=NETWORK["coordinates"] + ";Alder,1,0",
    )
    growth = {
        "growth": {
            "changes": [{"table": "demand", "column": "quantity", "scale": 3, "where": {"customer": "Ash"}}]
        }
    }
    given = {"model": "design", "data": str(data), "shipments": {"clusters": 2}, "scenarios": growth}
    demands = [each.instance["demand"] for each in validate(scenarios_of(given, Origin(), Path()))]
    assert [dict(zip(rows["customer"], rows["quantity"], strict=True)) for rows in demands] == [
        {"Ash": 1, "Birch and 1 more": 6},
        {"Ash": 3, "Birch and 1 more": 6},
    ]


def test_a_baseline_that_ran_out_of_time_is_not_said_not_to_exist(monkeypatch):
    monkeypatch.setattr("chainfront.tasks.baseline.cheapest_plan", lambda *_: ("time_limit", None))
    said = notes_of(solved())
    assert "no flows through today's sites were found in the time" in said
    assert "there is none" not in said


def test_a_scenario_that_changes_sizes_is_told_that_the_real_shipments_stay():
    heavier = {"changes": [{"table": "products", "column": "size", "scale": 2}]}
    sites = NETWORK["sites"].replace("fixed_cost", "capacity").replace("open,0", "open,90")
    results = solved(settings={"scenarios": {"heavier": heavier}}, products="size;1", sites=sites)
    assert "shipment_sizes.shipment_size usually moves with products.size" in notes_of(results)
