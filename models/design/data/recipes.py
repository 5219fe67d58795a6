"""Recipes that undo each other, such as packing and unpacking."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

from ....inputs.tables import Tables


def recipe_cycles(recipes: pd.DataFrame) -> pd.Series:
    """A number for each product in a recipe. Products that can be made from each other have the same number."""
    codes, names = pd.factorize(pd.concat([recipes["product"], recipes["input"]]))
    product, used = codes.reshape(2, -1)[:, (recipes["quantity"] > 0).to_numpy()]
    graph = sparse.csr_array((np.ones(len(used)), (product, used)), shape=(len(names), len(names)))
    return pd.Series(connected_components(graph, connection="strong")[1], index=names)


def refuse_gainful_cycles(tables: Tables) -> None:
    """A cycle of recipes may lose goods or keep them, but it may not end with more than it began with."""
    recipes = tables["recipes"]
    if recipes.empty:
        return
    cycle = recipe_cycles(recipes)
    inside = recipes[recipes["product"].map(cycle) == recipes["input"].map(cycle)]
    for _, rows in inside.groupby(inside["product"].map(cycle)):
        process = rows.groupby(["product", "process"]).ngroup().to_numpy()
        codes, _ = pd.factorize(pd.concat([rows["product"], rows["input"]]))
        made, used = codes.reshape(2, -1)
        net = np.zeros((codes.max() + 1, process.max() + 1))
        net[made, process] = 1
        np.subtract.at(net, (used, process), rows["quantity"].to_numpy())
        # A process with no input from the cycle is a way to buy its product, which is no cycle.
        upper = np.bincount(process, rows["quantity"] > 0) > 0
        runs = linprog(
            -net.sum(axis=0), -net, np.zeros(len(net)), bounds=[(0, float(each)) for each in upper]
        )
        if runs.success and runs.fun < -1e-6:
            say = (
                "'{0.product}' is made from '{0.input}', which is in turn made from it, and each round would "
                "make something from nothing. Check the quantities of these recipes."
            )
            tables.reject_rows(
                "recipes", "quantity", rows[(runs.x[process] > 1e-9) & (rows["quantity"] > 0)], say.format
            )
