"""Cover cuts: where a tier must carry 3.2 sites' worth of goods, at least 4 of its sites are open."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...solvers.program import Matrix, Program, Vector
from .structure import Structure

MAX_TIERS, MAX_STEPS = 60, 8


def with_cover_cuts(structure: Structure) -> Program:
    """The relaxation, with a cover cut for each tier and period that has one."""
    program, counted, fewest = structure.split, [], []
    balances = np.flatnonzero(program.row_lower == program.row_upper)
    for rows in _tiers(structure)[:MAX_TIERS]:
        load = program.matrix[rows].sum(axis=0)
        uses = _least_load(structure, load, balances)
        # Any combination of rows is valid, whatever the multipliers. This one is `row·x <= -uses·demand`.
        row = load - uses @ program.matrix[balances]
        sites = structure.is_site_column & (row < 0) & (program.lower < program.upper)
        rest = np.minimum(row * program.lower, row * program.upper)[~sites].sum()
        carried = uses @ program.row_upper[balances]
        needed = carried + rest - 1e-6 * (abs(carried) + abs(rest))
        if sites.sum() > 1 and needed > 0:
            counted.append(sparse.csr_array(sites[None] * 1.0))
            fewest.append(np.searchsorted(-np.sort(row[sites]).cumsum(), needed) + 1.0)
    if not counted:
        return program
    return program.with_rows(sparse.vstack(counted), np.array(fewest), np.full(len(fewest), np.inf))


def _tiers(structure: Structure) -> list[Vector]:
    """The capacity rows, grouped by the demands that they share. A lane's capacity row is its longest linking row."""
    linking_rows: Matrix = structure.split.matrix[structure.linking_rows]
    widths, entries = np.diff(linking_rows.indptr), linking_rows.tocoo()
    kept = structure.is_lane[entries.col] & (entries.data > 0)
    row_of_lane, lane = entries.row[kept], entries.col[kept]
    widest = np.full(structure.split.size, -1)
    np.maximum.at(widest, lane, widths[row_of_lane].astype(np.int64) * len(widths) + row_of_lane)
    lanes = np.flatnonzero(widest >= 0)
    rows, count = structure.linking_rows[widest[lanes] % max(len(widths), 1)], len(structure.split.row_lower)
    links = sparse.csr_array((np.ones(len(lanes)), (rows, structure.need[lanes])), shape=(count, count))
    rows, labels = np.unique(rows), connected_components(links, directed=False)[1]
    groups = np.split(
        rows[np.argsort(labels[rows], kind="stable")], np.flatnonzero(np.diff(np.sort(labels[rows]))) + 1
    )
    return sorted((group for group in groups if len(group) > 1), key=len, reverse=True)


def _least_load(structure: Structure, load: Vector, balances: Vector) -> Vector:
    """For each balance row, the least capacity that a unit uses on its way there, by Bellman-Ford iterations."""
    program = structure.split
    matrix, feeds = program.matrix[balances], np.flatnonzero((structure.need >= 0) & (program.upper > 0))
    gives, takes = matrix.maximum(0).sum(axis=0)[feeds], (-matrix).maximum(0)
    at, uses = np.searchsorted(balances, structure.need[feeds]), np.zeros(len(balances))
    for _ in range(MAX_STEPS):
        before, uses = uses, np.full(len(balances), np.inf)
        np.minimum.at(uses, at, (load + before @ takes)[feeds] / gives)
        uses[np.isinf(uses)] = 0
        if (uses == before).all():
            break
    return uses
