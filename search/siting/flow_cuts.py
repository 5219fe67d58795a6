"""Cuts for a flow that needs a switch to be on, such as a lane with a fixed cost or a least number of trips.

Its big-M is all that the site at its end could ever pass on, so the relaxation pays only a sliver of the switch. But no
more can arrive than leaves. So for any set S of the flows that leave:

    arriving <= switch × Σ(upper bounds of those in S) + Σ(those not in S)

These are the (l, S) inequalities of lot sizing (Barany, Van Roy and Wolsey, 1984), for one node of a network.
"""

import numpy as np
from scipy import sparse

from ...solvers.program import Matrix, Program, Vector
from .structure import label_by_column


class FlowCuts:
    def __init__(self, program: Program) -> None:
        no_rows = np.empty(0, dtype=int)
        linking = program.matrix[program.rows.get("sent_if_in_use", no_rows)]
        linking = linking[np.diff(linking.indptr) == 2]
        columns = np.arange(program.size)
        flow, switch = (label_by_column(side.T, columns) for side in (linking > 0, linking < 0))
        balances = program.rows.get("balance", no_rows)
        balances = balances[(program.row_lower[balances] == 0) & (program.row_upper[balances] == 0)]
        node = label_by_column(program.matrix[balances] > 0, balances)[flow]
        self._flow, self._switch = flow[node >= 0], switch[node >= 0]
        nodes = program.matrix[node[node >= 0]]
        self._weight = nodes[np.arange(len(self._flow)), self._flow] if len(self._flow) else np.empty(0)
        self._leaving, self._upper = sparse.coo_array(-nodes.minimum(0)), program.upper

    def __len__(self) -> int:
        return len(self._flow)

    def __call__(self, x: Vector, prices: Vector) -> tuple[Matrix, Vector]:
        """For each switched flow, the cut that `x` violates most, as `matrix·x <= upper`."""
        cut, column, weight = self._leaving.row, self._leaving.col, self._leaving.data
        in_set = x[column] / np.maximum(self._upper[column], 1e-300) > x[self._switch][cut]
        reach = np.bincount(cut[in_set], (weight * self._upper[column])[in_set], len(self))
        each, scale = np.arange(len(self)), np.maximum(self._weight * self._upper[self._flow], 1e-300)
        rows = np.concatenate([each, each, cut[~in_set]])
        entries = np.concatenate([self._weight, -reach, -weight[~in_set]]) / scale[rows]
        columns = np.concatenate([self._flow, self._switch, column[~in_set]])
        return sparse.csr_array((entries, (rows, columns)), shape=(len(self), len(x))), np.zeros(len(self))
