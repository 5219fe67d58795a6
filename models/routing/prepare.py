"""Checks across the tables of `routing`."""

from ...inputs.tables import Tables
from ..delivery.prepare import prepare_deliveries
from ..unused import has_values, note_column
from .tables import RoutingOptions


def prepare(tables: Tables, options: RoutingOptions) -> None:
    prepare_deliveries(tables, options)
    if tables.faults:
        return
    if not has_values(tables, "arcs", "accident_probability"):
        for name, column in (("arcs", "severity"), ("products", "value"), ("vehicles", "value")):
            note_column(tables, name, column, "no arc has an accident_probability")
    elif not any(has_values(tables, name, "value") for name in ("products", "vehicles")):
        for column in ("accident_probability", "severity"):
            note_column(tables, "arcs", column, "neither products nor vehicles have a value")
    arcs = tables["arcs"]
    say = "{0.severity:g} destroys more than the whole value. It is used as given: for 50%, write 0.5.".format
    tables.warn_rows("arcs", "severity", arcs[arcs["severity"] > 1], say)
