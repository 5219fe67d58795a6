"""Cover cuts: where a tier must carry 3.2 sites' worth of goods, at least 4 of its sites are open."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...solvers.program import Matrix, Program, Vector
from .structure import Layout

MOST_TIERS, MOST_STEPS = 60, 8


def with_covers(layout: Layout) -> Program:
    """The layout's relaxation, with a further row for each tier and period that has one."""
    program, counted, fewest = layout.split, [], []
    balances = np.flatnonzero(program.row_lower == program.row_upper)
    for rows in _tiers(layout)[:MOST_TIERS]:
        load = program.matrix[rows].sum(axis=0)
        uses = _least_load(layout, load, balances)
        # A sum of rows holds whatever the multipliers are: `row·x <= -uses·demand`.
        row = load - uses @ program.matrix[balances]
        sites = layout.is_switch & (row < 0) & (program.lower < program.upper)
        rest = np.minimum(row * program.lower, row * program.upper)[~sites].sum()
        carried = uses @ program.row_upper[balances]
        needed = carried + rest - 1e-6 * (abs(carried) + abs(rest))
        if sites.sum() > 1 and needed > 0:
            counted.append(sparse.csr_array(sites[None] * 1.0))
            fewest.append(np.searchsorted(-np.sort(row[sites]).cumsum(), needed) + 1.0)
    if not counted:
        return program
    return program.with_rows(sparse.vstack(counted), np.array(fewest), np.full(len(fewest), np.inf))


def _tiers(layout: Layout) -> list[Vector]:
    """Rows of capacity, grouped by the needs that they share. A lane's is the widest row that gates it."""
    gates: Matrix = layout.split.matrix[layout.gates]
    widths, entries = np.diff(gates.indptr), gates.tocoo()
    kept = layout.is_lane[entries.col] & (entries.data > 0)
    gate, lane = entries.row[kept], entries.col[kept]
    widest = np.full(layout.split.size, -1)
    np.maximum.at(widest, lane, widths[gate].astype(np.int64) * len(widths) + gate)
    lanes = np.flatnonzero(widest >= 0)
    rows, count = layout.gates[widest[lanes] % max(len(widths), 1)], len(layout.split.row_lower)
    links = sparse.csr_array((np.ones(len(lanes)), (rows, layout.need[lanes])), shape=(count, count))
    rows, labels = np.unique(rows), connected_components(links, directed=False)[1]
    groups = np.split(
        rows[np.argsort(labels[rows], kind="stable")], np.flatnonzero(np.diff(np.sort(labels[rows]))) + 1
    )
    return sorted((group for group in groups if len(group) > 1), key=len, reverse=True)


def _least_load(layout: Layout, load: Vector, balances: Vector) -> Vector:
    """For each balance, the least capacity that a unit takes up on its way there: shortest paths, from below."""
    program = layout.split
    matrix, feeds = program.matrix[balances], np.flatnonzero((layout.need >= 0) & (program.upper > 0))
    gives, takes = matrix.maximum(0).sum(axis=0)[feeds], (-matrix).maximum(0)
    at, uses = np.searchsorted(balances, layout.need[feeds]), np.zeros(len(balances))
    for _ in range(MOST_STEPS):
        before, uses = uses, np.full(len(balances), np.inf)
        np.minimum.at(uses, at, (load + before @ takes)[feeds] / gives)
        uses[np.isinf(uses)] = 0
        if (uses == before).all():
            break
    return uses
