"""Opening a study for the app, and starting one from an example, a template or the user's own files."""

import shutil
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from ...inputs.errors import InputError, unknown
from ...inputs.params import merged
from ...inputs.settings import ReadSettings
from ...models.model import Model
from ...studies.generated import model_named
from ...studies.input_hashes import files_read
from ...studies.study import Study, load_study
from ...studies.workspace import PARAMS, SAFE_NAME, Workspace
from ...tasks.generate import write_example
from ..init import EXAMPLES, STARTER
from .params_file import edited_text, write_params
from .saving import inside, locked, record, relative, stamp_of
from .uploads import unpack

OWN_DATA = "data/studies"
MAX_NAME = 60


def workspace_at(root: Path) -> Workspace:
    """`params.yaml` is parsed again only once it has changed."""
    return _workspace(root, stamp_of(root / PARAMS))


@lru_cache(maxsize=1)
def _workspace(root: Path, stamp: str) -> Workspace:
    return Workspace(root)


@dataclass(frozen=True, eq=False)
class OpenStudy:
    """A study as it is on disk now. Its settings may be invalid, and it must still open so that they can be mended."""

    workspace: Workspace
    name: str

    @classmethod
    def at(cls, root: Path, name: str) -> "OpenStudy":
        study = cls(workspace_at(root), name)
        inside(study.workspace, study.data)
        return study

    @cached_property
    def given(self) -> dict[str, Any]:
        return merged({}, self.workspace.entry("studies", self.name)[0])

    @property
    def model(self) -> Model:
        return model_named(str(self.given.get("model")))

    @property
    def data(self) -> Path:
        if not isinstance(data := self.given.get("data"), str) or "://" in data or data.startswith("env:"):
            raise InputError(
                f"{self.name}: the app needs `data` to be a path. A database goes through `extract`."
            )
        return self.workspace.root / Path(data).expanduser()

    @property
    def read(self) -> ReadSettings:
        try:
            return ReadSettings.model_validate(self.given.get("read") or {})
        except ValueError:
            return ReadSettings()  # the check says what is wrong

    @property
    def is_editable(self) -> bool:
        """A workbook is not, as its formulas and formats could not be kept."""
        return self.data.is_dir() and is_users_own(self.workspace, self.data)

    def loaded(self) -> Study:
        """It is refused if any scenario would read or write outside the workspace."""
        study = load_study(self.workspace, self.name)
        for scenario in study.scenarios:
            if not isinstance(scenario.data, Path):
                raise InputError(f"{scenario.name}: the app needs `data` to be a path.")
            for path in filter(None, (scenario.data, scenario.baseline)):
                inside(self.workspace, path)
        for path in (*files_read(study), study.out):
            inside(self.workspace, path)
        return study

    @property
    def stamp(self) -> str:
        """It changes with any edit of the settings or the tables, by whatever program."""
        baseline = self.workspace.root / str(self.given.get("baseline") or self.data)
        files = sorted(
            file
            for place in {self.data, baseline}
            for file in (place.rglob("*") if place.is_dir() else [place])
        )
        return " ".join(
            stamp_of(file) for file in (self.workspace.root / PARAMS, *files) if not file.name.startswith(".")
        )


def is_users_own(workspace: Workspace, data: Path) -> bool:
    """False for tables that a stage makes, which would lose any edit, and for a folder that holds the results too."""
    made = (workspace.generated("_").parent, workspace.extracted("_").parent, workspace.results("_").parent)
    real = data.resolve()
    return not any(
        real.is_relative_to(each.resolve()) or each.resolve().is_relative_to(real) for each in made
    )


def examples() -> dict[str, dict[str, Any]]:
    studies = Workspace(STARTER).entries("studies")
    return {name: settings for name, settings in studies.items() if settings["data"].startswith(EXAMPLES)}


def create_study(workspace: Workspace, name: str, model: str, start: str) -> None:
    """`start` is `files` for an empty study, `template`, or the name of an example."""
    if not SAFE_NAME.fullmatch(name) or len(name) > MAX_NAME:
        raise InputError(f"A study's name may hold only letters, digits, _ and -, and {MAX_NAME} at most.")
    folder = inside(workspace, workspace.root / OWN_DATA / name)
    with locked(workspace):
        if name in Workspace(workspace.root).entries("studies") or folder.exists():
            raise InputError(f"There is a study or a folder named {name} already. Choose another name.")
        settings: dict[str, Any] = {"model": model_named(model).name, "data": relative(workspace, folder)}
        if start in ("files", "template"):
            folder.mkdir(parents=True)
            (folder / ".gitignore").touch()  # git keeps no empty folder
            settings |= {"gap": 0.005, "time_limit": 120}
        elif start in (known := examples()):
            example = {
                key: value for key, value in known[start].items() if key not in ("schedule", "max_change")
            }
            shutil.copytree(STARTER / example["data"], folder)
            if baseline := example.get("baseline"):
                example["baseline"] = baseline.replace(example["data"], settings["data"])
            settings = example | {"data": settings["data"]}
        else:
            raise InputError(unknown("example", start, known))
        if start == "template":
            write_example(model_named(model), book := folder / ".template.xlsx")
            unpack(book, folder, model_named(model), ReadSettings(), skip_empty=True)
            book.unlink()
        record(workspace, [folder], f"Add the tables of {name}")
        write_params(workspace, edited_text(workspace, name, [((), settings)]), f"Start the study {name}")


def make_editable(study: OpenStudy) -> None:
    """Copy the tables into CSV files of the study's own. The originals stay as they are."""
    workspace, folder = study.workspace, study.workspace.root / OWN_DATA / study.name
    study.loaded()
    with locked(workspace):
        if inside(workspace, folder).exists():
            raise InputError(f"{relative(workspace, folder)} exists already.")
        unpack(study.data, folder, study.model, study.read)
        record(workspace, [folder], f"Copy the tables of {study.name}")
        edits = [(["data"], relative(workspace, folder))]
        write_params(
            workspace, edited_text(workspace, study.name, edits), f"Use the copied tables in {study.name}"
        )
