"""The calls into CasADi: Bonmin, Ipopt and PIQP. They run in a worker process, never in the main one."""

import contextlib
import io
import math
import re
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from ..program import Expression, Matrix, Program, Vector
from ..status import Solution, Status

ca: Any = casadi
NO_INCUMBENT = 1e49
QUIET = {
    "print_time": False,
    "error_on_fail": False,
    "calc_lam_p": False,
    "calc_multipliers": False,
    "show_eval_warnings": False,
}
IPOPT = {
    "Solve_Succeeded": Status.OPTIMAL,
    "Solved_To_Acceptable_Level": Status.OPTIMAL,
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
    "Diverging_Iterates": Status.UNBOUNDED,
}
"""After any other status, the last iterate is a plan if it passes the feasibility check."""
BONMIN = {"INFEASIBLE": Status.INFEASIBLE, "CONTINUOUS_UNBOUNDED": Status.UNBOUNDED}
"""The statuses that come with no plan. `LIMIT_EXCEEDED`, `USER_INTERRUPT` and `MINLP_ERROR` may come with one."""


def as_casadi(matrix: Matrix) -> Any:
    packed = sparse.csc_array(matrix)
    packed.sum_duplicates()
    return ca.DM(ca.Sparsity(*packed.shape, packed.indptr.tolist(), packed.indices.tolist()), packed.data)


def piqp(program: Program, cost: Expression, seconds: float) -> Solution:
    """A convex quadratic cost under linear rows. It has no time limit of its own."""
    size = program.size
    hessian = as_casadi(sparse.csr_array((size, size)) if cost.quadratic is None else 2 * cost.quadratic)
    rows = as_casadi(program.matrix)
    tolerances = {
        "eps_abs": 1e-9,
        "eps_rel": 1e-11,
        "eps_duality_gap_abs": 1e-9,
        "eps_duality_gap_rel": 1e-10,
    }
    options = {"error_on_fail": False, "piqp": {"verbose": False, "max_iter": 200, **tolerances}}
    solver = ca.conic("qp", "piqp", {"h": hessian.sparsity(), "a": rows.sparsity()}, options)
    bounds = {"lbx": program.lower, "ubx": program.upper, "lba": program.row_lower, "uba": program.row_upper}
    x = solver(h=hessian, g=cost.linear, a=rows, **bounds)["x"].full().ravel()
    raw_status = str(solver.stats()["return_status"])
    if not solver.stats()["success"]:
        return Solution(Status.UNKNOWN, raw_status=raw_status)
    return Solution(Status.OPTIMAL, x, bound=cost.value(x), raw_status=raw_status)


def _nonlinear(
    plugin: str, program: Program, cost: Expression, options: dict[str, Any], start: Vector | None = None
) -> tuple[Any, Any]:
    """Solve with derivatives that we supply, because CasADi takes minutes to differentiate a large linear part."""
    size = program.size
    # With as many equalities as variables, Ipopt ignores the cost. With more, it refuses and Bonmin crashes, even if
    # some equalities are redundant. Unused extra variables avoid both.
    if (idle := int((program.row_lower == program.row_upper).sum()) + 1 - size) > 0:
        program, cost = program.with_columns(-np.ones(idle), np.ones(idle)), cost.padded(size + idle)
    if plugin == "bonmin":
        options = options | {"discrete": program.integer.tolist()}
    x, none, rows = ca.MX.sym("x", program.size), ca.MX.sym("p", 0), as_casadi(program.matrix)
    quadratic_part = program.quadratic_rows

    def stated(expression: Expression) -> tuple[Any, Any, Any]:
        """Its value, gradient and upper Hessian."""
        linear, quadratic = expression.linear, expression.quadratic
        if quadratic is None:
            return (
                ca.dot(ca.DM(linear), x) + expression.constant,
                ca.MX(ca.DM(linear)),
                ca.DM(len(linear), len(linear)),
            )
        half = ca.mtimes(as_casadi(quadratic), x)
        return (
            ca.dot(half + linear, x) + expression.constant,
            2 * half + linear,
            as_casadi(sparse.triu(2 * quadratic)),
        )

    (f, gradient, hessian), parts = stated(cost), [stated(row) for row in quadratic_part]
    g = ca.densify(ca.vertcat(ca.mtimes(rows, x), *(part[0] for part in parts)))
    on_f, on_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", g.numel())
    lagrangian = sum((on_g[rows.size1() + i] * part[2] for i, part in enumerate(parts)), on_f * hessian)
    derivatives = {
        "grad_f": ca.Function("nlp_grad_f", [x, none], [f, ca.densify(gradient)]),
        "jac_g": ca.Function("nlp_jac_g", [x, none], [g, ca.vertcat(rows, *(part[1].T for part in parts))]),
        "hess_lag": ca.Function("nlp_hess_l", [x, none, on_f, on_g], [lagrangian]),
    }
    solver = ca.nlpsol("nlp", plugin, {"x": x, "f": f, "g": g}, QUIET | derivatives | options)
    answer = solver(
        x0=np.clip(
            0 if start is None else np.pad(start, (0, program.size - size)), program.lower, program.upper
        ),
        lbx=program.lower,
        ubx=program.upper,
        lbg=np.concatenate([program.row_lower, np.full(len(quadratic_part), -np.inf)]),
        ubg=np.concatenate([program.row_upper, np.zeros(len(quadratic_part))]),
    )
    return {"x": answer["x"][:size], "f": answer["f"]}, solver.stats()


