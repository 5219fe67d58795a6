"""Fit a tariff per shipment to each mode's history, and try it on shipments that it was not fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..inputs.errors import Fault
from ..inputs.sources.open_source import Source
from ..inputs.tables import Tables
from ..models.design.data.distances import ROUTE, route_km, with_routes
from ..models.design.history.aggregate import add_derived
from ..models.design.history.calibration import errors_of
from ..models.design.history.fit import Fit, fitted, flat_rate
from ..models.design.history.lines import paid_for, sent_lines, usable_lines
from ..models.design.history.places import place_customers
from ..models.design.history.read import read_history
from ..models.geography import look_up_towns
from ..solvers.clock import progress
from ..studies.settings import Settings

LANE = ["origin", "destination", "mode"]
NO_MODE, ALL_MODES = "freight", "all modes"
MOSTLY_PLACED = 0.8
"""A mode gets rates by distance if this share of its shipments has one."""


@dataclass(frozen=True, eq=False)
class Calibration:
    tariffs: pd.DataFrame
    """Rows for the table `tariffs`, fitted to all the shipments within the dates."""
    errors: dict[str, pd.DataFrame]
    """For each set of unseen shipments, the errors of the tariffs and of one flat rate, by mode."""
    notes: list[Fault]


def calibrate(data: Source, settings: Settings, by_mode: bool = True) -> Calibration:
    """Without `by_mode`, one tariff is fitted to the shipments of all modes."""
    tables = read_history(data, settings.read)
    if "shipments" not in tables.labels or (
        tables.usable("shipments") and "freight" not in tables.stated["shipments"]
    ):
        tables.fault("shipments", "this needs a table shipments with a column freight.")
        tables.propose_columns("shipments")
    tables.raise_faults()
    lines = usable_lines(tables, settings.shipments)
    tables.raise_faults()
    if not by_mode:
        lines = replace(lines, rows=lines.rows.assign(mode=""), outside=lines.outside.assign(mode=""))
    every = pd.concat([lines.rows, lines.outside]) if len(lines.outside) else lines.rows
    if look_up_towns(tables) and every["origin"].isin(tables["coordinates"]["site"]).any():
        add_derived(tables, "coordinates", place_customers(every, tables, needed=False))
    else:
        tables.warn(
            "shipments", "no origin has a row in coordinates, so the tariffs have no rates by distance."
        )
    within = _shipments(lines.rows, tables, settings, report=True)
    if within.empty:
        tables.fault("shipments", "no shipment within the dates has both a freight and a size.", "freight")
    tables.raise_faults()

    progress.info("fitting the tariffs")
    fits = _fits(within)
    unseen = np.random.default_rng(settings.common.seed).permutation(len(within)) % 2 == 1
    half, errors = within[~unseen], {}
    if unseen.any():
        errors["Fitted to a random half of the shipments, and tried on the other half"] = _errors(
            half, _fits(half), within[unseen]
        )
    if len(lines.outside) and len(outside := _shipments(lines.outside, tables, settings, report=False)):
        errors["Fitted to the shipments within the dates, and tried on those outside them"] = _errors(
            within, fits, outside
        )
    rows = pd.concat([fit.rows(mode) for mode, (fit, _) in fits.items()], ignore_index=True)
    for mode, (fit, _) in fits.items():
        if not fit.rates[[len(fit.starts) - 1, -1]].any():
            message = f"in this history, {mode} costs no more for size beyond {fit.starts[-1]:,.10g}. Check its largest shipments."
            tables.warn("shipments", message)
    return Calibration(rows, errors, [note for note in tables.notes if note.file in tables.labels.values()])


def _shipments(lines: pd.DataFrame, tables: Tables, settings: Settings, report: bool) -> pd.DataFrame:
    """A row for each shipment that can be priced, with its `size`, its `km` and what it `paid`."""
    sent = sent_lines(lines, tables)[0]
    rows = (
        paid_for(sent)
        .groupby("shipment")
        .agg(
            **{key: (key, "first") for key in LANE},
            size=("size", "sum"),
            paid=("paid", "sum"),
            estimated=("estimated", "any"),
        )
    )
    usable = ~rows["estimated"] & (rows["size"] > 0) & (rows["paid"] >= 0)
    if report and (left_out := (total := sent["shipment"].nunique()) - usable.sum()):
        message = (
            f"{left_out:,} of {total:,} shipments are not used: {total - len(rows):,} have no freight, "
            f"and {(~usable).sum():,} have no size or were credited."
        )
        tables.warn("shipments", message)
    rows = rows[usable].astype(dict.fromkeys(LANE, "str")).reset_index(drop=True)
    lanes = rows[LANE].drop_duplicates(ignore_index=True).assign(km=np.nan)
    modes = tables["modes"]
    if "mode" not in modes:
        modes = modes.merge(lanes[["mode"]].drop_duplicates(), how="cross")
    if len(tables["coordinates"]):
        for (route, detour), alike in with_routes(lanes, modes, settings.options.detour).groupby(ROUTE):
            lanes.loc[alike.index, "km"] = route_km(
                tables, alike["origin"], alike["destination"], route, detour
            )
    rows = rows.merge(lanes)
    return rows.assign(mode=rows["mode"].replace("", NO_MODE))


def _fits(shipments: pd.DataFrame) -> dict[str, tuple[Fit, float]]:
    """Each mode's fit, and the distance that stands in for an unknown one."""
    fits = {}
    for mode, rows in shipments.groupby("mode"):
        by_km = rows["km"].notna().mean() >= MOSTLY_PLACED
        usual = float(rows["km"].mean()) if by_km else 0.0
        km = rows["km"].fillna(usual).to_numpy() * by_km
        fits[str(mode)] = fitted(rows["size"].to_numpy(), km, rows["paid"].to_numpy()), usual
    return fits


def _errors(seen: pd.DataFrame, fits: dict[str, tuple[Fit, float]], unseen: pd.DataFrame) -> pd.DataFrame:
    rows = unseen[unseen["mode"].isin(fits)].assign(tariff=0.0, flat=0.0)
    for mode, own in rows.groupby("mode"):
        (fit, usual), fitted_to = fits[str(mode)], seen[seen["mode"] == mode]
        size, km = own["size"].to_numpy(), own["km"].fillna(usual).to_numpy()
        flat = flat_rate(fitted_to["size"].to_numpy(), fitted_to["paid"].to_numpy())
        rows.loc[own.index, ["tariff", "flat"]] = np.column_stack(
            [each.charges(size, km) for each in (fit, flat)]
        )
    parts = dict(list(rows.groupby("mode")))
    table = []
    for mode, own in (parts | ({ALL_MODES: rows} if len(parts) > 1 else {})).items():
        lanes = own.groupby(LANE)[["paid", "tariff", "flat"]].sum()
        tariff, flat = (errors_of(lanes["paid"], lanes[name]) for name in ("tariff", "flat"))
        table.append(
            (
                mode,
                len(own),
                tariff["paid"],
                *(each[key] for each in (tariff, flat) for key in ("total_error", "lane_error")),
            )
        )
    return pd.DataFrame(
        table,
        columns=[
            "mode",
            "shipments",
            "paid",
            "total_error",
            "lane_error",
            "flat_total_error",
            "flat_lane_error",
        ],
    )
