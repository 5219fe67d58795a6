"""`toy`: which suppliers to buy one good from. The whole of a model, as docs/developers/architecture.md describes it."""

import numpy as np
import pandas as pd

from chainfront.inputs.declare import Column, Table, key
from chainfront.models.algebra import ModelBuilder
from chainfront.models.audit import Audit
from chainfront.models.model import Evaluation, Model, Objective, Options

SUPPLIER, NEED = key("supplier", "Who sells"), 10
TERMS = Column("capacity", "The most that it sells"), Column("cost", "Of a unit"), Column("co2", "Of a unit")


def formulate(instance, options):
    model, suppliers = ModelBuilder(), instance["suppliers"]
    bought = model.add_variables("bought", suppliers, ["supplier"], upper=suppliers["capacity"])
    model.add_constraints("need", bought.total() >= NEED)
    objectives = {name: bought.total(suppliers[name]) for name in ("cost", "co2")}
    return model.compile(objectives, lambda x: {"bought": bought.table(x)})


def evaluate(instance, options, plan):
    audit = Audit(pd.Series([NEED]))
    rows = audit.priced(plan["bought"], instance["suppliers"], ["supplier"], "{supplier} is no supplier")
    audit.check(
        "capacity", rows, audit.exceeds(rows["quantity"], rows["capacity"]), "{supplier} sells too much"
    )
    total = pd.DataFrame({"bought": [rows["quantity"].sum()]})
    audit.check("need", total, audit.exceeds(NEED, total["bought"]), "only {bought} is bought")
    return Evaluation({name: rows["quantity"] @ rows[name] for name in ("cost", "co2")}, audit.violations)


def generate(size, seed):
    cost = np.random.default_rng(seed).integers(1, 9, size)
    names = [f"S{number}" for number in range(len(cost))]
    return {"suppliers": pd.DataFrame({"supplier": names, "capacity": NEED, "cost": cost, "co2": 9 - cost})}


TOY = Model(
    name="toy",
    title="Whom to buy from",
    tables=(Table("suppliers", "Their terms.", (SUPPLIER,), TERMS),),
    plan_tables=(Table("bought", "What each sells.", (SUPPLIER,), (Column("quantity", "How much"),)),),
    objectives={"cost": Objective("cost", "Of all units"), "co2": Objective("CO2", "Of all units")},
    default_objectives=("cost", "co2"),
    options=Options,
    prepare=lambda tables, options: tables.require_rows("suppliers"),
    formulate=formulate,
    evaluate=evaluate,
    generate=generate,
    size_parts=("suppliers",),
    sizes={"tiny": (3,)},
    sites=lambda instance: {},
    switch=lambda instance, role, name, state: None,
)
