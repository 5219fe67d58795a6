"""Exact fronts beside pyaugmecon 2. Both get the same matrices, gap and HiGHS, and only the solving is timed."""

import json
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
from harness import Bench, Row, summarised

from chainfront.methods.epsilon import EpsilonSettings, epsilon
from chainfront.methods.payoff import payoff_table
from chainfront.methods.problem import Problem
from chainfront.solvers.clock import Clock
from chainfront.solvers.from_linopy import compile_program
from chainfront.solvers.parallel import cores
from chainfront.solvers.program import Program
from chainfront.solvers.solver import Solver

FEWER_WORKERS_UNDER = 40  # seconds. Only a short run can lose more by starting workers than it gains.


def knapsack(folder: Path) -> Program:
    a, b, c = (pd.read_csv(folder / f"{name}.csv", index_col=0).rename_axis(columns="item") for name in "abc")
    model = linopy.Model()
    take = model.add_variables(binary=True, coords=[a.columns], name="take")
    for row in a.index:
        model.add_constraints((take * a.loc[row]).sum() <= b.loc[row].item())
    profits = {f"profit_{row}": (take * c.loc[row]).sum() for row in c.index}
    return compile_program(model, profits, maximise=profits)


def ours(program: Program, points: int | str) -> tuple[float, np.ndarray]:
    started = time.perf_counter()
    gap = 0 if points == "all" else 1e-4
    problem = Problem(Solver(program), list(program.objectives), {}, gap, points, Clock.of(3600), cores())
    front = epsilon(replace(problem, payoff=payoff_table(problem)), EpsilonSettings())
    assert front.complete
    return time.perf_counter() - started, np.array([problem.vector(point) for point in front.points])


def theirs(bench: Bench, program: Program, points: int | str, workers: int) -> tuple[float, np.ndarray]:
    file, matrix = bench.scratch / "program.npz", program.matrix
    vectors = {
        name: getattr(program, name) for name in ("lower", "upper", "row_lower", "row_upper", "integer")
    }
    objectives = np.array([objective.linear for objective in program.objectives.values()])
    np.savez(
        file, data=matrix.data, indices=matrix.indices, indptr=matrix.indptr, objectives=objectives, **vectors
    )
    config = {"workers": workers, "solver_options": {"mip_rel_gap": 0 if points == "all" else 1e-4}}
    if points != "all":
        config |= {"mode": "sampled", "sample_points": points}
    if len(objectives) == 2:  # the payoff table then gives the true range, and our grid
        config |= {"nadir_strategy": "payoff", "nadir_undercut": 1}
    command = [bench.peer, Path(__file__).with_name("peer_fronts.py"), file, json.dumps(config)]
    done = subprocess.run(command, cwd=bench.scratch, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout.splitlines()[-1])
    return answer["seconds"], np.array(answer["points"])


def _matched(these: np.ndarray, those: np.ndarray, tolerance: np.ndarray) -> int:
    """How many of those have one of these that is as good in every objective."""
    return int((these[:, None] <= those + tolerance).all(axis=2).any(axis=0).sum())


@summarised(
    lambda rows: {"times_as_fast": np.exp(np.log(rows["times_as_fast"]).mean()).round(2)}, listed=True
)
def against_peer(bench: Bench) -> None:
    def compare(program: Program, points: int | str, published: int | None = None) -> Row:
        runs = {cores(): theirs(bench, program, points, cores())}
        if runs[cores()][0] < FEWER_WORKERS_UNDER:
            runs[1] = theirs(bench, program, points, 1)
        workers = min(runs, key=lambda count: runs[count][0])
        (peer_seconds, peer_front), (seconds, front) = runs[workers], ours(program, points)
        # Within a gap the ends may differ, and every limit of the grid moves with them.
        tolerance = 0.01 if points == "all" else 1e-3 * np.abs(front).max(axis=0)
        return {
            "published_points": published,
            "points": len(front),
            "peer_points": len(peer_front),
            "peer_points_matched": _matched(front, peer_front, tolerance),
            "seconds": round(seconds, 1),
            "peer_seconds": round(peer_seconds, 1),
            "peer_workers": workers,
            "times_as_fast": round(peer_seconds / seconds, 2),
        }

    def sampled(size: str) -> Row:
        data = bench.generated("location", size, 1)
        return compare(bench.program("location", data, options={"max_outside_share": 0.2}), 10)

    def packing(name: str) -> Row:
        folder = bench.data / "knapsack" / name
        return compare(knapsack(folder), "all", len(pd.read_csv(folder / "pareto_sols.csv")))

    def siting(name: str) -> Row:
        program = bench.program(
            "location", bench.imported("uflp", f"{name}.txt"), options={"single_source": True}
        )
        return compare(program, "all", bench.published("uflp").loc[name, "value"])

    for size in ("small", "medium"):
        bench.measure(f"location {size}", sampled, size)
    for name in ("2kp50", "2kp100", "3kp40"):
        bench.measure(name, packing, name)
    for name in ("F52-56", "F54-55"):
        bench.measure(name, siting, name)


GROUPS = [against_peer]
