"""When each trip of the service day starts and ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Progress, stop_if_cancelled
from ..text import count
from ..units import DAY_S
from .frequencies import Frequencies
from .notes import Notes
from .patterns import Pattern
from .stop_times import Calls
from .values import Flags, Texts, ints, texts

# For a trip whose own times give no speed.
_USUAL_KM_PER_HOUR = 20.0


@dataclass(frozen=True)
class Timetable:
    """One entry a departure. `trip` indexes the trips of Calls.

    `stated_start_s` has an entry for each of those instead: its start on the clock of stop_times.txt.
    """

    ids: Texts
    trip: Ints
    start_s: Ints
    end_s: Ints
    is_expanded: Flags
    stated_start_s: Floats


def build_timetable(
    calls: Calls,
    trip_ids: Texts,
    patterns: Sequence[Pattern],
    runs: Flags,
    frequencies: Frequencies,
    notes: Notes,
    progress: Progress,
) -> Timetable:
    """`trip_ids`, `patterns` and `runs` have an entry for each trip of `calls`."""
    start_s, end_s = calls.departure_s[calls.bounds[:-1]], calls.arrival_s[calls.bounds[1:] - 1]
    is_template = np.isin(np.arange(len(runs)), frequencies.trip)
    is_open = runs & (np.isnan(start_s) | np.isnan(end_s))
    for trip in np.flatnonzero(is_open):
        stop_if_cancelled(progress)
        rows = slice(calls.bounds[trip], calls.bounds[trip + 1])
        start_s[trip], end_s[trip] = _estimated_ends(
            calls.arrival_s[rows], calls.departure_s[rows], patterns[trip].km, is_template[trip]
        )
    wraps = runs & (end_s < start_s - DAY_S / 2)
    end_s = end_s + DAY_S * wraps
    timed = runs & (end_s >= start_s)
    for concerned, sentence in (
        (is_open & timed, "Estimated the blank first or last time of {} from the distance."),
        (wraps & timed, "Read times that fall back past midnight as the next day on {}."),
        (timed & (end_s == start_s), "The first and last times are the same on {}."),
    ):
        notes.info_about(trip_ids[concerned], "trip", sentence)
    for concerned, sentence in (
        (runs & np.isnan(start_s), "The day's trips leave out {} without any time in stop_times.txt."),
        (
            runs & (end_s < start_s),
            "The day's trips leave out {} whose times in stop_times.txt run backwards.",
        ),
    ):
        notes.warn_about(trip_ids[concerned], "trip", sentence)

    single = ints(np.flatnonzero(timed & ~is_template))
    template, departure_s = frequencies.expand(timed)
    if len(template):
        templates = count(len(np.unique(template)), "trip")
        notes.info(f"Expanded {templates} in frequencies.txt to {count(len(template), 'departure')}.")
    trips = np.concatenate([single, template])
    starts_s = np.concatenate([ints(start_s[single]), departure_s])
    return Timetable(
        ids=texts([*trip_ids[single], *_departure_ids(trip_ids, template, departure_s)]),
        trip=trips,
        start_s=starts_s,
        end_s=starts_s + ints((end_s - start_s)[trips]),
        is_expanded=is_template[trips],
        stated_start_s=start_s,
    )


def _estimated_ends(
    arrival_s: Floats, departure_s: Floats, km: Floats, is_template: bool
) -> tuple[float, float]:
    """Carries the trip's mean speed out to the stops before its first time and after its last."""
    pace_s_per_km = 3600 / _USUAL_KM_PER_HOUR
    known = np.flatnonzero(~np.isnan(arrival_s))
    if not len(known):
        return (0.0, round(pace_s_per_km * km[-1])) if is_template else (np.nan, np.nan)
    first, last = known[0], known[-1]
    first_s, last_s = departure_s[first], arrival_s[last] if last > first else departure_s[first]
    if last_s < first_s - DAY_S / 2:
        last_s += DAY_S
    if last_s > first_s and km[last] - km[first] > km[-1] / 100:
        pace_s_per_km = (last_s - first_s) / (km[last] - km[first])
    return max(round(first_s - pace_s_per_km * km[first]), 0), round(
        last_s + pace_s_per_km * (km[-1] - km[last])
    )


def _departure_ids(trip_ids: Texts, template: Ints, start_s: Ints) -> list[str]:
    """'T1@06:30:00', with more @ signs if the feed's own ids look like that."""
    clocks = {s: f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in np.unique(start_s).tolist()}
    taken = set(trip_ids) if len(template) else set()
    mark = "@"
    while True:
        ids = [name + mark + clocks[s] for name, s in zip(trip_ids[template], start_s.tolist())]
        if taken.isdisjoint(ids):
            return ids
        mark += "@"
