"""The CasADi back end: Bonmin against brute force, its limits, and the choice of a solver."""

import itertools
import signal
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pytest
from support import read_json, sites, solve, start, values, write

from chainfront.inputs.errors import InputError
from chainfront.methods.problem import Infeasible
from chainfront.methods.standalone import solve_linopy
from chainfront.models.registry import MODELS


def miqp(seed):
    """Four whole numbers from 0 to 3 under one row, with a random convex quadratic and a linear objective."""
    rng = np.random.default_rng(seed)
    root, pull, weights, prices = (
        rng.integers(-2, 3, (4, 4)),
        rng.integers(5, 30, 4),
        rng.integers(1, 5, 4),
        rng.integers(1, 9, 4),
    )
    square, model = root @ root.T + np.eye(4), linopy.Model()
    x = [model.add_variables(0, 3, name=f"x{i}", integer=True) for i in range(4)]
    model.add_constraints(sum(int(w) * v for w, v in zip(weights, x, strict=True)) >= 5)
    quadratic_part = sum(square[i, j] * x[i] * x[j] for i in range(4) for j in range(4)) - sum(
        int(p) * v for p, v in zip(pull, x, strict=True)
    )
    grid = [np.array(point) for point in itertools.product(range(4), repeat=4) if weights @ point >= 5]
    objectives = {
        "curved": quadratic_part,
        "straight": sum(int(p) * v for p, v in zip(prices, x, strict=True)),
    }
    return model, objectives, {(float(p @ square @ p - pull @ p), float(prices @ p)) for p in grid}


@pytest.mark.sampled
@pytest.mark.parametrize("seed", range(8))
def test_bonmin_equals_brute_force(seed, capfd):
    model, objectives, points = miqp(seed)
    front = solve_linopy(model, objectives, "lexicographic", gap=0).front
    assert values(front, *objectives) == [min(points)]
    assert front["status"].item() == "optimal"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(2))
def test_a_quadratic_front_and_a_quadratic_cap_equal_brute_force(seed):
    model, objectives, points = miqp(seed)
    front = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
    assert values(solve_linopy(model, objectives, points="all").front, *objectives) == front
    cap = front[len(front) // 2][0] + 0.5
    capped = solve_linopy(
        model, dict(reversed(objectives.items())), "lexicographic", caps={"curved": cap}
    ).front
    assert values(capped, *objectives) == [front[len(front) // 2]]
    with pytest.raises(Infeasible):
        solve_linopy(model, objectives, caps={"curved": front[0][0] - 20})


@pytest.mark.slow
def test_bonmin_takes_a_linear_model_too():
    results = solve(sites((10, 10), (16, 6), (20, 0)), solver="bonmin")
    assert values(results.front) == [(10, 10), (16, 6), (20, 0)]
    assert results.run["scenarios"]["base"]["solvers"] == ["bonmin"]
    tables = MODELS["network"].generate((2, 2, 2, 2), 1)
    ours, theirs = (
        solve(tables, "network", objectives=["profit_low"], solver=name, gap=1e-7).front["profit_low"].item()
        for name in ("bonmin", "highs")
    )
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("setups", "objective", "solver"),
    [(0, "mean", "highs"), (0, "mean_variance", "piqp"), (1, "mean_variance", "bonmin")],
)
def test_auto_chooses_by_structure(setups, objective, solver):
    results = solve(
        MODELS["planning"].generate((2, 1, 1, 1, 2, setups), 1), "planning", objectives=[objective]
    )
    assert results.run["scenarios"]["base"]["solvers"] == [solver]


def test_highs_refuses_a_quadratic_program_clearly():
    with pytest.raises(InputError, match="linear programs only"):
        solve(MODELS["planning"].generate((1, 1, 1, 1, 1, 1), 1), "planning", solver="highs")


@pytest.mark.sampled
@pytest.mark.parametrize("whole_trips", [False, True])
def test_the_bilinear_form_meets_the_linear_one(whole_trips):
    tables, options = (
        MODELS["location"].generate((2, 2, 1, 1, 1), 2),
        {"max_outside_share": 0.2, "whole_trips": whole_trips},
    )
    linear = solve(tables, points=3, options=options)
    bilinear = solve(tables, points=3, options=options | {"form": "bilinear"})
    assert np.array(values(bilinear.front)) == pytest.approx(np.array(values(linear.front)), rel=1e-5)
    assert bilinear.run["scenarios"]["base"]["solvers"] == ["bonmin", "highs"]


def test_bonmin_alone_finds_the_bilinear_optimum_but_claims_no_proof():
    tables, options = MODELS["location"].generate((2, 2, 1, 1, 1), 2), {"max_outside_share": 0.2}
    linear = solve(tables, objectives=["co2"], options=options).front
    alone = solve(tables, objectives=["co2"], options=options | {"form": "bilinear"}, solver="bonmin")
    assert alone.front["co2"].item() == pytest.approx(linear["co2"].item(), rel=1e-5)
    assert (alone.front["status"].item(), alone.summary["complete"]) == ("feasible", True)
    assert alone.front["gap"].isna().all()


@pytest.mark.slow
def test_ctrl_c_stops_bonmin_and_claims_nothing():
    write(MODELS["planning"].generate((3, 2, 4, 2, 8, 1), 1))
    settings = [
        "--method",
        "lexicographic",
        "--set",
        "objectives=[mean_variance]",
        "--set",
        "time_limit=3000",
        "--set",
        "solver=bonmin",
    ]
    process = start("chainfront", "run", "--model", "planning", "--data", "tables", "--out", "out", *settings)
    try:
        process.stdout.readline()  # the first line of progress: it is solving by now
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=120)[0]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in output, output
    if Path("out").exists():
        assert read_json("out/summary.json")["complete"] is False
        assert pd.read_parquet("out/front.parquet")["status"].item() == "feasible"
    else:
        assert "before there was a plan" in output