def ipopt(program: Program, cost: Expression, seconds: float) -> Solution:
    own = {"print_level": 0, "sb": "yes", "tol": 1e-9, "mu_strategy": "adaptive", "max_wall_time": seconds}
    own |= {
        "bound_relax_factor": 1e-10,
        "constr_viol_tol": 1e-8,
        "acceptable_constr_viol_tol": 1e-7,
        "acceptable_tol": 1e-7,
    }
    with contextlib.redirect_stdout(io.StringIO()):
        answer, stats = _nonlinear("ipopt", program, cost, {"ipopt": own})
    x, raw_status = answer["x"].full().ravel(), stats["return_status"]
    status = IPOPT.get(raw_status, Status.FEASIBLE if np.isfinite(x).all() else Status.UNKNOWN)
    if status is Status.OPTIMAL:
        return Solution(status, x, bound=cost.value(x), raw_status=raw_status)
    return Solution(status, x if status is Status.FEASIBLE else None, raw_status=raw_status)


def bonmin(
    program: Program,
    cost: Expression,
    seconds: float,
    gap: float,
    cutoff: float,
    nodes: int | None,
    start: Vector | None = None,
) -> Solution:
    """With a cutoff that nothing beats, the status is infeasible."""
    own = {
        "algorithm": "B-BB",  # B-Hyb and B-QG report wrong optima as successes
        "heuristic_dive_MIP_fractional": "no",  # or it can ignore the time limit and Ctrl-C for ever
        "time_limit": seconds,
        "allowable_fraction_gap": gap,
        "bb_log_level": 1,  # the bound is only in the log
        "bound_relax_factor": 1e-10,  # The same as for Ipopt, or the bound would lie below the refitted plan.
        "nlp_log_level": 0,
        "print_level": 0,
        "sb": "yes",
        # Each node is a small solve, in which MUMPS's ordering and scaling would take a quarter of the time.
        **{"mumps_pivot_order": 0, "mumps_permuting_scaling": 0, "mumps_scaling": 0},
    }
    own |= ({"cutoff": cutoff} if cutoff < math.inf else {}) | ({"node_limit": nodes} if nodes else {})
    with contextlib.redirect_stdout(io.StringIO()) as log:
        answer, stats = _nonlinear("bonmin", program, cost, {"bonmin": own}, start)
    raw_status, value = stats["return_status"], float(answer["f"])
    if raw_status in BONMIN:
        return Solution(BONMIN[raw_status], raw_status=raw_status)
    logged = re.findall(r"Cbc0005I.*best possible ([-+.\deE]+)", log.getvalue())
    bound = float(logged[-1]) if logged else -math.inf
    bound = bound - 1e-7 * abs(bound) if abs(bound) < NO_INCUMBENT else -math.inf  # it is printed rounded
    bound = -math.inf if raw_status == "MINLP_ERROR" else bound
    if not abs(value) < NO_INCUMBENT:  # with no incumbent, Bonmin returns zeros
        return Solution(Status.UNKNOWN, bound=bound, raw_status=raw_status)
    x = answer["x"].full().ravel()
    if raw_status != "SUCCESS":
        return Solution(Status.FEASIBLE, x, bound=bound, raw_status=raw_status)
    stopped_by_gap = re.search(r"Cbc0011I.*gap of ([-+.\deE]+)", log.getvalue())
    return Solution(
        Status.OPTIMAL,
        x,
        bound=value - float(stopped_by_gap[1]) if stopped_by_gap else value,
        raw_status=raw_status,
    )
