"""Times of trips in constant time, by joining segments (Vidal, Crainic, Gendreau and Prins, 2013).

A segment is the least length of a run of stops, how late it must be, and the earliest and latest start that give those.
"""

from ....solvers.program import Vector
from .jit import kernel
from .state import FROM, UP_TO, Data, State

Segment = tuple[float, float, float, float]


@kernel
def joined(a: Segment, travel: float, b: Segment) -> Segment:
    reach = a[0] - a[1] + travel
    wait, late = max(b[2] - reach - a[3], 0.0), max(a[2] + reach - b[3], 0.0)
    return (
        a[0] + travel + wait + b[0],
        a[1] + b[1] + late,
        max(b[2] - reach, a[2]) - wait,
        min(b[3] - reach, a[3]) + late,
    )


@kernel
def alone(d: Data, site: int) -> Segment:
    return d.hours[site, 0], 0.0, d.hours[site, 2], d.hours[site, 3]


@kernel
def homecoming(d: Data) -> Segment:
    return 0.0, 0.0, d.hours[0, 2], d.hours[0, 3]


@kernel
def lateness(d: Data, v: int, trip: Segment) -> float:
    return trip[1] + max(trip[0] - trip[1] - d.shift[v], 0.0)


@kernel
def _put(segments: Vector, t: int, site: int, side: int, segment: Segment) -> None:
    for k in range(4):
        segments[t, site, side, k] = segment[k]


@kernel
def _got(segments: Vector, t: int, site: int, side: int) -> Segment:
    return (
        segments[t, site, side, 0],
        segments[t, site, side, 1],
        segments[t, site, side, 2],
        segments[t, site, side, 3],
    )


@kernel
def time_trip(d: Data, s: State, t: int, v: int) -> float:
    """Store each stop's two segments, and return how late the trip is."""
    count, up_to, onward, before, after = s.length[t, v], alone(d, 0), homecoming(d), 0, 0
    for k in range(count):
        site, mirror = s.stops[t, v, k], s.stops[t, v, count - 1 - k]
        up_to = joined(up_to, d.travel[before, site], alone(d, site))
        onward = joined(alone(d, mirror), d.travel[mirror, after], onward)
        _put(s.segments, t, site, UP_TO, up_to)
        _put(s.segments, t, mirror, FROM, onward)
        before, after = site, mirror
    return lateness(d, v, joined(up_to, d.travel[before, 0], homecoming(d))) if count else 0.0


@kernel
def late_with(d: Data, s: State, t: int, v: int, before: int, site: int, after: int) -> float:
    """How late the trip would be with a call between two of its stops. 0 stands for the plant."""
    up_to = _got(s.segments, t, before, UP_TO) if before else alone(d, 0)
    onward = _got(s.segments, t, after, FROM) if after else homecoming(d)
    up_to = joined(up_to, d.travel[before, site], alone(d, site))
    return lateness(d, v, joined(up_to, d.travel[site, after], onward))
