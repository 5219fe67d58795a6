"""Changing any one input value changes the program or the results, or a note says why it does not."""

import numpy as np
import pytest
from support import case, evaluate, solve

from chainfront import InputError
from chainfront.models.registry import MODELS

SIZES = {
    "location": (2, 2, 2, 2, 2),
    "network": (2, 2, 3, 2),
    "planning": (2, 2, 2, 2, 2, 1),
    "routing": (3, 2, 2, 2),
    "bilevel": (3, 2, 1),
    "design": (3, 2, 4, 2, 2),
}
"""A model is tested if it has a line here."""


def bare(model, tables, rng):
    """The tables without some optional ones and some optional columns, which others may depend on."""
    declared = {table.name: table for table in model.tables}
    for name in [name for name in tables if declared[name].optional and rng.random() < 0.5]:
        tables = still_valid(model, tables, {k: v for k, v in tables.items() if k != name})
    for name in list(tables):
        for column in declared[name].values:
            if column.optional and column.name in tables[name] and rng.random() < 0.5:
                tables = still_valid(model, tables, tables | {name: tables[name].drop(columns=column.name)})
    return tables


def still_valid(model, before, after):
    try:
        case(after, model.name)
    except InputError:
        return before
    return after


def other_value(column, value):
    """A small value, as a large limit may bind no more than none."""
    if column.choices:
        return next(
            choice for choice in reversed(column.choices) if choice not in ("", "0", "no", "false", value)
        )
    if column.kind == "whole":
        return 1 if value != 1 else 2
    return 0.37 if value is None or not 0 < value < np.inf else min(0.37 * value, 0.37)


def changed_cells(model, tables, rng):
    """For each column of values, given or not, the tables with another value in one random row."""
    for table in model.tables:
        for column in table.values:
            if (
                table.name in tables
                and len(rows := tables[table.name])
                and (column.numeric or column.choices)
            ):
                at, changed = rng.integers(len(rows)), {}
                for name in column.stored_names:
                    changed[name] = list(rows[name]) if name in rows else [None] * len(rows)
                    changed[name][at] = other_value(column, changed[name][at])
                yield column.name, tables | {table.name: rows.assign(**changed)}, {}


def changed_options(model, tables):
    for name, field in model.options.model_fields.items():
        choices = [each for each in getattr(field.annotation, "__args__", ()) if isinstance(each, str)]
        if choices:
            value = next(choice for choice in choices if choice != field.default)
        elif isinstance(field.default, bool):
            value = not field.default
        else:
            value = 1 if "int" in str(field.annotation) else 0.37
        yield name, tables, {name: value}


def program_of(model, checked):
    return model.formulate(checked.instance, checked.settings.options).program.fingerprint


def reported(model, checked, plan):
    scored = evaluate(checked, plan)
    # `design` needs no distances, and its coordinates then only draw the map.
    drawn = checked.instance["coordinates"] if model.name == "design" else None
    return repr((scored.objectives, scored.figures, scored.violations, drawn))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", SIZES)
def test_every_value_has_an_effect_or_a_note(name, seed):
    model, rng = MODELS[name], np.random.default_rng(seed)
    tables = {k: v for k, v in model.generate(SIZES[name], seed).items() if len(v)}
    tables = bare(model, tables, rng) if seed else tables
    base = case(tables, name)
    plan = solve(tables, name, objectives=base.settings.objectives[:1], methods=["lexicographic"]).plan()
    program, figures, silent, tried = program_of(model, base), reported(model, base, plan), [], 0
    for value, data, options in (*changed_cells(model, tables, rng), *changed_options(model, tables)):
        try:
            checked = case(data, name, options=options)
        except InputError:
            continue  # a refusal says why
        tried += 1
        noted = any(value in str(note) for note in checked.notes)
        if not noted and program_of(model, checked) == program and reported(model, checked, plan) == figures:
            silent.append(value)
    assert tried >= 10
    assert silent == []
