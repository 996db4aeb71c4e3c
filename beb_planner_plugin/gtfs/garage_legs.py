"""Separates the service of a trip from the deadheads at its ends, such as the leg from the garage."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..units import DAY_S
from ..waits import Wait
from .notes import Notes
from .patterns import Pattern
from .stop_times import Calls
from .stops import Stops
from .timetable import Timetable
from .values import Flags, ints, texts

# A shorter way to a stop without riders is a move within the terminal.
_SHORTEST_LEG_KM = 0.05


class _Part(NamedTuple):
    """A trip or a part of one. Seconds count from the start of the whole trip."""

    suffix: str
    from_s: int
    until_s: int
    pattern: Pattern
    waits: Sequence[Wait]


class GarageLegs:
    """`patterns` has an entry for each trip of `calls`."""

    def __init__(self, calls: Calls, patterns: Sequence[Pattern], stops: Stops) -> None:
        self._calls, self._patterns = calls, texts(patterns)
        self._part = cache(lambda pattern, first, last: pattern.part(first, last, stops))
        # The places of the calls at which service starts and ends, for the trips that have more.
        self._served: dict[int, tuple[int, int]] = {}
        first, last, end = calls.served.first, calls.served.last, np.diff(calls.bounds) - 1
        for trip in np.flatnonzero((first < last) & ((first > 0) | (last < end))).tolist():
            km = patterns[trip].km
            has_before = km[first[trip]] >= _SHORTEST_LEG_KM
            has_after = km[-1] - km[last[trip]] >= _SHORTEST_LEG_KM
            if (has_before or has_after) and km[last[trip]] > km[first[trip]]:
                self._served[trip] = int(first[trip] * has_before), int((last if has_after else end)[trip])

    def route_patterns(self, is_layover_point: Flags) -> list[Pattern]:
        """Each trip's pattern as a part of a round trip, which includes the way to a layover point."""
        patterns = list(self._patterns)
        for trip, (first, last) in self._served.items():
            stops = patterns[trip].stops
            first = 0 if is_layover_point[stops[0]] else first
            last = len(stops) - 1 if is_layover_point[stops[-1]] else last
            patterns[trip] = self._part(patterns[trip], first, last)
        return patterns

    def split(
        self, duties: Any, timetable: Timetable, waits: Mapping[int, Sequence[Wait]], notes: Notes
    ) -> Any:
        """The duties with their `pattern` and `waits`, and an empty trip for each deadhead inside one."""
        entry_trips = timetable.trip[ints(duties.index)]
        trips = entry_trips.tolist()
        duties = duties.assign(
            pattern=self._patterns[entry_trips],
            waits=[tuple(waits.get(trip, ())) for trip in trips],
        )
        if not self._served.keys() & set(trips):
            return duties
        rows, taken = [], set(duties["trip_id"])
        for trip, duty in zip(trips, duties.to_dict("records")):
            if trip not in self._served:
                rows.append(duty)
                continue
            for part in self._parts(trip, duty, timetable.stated_start_s[trip]):
                trip_id = duty["trip_id"] + part.suffix
                while part.suffix and trip_id in taken:
                    trip_id += part.suffix
                changes = {
                    "trip_id": trip_id,
                    "from_stop": part.pattern.stops[0],
                    "to_stop": part.pattern.stops[-1],
                    "start_s": duty["start_s"] + part.from_s,
                    "end_s": duty["start_s"] + part.until_s,
                    "is_empty": bool(part.suffix),
                    "pattern": part.pattern,
                    "waits": part.waits,
                }
                rows.append({**duty, **changes})
        notes.warn_about(
            duties["trip_id"][np.isin(entry_trips, list(self._served))],
            "trip",
            "The first or last stop of {} has no pickup or drop-off, as at a garage. The way from or to it "
            "counts as a deadhead, and is an empty trip of its own in TRIPS.",
        )
        return pd.DataFrame(rows).sort_values("start_s", kind="stable")

    def _parts(self, trip: int, duty: Mapping[str, Any], stated_start_s: float) -> list[_Part]:
        """A wait at the first or last stop with riders goes to the deadhead, so the parts leave no gap."""
        pattern, (first, last) = self._patterns[trip], self._served[trip]
        rows = slice(*self._calls.bounds[trip : trip + 2])
        length_s = int(duty["end_s"] - duty["start_s"])
        departure_s, arrival_s = (
            _filled(times[rows] - stated_start_s, pattern.km, length_s)
            for times in (self._calls.departure_s, self._calls.arrival_s)
        )
        places = [0, first, last, len(pattern.km) - 1]
        seconds = np.maximum.accumulate([0, departure_s[first], arrival_s[last], length_s]).tolist()
        parts = []
        for number, suffix in enumerate(("/before", "", "/after")):
            (start, end), (from_s, until_s) = places[number : number + 2], seconds[number : number + 2]
            if start == end:
                continue
            part = self._part(pattern, start, end)
            waits = [
                wait._replace(
                    from_s=wait.from_s - from_s,
                    until_s=wait.until_s - from_s,
                    km=float(np.clip(wait.km - pattern.km[start], 0, part.length_km)),
                )
                for wait in duty["waits"]
                if from_s <= wait.from_s and wait.until_s <= until_s
            ]
            parts.append(_Part(suffix, from_s, until_s, part, waits))
        return parts


def _filled(times_s: Floats, km: Floats, length_s: int) -> Ints:
    """Seconds from a trip's start, within the trip, with the blank ones estimated from the distance."""
    times_s = np.where(times_s < -DAY_S / 2, times_s + DAY_S, times_s)
    times_s[[0, -1]] = 0, length_s
    is_known = ~np.isnan(times_s)
    filled_s = np.where(is_known, times_s, np.interp(km, km[is_known], times_s[is_known]))
    return ints(np.rint(filled_s).clip(0, length_s))
