"""Time windows, shifts and access as arrays, and the schedule of a trip. `evaluate` does not use this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from ...inputs.tables import Instance
from ...solvers.program import Vector
from .tables import DeliveryOptions, has_times


@dataclass(frozen=True, eq=False)
class Timing:
    """Site 0 is the plant. `vehicle` is the index of a vehicle type, which is a row of the fleet."""

    sites: pd.Index
    vehicles: pd.Index
    has_times: bool
    service: Vector
    opens: Vector
    closes: Vector
    travel: Vector
    """Infinite where there is no arc."""
    shift: Vector
    admits: Vector
    """By vehicle type and site, whether the vehicle may call there."""

    @classmethod
    def of(cls, instance: Instance, options: DeliveryOptions, fleet: pd.DataFrame) -> "Timing":
        sites = instance["sites"].sort_values("role", ascending=False, kind="stable")
        arcs = instance["arcs"]
        access = instance["access"]
        names, vehicles = pd.Index(sites["site"]), pd.Index(fleet["vehicle"])
        travel = np.full((len(names),) * 2, np.inf)
        ends = names.get_indexer(arcs["origin"]), names.get_indexer(arcs["destination"])
        travel[ends] = arcs["duration"].fillna(arcs["distance"] / options.speed)
        admits = np.tile(~names.isin(access["site"]), (len(fleet), 1))
        access_now = access[access["vehicle"].isin(vehicles)]
        admits[vehicles.get_indexer(access_now["vehicle"]), names.get_indexer(access_now["site"])] = True
        service, opens, closes = (
            sites[name].to_numpy(dtype=float) for name in ("service_time", "opens", "closes")
        )
        shift = fleet["shift"].to_numpy(dtype=float)
        return cls(
            names,
            vehicles,
            has_times(instance, options),
            service,
            opens,
            closes,
            travel,
            shift,
            admits & admits[:, :1],
        )

    @cached_property
    def has_deadlines(self) -> bool:
        return bool(np.isfinite(self.closes).any() or np.isfinite(self.shift).any())

    @cached_property
    def restricts_trips(self) -> bool:
        return self.has_deadlines or not self.admits.all()

    @cached_property
    def horizon(self) -> float:
        """An upper bound on the time at which any trip needs to end."""
        longest = np.where(np.isfinite(self.travel), self.travel, 0).max(axis=1)
        return float(min(self.closes[0], self.opens.max() + self.service.sum() + longest.sum()))

    @cached_property
    def tolerance(self) -> float:
        """By how much a time may pass its limit through rounding error."""
        limits = np.concatenate([self.closes, self.shift])
        return 1e-9 * float(np.minimum(limits[np.isfinite(limits)], self.horizon).max(initial=0))

    def schedule_of(self, stops: Sequence[int]) -> tuple[float, float]:
        """A trip's start of loading and its duration, which is infinite if it misses a time window.

        The start is the earliest one that gives the shortest duration.
        """
        length, earliest, latest, before = self.service[0], self.opens[0], self.closes[0], 0
        for site in (*stops, 0):
            reach = length + self.travel[before, site]
            if not earliest + reach <= self.closes[site] + self.tolerance or reach == np.inf:
                return float(earliest), np.inf
            wait = max(self.opens[site] - reach - latest, 0)
            earliest = max(self.opens[site] - reach, earliest) - wait
            latest = min(self.closes[site] - reach, latest)
            length, before = reach + wait + self.service[site] * (site > 0), site
        return float(earliest), float(length)

    def allows(self, vehicle: int, stops: Sequence[int]) -> bool:
        if not self.restricts_trips:
            return True
        length = self.schedule_of(stops)[1]
        return bool(
            self.admits[vehicle, list(stops)].all()
            and length < np.inf
            and length <= self.shift[vehicle] + self.tolerance
        )

    def with_times(self, stops: pd.DataFrame) -> pd.DataFrame:
        """A plan's stops, in their order, with `arrival` and `departure`."""
        if not self.has_times:
            return stops
        times = np.zeros((len(stops), 2))
        places = self.sites.get_indexer(stops["site"])
        for rows in stops.groupby(["period", "trip"]).indices.values():
            now, before = self.schedule_of(places[rows].tolist())[0] + self.service[0], 0
            for row, site in zip(rows, places[rows], strict=True):
                arrival = now + self.travel[before, site]
                now, before = max(arrival, self.opens[site]) + self.service[site], site
                times[row] = float(f"{arrival:.12g}"), float(f"{now:.12g}")
        return stops.assign(arrival=times[:, 0], departure=times[:, 1])

    def unservable_customers(self) -> dict[int, str]:
        """Each customer that no vehicle can serve, even by the quickest way there and back, with the reason."""
        if not self.restricts_trips:
            return {}
        reasons = [self._unservable_by(vehicle) for vehicle in range(len(self.vehicles))]
        unservable = [
            site for site in range(1, len(self.sites)) if reasons and all(site in found for found in reasons)
        ]
        return {
            site: next(
                (found[site] for vehicle, found in enumerate(reasons) if self.admits[vehicle, site]),
                "it admits none of the fleet",
            )
            for site in unservable
        }

    def _unservable_by(self, vehicle: int) -> dict[int, str]:
        """The customers that one vehicle type cannot serve, each with the reason."""
        admitted = self.admits[vehicle]
        steps = np.where(admitted & admitted[:, None], self.service[:, None] + self.travel, np.inf)
        graph = csgraph.csgraph_from_dense(steps, null_value=np.inf)
        out, back = csgraph.dijkstra(graph, indices=0), csgraph.dijkstra(graph.T, indices=0)
        start, found = np.maximum(self.opens, self.opens[0] + out), {}
        for site in range(1, len(self.sites)):
            if not np.isfinite(out[site] + back[site]):
                found[site] = f"no way there and back admits a {self.vehicles[vehicle]}"
            elif start[site] > self.closes[site] + self.tolerance:
                found[site] = (
                    f"it closes at {self.closes[site]:g}, and service could start at {start[site]:.6g} at the earliest"
                )
            elif start[site] + back[site] > self.closes[0] + self.tolerance:
                found[site] = (
                    f"the plant closes at {self.closes[0]:g}, and a vehicle could be back at {start[site] + back[site]:.6g} at the earliest"
                )
            elif out[site] + back[site] > self.shift[vehicle] + self.tolerance:
                found[site] = (
                    f"the shortest trip takes {out[site] + back[site]:.6g}, and "
                    f"the shift of a {self.vehicles[vehicle]} is {self.shift[vehicle]:g}"
                )
        return found
