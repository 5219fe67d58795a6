"""`dvc repro`, with one Prefect server shared by all of its stages."""

import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..inputs.errors import Fault, InputError
from ..tasks.workspace import Workspace
from . import server

EXIT_CODE_FILE = "CHAINFRONT_EXIT_CODE_FILE"
"""DVC turns every failure into one exit code, so a stage writes its own to the file named here."""


class DvcError(Exception):
    """DVC itself failed."""


def dvc(
    workspace: Workspace, *arguments: str, capture: bool = False, **variables: str
) -> subprocess.CompletedProcess:
    # Stages call `chainfront`, which must be this one even where no environment is activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path, "DVC_NO_ANALYTICS": "1"} | variables
    command = [sys.executable, "-m", "dvc", *arguments]
    return subprocess.run(
        command, cwd=workspace.root, env=environment, capture_output=capture, text=True, check=False
    )


def stale_stages(workspace: Workspace, studies: Sequence[str]) -> list[str]:
    """The stages that DVC would run for these studies, or for all."""
    for name in studies:
        workspace.entry("studies", name)
    for name, settings in workspace.entries("studies").items():
        if not isinstance(settings.get("data"), str):
            raise InputError(workspace.entry("studies", name)[1].fault(("data",), "a path is required."))
    if not (workspace.root / "dvc.yaml").is_file():
        raise InputError(
            Fault(
                "there is no dvc.yaml here. `chainfront run` works without one.",
                str(workspace.root.resolve()),
            )
        )
    answer = dvc(
        workspace, "status", "--json", *(["--with-deps", *_targets(studies)] if studies else []), capture=True
    )
    if answer.returncode:
        raise DvcError(answer.stderr.strip())
    return list(json.loads(answer.stdout))


def check_stale(workspace: Workspace, stages: Sequence[str]) -> None:
    """Find bad input now, rather than after the server has started."""
    from ..tasks.generate import generated_inputs, recipe_of
    from ..tasks.study import load_study
    from ..tasks.validate import validate

    faults: list[Fault] = []
    for kind, _, name in (stage.partition("@") for stage in stages):
        try:
            if kind == "generate":
                recipe_of(workspace, name)
            elif kind == "study":
                study = load_study(workspace, name)
                watched = (workspace.root / workspace.entries("studies")[name]["data"]).resolve()
                if not all(path.is_relative_to(watched) for path in study.paths):
                    message = (
                        "DVC watches only `data`, so set that to a folder that holds every other data path."
                    )
                    raise InputError(workspace.entry("studies", name)[1].fault(("data",), message))
                if any(
                    each.baseline and not each.baseline.resolve().is_relative_to(watched)
                    for each in study.scenarios
                ):
                    print(
                        f"Note: DVC does not watch the baseline of {name}. After editing it, use --force.",
                        file=sys.stderr,
                    )
                if not generated_inputs(study):
                    validate(study.scenarios)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)


def reproduce(workspace: Workspace, studies: Sequence[str], force: bool) -> int:
    """The exit code of the first stage that failed, or 0."""
    with server.connected(workspace), tempfile.TemporaryDirectory() as scratch:
        codes = Path(scratch) / "codes"
        arguments = ["repro", "--keep-going", *["--force"] * force, *_targets(studies)]
        finished = dvc(workspace, *arguments, capture=False, **{EXIT_CODE_FILE: str(codes)})
        return int(codes.read_text().split()[0]) if codes.exists() else int(finished.returncode != 0)


def _targets(studies: Sequence[str]) -> list[str]:
    return [f"study@{name}" for name in studies]
