"""A new model is one folder and one line."""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import LAYERS, ROOT, shell, table, values, write


@pytest.mark.slow
def test_a_folder_and_a_line_give_every_command():
    package = Path("site/chainfront")
    shutil.copytree(ROOT / "chainfront", package)
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, package / layer)
    (package / "models/toy").mkdir()
    shutil.copy(Path(__file__).with_name("toy.py"), package / "models/toy/__init__.py")
    names = package / "models/__init__.py"
    names.write_text(names.read_text().replace("NAMES = (", 'NAMES = ("toy", '))

    def chainfront(*arguments):
        return shell(
            sys.executable, "-m", "chainfront.cli", *arguments, PYTHONPATH=str(Path("site").resolve())
        )

    write({"suppliers": table("supplier,capacity,cost,co2; Far,6,1,5; Near,10,3,1")})
    chainfront("run", "--model", "toy", "--data", "tables", "--out", "out", "--set", "points=2")
    assert values(pd.read_parquet("out/front.parquet")) == [(6 * 1 + 4 * 3, 6 * 5 + 4 * 1), (10 * 3, 10 * 1)]
    assert "Whom to buy from" in Path("out/report.html").read_text()
    chainfront("evaluate", "--model", "toy", "--data", "tables", "--plan", "out/plan.xlsx")
    chainfront("template", "toy")
    chainfront("check", "--model", "toy", "--data", "toy.xlsx")
