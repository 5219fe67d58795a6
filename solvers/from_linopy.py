"""Compiling a user's linopy model to a `Program`, for `solve_linopy`."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .program import Expression, Program, Vector


def compile_program(
    model: Any,
    objectives: Mapping[str, Any],
    maximise: Collection[str] = (),
    quadratic_rows: Sequence[Any] = (),
) -> Program:
    """Compile a linopy model with named objectives, which are its linear or quadratic expressions."""
    if unknown := set(maximise) - set(objectives):
        raise ValueError(f"cannot maximise {sorted(unknown)}: no such objective")
    for name, objective in objectives.items():
        if getattr(objective, "model", None) is not model:
            raise ValueError(f"the objective '{name}' is not an expression of this model's variables")
    matrices = model.matrices
    unsupported = "S" in matrices.vtypes or matrices.indicator_A is not None or len(model.variables.sos)
    if unsupported or (matrices.var_scaling != 1).any():
        raise ValueError(
            "semi-continuous, SOS or scaled variables and indicator constraints are not supported"
        )

    size = len(matrices.vlabels)
    column_of = _positions(matrices.vlabels, [block.labels.values for _, block in model.variables.items()])
    row_of = _positions(matrices.clabels, [block.labels.values for _, block in model.constraints.items()])
    return Program(
        matrix=sparse.csr_array((0, size) if matrices.A is None else matrices.A),
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        integer=matrices.vtypes != "C",
        objectives={
            name: _expression(objective, column_of, size) * (-1 if name in maximise else 1)
            for name, objective in objectives.items()
        },
        maximised=frozenset(maximise),
        quadratic_rows=tuple(_expression(row, column_of, size) for row in quadratic_rows),
        columns={name: column_of[block.labels.values] for name, block in model.variables.items()},
        rows={name: row_of[block.labels.values] for name, block in model.constraints.items()},
    )


def _positions(active: Vector, blocks: list[Vector]) -> Vector:
    """Matrix positions by linopy label. The extra last entry maps the masked label, -1, to -1."""
    positions = np.full(max((int(block.max(initial=-1)) for block in blocks), default=-1) + 2, -1)
    positions[active] = np.arange(len(active))
    return positions


def _expression(objective: Any, column_of: Vector, size: int) -> Expression:
    data = (1 * objective).sum().data
    coefficients = np.nan_to_num(data.coeffs.values.ravel(), posinf=np.inf, neginf=-np.inf)
    if np.isinf(coefficients).any():
        raise ValueError("an objective has an infinite coefficient")
    labels = data.vars.values[data.vars.values >= 0]
    if (column_of[np.minimum(labels, len(column_of) - 1)] < 0).any():
        raise ValueError("an objective has a variable that is not in this model")
    if "_factor" in data.dims:
        first, second = column_of[data.vars.transpose("_factor", ...).values.reshape(2, -1)]
    else:
        first, second = column_of[data.vars.values.ravel()], np.full(len(coefficients), -1)
    is_quadratic = (first >= 0) & (second >= 0) & (coefficients != 0)
    is_linear = (first >= 0) != (second >= 0)
    linear = np.bincount(np.maximum(first, second)[is_linear], coefficients[is_linear], size).astype(float)
    half = sparse.csr_array(
        (coefficients[is_quadratic] / 2, (first[is_quadratic], second[is_quadratic])), shape=(size, size)
    )
    return Expression(
        linear, float(np.nan_to_num(data.const)), (half + half.T).tocsr() if is_quadratic.any() else None
    )
