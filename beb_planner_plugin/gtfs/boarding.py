"""What stop_times.txt says about riders: which trips carry none, and which run only on demand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Ints, floats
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


def read_boarding(table: Any, trip: Ints, trips: int) -> Boarding:
    """`trip` is each row's index among the feed's `trips`, or -1."""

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
    return Boarding(is_empty, ((booked > 0) & (walk_on == 0)) | ((windows > 0) & (timed < 2)), ends_in_zone)


def _is_filled(column: Any) -> Flags:
    is_text = np.array([text.lower() not in NO_VALUE for text in column.cat.categories], dtype=bool)
    return np.asarray(is_text[column.cat.codes.to_numpy()])
