"""What stop_times.txt says about riders: where trips carry none, and which trips run only on demand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Ints, floats
from .notes import Notes
from .stops import Stops
from .tables import NO_VALUE
from .values import Flags, end_rows

RULES = ("pickup_type", "drop_off_type")
WINDOW = ("start_pickup_drop_off_window", "end_pickup_drop_off_window")

_NOBODY, _BOOKED = 1, 2


@dataclass(frozen=True)
class Boarding:
    """One entry a trip of the feed. A trip that `ends_in_zone` is still driving beyond its outer stops."""

    is_empty: Flags
    is_on_demand: Flags
    ends_in_zone: Flags


@dataclass(frozen=True)
class Served:
    """For each trip of Calls, the places among its calls of the first and last one that riders may use.

    The way beyond them is a deadhead. `is_riderless` marks each stop of the feed that no rider ever uses.
    """

    first: Ints
    last: Ints
    is_riderless: Flags


def read_boarding(table: Any, trip: Ints, is_deadhead: Flags) -> Boarding:
    """`trip` is each row's index among the feed's trips, or -1. `is_deadhead` has an entry for each trip."""
    trips = len(is_deadhead)

    def rows_a_trip(rows: Flags) -> Ints:
        return np.bincount(trip[rows] + 1, minlength=trips + 1)[1:]

    pickup, drop_off = (floats(table[name]) for name in RULES)
    # Riders may stay on from the trip before, so a trip that only sets down is not empty.
    sets_down = (drop_off != _NOBODY) & ~np.isnan(drop_off).all()
    is_booked, is_open = pickup == _BOOKED, (pickup != _BOOKED) & (pickup != _NOBODY)
    has_window = _is_filled(table[WINDOW[0]]) | _is_filled(table[WINDOW[1]])
    in_zone = (table["stop_id"] == "").to_numpy()
    size = np.bincount(trip + 1, minlength=trips + 1)[1:]
    booked, closed, windows = (rows_a_trip(rows) for rows in (is_booked, pickup == _NOBODY, has_window))
    walk_on, timed = size - booked - closed, size

    # Nobody boards at the last stop or alights at the first, whatever those rows say.
    is_unusual = ((walk_on <= 1) & (size > 1)) | (rows_a_trip(in_zone) > 0)
    unusual, first, last = end_rows(table, trip, is_unusual)
    walk_on[unusual] -= is_open[last]
    booked[unusual] -= is_booked[last]
    is_empty = (size > 1) & (walk_on + booked + windows == 0)
    if is_empty.any():
        alighting = rows_a_trip(sets_down)
        alighting[unusual] -= sets_down[first]
        is_empty &= alighting == 0
    if windows.any():
        timed = rows_a_trip(_is_filled(table["arrival_time"]) | _is_filled(table["departure_time"]))
    ends_in_zone = np.zeros(trips, dtype=bool)
    ends_in_zone[unusual] = in_zone[first] | in_zone[last]
    is_on_demand = ((booked > 0) & (walk_on == 0)) | ((windows > 0) & (timed < 2))
    return Boarding(is_empty | is_deadhead, is_on_demand & ~is_deadhead, ends_in_zone)


def read_served(
    table: Any, rows: Ints, bounds: Ints, stop: Ints, is_empty: Flags, stops: Stops, notes: Notes
) -> Served:
    """`rows` and `bounds` are those of Calls. `stop` and `is_empty` have an entry for each row of `table`.

    Only a stop that no rider ever uses ends a deadhead, as feeds may close a terminal's call by mistake.
    A trip with fewer than two calls left has a `last` that is not after its `first`.
    """
    pickup, drop_off = (floats(table[name]) for name in RULES)
    starts, lasts = bounds[:-1], bounds[1:] - 1
    is_closed = ((pickup == _NOBODY) & (drop_off == _NOBODY)) | np.append(stops.is_internal, False)[stop]
    # Nobody alights at a first stop or boards at a last, so feeds often leave that rule blank.
    for ends, rule, other in ((rows[starts], pickup, drop_off), (rows[lasts], drop_off, pickup)):
        is_closed[ends] |= (rule[ends] == _NOBODY) & np.isnan(other[ends])
    is_riderless = np.bincount(stop[~is_closed & ~is_empty] + 1, minlength=len(stops.ids) + 1)[1:] == 0

    ends = rows[np.column_stack([starts, lasts])]
    is_closed_end = is_closed[ends] & ~is_empty[ends]
    notes.warn_about(
        stops.names[stop[ends][is_closed_end & ~is_riderless[stop[ends]]]],
        "stop",
        "Trips start or end without pickup or drop-off at {}. Riders get on or off there on other calls, so "
        "the whole of those trips counts as service.",
    )
    is_closed_end &= is_riderless[stop[ends]]
    first, last = np.zeros(len(starts), dtype=np.int64), lasts - starts
    for trip in np.flatnonzero(is_closed_end.any(axis=1)):
        places = np.flatnonzero(~is_closed[rows[bounds[trip] : bounds[trip + 1]]])
        if not len(places):
            last[trip] = 0
            continue
        first[trip], last[trip] = np.where(is_closed_end[trip], places[[0, -1]], (0, last[trip]))
    return Served(first, last, is_riderless)


def _is_filled(column: Any) -> Flags:
    is_text = np.array([text.lower() not in NO_VALUE for text in column.cat.categories], dtype=bool)
    return np.asarray(is_text[column.cat.codes.to_numpy()])
