"""`import chainfront`."""

import re
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from support import ROOT, shell, sites, table, values, write

import chainfront


def test_importing_it_loads_nothing_slow():
    script = (
        "import sys, chainfront; print(sorted({'pandas', 'numpy', 'prefect', 'pydantic'} & set(sys.modules)))"
    )
    assert shell(sys.executable, "-c", script).strip() == "[]"


def test_its_names():
    assert chainfront.__version__ == version("chainfront")
    assert all(getattr(chainfront, name) for name in chainfront.__all__)
    assert set(chainfront.__all__) <= set(dir(chainfront))
    assert not hasattr(chainfront, "solve_everything")
    with pytest.raises(chainfront.InputError, match="no such file"):
        chainfront.solve("location", "nowhere")
    with pytest.raises(chainfront.Infeasible):
        chainfront.solve("location", sites((1, 1), demand=2, capacity=1))


@pytest.mark.slow
def test_the_readmes_example_runs(capsys):
    shutil.copytree(ROOT / "data/examples/storms", "data/examples/storms")
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(example, {})
    assert " is the best plan at 0.2 per unit of tail cost." in capsys.readouterr().out


@pytest.mark.sampled
@pytest.mark.parametrize("kind", [str, Path])
def test_a_path_is_a_str_or_a_path(kind):
    write(sites((10, 10), (20, 0)))
    write(
        {
            "sites": table("role,site,open; warehouse,W1,1"),
            "outbound": table("warehouse,customer,quantity; W1,C,1"),
        },
        "today",
    )
    solved = chainfront.solve("location", kind("tables"), out=kind("out"), baseline=kind("today"))
    assert solved.summary["baseline"]["cost"] == 20
    chainfront.Results.read(kind("out")).write(kind("a/copy"))
    assert values(chainfront.Results.read(kind("a/copy")).front) == [(10, 10), (20, 0)]


def test_a_result_shows_its_front_and_its_advice_and_names_stay_text():
    tables = {name: rows.replace("W1", "<b>\x1b") for name, rows in sites((10, 10), (20, 0)).items()}
    results = chainfront.solve("location", tables, recommend="co2")
    text, page = str(results), results._repr_html_()
    assert ["*", "epsilon", "2", "20", "0", "optimal", "0"] in [line.split() for line in text.splitlines()]
    assert "Recommended: plan 2." in text and "lowest CO2" in text and "<b>\ufffd" in text
    assert "<table" in page and "lowest CO2" in page and "&lt;b&gt;" in page
    assert results.plan()["outbound"]["warehouse"].tolist() == ["<b>\x1b"]
