"""Each rule of the `design` checker fires on a plan that breaks it, and on no other plan here."""

import re

import pytest
from support import ROOT, case, evaluate, table

TABLES = {
    "production": "site,unit_cost; Mill,1",
    "sites": "site,status; Mill,open; Depot,candidate",
    "demand": "customer,period,quantity; Shop,1,10; Shop,2,10",
    "lanes": "origin,destination; Mill,Depot; Depot,Shop; Mill,Shop",
    "stock": "site,holding_cost; Depot,1",
}
# The mill makes 20 at once. The depot delivers half of it, and keeps the rest for period 2.
PLAN = {
    "sites": "site,period,open,level; Mill,1,1,; Mill,2,1,; Depot,1,1,; Depot,2,1,",
    "production": "site,period,quantity; Mill,1,20",
    "transfers": "origin,destination,period,quantity; Mill,Depot,1,20",
    "deliveries": "origin,customer,period,quantity; Depot,Shop,1,10; Depot,Shop,2,10",
    "stock": "site,period,quantity; Depot,1,10",
}
LEVELS = {"levels": "site,level,capacity; Depot,small,10; Depot,large,20"}


def depot(column, value):
    return {"sites": f"site,status,{column}; Mill,open,; Depot,candidate,{value}"}


def first_lane(column, value):
    return {"lanes": f"origin,destination,{column}; Mill,Depot,{value}; Depot,Shop,; Mill,Shop,"}


def states(*rows):
    return {"sites": "; ".join(["site,period,open,level", *rows])}


def spare(status):
    return {"sites": TABLES["sites"] + f"; Spare,{status}"}


