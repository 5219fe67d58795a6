"""Public benchmark formats as `routing` tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...inputs.errors import Fault, InputError
from ...inputs.tables import Instance
from ...inputs.tokens import Tokens, read_lines
from ..sampling import every, names

UNLIMITED = 1e9  # the files write 1e10 for "no limit"


def _limit(values: np.ndarray | float) -> np.ndarray:
    return np.where(np.asarray(values) >= UNLIMITED, np.nan, values)


def _tables(
    places: np.ndarray, storage: np.ndarray, demand: np.ndarray, rate: float, count: float, capacity: float
) -> Instance:
    """The plant comes first. An arc costs `rate` times its length, rounded as both benchmarks round it."""
    site = ["Plant", *names("C", len(places) - 1)]
    length = np.floor(np.linalg.norm(places[:, None] - places, axis=2) + 0.5).ravel()
    return {
        "sites": pd.DataFrame(
            {"site": site, "role": ["plant"] + ["customer"] * len(demand), "storage": _limit(storage)}
        ),
        "coordinates": pd.DataFrame({"site": site, "x": places[:, 0], "y": places[:, 1]}),
        "arcs": every(origin=site, destination=site)
        .assign(cost=rate * length, distance=length)
        .query("origin != destination"),
        "demand": every(customer=site[1:], period=list(range(1, demand.shape[1] + 1))).assign(
            quantity=demand.ravel()
        ),
        "vehicles": pd.DataFrame({"vehicle": ["truck"], "count": count, "capacity": capacity}),
    }


def read_prp(path: Path) -> Instance:
    """Production routing: sets A (Archetti and others, 2011) and B (Boudia, Louly and Prins)."""
    tokens = Tokens(path)

    def after(word: str) -> float:
        tokens.expect(word)
        return tokens.number(f"the value of {word}")

    if (kind := after("Type")) not in (1, 2):
        raise tokens.fail("the Type must be 1 or 2.")
    tokens.expect("n")
    customers = tokens.count("customers")
    tokens.expect("l")
    periods = tokens.count("periods")
    unit_cost, setup_cost, production, capacity, count = map(after, "ufCQk")
    rate, rows = after("mc") if kind == 2 else 1, []
    for _ in range(customers + 1):
        place = tokens.numbers("a site's number or place", 3)[1:]
        tokens.expect(":")
        rows.append([*place, *map(after, ("h", "L", "L0"))])
    tokens.expect("d")
    demand = tokens.numbers("a demand", customers, 1 + periods)[:, 1:]
    tokens.finish()

    x, y, holding, storage, initial = np.array(rows).T
    limits = np.full(periods, production)
    # The published results follow conventions that the files do not state.
    if kind == 1:
        count = 1 if customers == 14 else customers
    else:
        holding[1:], limits[0] = 0, 0
    tables = _tables(np.column_stack([x, y]), storage, demand, rate, count, capacity)
    return tables | {
        "stock": tables["sites"][["site"]].assign(holding_cost=holding, initial=initial),
        "production": pd.DataFrame({"unit_cost": [unit_cost], "setup_cost": setup_cost}),
        "periods": pd.DataFrame({"period": range(1, periods + 1), "production_capacity": _limit(limits)}),
    }


def read_cvrp(path: Path) -> Instance:
    """Capacitated vehicle routing in the VRPLIB format: one period, no storage and an unlimited fleet."""
    header, sections, section = {}, {}, None
    for row, line in enumerate(read_lines(path), start=1):
        if named := re.fullmatch(r"\s*(\w+_SECTION|EOF)\s*:?\s*", line):
            section = sections.setdefault(named[1], [])
        elif section is None:
            key, _, value = line.partition(":")
            header[key.strip()] = value.strip()
        elif line.strip():
            try:
                section.append([float(word) for word in line.split()])
            except ValueError:
                raise InputError(Fault("expected numbers.", str(path), row)) from None

    def refuse(message: str) -> InputError:
        return InputError(Fault(message, str(path)))

    if (
        header.get("EDGE_WEIGHT_TYPE") != "EUC_2D"
        or header.get("TYPE", "CVRP") != "CVRP"
        or "DISTANCE" in header
    ):
        raise refuse("only TYPE CVRP with EDGE_WEIGHT_TYPE EUC_2D and no DISTANCE limit is supported.")
    if not all(re.fullmatch(r"[0-9]+(\.0*)?", header.get(key, "")) for key in ("DIMENSION", "CAPACITY")):
        raise refuse("DIMENSION and CAPACITY must be whole numbers.")
    size, tables = int(float(header["DIMENSION"])), []
    for name, width in (("NODE_COORD_SECTION", 3), ("DEMAND_SECTION", 2)):
        rows = sorted(sections.get(name, []))
        if (
            size < 2
            or len(rows) != size
            or any(row[0] != n or len(row) != width for n, row in enumerate(rows, 1))
        ):
            raise refuse(f"{name} must have a row of {width} numbers for each of the {size} nodes.")
        tables.append(np.array(rows)[:, 1:])
    depots = [node for row in sections.get("DEPOT_SECTION", [[1]]) for node in row if node != -1]
    if len(depots) != 1 or depots[0] not in range(1, size + 1):
        raise refuse("DEPOT_SECTION must name one node.")
    order = np.argsort(np.arange(1, size + 1) != depots[0], kind="stable")
    found = _tables(
        tables[0][order], np.zeros(size), tables[1][order][1:], 1, size - 1, float(header["CAPACITY"])
    )
    return found | {
        "stock": found["sites"][["site"]].assign(holding_cost=0.0),
        "production": pd.DataFrame({"unit_cost": [0.0], "setup_cost": 0.0}),
        "periods": pd.DataFrame({"period": [1], "production_capacity": np.nan}),
    }
