"""A copy of the follower's linear program, held at its optimum by the Karush-Kuhn-Tucker conditions."""

import numpy as np
from scipy import sparse

from ..solvers.program import Expression, Program, Vector
from .hierarchy import Hierarchy


def with_follower_bound(master: Program, program: Program, hierarchy: Hierarchy, response: Vector) -> Program:
    """Add to the master that the follower does at least as well as its best plan with the integers of `response`.

    That best plan is a copy of the follower's variables. The copy must be optimal, not just feasible, or the leader
    would choose a bad one and the constraint would mean nothing.
    """
    follower, cost = hierarchy.follower, program.objectives[hierarchy.follower_objective]
    pattern = np.where(follower & program.integer, response, 0)
    own = np.flatnonzero(follower & ~program.integer)
    rows = np.flatnonzero(np.diff(program.matrix[:, own].indptr))
    shift = program.matrix[rows] @ pattern
    on_leader, on_copy = (
        program.matrix[rows] @ sparse.diags_array((~follower).astype(float)),
        program.matrix[rows][:, own],
    )
    on_leader.eliminate_zeros()
    low, high, lower, upper = (
        program.row_lower[rows] - shift,
        program.row_upper[rows] - shift,
        program.lower[own],
        program.upper[own],
    )

    # A row with one variable becomes a bound. Each remaining inequality needs a binary, so there should be few.
    simple = (np.diff(on_copy.indptr) == 1) & (np.diff(on_leader.indptr) == 0)
    for row in np.flatnonzero(simple):
        column, weight = on_copy[[row]].indices[0], on_copy[[row]].data[0]
        least, most = sorted((low[row] / weight, high[row] / weight))
        lower[column], upper[column] = max(lower[column], least), min(upper[column], most)
    # Every remaining row and bound, as `low <= body <= high` over the master's variables and the copy's.
    count, size = len(own), master.size
    on_leader.resize((len(rows), size))
    body = sparse.vstack(
        [
            sparse.hstack([on_leader, on_copy], format="csr")[~simple],
            sparse.eye_array(count, size + count, k=size),
        ],
        format="csr",
    )
    low, high = np.concatenate([low[~simple], lower]), np.concatenate([high[~simple], upper])
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    sides, floor = (
        sparse.vstack([body[above], -body[below]], format="csr"),
        np.concatenate([low[above], -high[below]]),
    )

    equalities, inequalities = int(equal.sum()), len(floor)
    dual, slack = hierarchy.largest_dual, hierarchy.largest_slack
    extended = master.with_columns(lower, upper).with_columns(
        np.full(equalities, -dual), np.full(equalities, dual)
    )
    extended = extended.with_columns(np.zeros(inequalities), np.full(inequalities, dual))
    extended = extended.with_columns(np.zeros(inequalities), np.ones(inequalities), integer=True)
    each, nothing = sparse.eye_array(inequalities), np.full(inequalities, -np.inf)
    # The blocks of columns are: the master and the copy, the duals of equalities, the duals of inequalities, and the
    # binaries that say which inequalities are tight.
    conditions = [
        ([body[equal], None, None, None], low[equal], low[equal]),
        ([sides, None, None, None], floor, -nothing),
        ([None, body[equal][:, size:].T, sides[:, size:].T, None], cost.linear[own], cost.linear[own]),
        ([None, None, each, -dual * each], nothing, np.zeros(inequalities)),
        ([sides, None, None, slack * each], nothing, floor + slack),
    ]
    blocks, lows, highs = zip(*conditions, strict=True)
    extended = extended.with_rows(
        sparse.block_array(blocks, format="csr"), np.concatenate(lows), np.concatenate(highs)
    )

    excess = np.zeros(extended.size)
    excess[: program.size], excess[size : size + count] = cost.linear * follower, -cost.linear[own]
    return extended.with_constraint(Expression(excess, -float(cost.linear @ pattern)))
