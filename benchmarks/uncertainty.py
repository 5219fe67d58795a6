"""`network` and `planning`: large instances, the genetic algorithm, and the choice of a QP solver."""

import time
from pathlib import Path

import casadi
import numpy as np
from harness import Bench, Row, summarised

from chainfront.solvers.backends import casadi_api
from chainfront.solvers.numerics.presolve import reduced
from chainfront.solvers.numerics.scaling import scaled

ONE_PLAN = "objectives=[mean_variance]"


def _plan(bench: Bench, data: Path, *settings: str) -> Row:
    results, cost = bench.run("planning", data, ONE_PLAN, *settings)
    point = results.summary["recommended"]
    return {"value": point["mean_variance"], "status": point["status"], "gap": point["gap"], **cost}


@summarised(
    lambda rows: {
        "hybrid_worst_%": rows["hybrid_%"].max(),
        "pure_best_%": rows["pure_%"].min(),
        "pure_worst_%": rows["pure_%"].max(),
    }
)
def ga(bench: Bench) -> None:
    """Against the optimum that PIQP or Bonmin proves. Both forms get 15 s, the pure one 500 generations at most."""

    def compare(size: str, seed: int) -> Row:
        data = bench.generated("planning", size, seed)
        exact = _plan(bench, data, "methods=lexicographic", "gap=1e-6", "workers=1")
        hybrid = _plan(bench, data, "methods=ga", "time_limit=15", "ga.iterations=40")
        pure = _plan(bench, data, "methods=ga", "time_limit=15", "ga.iterations=500", "ga.polish=false")
        above = {
            f"{name}_%": round(100 * (run["value"] / exact["value"] - 1), 4)
            for name, run in (("hybrid", hybrid), ("pure", pure))
        }
        return {
            "optimum": exact["value"],
            "proof": exact["status"],
            "exact_s": exact["seconds"],
            **above,
            "hybrid_s": hybrid["seconds"],
        }

    for seed in range(1, 5):
        size = "3x2x4x2x3x1" if seed % 2 else "3x4x10x3x6x0"
        bench.measure(f"{size} seed {seed}", compare, size, seed)


def setups(bench: Bench) -> None:
    """With no `methods`. HiGHS takes no quadratic objective with whole numbers, so it has no figure of its own."""
    for name, size, gap, seconds in (
        ("96", "4x5x15x3x8x1", 0.001, 30),
        ("500", "10x5x15x5x10x1", 0.005, 120),
    ):
        data, settings = bench.generated("planning", size, 7), (f"gap={gap}", f"time_limit={seconds}")
        bench.measure(f"{name} setups to {gap:.1%}, seed 7", _plan, bench, data, *settings)


def large(bench: Bench) -> None:
    def network() -> Row:
        data, alphas = bench.generated("network", "40x60x120x3", 1), [0, 0.2, 0.4, 0.6, 0.8, 1]
        results, cost = bench.run(
            "network", data, "methods=global_criterion", f"sweep={{options.alpha: {alphas}}}"
        )
        return {
            "status": " and ".join(results.front["status"].unique()),
            "gap": results.front["gap"].max(),
            **cost,
            "seconds_an_alpha": round(cost["seconds"] / len(alphas), 1),
        }

    bench.measure("network, 6 alphas", network)
    bench.measure("planning", lambda: _plan(bench, bench.generated("planning", "10x20x100x5x12x0", 1)))


def qp_solvers(bench: Bench) -> None:
    """CasADi's solvers on one continuous QP, after our presolve."""
    smaller = reduced(scaled(bench.program("planning", bench.generated("planning", "4x6x20x3x6x0", 1)))[0])
    program, cost = smaller.program, smaller.program.objectives["mean_variance"]

    def conic(plugin: str, options: dict) -> np.ndarray:
        hessian, rows = casadi_api.as_casadi(2 * cost.quadratic), casadi_api.as_casadi(program.matrix)
        solver = casadi.conic(
            "qp",
            plugin,
            {"h": hessian.sparsity(), "a": rows.sparsity()},
            {"error_on_fail": False, plugin: options},
        )
        bounds = {
            "lbx": program.lower,
            "ubx": program.upper,
            "lba": program.row_lower,
            "uba": program.row_upper,
        }
        return solver(h=hessian, g=cost.linear, a=rows, **bounds)["x"].full().ravel()

    solvers = {
        "piqp": lambda: casadi_api.piqp(program, cost, 20).x,
        "ipopt": lambda: casadi_api.ipopt(program, cost, 20).x,
        "osqp": lambda: conic(
            "osqp", {"verbose": False, "eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 20_000}
        ),
        "highs": lambda: conic("highs", {"output_flag": False, "time_limit": 20.0}),
    }

    def solve(name: str) -> Row:
        started = time.perf_counter()
        x = solvers[name]()
        return {
            "seconds": round(time.perf_counter() - started, 2),
            "value": cost.value(x),
            "worst_row": program.excess(x),
        }

    for name in solvers:
        bench.measure(name, solve, name)


GROUPS = [qp_solvers, large, ga, setups]
