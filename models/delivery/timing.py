"""Opening hours, shifts and access as arrays, and when a trip is where. `evaluate` has its own account of this."""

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
    """Site 0 is the plant. A kind is a row of the fleet."""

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
    """By kind and site."""

    @classmethod
    def of(cls, instance: Instance, options: DeliveryOptions, fleet: pd.DataFrame) -> "Timing":
        sites, arcs, access = (
            instance["sites"].sort_values("role", ascending=False, kind="stable"),
            instance["arcs"],
            instance["access"],
        )
        names, vehicles = pd.Index(sites["site"]), pd.Index(fleet["vehicle"])
        travel = np.full((len(names),) * 2, np.inf)
        ends = names.get_indexer(arcs["origin"]), names.get_indexer(arcs["destination"])
        travel[ends] = arcs["duration"].fillna(arcs["distance"] / options.speed)
        admits, access_now = (
            np.tile(~names.isin(access["site"]), (len(fleet), 1)),
            access[access["vehicle"].isin(vehicles)],
        )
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
    def limits_time(self) -> bool:
        return bool(np.isfinite(self.closes).any() or np.isfinite(self.shift).any())

    @cached_property
    def restricts(self) -> bool:
        return self.limits_time or not self.admits.all()

    @cached_property
    def horizon(self) -> float:
        """No trip need end later."""
        longest = np.where(np.isfinite(self.travel), self.travel, 0).max(axis=1)
        return float(min(self.closes[0], self.opens.max() + self.service.sum() + longest.sum()))

    @cached_property
    def slack(self) -> float:
        """What rounding may add to a time."""
        limits = np.concatenate([self.closes, self.shift])
        return 1e-9 * float(np.minimum(limits[np.isfinite(limits)], self.horizon).max(initial=0))

    def start_of(self, stops: Sequence[int]) -> tuple[float, float]:
        """The earliest start of loading that makes the trip shortest, and its length, which is infinite if it is late."""
        length, earliest, latest, before = self.service[0], self.opens[0], self.closes[0], 0
        for site in (*stops, 0):
            reach = length + self.travel[before, site]
            if not earliest + reach <= self.closes[site] + self.slack or reach == np.inf:
                return float(earliest), np.inf
            wait = max(self.opens[site] - reach - latest, 0)
            earliest, latest = (
                max(self.opens[site] - reach, earliest) - wait,
                min(self.closes[site] - reach, latest),
            )
            length, before = reach + wait + self.service[site] * (site > 0), site
        return float(earliest), float(length)

    def allows(self, kind: int, stops: Sequence[int]) -> bool:
        if not self.restricts:
            return True
        length = self.start_of(stops)[1]
        return bool(
            self.admits[kind, list(stops)].all()
            and length < np.inf
            and length <= self.shift[kind] + self.slack
        )

    def with_times(self, stops: pd.DataFrame) -> pd.DataFrame:
        """A plan's stops, in their order, with `arrival` and `departure`."""
        if not self.has_times:
            return stops
        times = np.zeros((len(stops), 2))
        places = self.sites.get_indexer(stops["site"])
        for rows in stops.groupby(["period", "trip"]).indices.values():
            now, before = self.start_of(places[rows].tolist())[0] + self.service[0], 0
            for row, site in zip(rows, places[rows], strict=True):
                arrival = now + self.travel[before, site]
                now, before = max(arrival, self.opens[site]) + self.service[site], site
                times[row] = float(f"{arrival:.12g}"), float(f"{now:.12g}")
        return stops.assign(arrival=times[:, 0], departure=times[:, 1])

    def out_of_reach(self) -> dict[int, str]:
        """Each customer that no vehicle can serve, even by the quickest way there and back, with the reason."""
        if not self.restricts:
            return {}
        reasons = [self._against(kind) for kind in range(len(self.vehicles))]
        nowhere = [
            site for site in range(1, len(self.sites)) if reasons and all(site in found for found in reasons)
        ]
        return {
            site: next(
                (found[site] for kind, found in enumerate(reasons) if self.admits[kind, site]),
                "it admits none of the fleet",
            )
            for site in nowhere
        }

    def _against(self, kind: int) -> dict[int, str]:
        admitted = self.admits[kind]
        steps = np.where(admitted & admitted[:, None], self.service[:, None] + self.travel, np.inf)
        graph = csgraph.csgraph_from_dense(steps, null_value=np.inf)
        out, back = csgraph.dijkstra(graph, indices=0), csgraph.dijkstra(graph.T, indices=0)
        start, found = np.maximum(self.opens, self.opens[0] + out), {}
        for site in range(1, len(self.sites)):
            if not np.isfinite(out[site] + back[site]):
                found[site] = f"no way there and back admits a {self.vehicles[kind]}"
            elif start[site] > self.closes[site] + self.slack:
                found[site] = (
                    f"it closes at {self.closes[site]:g}, and service could start at {start[site]:.6g} at the earliest"
                )
            elif start[site] + back[site] > self.closes[0] + self.slack:
                found[site] = (
                    f"the plant closes at {self.closes[0]:g}, and a vehicle could be back at {start[site] + back[site]:.6g} at the earliest"
                )
            elif out[site] + back[site] > self.shift[kind] + self.slack:
                found[site] = (
                    f"the shortest trip takes {out[site] + back[site]:.6g}, and "
                    f"the shift of a {self.vehicles[kind]} is {self.shift[kind]:g}"
                )
        return found
