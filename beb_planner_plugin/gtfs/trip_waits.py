"""Where a bus stands for a while between its trip's start and end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..geo import great_circle_km
from ..units import DAY_S
from ..waits import Wait
from .patterns import Pattern
from .stop_times import Calls
from .stops import Stops
from .timetable import Timetable
from .values import Flags, ints, run_starts

SHORTEST_WAIT_S = 120
# Two calls are at one spot if their stops are this close, and the way between is at most a turning loop.
_SAME_SPOT_KM = 0.05
_TURNING_LOOP_KM = 0.3


def find_waits(
    calls: Calls, timetable: Timetable, entries: Ints, patterns: Sequence[Pattern], stops: Stops
) -> dict[int, list[Wait]]:
    """The waits of those `entries` of the timetable that have any, by their trip's index in `calls`."""
    trips, entry = np.unique(timetable.trip[entries], return_index=True)
    if not len(trips):
        return {}
    sizes = np.diff(calls.bounds)[trips]
    owner = np.repeat(np.arange(len(trips)), sizes)
    rows = np.arange(len(owner)) + (calls.bounds[trips] - np.cumsum(sizes) + sizes)[owner]
    stop, km = calls.stop[rows], np.concatenate([patterns[trip].km for trip in trips.tolist()])
    start_s, length_s = (
        timetable.stated_start_s[trips][owner],
        (timetable.end_s - timetable.start_s)[entries[entry]],
    )
    arrival_s, departure_s = (times[rows] - start_s for times in (calls.arrival_s, calls.departure_s))
    for times in (arrival_s, departure_s):
        times[times < -DAY_S / 2] += DAY_S
    opens, closes = np.diff(owner, prepend=-1) > 0, np.diff(owner, append=len(trips)) > 0
    # What lies before the first departure or after the last arrival is in a layover already.
    arrival_s[opens] = departure_s[opens] = 0
    arrival_s[closes] = departure_s[closes] = length_s

    first = run_starts(np.cumsum(opens | _has_moved(stop, km, stops)))
    last = np.append(first[1:], len(rows)) - 1
    from_s, until_s = np.fmin.reduceat(arrival_s, first), np.fmax.reduceat(departure_s, first)
    is_wait = (until_s - from_s >= SHORTEST_WAIT_S) & ~(opens[first] & closes[last])
    is_wait &= _is_in_order(owner[first], from_s, until_s) & (from_s >= 0)
    is_wait &= until_s <= length_s[owner[first]]
    first, last = first[is_wait], last[is_wait]
    waits = defaultdict(list)
    for trip, *wait in zip(
        trips[owner[first]].tolist(),
        ints(from_s[is_wait]).tolist(),
        ints(until_s[is_wait]).tolist(),
        km[np.where(closes[last], last, first)].tolist(),
        stops.ids[stop[first]],
    ):
        waits[trip].append(Wait(*wait))
    return dict(waits)


def _has_moved(stop: Ints, km: Floats, stops: Stops) -> Flags:
    """Whether each call is at another spot than the call before."""
    has_moved = np.diff(km, prepend=-np.inf) > _TURNING_LOOP_KM
    near = np.flatnonzero(~has_moved)
    here, before = stop[near], stop[near - 1]
    apart_km = great_circle_km(stops.lon[here], stops.lat[here], stops.lon[before], stops.lat[before])
    has_moved[near] = apart_km > _SAME_SPOT_KM
    return np.asarray(has_moved)


def _is_in_order(trip: Ints, from_s: Floats, until_s: Floats) -> Flags:
    """False for a stay that overlaps another of its trip: a mistyped time must not become time to charge."""
    # No time has over three digits of hours, so this keeps the trips apart on one clock.
    offset_s = trip * 100.0 * DAY_S
    from_s, until_s = from_s + offset_s, until_s + offset_s
    latest_s, earliest_s = np.fmax.accumulate(until_s), np.fmin.accumulate(from_s[::-1])[::-1]
    return np.asarray((from_s >= np.r_[-np.inf, latest_s[:-1]]) & (until_s <= np.r_[earliest_s[1:], np.inf]))
