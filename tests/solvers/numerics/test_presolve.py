"""Presolve removes what is settled, and nothing else."""

import numpy as np
from scipy import sparse

from chainfront.solvers.numerics.presolve import reduced
from chainfront.solvers.program import Expression, Program


def test_rows_with_both_signs_come_through_unchanged(monkeypatch):
    def as_in_scipy_1_14(self, other):
        return sparse.csr_array((np.maximum(self.data, other), self.indices, self.indptr), shape=self.shape)

    monkeypatch.setattr(sparse.csr_array, "maximum", as_in_scipy_1_14)
    rows, sides = np.array([[1.0, -2, 0], [-3, 0, 4]]), np.array([1.0, 2])
    bounds = np.zeros(3), np.full(3, 10.0)
    program = Program(
        sparse.csr_array(rows), sides, sides, *bounds, np.zeros(3, bool), {"f": Expression(np.ones(3))}
    )
    assert (reduced(program).program.matrix.toarray() == rows).all()
    assert (program.matrix.toarray() == rows).all()
