"""Every word that a back end can say becomes a status that is true."""

from types import SimpleNamespace

import casadi
import highspy
import linopy
import numpy as np
import pytest
from scipy import sparse

from chainfront import Infeasible, solve_linopy
from chainfront.solvers.backends import casadi_api, casadi_worker, highs_api
from chainfront.solvers.clock import Clock
from chainfront.solvers.program import Expression, Program
from chainfront.solvers.solver import Solver, Unsupported
from chainfront.solvers.status import Request, Status

KINDS = [(whole, solver) for whole in (False, True) for solver in ("auto", "bonmin")]
IPOPT_FAILURES = """Infeasible_Problem_Detected Search_Direction_Becomes_Too_Small Diverging_Iterates User_Requested_Stop
Feasible_Point_Found Maximum_Iterations_Exceeded Restoration_Failed Error_In_Step_Computation Maximum_CpuTime_Exceeded
Maximum_WallTime_Exceeded Not_Enough_Degrees_Of_Freedom Invalid_Problem_Definition Invalid_Option Invalid_Number_Detected
Unrecoverable_Exception NonIpopt_Exception_Thrown Insufficient_Memory Internal_Error"""
BONMIN_FAILURES = "INFEASIBLE CONTINUOUS_UNBOUNDED LIMIT_EXCEEDED USER_INTERRUPT MINLP_ERROR"


def variables(whole, most=np.inf):
    model = linopy.Model()
    return (
        model,
        model.add_variables(0, most, name="x", integer=whole),
        model.add_variables(0, most, name="y"),
    )


@pytest.mark.parametrize(("whole", "solver"), KINDS)
@pytest.mark.parametrize("copies", [2, 5])
def test_repeated_equalities_leave_the_optimum(whole, solver, copies):
    model, x, y = variables(whole, 10)
    for factor in range(1, copies + 1):
        model.add_constraints(factor * x + factor * y == 8 * factor)
    front = solve_linopy(model, {"f": x * x + 3 * y * y}, solver=solver).front
    assert (front["f"].item(), front["status"].item()) == (pytest.approx(6**2 + 3 * 2**2), "optimal")


@pytest.mark.parametrize(("whole", "solver"), KINDS)
def test_more_equalities_than_variables(whole, solver):
    model, x, y = variables(whole, 10)
    for row in (x + y == 5, x - y == 1, x + 2 * y == 7):
        model.add_constraints(row)
    assert solve_linopy(model, {"f": x * x + y * y}, solver=solver).front["f"].item() == pytest.approx(9 + 4)
    model.add_constraints(3 * x + y == 12)
    with pytest.raises(Infeasible):
        solve_linopy(model, {"f": x * x + y * y}, solver=solver)


@pytest.mark.parametrize(("whole", "solver"), KINDS)
@pytest.mark.parametrize("quadratic", [False, True])
def test_unbounded_is_said_only_where_there_is_a_plan(whole, solver, quadratic):
    model, x, y = variables(whole)
    model.add_constraints(x + y >= 1)
    objective = {"f": y * y - x if quadratic else y - x}
    with pytest.raises(Unsupported, match="unbounded"):
        solve_linopy(model, objective, solver=solver)
    a, b, c = (model.add_variables(binary=True, name=name) for name in "abc")
    for pair in (a + b, b + c, a + c):  # which only halves can meet
        model.add_constraints(pair == 1)
    with pytest.raises(Infeasible):
        solve_linopy(model, objective, solver=solver)


@pytest.mark.parametrize(
    ("whole", "raw_status"),
    [(False, raw_status) for raw_status in IPOPT_FAILURES.split()]
    + [(True, raw_status) for raw_status in BONMIN_FAILURES.split()],
)
def test_a_casadi_solver_that_fails_proves_nothing_and_still_gives_a_plan(whole, raw_status, monkeypatch):
    def failing(plugin, program, cost, options, start=None):
        stats = {"return_status": raw_status if (plugin == "bonmin") == whole else "Internal_Error"}
        return {"x": casadi.DM.zeros(program.size), "f": 1e50}, stats

    monkeypatch.setattr(casadi_api, "_nonlinear", failing)
    monkeypatch.setattr(casadi_worker, "call", lambda name, clock, *given: getattr(casadi_api, name)(*given))
    row = sparse.csr_array(np.ones((1, 2))), np.array([7.0]), np.array([np.inf])
    squares = {"f": Expression(np.zeros(2), 0, sparse.eye_array(2, format="csr"))}
    program = Program(*row, np.zeros(2), np.full(2, 9.0), np.array([whole, False]), squares)
    answer = Solver(program, "bonmin").solve(Request({"f": 1}), Clock.of(60))
    assert (answer.status, answer.raw_status) == (Status.FEASIBLE, raw_status) and answer.x.sum() >= 7


@pytest.mark.parametrize("has_plan", [False, True])
def test_only_highs_proofs_count_as_proofs(has_plan):
    proofs = {
        "kOptimal": Status.OPTIMAL,
        "kInfeasible": Status.INFEASIBLE,
        "kUnbounded": Status.UNBOUNDED,  # both of these are confirmed before they are passed on
        "kUnboundedOrInfeasible": Status.UNBOUNDED,
    }
    info = SimpleNamespace(
        valid=True, mip_dual_bound=1.0, objective_function_value=2.0, primal_solution_status=2 * has_plan
    )
    for name, status in highspy.HighsModelStatus.__members__.items():
        highs = SimpleNamespace(
            getModelStatus=lambda status=status: status,
            getInfo=lambda: info,
            modelStatusToString=str,
            getSolution=lambda: SimpleNamespace(col_value=[0.0]),
        )
        answer = highs_api._solution(highs, mixed_integer=True)
        assert answer.status is proofs.get(name, Status.FEASIBLE if has_plan else Status.UNKNOWN)
        assert "Error" not in name or answer.bound == -np.inf
