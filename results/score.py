"""Scoring a plan that the user brings."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..inputs.declare import SHARED_KEYS, Column
from ..inputs.errors import Fault, InputError
from ..inputs.read import read_tables
from ..inputs.tables import ONLY, Instance, Tables
from ..inputs.values.header_units import Measure
from ..models.model import Evaluation, Model, Plan
from ..studies.settings import Settings
from .results import read_summary

POINT = Column("point", "The plan's number", kind="whole", optional=True)


def score(
    settings: Settings,
    instance: Instance,
    path: Path,
    point: int | None = None,
    measures: Mapping[str, Measure] | None = None,
) -> tuple[Evaluation, list[Fault]]:
    plan, notes = read_plan(settings, instance, path, point, measures)
    return settings.model.evaluate(instance, settings.options, plan), notes


def read_plan(
    settings: Settings,
    instance: Instance,
    path: Path,
    point: int | None,
    measures: Mapping[str, Measure] | None = None,
) -> tuple[Plan, list[Fault]]:
    """Read a plan from a folder or workbook of plan tables, or from a run's results.

    For a run, the default is its recommended plan.
    """
    if (path / "summary.json").is_file() and (path / "plans").is_dir():
        recommended = read_summary(path)["recommended"]["point"]
        path, point = path / "plans", recommended if point is None else point
    model = settings.model
    declared = [replace(table, keys=(POINT, *table.keys)) for table in model.plan_tables]
    tables = read_tables(path, declared, settings.read.for_our_own_tables(), instance, measures)
    _keep_one_point(tables, point)
    _fill_shared_keys(tables, instance, model)
    plan = {name: table.drop(columns="point", errors="ignore") for name, table in tables.instance().items()}
    return plan, tables.notes


def _keep_one_point(tables: Tables, point: int | None) -> None:
    numbered = {name: frame for name, frame in tables.frames.items() if "point" in frame}
    present = sorted({int(number) for frame in numbered.values() for number in frame["point"].unique()})
    if point is None and len(present) > 1:
        raise InputError(
            Fault(f"this holds plans {present[0]} to {present[-1]}. Choose one with --point.", tables.source)
        )
    if point is not None:
        if point not in present:
            raise InputError(Fault(f"there is no plan {point} here.", tables.source))
        tables.frames |= {name: frame[frame["point"] == point] for name, frame in numbered.items()}


def _fill_shared_keys(tables: Tables, instance: Instance, model: Model) -> None:
    """A plan may leave out a product, period or mode only where the instance has just one."""
    domains = {}
    for key in SHARED_KEYS:
        keyed = [instance[table.name] for table in model.tables if key in table.key_names]
        # An instance with no lanes names no mode, so it has the default one.
        domains[key] = sorted({value for table in keyed for value in table[key].unique()}) or [ONLY]
        for name, frame in tables.frames.items():
            if (
                len(domains[key]) > 1
                and len(frame)
                and key in tables.declared[name].key_names
                and key not in frame
            ):
                tables.fault(name, f"the column is missing, and the instance has more than one {key}.", key)
    tables.expand(domains)
