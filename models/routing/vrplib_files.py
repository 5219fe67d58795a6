"""Vehicle routing in the VRPLIB format as `routing` tables: one period, no storage and free production."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...inputs.errors import Fault, InputError
from ...inputs.sources.number_stream import read_lines
from ...inputs.tables import Instance
from .formats import site_tables

SECTION = re.compile(r"\s*(\w+_SECTION|EOF)\s*:?\s*")
ROUNDINGS = {"EUC_2D": lambda length: np.floor(length + 0.5), "CEIL_2D": np.ceil, "FLOOR_2D": np.floor}
KNOWN = {
    "name",
    "comment",
    "type",
    "dimension",
    "capacity",
    "vehicles",
    "demand",
    "depot",
    "node_coord",
    "node_coord_type",
}
KNOWN |= {"edge_weight", "edge_weight_type", "edge_weight_format", "display_data", "display_data_type"}
KNOWN |= {"time_window", "service_time", "distance", "vehicles_max_duration", "vehicles_allowed_clients"}


def read_cvrp(path: Path) -> Instance:
    try:
        return _tables(_parsed(path))
    except (ValueError, RuntimeError, TypeError) as error:
        raise InputError(Fault(f"{str(error).rstrip('.')}.", str(path))) from None


def _parsed(path: Path) -> dict[str, Any]:
    """Parse the file with vrplib, and work around two of its limits.

    It ignores node numbers, so the rows are sorted first. It knows only two of the nine matrix layouts, so the edge
    weights are read here.
    """
    from vrplib.parse import parse_vrplib

    head: list[str] = []
    sections: dict[str, list[list[float]]] = {}
    rows = None
    for row, line in enumerate(read_lines(path), start=1):
        if named := SECTION.fullmatch(line):
            rows = sections.setdefault(named[1], [])
        elif ":" in line:
            head += [line] * (not line.lstrip().startswith(("COMMENT", "NAME")))
        elif line.strip() and rows is not None:
            try:
                rows.append([float(word) for word in line.split()])
            except ValueError:
                raise InputError(Fault("expected numbers.", str(path), row)) from None
    weights = np.array([number for row in sections.pop("EDGE_WEIGHT_SECTION", []) for number in row])
    sections.pop("EOF", None)
    for name, rows in sections.items():
        if name != "DEPOT_SECTION" and [row[0] for row in sorted(rows)] != list(range(1, len(rows) + 1)):
            raise ValueError(f"the rows of {name} must be numbered from 1, each once")
        head += [name, *(" ".join(map(repr, row)) for row in sorted(rows))]
    return parse_vrplib("\n".join(head), compute_edge_weights=False) | {"edge_weight": weights}


def _tables(given: dict[str, Any]) -> Instance:
    if given.get("type", "CVRP") not in ("CVRP", "ACVRP", "DCVRP", "VRPTW", "CVRPTW", "SDVRPTW"):
        raise ValueError(f"TYPE {given['type']} is not supported")
    if others := sorted(given.keys() - KNOWN):
        raise ValueError(f"{', '.join(others).upper()} cannot be honoured")
    size = _integer(given, "dimension", 2)
    count = _integer(given, "vehicles", 1) if "vehicles" in given else size - 1
    depots = np.ravel(given.get("depot", [0]))
    if len(depots) != 1 or depots[0] not in range(size):
        raise ValueError("DEPOT_SECTION must name one node")
    order = np.argsort(np.arange(size) != depots[0], kind="stable")
    demand = _section(given, "demand", (size,))
    drawn = next((n for n in ("node_coord", "display_data") if n in given), None)
    places = _section(given, drawn, (size, 2)) if drawn else np.zeros((size, 2))
    length = _lengths(given, size)[np.ix_(order, order)]
    found = site_tables(places[order], np.zeros(size), demand[order][1:, None], 1, count, 0)
    between = length[~np.eye(size, dtype=bool)]
    if not drawn:
        del found["coordinates"]
    return found | {
        **_fleet(given, found["sites"]["site"], order, count),
        "sites": found["sites"].assign(
            **{name: values[order] for name, values in _hours(given, size, depots[0]).items()}
        ),
        "arcs": found["arcs"].assign(cost=between, distance=between),
        "stock": found["sites"][["site"]].assign(holding_cost=0.0),
        "production": pd.DataFrame({"unit_cost": [0.0], "setup_cost": 0.0}),
        "periods": pd.DataFrame({"period": [1], "production_capacity": np.nan}),
    }


def _hours(given: dict[str, Any], size: int, depot: int) -> dict[str, np.ndarray]:
    hours = {}
    if "time_window" in given:
        hours["opens"], hours["closes"] = _section(given, "time_window", (size, 2)).T
    if isinstance(service := given.get("service_time"), int | float):
        hours["service_time"] = service * (np.arange(size) != depot)
    elif service is not None:
        hours["service_time"] = _section(given, "service_time", (size,))
    return hours


def _fleet(given: dict[str, Any], sites: pd.Series, order: np.ndarray, count: int) -> Instance:
    """The tables `vehicles` and `access`. Vehicles with the same capacity and allowed customers become one type."""
    one_size = isinstance(given.get("capacity", 0), int | float)
    sizes = [_integer(given, "capacity", 1)] * count if one_size else _section(given, "capacity", (count,))
    everywhere = [range(1, len(sites) + 1)] * count
    if len(allowed := given.get("vehicles_allowed_clients", everywhere)) != count:
        raise ValueError("VEHICLES_ALLOWED_CLIENTS_SECTION must have a row for each vehicle")
    kinds = Counter((size, frozenset(np.ravel(nodes))) for size, nodes in zip(sizes, allowed, strict=True))
    names = [f"truck {n}" for n in range(1, len(kinds) + 1)] if len(kinds) > 1 else ["truck"]
    vehicles = pd.DataFrame(
        {"vehicle": names, "count": kinds.values(), "capacity": [float(size) for size, _ in kinds]}
    )
    if limit := given.get("vehicles_max_duration") or given.get("distance"):
        vehicles["shift"] = limit
    access = []
    for site, node in zip(sites[1:], order[1:] + 1, strict=True):
        if not (admitted := [name for name, (_, nodes) in zip(names, kinds, strict=True) if node in nodes]):
            raise ValueError(f"no vehicle is allowed at node {node}")
        access += [(site, name) for name in admitted if len(admitted) < len(names)]
    return {"vehicles": vehicles} | (
        {"access": pd.DataFrame(access, columns=["site", "vehicle"])} if access else {}
    )


def _integer(given: dict[str, Any], key: str, minimum: int) -> int:
    if not isinstance(value := given.get(key), int | float) or value % 1 or value < minimum:
        raise ValueError(f"{key.upper()} must be a whole number, and {minimum} or more")
    return int(value)


def _section(given: dict[str, Any], name: str, shape: tuple[int, ...]) -> np.ndarray:
    if not isinstance(rows := given.get(name), np.ndarray) or rows.shape != shape:
        raise ValueError(
            f"{name.upper()}_SECTION must have a row of {1 + np.prod(shape[1:], dtype=int)} numbers for each of the {shape[0]} nodes"
        )
    return rows.astype(float)


def _lengths(given: dict[str, Any], size: int) -> np.ndarray:
    if (kind := given.get("edge_weight_type")) in ROUNDINGS:
        places = _section(given, "node_coord", (size, 2))
        exact = np.linalg.norm(places[:, None] - places, axis=2)
        # With time windows or a limit on route length, the best known solutions use unrounded distances.
        return (
            exact
            if kind == "EUC_2D" and given.keys() & {"time_window", "distance"}
            else ROUNDINGS[kind](exact)
        )
    if kind != "EXPLICIT":
        raise ValueError(f"EDGE_WEIGHT_TYPE must be EXPLICIT or one of {', '.join(ROUNDINGS)}")
    layout, weights = str(given.get("edge_weight_format")), given["edge_weight"]
    if layout == "FULL_MATRIX":
        cells = tuple(np.indices((size, size)).reshape(2, -1))
    elif found := re.fullmatch("(LOWER|UPPER)(_DIAG)?_(ROW|COL)", layout):
        diagonal_offset = int(not found[2])
        lower = (found[1] == "LOWER") == (found[3] == "ROW")  # one half by columns is the other by rows
        cells = np.tril_indices(size, -diagonal_offset) if lower else np.triu_indices(size, diagonal_offset)
    else:
        raise ValueError(f"EDGE_WEIGHT_FORMAT {layout} is not known")
    if len(weights) != len(cells[0]):
        raise ValueError(
            f"EDGE_WEIGHT_SECTION has {len(weights):,} numbers, and {layout} needs {len(cells[0]):,}"
        )
    length = np.zeros((size, size))
    length[cells[::-1]] = weights
    length[cells] = weights
    return length
