"""A planner's way in and out: templates, what-if, baselines, comparisons, exports, limits and the docs."""

import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import ROOT, case, cli, depot, run, sites, solve, table, values, write

from chainfront.inputs.errors import InputError
from chainfront.models.registry import MODELS


@pytest.mark.sampled
@pytest.mark.parametrize("model", MODELS)
def test_a_template_solves_as_it_is_and_its_plan_goes_back_into_evaluate(model):
    assert cli("template", model).exit_code == 0
    book = openpyxl.load_workbook(f"{model}.xlsx")
    assert book.sheetnames == ["Guide", *(table.name for table in MODELS[model].tables)]
    assert all(cell.comment.text for sheet in book.worksheets[1:] for cell in sheet[1])
    result = run(f"{model}.xlsx", "points=3", model=model)
    assert (result.exit_code, "Note" in result.stderr) == (0, False), result.stderr
    assert (
        cli("evaluate", "--model", model, "--data", f"{model}.xlsx", "--plan", "out/plan.xlsx").exit_code == 0
    )
    assert "exists already" in cli("template", model).stderr


@pytest.mark.slow
def test_the_tutorials_commands_print_what_it_shows():
    text, ran, printed = (ROOT / "docs/guide/tutorial.md").read_text(encoding="utf-8"), 0, ""
    Path("paint").mkdir()
    for file, kind, block in re.findall(r"(?:`(\S+)`\n)?```(csv|sh|text)\n(.*?)```", text, re.DOTALL):
        if kind == "csv":
            Path(file).write_text(block, encoding="utf-8")
        elif kind == "sh":
            result, ran = cli(*shlex.split(block.replace("\\\n", ""))[1:]), ran + 1
            assert result.exit_code == 0, result.output
            printed = " ".join((result.stderr + result.stdout).split())
        else:
            for line in block.splitlines():
                assert line == "…" or " ".join(line.split()) in printed
    assert ran == 9


def test_the_python_examples_run(capsys):
    page = (ROOT / "docs/guide/python.md").read_text()
    first, second = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(first, names := {})
    assert values(names["results"].front) == [(10 + 40 * (2 + 1 + 1), 9), (25 + 40 * (2 + 1 + 1), 2)]
    assert f"```text\n{capsys.readouterr().out}```" in page
    exec(second, names := {})
    assert values(names["tradeoff"].front, "profit", "waste")[0] == (4 * 50, 4 * 4)


@pytest.mark.slow
def test_scenarios_scale_set_open_and_close():
    tables = sites((10, 0), (20, 0), (35, 0), demand=5, capacity=[5, 9, 9])
    scenarios = {
        "growth": {"changes": [{"table": "demand", "column": "quantity", "scale": 1.2}]},
        "dearer": {
            "changes": [
                {
                    "table": "warehouses",
                    "column": "fixed_cost",
                    "set": 40,
                    "where": {"warehouse": ["W0", "W1"]},
                }
            ]
        },
        "shut": {"close": ["W0"]},
        "kept": {"open": {"warehouse": ["W2"]}},
        "none": {"options.max_warehouses": 0},
    }
    results = solve(tables, objectives=["cost"], scenarios=scenarios)
    assert dict(values(results.front, "scenario", "cost")) == {
        "base": 10,
        "growth": 20,
        "dearer": 35,
        "shut": 20,
        "kept": 35,
    }
    assert results.scenarios["none"]["outcome"] == "infeasible"


@pytest.mark.slow
def test_closing_and_opening_in_the_other_models():
    def plans(model, size, objective, **what_if):
        results = solve(
            MODELS[model].generate(size, 1), model, objectives=[objective], scenarios={"changed": what_if}
        )
        return results.plan(1), results.plan(2)

    before, after = plans("planning", (2, 2, 2, 1, 2, 0), "mean", close=["P1", "W2"])
    assert (set(before["inbound"]["plant"]), set(values(after["inbound"], "plant", "warehouse"))) == (
        {"P1", "P2"},
        {("P2", "W1")},
    )
    before, _ = plans("network", (3, 3, 2, 1), "profit_mid", seed=0)
    used = before["warehouses"]["warehouse"].iloc[0]
    _, after = plans("network", (3, 3, 2, 1), "profit_mid", close=[used], open=["P1", "P2", "P3"])
    assert (used in set(after["warehouses"]["warehouse"]), len(after["plants"])) == (False, 3)
    dated = {"table": "demand", "column": "quantity", "set": 0, "where": {"period": 2}}
    results = solve(
        depot({"A": [1, 1], "B": [1, 1]}, storage=0),
        "routing",
        objectives=["cost"],
        scenarios={"gone": {"close": ["B"]}, "short": {"changes": [dated]}},
    )
    assert list(results.front["cost"]) == [2 * 3, 2 * 2, 3]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"close": ["W00"]}, "scenario s: unknown site 'W00'. Did you mean 'W0'?"),
        ({"clsoe": ["W0"]}, "Did you mean 'close'?"),
        ({"changes": [{"table": "demand", "column": "quantty", "scale": 2}]}, "Did you mean 'quantity'?"),
        (
            {"changes": [{"table": "demand", "column": "quantity", "scale": -2}]},
            "scenario s, demand, column quantity: -2 must be 0 or more",
        ),
        ({"changes": [{"table": "demand", "column": "quantity"}]}, "either scale or set"),
        (
            {"changes": [{"table": "demand", "column": "quantity", "set": 1, "where": {"customer": "Z"}}]},
            "unknown customer in demand 'Z'",
        ),
    ],
)
def test_a_bad_scenario_is_named(scenario, message):
    with pytest.raises(InputError) as caught:
        solve(sites((1, 1)), scenarios={"s": scenario})
    assert message in str(caught.value)