# For each rule: what changes in the tables, what changes in the plan, and the message.
BROKEN = {
    "demand": ({"demand": "customer,period,quantity; Shop,1,11; Shop,2,10"}, {}, "gets 10 in period 1, but its demand is 11"),
    "shortage": ({}, {"shortage": "customer,period,quantity; Shop,1,3"}, "is 0 short in period 1, but the plan says 3"),
    "single_source": (
        {"options": {"single_source": True}},
        {
            "production": "site,period,quantity; Mill,1,20",
            "transfers": "origin,destination,period,quantity; Mill,Depot,1,16",
            "deliveries": "origin,customer,period,quantity; Depot,Shop,1,6; Mill,Shop,1,4; Depot,Shop,2,10",
        },
        "is served by 2 sites in period 1",
    ),
    "balance": ({}, {"production": "site,period,quantity; Mill,1,19"}, "starts with 19 in period 1, but uses, sends or keeps 20"),
    "production_capacity": ({"production": "site,capacity; Mill,15"}, {}, "makes 20 in period 1, above its capacity of 15"),
    "min_lot": ({"production": "site,min_lot; Mill,25"}, {}, "below its min_lot of 25"),
    "resource_capacity": (
        {"resources": "site,resource,capacity; Mill,hours,30", "usage": "resource,per_unit; hours,2"},
        {},
        "uses 40 of hours in period 1, above its capacity of 30",
    ),
    "lane_capacity": (first_lane("capacity", 19), {}, "carries 20 in period 1, above its capacity of 19"),
    "min_flow": (first_lane("min_flow", 21), {}, "below its min_flow of 21"),
    "arrives_late": (
        {"lanes": "origin,destination,lead_time; Mill,Depot,; Depot,Shop,; Mill,Shop,7", "options": {"period_days": 7}},
        {
            "production": PLAN["production"] + "; Mill,2,10",
            "deliveries": "origin,customer,period,quantity; Depot,Shop,1,10; Mill,Shop,2,10",
            "stock": "site,period,quantity; Depot,1,10; Depot,2,10",
        },
        "takes 7 days and arrives after the last period",
    ),
    "max_days": (
        {
            "lanes": "origin,destination,lead_time; Mill,Depot,; Depot,Shop,3; Mill,Shop,",
            "demand": "customer,period,quantity,max_days; Shop,1,10,3; Shop,2,10,2",
            "options": {"period_days": 7},
        },
        {},
        "in period 2, which takes 3 days, above its max_days of 2",
    ),
    "status_open": (spare("open"), states("Spare,2,0,"), "Spare is closed in period 2, but its status is open"),
    "status_closed": (spare("closed"), states("Spare,2,1,"), "Spare is open in period 2, but its status is closed"),
    "status_candidate": (spare("candidate"), states("Spare,1,1,", "Spare,2,0,"), "Spare closes in period 2"),
    "status_existing": (spare("existing"), states("Spare,1,0,", "Spare,2,1,"), "Spare opens again in period 2"),
    "unknown_level": (LEVELS, states("Depot,1,1,large", "Depot,2,1,huge"), "Depot has no level huge in period 2"),
    "no_level": (LEVELS, states("Depot,1,1,", "Depot,2,1,large"), "Depot is open in period 1, but at no level"),
    "smaller_level": (LEVELS, states("Depot,1,1,large", "Depot,2,1,small"), "moves down to the level small in period 2"),
    "closed_site": ({"sites": "site,status; Mill,open; Depot,existing"}, states("Depot,2,0,"), "Depot is closed in period 2, but sends 10"),
    "outage": ({"outages": "site,period,available; Depot,2,0"}, {}, "Depot sends 10 in period 2, during its outage"),
    "site_capacity": (depot("capacity", 9), {}, "Depot sends 10 in period 1, above its capacity of 9"),
    "min_throughput": (depot("min_throughput", 11), {}, "below its min_throughput of 11"),
    "storage": (depot("storage", 9), {}, "holds 10 in period 1, above its storage of 9"),
    "safety_stock": ({"stock": "site,holding_cost,safety_stock; Depot,1,2"}, {}, "holds 0 in period 2, below its safety_stock of 2"),
    "limit_max": ({"limits": "limit,of,max; few,open,1"}, {}, "'few' counts 2 in period 1, above its max of 1"),
    "limit_min": ({"limits": "limit,of,min; busy,production,1"}, {}, "'busy' counts 0 in period 2, below its min of 1"),
    "negative": (
        {"production": "site,process; Mill,a; Mill,b"},
        {"production": "site,process,period,quantity; Mill,a,1,21; Mill,b,1,-1"},
        "makes -1 by process b in period 1, which is negative",
    ),
    "unknown_row": ({}, {"stock": PLAN["stock"] + "; Mill,2,5"}, "Mill holds 5 in period 2, but stock has no such row"),
    "unknown_site": ({}, states("Ghost,1,1,"), "there is no site Ghost"),
}  # fmt: skip


def violations(table_changes, plan_changes):
    tables = TABLES | table_changes
    options = tables.pop("options", {})
    checked = case({name: table(text) for name, text in tables.items()}, "design", options=options)
    plan = {}
    for declared in checked.settings.model.plan_tables:
        text = (PLAN | plan_changes).get(declared.name, "customer,period,quantity")
        rows = table(text).assign(product="all", mode="all")
        plan[declared.name] = rows.astype(
            {k: t for k, t in {"period": int, "open": int, "quantity": float}.items() if k in rows}
        )
    return evaluate(checked, plan).violations


def test_the_plan_is_feasible_as_it_is():
    assert violations({}, {}) == []


@pytest.mark.parametrize("rule", BROKEN)
def test_a_corrupted_plan_breaks_just_that_rule(rule):
    table_changes, plan_changes, words = BROKEN[rule]
    found = violations(table_changes, plan_changes)
    assert {violation.rule for violation in found} == {rule}
    assert words in found[0].message


def test_every_rule_of_the_checker_has_a_case_here():
    source = "".join(path.read_text() for path in (ROOT / "models/design/evaluation").glob("*.py"))
    named = set(re.findall(r'check\(\s*"(\w+)"', source))
    assert len(named) > 20 and named <= set(BROKEN)
