"""Plain HiGHS beside our own way of solving."""

import linopy
import numpy as np
import pandas as pd
import pytest

from chainfront.solvers.backends import concurrent
from chainfront.solvers.clock import Clock
from chainfront.solvers.from_linopy import compile_program
from chainfront.solvers.solver import Solver
from chainfront.solvers.status import Request, Solution, Status

REQUEST = Request({"cost": 1})
EVERYTHING = Solution(Status.FEASIBLE, np.ones(3), {"cost": 5 + 4 + 7}, bound=1)


def covering(wanted):
    model, items = linopy.Model(), pd.RangeIndex(3, name="item")
    take = model.add_variables(binary=True, coords=[items], name="take")
    model.add_constraints((take * pd.Series([3, 3, 5], items)).sum() >= wanted)
    return Solver(compile_program(model, {"cost": (take * pd.Series([5, 4, 7], items)).sum()}))


def test_it_stands_in_for_a_way_that_ran_out_of_time():
    answer = concurrent.beside(lambda: EVERYTHING, covering(6), REQUEST, Clock.of(3))
    assert (answer.status, answer.values["cost"], answer.gap) == (Status.OPTIMAL, pytest.approx(5 + 4), 0)


def test_it_proves_that_there_is_no_plan():
    answer = concurrent.beside(lambda: Solution(Status.UNKNOWN), covering(12), REQUEST, Clock.of(3))
    assert answer.status is Status.INFEASIBLE


def test_it_has_no_say_in_a_solve_that_ends_in_time():
    assert concurrent.beside(lambda: EVERYTHING, covering(6), REQUEST, Clock.of(600)) is EVERYTHING
