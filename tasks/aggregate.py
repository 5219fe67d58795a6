"""The stage that derives demand and places from an order history."""

import contextlib
import copy
from collections.abc import Collection

from ..inputs.errors import Fault, InputError
from ..inputs.sources.open_source import Source
from ..inputs.tables import Tables
from ..models.design.history.aggregate import History
from ..models.design.history.aggregate import aggregate as aggregate_lines
from ..models.design.history.read import has_history, read_history
from ..runtime.artifacts import show_aggregation
from ..runtime.stage import stage
from ..solvers.clock import progress
from ..studies.settings import Settings


def with_history_summed(
    as_read: Tables, settings: Settings, study: str, named: Collection[str]
) -> tuple[Tables, History | None]:
    """The tables with their order history replaced by what is derived from it. Tables with none stay as they are.

    `named` has the names by which scenarios choose rows. No cluster hides one of them.
    """
    if has_history(as_read):
        return aggregate(as_read, settings, study, named)
    if settings.shipments.model_fields_set:
        as_read = copy.copy(as_read)
        as_read.notes = [
            *as_read.notes,
            Fault("it has no effect, as there is no table shipments.", "shipments"),
        ]
    return as_read, None


@stage("aggregate")
def aggregate(
    as_read: Tables, settings: Settings, study: str, named: Collection[str]
) -> tuple[Tables, History]:
    progress.info("summing the order history")
    # The lines are only read, so the copy shares them.
    tables = copy.deepcopy(as_read, {id(as_read["shipments"]): as_read["shipments"]})
    history = aggregate_lines(
        tables, settings.shipments, settings.options.period_days, settings.common.objectives, named
    )
    show_aggregation(study, history.facts)
    return tables, history


def preview(data: Source, settings: Settings) -> tuple[History, bool] | None:
    """Sum the order history alone, for `check` to show. The flag is true if it could be read only with proposed settings."""
    tables = read_history(data, settings.read)
    if has_history(tables):
        with contextlib.suppress(InputError):
            return aggregate_lines(tables, settings.shipments, None, ()), False
    if not tables.proposal:
        return None
    tables = read_history(data, tables.proposal.applied_to(settings.read))
    return aggregate_lines(tables, settings.shipments, None, ()), True