def test_a_baseline_is_scored_beside_the_front():
    write({"outbound": table("warehouse,customer,quantity; W3,C,1")}, "today")
    result = run(write(sites((10, 50), (20, 41), (30, 0), (20, 50))), "baseline=today")
    assert "Today's plan has cost 20 and CO2 50." in result.stdout
    assert "Against today, plan 2 has 18% less CO2, with the same or better cost." in result.stdout
    assert "Against today, plan 1 has 50% less cost" in result.stdout
    write({"outbound": table("warehouse,customer,quantity; W3,C,0.5")}, "today")
    assert "Today's plan breaks 1 constraint" in run("tables", "baseline=today").stdout


@pytest.mark.slow
def test_compare_and_export():
    run(write(sites((10, 9), (15, 1))), "recommend=cost", out="before")
    run("tables", "recommend=co2", out="after")
    output = cli("compare", "before", "after").stdout
    for text in (
        "15 (+50%)",
        "warehouses: W0 closed",
        "warehouses: W1 opened",
        "outbound: W1, C from 0 to 1",
    ):
        assert text in output
    assert cli("compare", "before").exit_code == cli("compare", "before", "nowhere").exit_code == 2

    assert cli("export", "before", "--point", 2).exit_code == 0
    book = openpyxl.load_workbook("plan-2.xlsx")
    assert [cell.value for cell in book["outbound"][2]] == ["W1", "C", "all", "all", 1]
    book["warehouses"]["B3"] = 0
    book.save("edited.xlsx")
    result = cli("evaluate", "--model", "location", "--data", "tables", "--plan", "edited.xlsx")
    assert (result.exit_code, "warehouse W1 is closed, but sends 1" in result.stdout) == (3, True)
    assert "plans 1 to 2" in cli("export", "before", "--point", 9).stderr
    Path("after/summary.json").write_text('{"format_version": 99}')
    assert "newer chainfront" in cli("export", "after").stderr


def test_check_warns_of_what_is_suspicious():
    tables = sites((10, 0), (12, 0), (11e6, 0), (9, 0))
    tables["coordinates"] = table(
        "site,latitude,longitude; W0,40,-104; W1,41,-105; W2,39,-103; W3,40,104; C,40,-105"
    )
    result = cli("check", "--model", "location", "--data", write(tables))
    assert result.exit_code == 0
    assert "warehouses.csv, row 4, column fixed_cost: 11,000,000 is far above" in result.stderr
    assert "'W3' is" in result.stderr and "'W0' is" not in result.stderr


def test_limits_are_refused_clearly():
    def refusal(data, *settings, model="location"):
        result = run(data, *settings, model=model)
        assert result.exit_code == 2
        return result.stderr

    with (
        zipfile.ZipFile("large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("sheet.xml", "w") as sheet,
    ):
        for _ in range(501):
            sheet.write(bytes(1_000_000))
    assert "unpacks to more than 500 MB" in refusal("large.xlsx")
    tables = sites(*[(1, 1)] * 200) | {
        "demand": pd.DataFrame({"customer": "C", "product": range(200), "quantity": 1})
    }
    tables["modes"] = pd.DataFrame({"mode": range(200), "vehicle_capacity": 1, "co2_per_km": 1})
    assert "it would have 8,000,000 rows" in refusal(write(tables))
    assert "1,600 scenarios" in refusal(
        "tables", f"sweep={{seed: {list(range(40))}, points: {list(range(1, 41))}}}"
    )
    assert "nest 20 deep" in refusal("tables", "caps=" + "[" * 30 + "]" * 30)
    doubling = ", ".join(["&a0 [1, 1]", *(f"&a{n} [*a{n - 1}, *a{n - 1}]" for n in range(1, 30))])
    assert "200,000 values" in refusal("tables", f"caps=[{doubling}]")
    large = write(depot({f"C{i}": [1] * 20 for i in range(90)}, vehicles=20), "routes")
    assert "Use --method search" in refusal(large, "methods=epsilon", model="routing")


@pytest.mark.parametrize(
    "text",
    [
        "warehouse,C,D\nW0,1,\nW1,2.5,3\n",
        "Costs in EUR\n\n;C;D\nW0;1;-\nW1;2,5;3\n",
        "customer,W0,W1\nC,1,2.5\nD,,3\n",
        ",W0,W1\nC,1,2.5\nD,,3\n",
    ],
)
def test_lanes_as_a_matrix(text):
    folder = write(sites((1, 1), (1, 1)))
    (folder / "outbound.csv").write_text(text)
    (folder / "outbound distance.csv").write_text("warehouse,C,D\nW0,7,8\nW1,9,10\n")
    lanes = case(folder).instance["outbound"]
    assert values(lanes, "warehouse", "customer", "unit_cost", "distance") == [
        ("W0", "C", 1, 7),
        ("W1", "C", 2.5, 9),
        ("W1", "D", 3, 10),
    ]
    (folder / "outbound.csv").write_text("warehouse,C,D\nW0,1,\nW1,2,x\n")
    with pytest.raises(InputError, match="row 3, column D: 'x' is not a number"):
        case(folder)


def test_an_asymmetric_arc_matrix_in_a_workbook():
    with pd.ExcelWriter("book.xlsx") as book:
        for name, frame in depot({"A": 1}).items():
            matrix = pd.DataFrame([[0, 2], [5, np.nan]], index=["P", "A"], columns=["P", "A"])
            (matrix if name == "arcs" else frame).to_excel(book, sheet_name=name, index=name == "arcs")
    checked = case(Path("book.xlsx"), "routing")
    assert values(checked.instance["arcs"], "origin", "destination", "cost") == [("A", "P", 5), ("P", "A", 2)]
    assert "a row for each origin" in checked.notes[0].message
