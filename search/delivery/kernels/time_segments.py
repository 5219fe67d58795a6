"""Checking time windows in constant time, by concatenating segments (Vidal, Crainic, Gendreau and Prins, 2013).

A segment describes consecutive stops by four numbers: their minimum duration, their time warp (the lateness that
cannot be avoided), and the earliest and latest start that achieve both.
"""

from ....solvers.program import Vector
from .jit import kernel
from .state import FROM, UP_TO, KernelData, State

Segment = tuple[float, float, float, float]


@kernel
def concatenate(a: Segment, travel: float, b: Segment) -> Segment:
    reach = a[0] - a[1] + travel
    wait, late = max(b[2] - reach - a[3], 0.0), max(a[2] + reach - b[3], 0.0)
    return (
        a[0] + travel + wait + b[0],
        a[1] + b[1] + late,
        max(b[2] - reach, a[2]) - wait,
        min(b[3] - reach, a[3]) + late,
    )


@kernel
def single_stop(data: KernelData, site: int) -> Segment:
    return data.stop_segments[site, 0], 0.0, data.stop_segments[site, 2], data.stop_segments[site, 3]


@kernel
def return_to_plant(data: KernelData) -> Segment:
    return 0.0, 0.0, data.stop_segments[0, 2], data.stop_segments[0, 3]


@kernel
def lateness(data: KernelData, v: int, trip: Segment) -> float:
    """A whole trip's time warp, plus the time by which it exceeds the vehicle's shift."""
    return trip[1] + max(trip[0] - trip[1] - data.shift[v], 0.0)


@kernel
def _store(segments: Vector, t: int, site: int, side: int, segment: Segment) -> None:
    for k in range(4):
        segments[t, site, side, k] = segment[k]


@kernel
def _load(segments: Vector, t: int, site: int, side: int) -> Segment:
    return (
        segments[t, site, side, 0],
        segments[t, site, side, 1],
        segments[t, site, side, 2],
        segments[t, site, side, 3],
    )


@kernel
def update_segments(data: KernelData, state: State, t: int, v: int) -> float:
    """Store each stop's two segments, and return how late the trip is."""
    count, up_to, onward, before, after = (
        state.length[t, v],
        single_stop(data, 0),
        return_to_plant(data),
        0,
        0,
    )
    for k in range(count):
        site, from_end = state.stops[t, v, k], state.stops[t, v, count - 1 - k]
        up_to = concatenate(up_to, data.travel[before, site], single_stop(data, site))
        onward = concatenate(single_stop(data, from_end), data.travel[from_end, after], onward)
        _store(state.segments, t, site, UP_TO, up_to)
        _store(state.segments, t, from_end, FROM, onward)
        before, after = site, from_end
    return (
        lateness(data, v, concatenate(up_to, data.travel[before, 0], return_to_plant(data))) if count else 0.0
    )


@kernel
def lateness_with(
    data: KernelData, state: State, t: int, v: int, before: int, site: int, after: int
) -> float:
    """How late the trip would be with a call between two of its stops. 0 stands for the plant."""
    up_to = _load(state.segments, t, before, UP_TO) if before else single_stop(data, 0)
    onward = _load(state.segments, t, after, FROM) if after else return_to_plant(data)
    up_to = concatenate(up_to, data.travel[before, site], single_stop(data, site))
    return lateness(data, v, concatenate(up_to, data.travel[site, after], onward))
