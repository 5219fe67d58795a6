"""The package's shape: its wheel, and docs that match the declarations."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import CASES, LAYERS, ROOT, shell, snapshot

STARTER = ["params.yaml", "dvc.yaml", ".dvc/plots", "data/examples"]


@pytest.mark.slow
def test_the_wheel_holds_every_file_and_runs_outside_the_checkout(tmp_path):
    for name in ["chainfront", *LAYERS, *STARTER, "pyproject.toml", "setup.py", "README.md", "LICENSE"]:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tmp_path / "source" / name)
    shell(
        sys.executable,
        "-c",
        "import os; from setuptools import build_meta; os.chdir('source'); build_meta.build_wheel('../dist')",
    )
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        wheel.extractall("site")
        packed = {name for name in wheel.namelist() if ".dist-info" not in name and "/starter/" not in name}
    files = [
        path
        for layer in ["chainfront", *LAYERS]
        for path in (ROOT / layer).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    ]
    assert packed == {
        "chainfront/" + path.relative_to(ROOT).as_posix().removeprefix("chainfront/") for path in files
    }

    script = "import chainfront.cli as cli, os; assert cli.__file__.startswith(os.getcwd()); cli.main()"
    arguments = ["run", "--model", "location", "--data", CASES / "location-small" / "tables", "--out", "out"]
    assert "Report:" in shell(sys.executable, "-c", script, *arguments, PYTHONPATH=str(tmp_path / "site"))

    Path("site/typed.py").write_text(
        "import chainfront\nchainfront.Results.read('x').frnt\nchainfront.solve(1, '')"
    )
    found = shell(sys.executable, "-m", "pyright", "--project", "site", "site/typed.py", expect=1)
    assert '"frnt" for class "Results"' in found and 'parameter "model" of type "str"' in found

    shell(sys.executable, "-c", script, "init", "new", PYTHONPATH=str(tmp_path / "site"))
    for name in [*STARTER, ".chainfront-version"]:
        for path in [ROOT / name] if (ROOT / name).is_file() else snapshot(ROOT / name):
            assert (tmp_path / "new" / path.relative_to(ROOT)).read_bytes() == path.read_bytes()


def test_the_docs_match_the_declarations():
    stale = subprocess.run(
        [sys.executable, ROOT / "docs" / "build.py", "--check"], capture_output=True, text=True
    )
    assert stale.returncode == 0, stale.stdout + stale.stderr
