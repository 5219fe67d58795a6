"""Variants of the program and the tables, for asking what if about the sites of a plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....inputs.tables import Instance
from ...algebra import Formulation
from ...model import Plan, Siting
from ..data.options import DesignOptions
from ..data.periods import periods_and_futures
from .formulate import formulate


def _listed(instance: Instance) -> pd.DataFrame:
    return instance["sites"][["kind", "site", "status"]]


def _with_sites_fixed(instance: Instance, options: DesignOptions, plan: Plan) -> Formulation:
    opened, lanes = plan["sites"][plan["sites"]["open"] > 0], instance["all_lanes"]
    # Most lanes are usually those of closed sites, and leaving them out makes the program far quicker to build.
    formulation = formulate(instance | {"all_lanes": lanes[lanes["origin"].isin(opened["site"])]}, options)
    program = formulation.program
    x, chosen = np.zeros(program.size), np.zeros(program.size, dtype=bool)
    for name in ("open", "at_level"):
        block = formulation.decisions[name]
        keys = list(block.keys)
        chosen[program.columns[name]] = True
        x[program.columns[name]] = pd.MultiIndex.from_frame(block.rows[keys]).isin(
            pd.MultiIndex.from_frame(opened[keys])
        )
    # The plan keeps its sites even where one gets no work here, as that site is still open and paid for.
    return replace(
        formulation,
        program=program.fixing(chosen, x),
        plan=lambda x: formulation.plan(x) | {"sites": plan["sites"]},
    )


def _with_site_forced(
    instance: Instance, options: DesignOptions, kind: str, site: str, is_open: bool
) -> Formulation:
    """The site must be open, or closed, by the last period. It chooses when, and pays to open or close as usual."""
    formulation = formulate(instance, options)
    program, rows = formulation.program, formulation.decisions["open"].rows
    last = (rows["site"] == site) & (rows["period"].cat.codes == rows["period"].cat.codes.max())
    chosen = np.isin(np.arange(program.size), program.columns["open"][last.to_numpy()])
    return replace(formulation, program=program.fixing(chosen, np.full(program.size, float(is_open))))


def _with_site_lost(instance: Instance, kind: str, site: str) -> Instance:
    """An outage in every period and future. The site's goods are lost with it, and it need keep no safety stock."""
    outages, lost = instance["outages"], periods_and_futures(instance).assign(site=site, available=0.0)
    kept = outages[outages["site"] != site]
    stock, coming = instance["stock"].copy(), instance["in_transit"]
    stock.loc[stock["site"] == site, ["initial", "safety_stock"]] = 0.0
    return instance | {
        "outages": pd.concat([kept, lost] if len(kept) else [lost], ignore_index=True),
        "stock": stock,
        "in_transit": coming[(coming["destination"] != site) | (coming["to"] != "site")],
    }


SITING = Siting(_listed, _with_site_forced, _with_sites_fixed, _with_site_lost)
