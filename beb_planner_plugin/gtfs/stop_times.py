"""stop_times.txt: each chosen trip's calls at stops, in order."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..progress import Progress, stop_if_cancelled
from ..text import count
from . import limits
from .boarding import RULES, WINDOW, Boarding, Served, read_boarding, read_served
from .notes import Notes, some
from .routes import Routes, Trips
from .stops import Stops
from .tables import Layout, Tables
from .values import (
    Flags,
    check_sequence,
    end_rows,
    in_sequence,
    ints,
    positions,
    readable_seconds,
    run_starts,
    seconds,
)

_FILE = "stop_times.txt"
_LAYOUT = Layout(
    _FILE,
    required=("trip_id", "stop_id", "stop_sequence"),
    optional=("arrival_time", "departure_time", "shape_dist_traveled", *RULES, *WINDOW),
    numbers=("stop_sequence", "shape_dist_traveled", *RULES),
)


@dataclass(frozen=True)
class Ends:
    """Where and when each trip of the feed starts and ends, as far as is known: else -1 and NaN."""

    from_stop: Ints
    to_stop: Ints
    start_s: Floats
    end_s: Floats


@dataclass(frozen=True)
class Calls:
    """The calls of trip `trip[i]` are the rows from `bounds[i]` up to `bounds[i + 1]`; it has two or more.

    `boarding` and `ends` also cover trips that are left out, since their buses may run others that are not.
    """

    trip: Ints
    bounds: Ints
    stop: Ints
    stated_distance: Floats
    arrival_s: Floats
    departure_s: Floats
    served: Served
    boarding: Boarding
    ends: Ends


def read_calls(
    tables: Tables,
    routes: Routes,
    trips: Trips,
    is_near: Flags,
    stops: Stops,
    notes: Notes,
    progress: Progress,
) -> Calls:
    """Those of the chosen trips, and of the empty trips among those that `is_near` them."""
    table = tables.read(_LAYOUT)
    trip, stop = positions(table["trip_id"], trips.ids), positions(table["stop_id"], stops.ids)
    stop_if_cancelled(progress)
    boarding = read_boarding(table, trip, trips.is_deadhead)
    is_wanted = _scheduled(routes, trips, boarding, notes) | (
        is_near & boarding.is_empty & (trips.route >= 0)
    )
    stop_if_cancelled(progress)
    rows = ints(np.flatnonzero(_usable(table, trip, stop, trips, is_wanted, stops, notes)))
    stop_if_cancelled(progress)
    sequence = floats(table["stop_sequence"])
    check_sequence(sequence[rows], _FILE, "stop_sequence")
    stop_if_cancelled(progress)
    rows = rows[in_sequence(trip[rows], sequence[rows], progress)]
    stop_if_cancelled(progress)
    had_calls = np.bincount(trip[rows], minlength=len(trips.ids)) > 0
    rows = _without_repeats(table, rows, trip, stop, trips, notes)

    calls_a_trip = np.bincount(trip[rows], minlength=len(trips.ids))
    notes.warn_about(
        trips.ids[is_wanted & (~had_calls | (calls_a_trip == 1))],
        "trip",
        "Left out {} with fewer than two usable stops in stop_times.txt, as flexible trips have.",
    )
    rows = rows[calls_a_trip[trip[rows]] >= 2]
    if not len(rows):
        raise InputError(
            "stop_times.txt gives no chosen trip two stops. Check that its columns trip_id and stop_id match "
            "trips.txt and stops.txt, and that stop_lat and stop_lon in stops.txt are filled in, in degrees."
        )
    longest = f"Trip {trips.ids[calls_a_trip.argmax()]} in {_FILE}"
    limits.check(calls_a_trip.max(), limits.STOPS_A_TRIP, longest, "stops")
    stop_if_cancelled(progress)
    arrival_s, departure_s = _times_s(table, rows)
    starts = run_starts(trip[rows])
    lasts = np.append(starts[1:], len(rows)) - 1
    # Where a flexible trip has no time, its bus is taken for the whole window.
    for ends, window in zip((starts, lasts), WINDOW):
        blank = ends[np.isnan(arrival_s[ends])]
        arrival_s[blank] = departure_s[blank] = seconds(table[window].take(rows[blank]), _FILE)
    stop_if_cancelled(progress)
    bounds = np.append(starts, len(rows))
    served = read_served(table, rows, bounds, stop, np.append(boarding.is_empty, True)[trip], stops, notes)
    is_empty = boarding.is_empty.copy()
    is_empty[trip[rows[starts]]] |= served.last <= served.first
    stop_if_cancelled(progress)
    return Calls(
        trip=trip[rows[starts]],
        bounds=bounds,
        stop=stop[rows],
        stated_distance=floats(table["shape_dist_traveled"])[rows],
        arrival_s=arrival_s,
        departure_s=departure_s,
        served=served,
        boarding=replace(boarding, is_empty=is_empty),
        ends=_ends(table, trip, stop, rows[starts], rows[lasts], is_near & (calls_a_trip < 2)),
    )


def _scheduled(routes: Routes, trips: Trips, boarding: Boarding, notes: Notes) -> Flags:
    """The chosen trips, without on-demand ones unless the filter names their route."""
    on_demand = trips.is_chosen & boarding.is_on_demand
    names = routes.names[trips.route[on_demand]]
    if routes.are_named:
        notes.warn_about(names, "route", "The on-demand trips of {} count as if all were booked.")
        return trips.is_chosen
    if (on_demand == trips.is_chosen).all():
        raise InputError(
            "By stop_times.txt, every bus trip runs only on demand. To plan them as if all were booked, name "
            f"them in the route filter: {some(names, 'route')}."
        )
    notes.warn_about(
        names,
        "route",
        f"Left out {count(len(names), 'on-demand trip')} of {{}}; the route filter can name them.",
    )
    return trips.is_chosen & ~on_demand


def _ends(table: Any, trip: Ints, stop: Ints, first: Ints, last: Ints, others: Flags) -> Ends:
    """Of the trips with these `first` and `last` calls, and of the `others` by their rows as they stand."""
    size = len(others)
    ends = Ends(np.full(size, -1), np.full(size, -1), np.full(size, np.nan), np.full(size, np.nan))
    ends.from_stop[trip[first]], ends.to_stop[trip[last]] = stop[first], stop[last]
    other, first, last = end_rows(table, trip, others)
    ends.from_stop[other], ends.to_stop[other] = stop[first], stop[last]
    for times, rows, columns in (
        (ends.start_s, first, (WINDOW[0], "arrival_time", "departure_time")),
        (ends.end_s, last, (WINDOW[1], "departure_time", "arrival_time")),
    ):
        for column in columns:
            stated_s = readable_seconds(table[column].take(rows))
            times[other] = np.where(np.isnan(stated_s), times[other], stated_s)
    return ends


def _usable(
    table: Any, trip: Ints, stop: Ints, trips: Trips, is_wanted: Flags, stops: Stops, notes: Notes
) -> Flags:
    """The rows of wanted trips at stops that have a position."""
    notes.warn_about(
        table["trip_id"][trip < 0].unique(),
        "trip_id",
        "Left out {} that stop_times.txt has and trips.txt lacks.",
    )
    chosen = (trip >= 0) & is_wanted[trip]
    # A row without a stop_id serves a flexible zone.
    unknown = set(table["stop_id"][chosen & (stop < 0)].unique())
    if "" in unknown:
        flexible = trips.ids[trip[chosen & (table["stop_id"] == "").to_numpy()]]
        notes.warn_about(flexible, "trip", "Skipped the rows of stop_times.txt without a stop_id on {}.")
    unknown.discard("")
    chosen &= stop >= 0
    used = np.bincount(stop[chosen], minlength=len(stops.ids)) > 0
    if len(unknown) > np.count_nonzero(used):
        raise InputError(
            f"Most values of stop_id in stop_times.txt are not in stops.txt: {some(unknown, 'stop')}. "
            "Spell the ids alike in both files; a spreadsheet drops leading zeros."
        )
    placed = ~np.isnan(stops.lon)
    notes.warn_about(unknown, "stop_id", "Skipped {} that stop_times.txt has and stops.txt lacks.")
    notes.warn_about(
        stops.ids[used & ~placed],
        "stop",
        "Skipped {} with stop_lat and stop_lon blank, 0,0 or out of range in stops.txt.",
    )
    notes.info_about(
        stops.ids[used & stops.is_at_parent], "stop", "Placed {} without coordinates at the parent station."
    )
    return np.asarray(chosen & placed[stop])


def _without_repeats(table: Any, rows: Ints, trip: Ints, stop: Ints, trips: Trips, notes: Notes) -> Ints:
    """Of rows with one trip and stop_sequence, copies go and the others are ordered by distance or time."""
    sequence = floats(table["stop_sequence"])[rows]
    tied = np.r_[False, (np.diff(trip[rows]) == 0) & (np.diff(sequence) == 0)]
    if not tied.any():
        return rows
    places = np.flatnonzero(tied | np.roll(tied, -1))
    twins = rows[places]
    arrival_s, departure_s = _times_s(table, twins)
    distance = floats(table["shape_dist_traveled"])[twins]
    order = np.lexsort((stop[twins], arrival_s, departure_s, distance, sequence[places], trip[twins]))
    rows = rows.copy()
    rows[places] = twins[order]
    is_ordered = np.zeros(len(rows), dtype=bool)
    is_ordered[places[1:]] = (np.diff(distance[order]) >= 0) | (np.diff(departure_s[order]) > 0)

    is_copy = tied & np.r_[False, np.diff(stop[rows]) == 0]
    unordered = np.unique(trip[rows[tied & ~is_copy & ~is_ordered]])
    if is_copy.any():
        notes.info(f"Dropped {count(int(is_copy.sum()), 'repeated row')} of stop_times.txt.")
    notes.warn_about(
        trips.ids[np.setdiff1d(trip[rows[tied & ~is_copy]], unordered)],
        "trip",
        "Ordered by distance or time the stops that share a stop_sequence in stop_times.txt on {}.",
    )
    notes.warn_about(
        trips.ids[unordered],
        "trip",
        "Left out {} whose stops have no order. Give each stop its own stop_sequence in stop_times.txt.",
    )
    return ints(rows[~is_copy & ~np.isin(trip[rows], unordered)])


def _times_s(table: Any, rows: Ints) -> tuple[Floats, Floats]:
    """Arrivals and departures; either stands in for the other."""
    arrival_s = seconds(table["arrival_time"].take(rows), _FILE)
    departure_s = seconds(table["departure_time"].take(rows), _FILE)
    np.copyto(arrival_s, departure_s, where=np.isnan(arrival_s))
    np.copyto(departure_s, arrival_s, where=np.isnan(departure_s))
    return arrival_s, departure_s
