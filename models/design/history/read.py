"""Read an order history for a question that needs no whole network."""

from dataclasses import replace

from ....inputs.read import read_tables
from ....inputs.settings import ReadSettings
from ....inputs.sources.open_source import Source
from ....inputs.tables import Tables
from ..data.tables import TABLES


def read_history(data: Source, settings: ReadSettings | None) -> Tables:
    """Of the other tables only `demand` is required, and the history may stand in for that."""
    return read_tables(data, [replace(table, optional=table.name != "demand") for table in TABLES], settings)


def has_history(tables: Tables) -> bool:
    """An empty sheet beside a table of demand is no history."""
    if "shipments" not in tables.labels:
        return False
    return len(tables["shipments"]) > 0 or tables["demand"].empty or not tables.usable("shipments")
