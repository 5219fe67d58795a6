"""A run's results, and their form on disk."""

import json
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..inputs.errors import Fault, InputError
from ..models.model import Model, Objective
from ..models.registry import MODELS
from .display import as_html, as_text
from .manifest import ENTRIES as ENTRIES
from .manifest import FOLDERS, RESULTS

FORMAT_VERSION = 1
BASELINE_PLAN, BASELINE_DETAIL = "baseline_plan_", "baseline_detail_"


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """The front, its plans and the recommendation, as DataFrames by table name."""

    front: pd.DataFrame
    payoff: pd.DataFrame
    plans: dict[str, pd.DataFrame]
    details: dict[str, pd.DataFrame]
    instance: dict[str, pd.DataFrame]
    """The first scenario's tables, as they were validated."""
    summary: dict[str, Any]
    run: dict[str, Any]

    @classmethod
    def read(cls, folder: str | os.PathLike[str]) -> "Results":
        """Open what a run wrote."""
        folder = Path(folder).expanduser()
        summary = read_summary(folder)
        record = RESULTS.record_in(folder)
        listed = (record or {}).get("files") or RESULTS.files_in(folder)
        # Only listed files are read, since the user may keep parquet files of their own beside ours.
        files = sorted(map(Path, listed))
        try:
            tables = {
                group: {
                    file.stem: pd.read_parquet(folder / file) for file in files if file.parent == Path(group)
                }
                for group in FOLDERS
            }
            front, payoff = (pd.read_parquet(folder / f"{name}.parquet") for name in ("front", "payoff"))
            return cls(
                front,
                payoff,
                summary=summary,
                run=record or json.loads((folder / "run.json").read_bytes()),
                **tables,
            )
        except (OSError, ValueError) as error:
            raise InputError(
                Fault(f"the results are damaged ({error}). Run the study again.", str(folder))
            ) from None

    def write(self, folder: str | os.PathLike[str]) -> None:
        """The tables alone, into a folder that holds no results yet."""
        folder = Path(folder).expanduser()
        for group in FOLDERS:
            (folder / group).mkdir(parents=True)
        self.front.to_parquet(folder / "front.parquet", index=False)
        self.payoff.to_parquet(folder / "payoff.parquet", index=False)
        for group in FOLDERS:
            for name, table in getattr(self, group).items():
                table.to_parquet(folder / group / f"{name}.parquet", index=False)
        tables = [f"{group}/{name}.parquet" for group in FOLDERS for name in getattr(self, group)]
        record = self.run | {
            "files": dict.fromkeys(["front.parquet", "payoff.parquet", *tables, "summary.json"])
        }
        for name, content in (("run", record), ("summary", self.summary)):
            text = json.dumps(content, indent=2, ensure_ascii=False, default=str)
            (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")

    def __repr__(self) -> str:
        return as_text(self.front, self.summary, self.run)

    def _repr_html_(self) -> str:
        return as_html(self.front, self.summary, self.run)

    @property
    def model(self) -> Model:
        own = {name: Objective(**each) for name, each in self.run.get("own_objectives", {}).items()}
        return MODELS[self.run["model"]].with_objectives(own)

    @cached_property
    def scenarios(self) -> dict[str, dict[str, Any]]:
        """The summary of each scenario, by its name."""
        return self.summary.get("scenarios") or {self.summary["recommended"]["scenario"]: self.summary}

    @property
    def objectives(self) -> list[str]:
        return [name for name in self.front if name in self.model.objectives]

    def settings(self, scenario: str | None = None) -> dict[str, Any]:
        return self.run["scenarios"][scenario or self.summary["recommended"]["scenario"]]["settings"]

    def points(self, scenario: str) -> pd.DataFrame:
        return self.front[self.front["scenario"] == scenario]

    def row(self, point: int) -> pd.Series:
        return self.front[self.front["point"] == point].iloc[0]

    def plan(self, point: int | None = None) -> dict[str, pd.DataFrame]:
        """The tables of the plan with this number; by default, of the recommended plan."""
        point = int(self.summary["recommended"]["point"]) if point is None else point
        return {name: self._of_point("plans", name, point) for name in self.plans}

    def baseline(self, scenario: str) -> "Results | None":
        """The baseline of a scenario, as results in which it is plan 0."""

        def own(prefix: str) -> dict[str, pd.DataFrame]:
            return {
                name.removeprefix(prefix): rows[rows["scenario"] == scenario]
                .drop(columns="scenario")
                .assign(point=0)
                for name, rows in self.details.items()
                if name.startswith(prefix)
            }

        values, plans = self.scenarios[scenario].get("baseline"), own(BASELINE_PLAN)
        if not (values and plans):
            return None
        front = pd.DataFrame([{"scenario": scenario, "method": "baseline", "point": 0, **values}])
        return replace(self, front=front, plans=plans, details=own(BASELINE_DETAIL))

    def detail(self, name: str, point: int) -> pd.DataFrame:
        return self._of_point("details", name, point)

    def figures(self, point: int) -> dict[str, float]:
        figures = self.detail("figures", point)
        return dict(zip(figures["figure"], figures["value"].tolist(), strict=True))

    @cached_property
    def _split(self) -> dict[tuple[str, str], dict[int | None, pd.DataFrame]]:
        return {}

    def _of_point(self, group: str, name: str, point: int) -> pd.DataFrame:
        """One plan's rows of a table.

        A report asks for every plan many times, so each table is split by plan only once.
        """
        if (group, name) not in self._split:
            table = getattr(self, group)[name]
            rest = table.drop(columns="point")
            self._split[group, name] = {None: rest[:0], **dict(iter(rest.groupby(table["point"])))}
        parts = self._split[group, name]
        return parts.get(point, parts[None]).reset_index(drop=True)


def read_summary(folder: Path) -> dict[str, Any]:
    refuse_newer(folder)
    if (summary := _summary_in(folder)) is None:
        raise InputError(
            Fault("there is no finished run here: summary.json is missing or damaged.", str(folder))
        )
    return summary


def refuse_newer(folder: Path) -> None:
    if (summary := _summary_in(folder)) and summary["format_version"] > FORMAT_VERSION:
        message = f"these results have format {summary['format_version']}, from a newer chainfront. Upgrade to open or replace them."
        raise InputError(Fault(message, str(folder / "summary.json")))


def _summary_in(folder: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        return summary if isinstance(summary["format_version"], int) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
