"""The app's routes. Each is a thin call into `operations/workbench`."""

import tempfile
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import FiniteFloat

from ..inputs.errors import InputError
from ..models.registry import MODELS
from ..operations.workbench import (
    checking,
    first_network,
    forms,
    next_step,
    places,
    runs,
    studies,
    tables,
    uploads,
    versions,
    what_if,
)
from ..operations.workbench.grid_edits import Edit
from ..operations.workbench.grid_view import View
from ..operations.workbench.params_file import edit_study
from ..operations.workbench.saving import inside, stamp_of
from ..operations.workbench.studies import OpenStudy
from ..studies.whatif import Change
from ..studies.workspace import PARAMS, Workspace

router = APIRouter()
# The report runs its own script, so it is kept away from the app's login and requests.
REPORT_POLICY = "sandbox allow-scripts allow-modals allow-downloads; frame-ancestors 'self'"


def _workspace(request: Request) -> Workspace:
    return studies.workspace_at(request.app.state.root)


def _study(request: Request, study: str) -> OpenStudy:
    return OpenStudy.at(request.app.state.root, study)


Here = Annotated[Workspace, Depends(_workspace)]
Study = Annotated[OpenStudy, Depends(_study)]
Text = Annotated[str, Body(embed=True)]
Position = Annotated[dict[str, FiniteFloat], Body(embed=True)]


@router.get("/workspace")
def overview(workspace: Here) -> Any:
    return {
        "name": workspace.root.name,
        "studies": [
            {"name": name, "model": str(given.get("model"))}
            for name, given in workspace.entries("studies").items()
        ],
        "examples": [{"name": name, "model": given["model"]} for name, given in studies.examples().items()],
        "models": [{"name": name, "title": model.title} for name, model in MODELS.items()],
    }


@router.post("/studies")
def create(workspace: Here, name: Text, model: Text, start: Text) -> None:
    studies.create_study(workspace, name, model, start)


@router.get("/studies/{study}")
def describe(study: Study) -> Any:
    if not study.data.exists():
        checking.checked(study)  # this makes the tables of a study whose data is generated
    return {
        "name": study.name,
        "model": study.model.name,
        "settings": study.given,
        "settings_stamp": stamp_of(study.workspace.root / PARAMS),
        "editable": study.is_editable,
        "files": [
            {"file": file, "table": table and table.name} for file, table in tables.in_declared_order(study)
        ],
        "tables": tables.declarations(study),
        "forms": forms.settings_forms(study),
    } | state(study)


@router.get("/studies/{study}/state")
def state(study: Study) -> Any:
    """What the page asks for every few seconds, to notice edits from elsewhere and to follow a run."""
    return {
        "stamp": study.stamp,
        "run": runs.run_status(study.workspace, study.name),
        "results": versions.results_state(study),
    }


@router.get("/studies/{study}/check")
def check(study: Study, baseline: bool = True) -> Any:
    return next_step.check_with_next_step(study, baseline)


@router.get("/studies/{study}/guess")
def guess(study: Study) -> Any:
    return checking.guessed_names(study)


@router.post("/studies/{study}/first-network")
def add_first_network(study: Study, answers: first_network.Answers) -> None:
    first_network.add_first_network(study, answers)


@router.post("/studies/{study}/settings")
def edit_settings(
    study: Study, edits: Annotated[list[tuple[list[str], Any]], Body()], message: Text, stamp: Text
) -> None:
    edit_study(study.workspace, study.name, edits, message, stamp)


@router.post("/studies/{study}/editable-copy")
def editable_copy(study: Study) -> None:
    studies.make_editable(study)


@router.post("/studies/{study}/may-upload")
def may_upload(study: Study, name: Text, size: Annotated[int, Body()]) -> None:
    uploads.refuse_upload(uploads.safe_name(name), size)


@router.put("/studies/{study}/upload")
async def upload(study: Study, name: str, request: Request) -> None:
    name, size = uploads.safe_name(name), 0
    uploads.refuse_upload(name, int(request.headers.get("content-length", 0)))
    with tempfile.TemporaryDirectory(dir=study.workspace.made_state("uploads")) as scratch:
        with (received := Path(scratch, "received")).open("wb") as file:
            async for chunk in request.stream():
                uploads.refuse_upload(name, size := size + len(chunk))
                file.write(chunk)
        await run_in_threadpool(tables.add_file, study, received, name)


@router.post("/studies/{study}/tables")
def add_table(study: Study, name: Text) -> Any:
    return {"file": tables.add_table(study, name)}


@router.get("/studies/{study}/file")
def layout(study: Study, file: str) -> Any:
    return tables.layout(study, file)


@router.delete("/studies/{study}/file")
def delete_file(study: Study, file: str) -> None:
    tables.delete_file(study, file)


@router.post("/studies/{study}/file/page")
def page(study: Study, file: str, view: View, start: int = 0, count: int = 100) -> Any:
    return tables.page(study, file, view, start, count)


@router.get("/studies/{study}/file/position")
def position(study: Study, file: str, row: int) -> Any:
    return {"position": tables.position_of(study, file, row)}


@router.post("/studies/{study}/file/edit")
def edit(study: Study, file: str, edit: Edit) -> Any:
    return {"before": tables.save_edit(study, file, edit)}


@router.post("/studies/{study}/file/undo")
def undo(study: Study, file: str, revision: Text, stamp: Text) -> None:
    versions.undo(study, file, revision, stamp)


@router.get("/towns")
def towns(like: str) -> Any:
    return places.towns_like(like)


@router.get("/studies/{study}/map")
def map_for_placing(study: Study) -> Any:
    return what_if.map_for_placing(study)


@router.post("/studies/{study}/place")
def place(study: Study, site: Text, position: Position) -> None:
    places.set_place(study, site, position)


@router.post("/studies/{study}/candidate")
def candidate(study: Study, site: Text, like: Text, position: Position) -> None:
    places.add_candidate(study, site, like, position)


@router.get("/studies/{study}/network")
def network(study: Study) -> Any:
    return what_if.network(study)


@router.post("/studies/{study}/what-if")
def ask(
    study: Study, sites: Annotated[list[str], Body()], changes: list[Change], closely: bool = False
) -> Any:
    return what_if.ask(study, sites, changes, closely)


@router.post("/studies/{study}/run")
def run(study: Study) -> None:
    checking.require_runnable(study)
    runs.start_run(study.workspace, study.name)


@router.post("/studies/{study}/cancel")
def cancel(study: Study) -> None:
    runs.cancel_run(study.workspace, study.name)


@router.get("/studies/{study}/results/{file}")
def result(study: Study, file: str, download: bool = False) -> FileResponse:
    path = inside(study.workspace, study.workspace.results(study.name) / Path(file).name)
    if file not in ("report.html", "plan.xlsx") or not path.is_file():
        raise InputError("There is no such result yet. Run the study first.")
    name = f"{study.name}-{file}" if download else None
    return FileResponse(path, filename=name, headers={"Content-Security-Policy": REPORT_POLICY})


@router.get("/studies/{study}/versions")
def list_versions(study: Study) -> Any:
    return versions.versions(study)


@router.post("/studies/{study}/compare")
def compare(study: Study, revisions: Annotated[list[str], Body(embed=True)]) -> Any:
    return versions.comparison(study, revisions)


@router.post("/studies/{study}/restore")
def restore(study: Study, revision: Text) -> None:
    versions.restore(study, revision)
