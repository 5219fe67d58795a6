"""Payoff tables on disk, under a hash of all that they depend on."""

import hashlib
import os
import threading
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..methods.problem import Payoff, Problem
from ..solvers.status import Solution, Status

MAX_KEPT = 100


def key(problem: Problem) -> str:
    """A hash of everything that the payoff table depends on. No method's own settings are among those."""
    asked = (
        list(problem.objectives),
        sorted(problem.caps.items()),
        problem.gap,
        problem.solver.choice,
        problem.continuous_tie_break,
    )
    versions = version("chainfront"), version("highspy"), version("casadi")
    return hashlib.sha256(repr((problem.program.fingerprint, asked, versions)).encode()).hexdigest()[:32]


def save(file: Path, table: Payoff, problem: Problem) -> None:
    rows, partial = list(table.rows.values()), file.with_suffix(f".{os.getpid()}.{threading.get_ident()}.npz")
    proofs = [(row.bound, row.gap) for row in rows]
    try:
        np.savez_compressed(
            partial, x=np.array([row.x for row in rows]), proofs=proofs, solvers=sorted(problem.solver.used)
        )
        partial.replace(file)
        for old in sorted(file.parent.glob("*.npz"), key=os.path.getmtime)[:-MAX_KEPT]:
            old.unlink(missing_ok=True)
    except OSError:  # the run can do without its cache
        partial.unlink(missing_ok=True)


def load(file: Path, problem: Problem) -> Payoff | None:
    try:
        with np.load(file) as stored:
            plans, proofs, solvers = stored["x"], stored["proofs"], stored["solvers"]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
    problem.solver.used.update(dict.fromkeys(map(str, solvers), 0))  # they are named, but solved nothing now
    rows = {
        name: Solution(Status.OPTIMAL, x, problem.program.values(x), float(bound), float(gap))
        for name, x, (bound, gap) in zip(problem.objectives, plans, proofs, strict=True)
    }
    return Payoff(rows, complete=True)
