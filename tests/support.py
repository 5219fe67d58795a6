"""Small instances, and short ways to run them."""

import contextlib
import io
import json
import os
import socket
import subprocess
import sysconfig
import time
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

from chainfront.cli.commands import app
from chainfront.flows import api
from chainfront.inputs.params import Origin, merged
from chainfront.studies.settings import parse_settings
from chainfront.studies.study import Scenario
from chainfront.tasks.validate import validate

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
LAYERS = [
    "cli",
    "app",
    "operations",
    "flows",
    "tasks",
    "runtime",
    "reports",
    "results",
    "studies",
    "search",
    "models",
    "methods",
    "solvers",
    "inputs",
]


def table(text):
    """A table from CSV text, with `;` between rows."""
    return pd.read_csv(
        io.StringIO(text.replace(";", "\n")), dtype=str, keep_default_na=False, skipinitialspace=True
    )


def sites(*pairs, demand=1, capacity=None):
    """One customer, free lanes, and a warehouse for each (fixed cost, fixed CO2)."""
    names = [f"W{i}" for i in range(len(pairs))]
    cost, co2 = zip(*pairs, strict=True)
    return {
        "warehouses": pd.DataFrame(
            {"warehouse": names, "capacity": capacity, "fixed_cost": cost, "fixed_co2": co2}
        ),
        "demand": pd.DataFrame({"customer": ["C"], "quantity": [demand]}),
        "modes": pd.DataFrame({"vehicle_capacity": [1], "co2_per_km": [1]}),
        "outbound": pd.DataFrame({"warehouse": names, "customer": "C", "unit_cost": 0, "distance": 0}),
    }


def write(tables, folder="tables"):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder


def scenario(data, model="location", **settings):
    return Scenario(
        "base", parse_settings(merged({"model": model, "data": "tables"}, settings), Origin()), data, {}
    )


def case(data, model="location", **settings):
    return validate([scenario(data, model, **settings)])[0]


def solve(data, model="location", **settings):
    return api.solve(model, data, **settings)


def values(frame, *objectives):
    return [tuple(row) for row in frame[list(objectives or ("cost", "co2"))].to_numpy().tolist()]


def evaluate(checked_case, plan):
    settings = checked_case.settings
    return settings.model.evaluate(checked_case.instance, settings.options, plan)


def complaints(checked_case, plan):
    """The message of each rule that the plan breaks."""
    return [violation.message for violation in evaluate(checked_case, plan).violations]


def cli(*arguments):
    """The command line in this process. A traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run(data, *settings, model="location", out="out"):
    return cli(
        "run", "--model", model, "--data", data, "--out", out, *(w for s in settings for w in ("--set", s))
    )


def start(*command, log=None, **variables):
    """An installed command in a process of its own."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "DVC_NO_ANALYTICS": "1"} | variables
    with open(log, "a") if log else contextlib.nullcontext(subprocess.PIPE) as output:
        return subprocess.Popen(
            list(map(str, command)), env=environment, text=True, stdout=output, stderr=subprocess.STDOUT
        )


def shell(*command, expect=0, **variables):
    process = start(*command, **variables)
    output = process.communicate(timeout=600)[0]
    assert process.returncode == expect, output
    assert "Traceback" not in output, output
    return output


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def depot(demand, vehicles=1, capacity=10, storage=None):
    """A plant P that makes for free, and customers with a demand, or one for each period. Every arc costs 1."""
    by_period = {
        name: amounts if isinstance(amounts, list) else [amounts] for name, amounts in demand.items()
    }
    rows = [
        (name, t, quantity) for name, amounts in by_period.items() for t, quantity in enumerate(amounts, 1)
    ]
    names = ["P", *demand]
    return {
        "sites": pd.DataFrame(
            {
                "site": names,
                "role": ["plant"] + ["customer"] * len(demand),
                "storage": [None] + [storage] * len(demand),
            }
        ),
        "stock": pd.DataFrame({"site": names, "holding_cost": 0}),
        "demand": pd.DataFrame(rows, columns=["customer", "period", "quantity"]),
        "production": table("unit_cost,setup_cost; 0,0"),
        "periods": pd.DataFrame({"period": sorted({row[1] for row in rows}), "production_capacity": None}),
        "vehicles": pd.DataFrame({"vehicle": ["van"], "count": vehicles, "capacity": capacity}),
        "arcs": pd.DataFrame(
            [(a, b, 1) for a in names for b in names], columns=["origin", "destination", "cost"]
        ),
    }


def eventually(condition, seconds=240):
    """The condition's first true value. The limit is far beyond any honest wait."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def make_workspace(params, folder="."):
    """Our own studies in place of the examples, with two sites in `my tables`."""
    write(sites((10, 10), (20, 0)), Path(folder, "my tables"))
    Path(folder, "params.yaml").write_text(params)
    assert cli("init", folder).exit_code == 0


def result_files(folder):
    """All that must repeat to the byte."""
    files = {path.relative_to(folder): content for path, content in snapshot(folder).items()}
    return {
        k: v for k, v in files.items() if k.suffix == ".parquet" or k.name in ("summary.json", "plot.json")
    }
