"""The pipelines as Prefect flows. Import this only once `server.connected` has set Prefect's environment."""

from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from ..reports.tuning import Tuning
from ..results.results import Results
from ..solvers.clock import progress
from ..studies.study import load_study
from ..studies.workspace import Workspace
from .study import run_study
from .tune import run_tuning


def _run_name() -> str:
    return flow_run.parameters["study"] or Path(flow_run.parameters["out"]).name


# The flows take names and paths, and no tables, because the Prefect server refuses large parameters.
@flow(name="study", flow_run_name=_run_name, persist_result=False)
def study_flow(
    workspace: str, study: str | None, settings: list[str] | None = None, out: str | None = None
) -> Results:
    """Run a study. `settings` are KEY=VALUE changes, as for `--set`."""
    progress.info(f"Prefect's flow run is {flow_run.id}")
    return run_study(
        load_study(Workspace(Path(workspace)), study, settings or [], Path(out) if out else None)
    )


@flow(name="tune", flow_run_name=_run_name, persist_result=False)
def tune_flow(
    workspace: str, study: str | None, settings: list[str], out: str, factors: list[str], by_time: bool
) -> Tuning:
    """Tune a method's settings. `factors` are NAME=[LOW, HIGH] ranges."""
    return run_tuning(load_study(Workspace(Path(workspace)), study, settings, Path(out)), factors, by_time)
