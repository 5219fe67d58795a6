"""Tariffs on a period's amount, in the multiple-choice form: each charge chooses one band that covers its amount.

Its relaxation is the convex envelope of the tariff (Croxton, Gendron and Magnanti, 2003), so a convex tariff needs
no binaries.
"""

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ...algebra import LinearExpr
from ..data.periods import WHEN
from ..data.tariffs import bands_of, cheapest_bands
from .variables import LANE, DesignModel


def charge_tariffs(model: DesignModel) -> None:
    made = model.made.where(model.made.rows["tariff"] != "")
    _charge(model, "production", made.rows.assign(distance=0.0), made.times())

    sites, sent = model.net.operations, model.sent
    sites = sites[sites["tariff"] != ""]
    _charge(model, "sites", sites.assign(distance=0.0), sent.per(sites, sent.rows["size"]))

    flows = sent.where(sent.rows["tariff"] != "")
    lanes = flows.rows.drop_duplicates(LANE).drop(columns=["product", "to", "arrives"])
    _charge(model, "lanes", lanes, flows.per(lanes, flows.rows["size"]))


def _charge(model: DesignModel, name: str, payers: pd.DataFrame, amount: LinearExpr) -> None:
    if payers.empty:
        return
    builder, upper = model.builder, model.builder.upper_bound(amount)
    payers = payers[["site", *WHEN, "discount", "tariff", "distance"]].assign(charge=np.arange(len(payers)))
    bands = _within(bands_of(model.net.tariffs, payers["tariff"], payers["distance"].to_numpy()), upper)
    bands = bands.merge(payers).assign(band=np.arange(len(bands)))
    keys, width = ["band", "charge", "future"], bands["end"] - bands["included"]
    chosen = builder.add_variables(
        f"band of {name}", bands, keys, upper=1, integer=~bands["convex"].to_numpy()
    )
    beyond = builder.add_variables(f"beyond band of {name}", bands[width > 0], keys, upper=width[width > 0])

    builder.add_constraints(f"one band of {name}", chosen.per(payers) - model.is_open.per(payers) <= 0)
    covered = chosen.per(payers, bands["included"]) + beyond.per(payers)
    builder.add_constraints(f"amount within band of {name}", amount - covered <= 0)
    builder.add_constraints(
        f"end of band of {name}", beyond.times() - chosen.where(width > 0).times(width[width > 0]) <= 0
    )
    model.charges.extend([(chosen, bands["floor"]), (beyond, beyond.rows["rate"])])

    def set_exactly(x: Vector) -> None:
        x[chosen.labels], further = cheapest_bands(bands, np.minimum(amount.at(x), upper))
        x[beyond.labels] = further[width > 0]

    model.exact_values.append(set_exactly)


def _within(bands: pd.DataFrame, upper: Vector) -> pd.DataFrame:
    """The bands cut down to the largest amount. Of those whose floor covers all of it, only the cheapest is needed."""
    largest = upper[bands["charge"]]
    covers_all = bands["included"] >= largest
    cheapest = bands["floor"][covers_all].groupby(bands["charge"][covers_all]).idxmin()
    bands = bands.assign(
        end=np.minimum(bands["end"], largest), included=np.minimum(bands["included"], largest)
    )
    return bands[(~covers_all | bands.index.isin(cheapest)) & (largest > 0)].reset_index(drop=True)
