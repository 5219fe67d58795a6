"""`chainfront candidates`, on instances whose answers geometry gives."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from support import cli, table, write

from chainfront.tasks.candidates import candidates


def on_plane(points, weights=1):
    names = [f"C{i}" for i in range(len(points))]
    return {
        "demand": pd.DataFrame({"customer": names, "quantity": weights}),
        "coordinates": pd.DataFrame(points, columns=["x", "y"]).assign(site=names),
    }


@pytest.mark.parametrize("unit", [1, 1e-4, 1e6])
def test_one_site_is_the_fermat_point_and_not_the_centre_of_gravity(unit):
    found = candidates(on_plane(np.array([(-1, 0), (1, 0), (0, 9)]) * unit), 1)
    # The three customers are then 120° apart.
    assert found.sites.loc[0, ["x", "y"]].to_numpy(float) / unit == pytest.approx([0, 3**-0.5], abs=1e-2)
    assert found.distances[1] / unit == pytest.approx((9 + math.sqrt(3)) / 3, rel=1e-6)


def test_a_customer_with_half_the_demand_gets_the_site():
    found = candidates(on_plane([(0, 0), (10, 0), (0, 10)], [1, 5, 1]), 1)
    assert list(found.sites.loc[0, ["x", "y"]]) == pytest.approx([10, 0])


@pytest.mark.parametrize("seed", range(4))
def test_no_three_customers_places_do_better(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.uniform(0, 100, (14, 2)), rng.integers(1, 20, 14)
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    best = min(weights @ apart[:, list(three)].min(axis=1) for three in itertools.combinations(range(14), 3))
    found = candidates(on_plane(points, weights), 3)
    nearest = np.linalg.norm(points[:, None] - found.sites[["x", "y"]].to_numpy(), axis=2).min(axis=1)
    assert found.distances[3] == pytest.approx(weights @ nearest / weights.sum())
    assert found.distances[3] <= best / weights.sum() * (1 + 1e-9)


def test_existing_sites_that_serve_customers_count_and_the_date_line_is_no_border():
    tables = {
        "demand": table("customer,quantity; A,1; B,1; C,1; Home,10"),
        "coordinates": table(
            "site,latitude,longitude; A,0,179; B,0,180; C,0,-179; Home,0,0; Depot,0,0; Works,0,180"
        ),
        "sites": table("site,kind,status; Depot,depot,existing; Works,plant,open"),
        "lane_rules": table("origin_kind,destination_kind; plant,depot; depot,customer"),
    }
    result = cli("candidates", "--data", write(tables), "--count", 9, "--out", "new.csv")
    assert "Sites that exist: Depot." in result.stdout
    assert "With 3 new sites every customer has one" in result.stdout
    assert set(pd.read_csv("new.csv")["kind"]) == {"depot"}
    one = candidates(tables, 1)
    assert abs(one.sites.loc[0, "longitude"]) == pytest.approx(180)
    assert one.distances[1] == pytest.approx(2 * 111.195 / 13, rel=1e-4)  # two customers, a degree away each
    assert "exists already" in cli("candidates", "--data", "tables", "--count", 1, "--out", "new.csv").stderr


def test_a_customer_with_no_place_is_named():
    tables = on_plane([(0, 0), (1, 1)])
    result = cli(
        "candidates", "--data", write(tables | {"coordinates": tables["coordinates"][:1]}), "--count", 1
    )
    assert result.exit_code == 2
    assert "demand.csv, row 3, column customer: 'C1' has no row in coordinates." in result.stderr


@pytest.mark.parametrize("rule", ["hubs,south", "Depot,C0", "FR,customer"])
def test_a_site_counts_if_a_rule_sends_from_it_by_group_name_or_country(rule):
    data = {
        "demand": table("customer,quantity;C0,1"),
        "coordinates": table("site,x,y,country;C0,0,0,;Depot,30,40,FR;Mill,1,0,"),
        "sites": table("site,kind,status;Depot,dc,existing;Mill,plant,open"),
        "groups": table("group,member;hubs,Depot;south,C0"),
        "lane_rules": table(f"origin_kind,destination_kind;plant,dc;{rule}"),
    }
    found = candidates(data, 1)
    assert (found.existing, found.distances[0]) == (["Depot"], 50)
