"""What a unit pays on a tariff per shipment, when each of its customer's real shipments is priced on the lane."""

import numpy as np
import pandas as pd

from ....solvers.program import Vector
from ..data.tables import CUSTOMERS
from ..data.tariffs import BOUNDARY, bands_of

ORDER = ["customer", "product"]


def has_real_shipments(lanes: pd.DataFrame, sizes: pd.DataFrame) -> Vector:
    return _groups(lanes, sizes)[0] >= 0 if len(sizes) else np.zeros(len(lanes), dtype=bool)


def real_unit_charges(lanes: pd.DataFrame, sizes: pd.DataFrame, tariffs: pd.DataFrame) -> Vector:
    """For each lane, or NaN where `shipment_sizes` has no row for its customer and product.

    Within a band, the charge is piecewise linear in the size: flat at the floor, then rising, then flat at a later
    band's floor. Prefix sums over a customer's sorted shipments give each piece's total, so no shipment is priced alone.
    """
    charges = np.full(len(lanes), np.nan)
    if sizes.empty:
        return charges
    of_lane, of_size = _groups(lanes, sizes)
    known = np.flatnonzero(of_lane >= 0)
    bands = bands_of(tariffs, lanes["tariff"].iloc[known], lanes["distance"].to_numpy()[known])
    charge, group = bands["charge"], of_lane[known][bands["charge"]]
    end = bands["end"] * (1 + BOUNDARY)
    start = end.groupby(charge).shift(fill_value=0)
    cap = bands["floor"][::-1].groupby(charge).cummin().groupby(charge).shift(fill_value=np.inf)[::-1]
    floor, rate = np.minimum(bands["floor"], cap), bands["rate"]
    rising = bands["included"].clip(start, end)
    capped = (bands["included"] + ((cap - floor) / rate).where(rate > 0, np.inf)).clip(rising, end)

    sums = _PrefixSums(of_size, sizes["shipment_size"].to_numpy(), sizes["per_unit"].to_numpy())
    (count_0, _), (count_1, size_1), (count_2, size_2), (count_3, _) = (
        sums.up_to(group, each.to_numpy()) for each in (start, rising, capped, end)
    )
    beyond = size_2 - size_1 - bands["included"].where(count_2 > count_1, 0) * (count_2 - count_1)
    paid = floor * (count_2 - count_0) + rate * beyond + cap.where(count_3 > count_2, 0) * (count_3 - count_2)
    charges[known] = np.bincount(charge, paid, len(known))
    return charges


def _groups(lanes: pd.DataFrame, sizes: pd.DataFrame) -> tuple[Vector, Vector]:
    """The number of each lane's customer and product, or -1, and that of each row of sizes."""
    of_size = sizes.groupby(ORDER, observed=True, sort=False).ngroup().to_numpy()
    orders = pd.MultiIndex.from_frame(sizes.loc[~pd.Series(of_size).duplicated().to_numpy(), ORDER])
    of_lane = orders.get_indexer(pd.MultiIndex.from_frame(lanes[["destination", "product"]]))
    return np.where(lanes["to"] == CUSTOMERS, of_lane, -1), of_size


class _PrefixSums:
    """For each group, the weight of its shipments up to any size, and their weighted size."""

    def __init__(self, groups: Vector, sizes: Vector, weights: Vector) -> None:
        self._sizes, ranks = np.unique(sizes, return_inverse=True)
        self._width = len(self._sizes) + 1
        order = np.argsort(keys := groups * self._width + ranks)
        self._keys, self._groups = keys[order], groups[order]
        amounts = pd.DataFrame({"weight": weights[order], "size": (weights * sizes)[order]})
        self._sums = amounts.groupby(self._groups).cumsum().to_numpy()

    def up_to(self, groups: Vector, sizes: Vector) -> tuple[Vector, Vector]:
        last = (
            np.searchsorted(self._keys, groups * self._width + np.searchsorted(self._sizes, sizes, "right"))
            - 1
        )
        sums = self._sums[last] * ((last >= 0) & (self._groups[last] == groups))[:, None]
        return sums[:, 0], sums[:, 1]
