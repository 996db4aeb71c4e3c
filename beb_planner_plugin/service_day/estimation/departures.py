"""Looks up the next departures from a place, for many arrivals at once."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints

# This stands for no trip or piece.
NONE = -1
# A sort key has the place above this many bits, and the time below.
_TIME_BITS = 24


class Departures:
    """Departures by place and time. A place is any number, such as a terminal's."""

    def __init__(self, place: Ints, second: Ints) -> None:
        keys = _sort_keys(place, second)
        self._second = second
        self._order = np.append(np.argsort(keys, kind="stable"), NONE)
        self._keys = np.sort(keys)
        self._place = np.append(place, NONE)

    def next(self, place: Ints, second: Ints, skipped: Ints | int = 0) -> Ints:
        """Returns the first departure from each place at or after each time, or a later one, or NONE."""
        position = np.searchsorted(self._keys, _sort_keys(place, second)) + skipped
        departure = self._order[np.minimum(position, len(self._keys))]
        return np.where(self._place[departure] == place, departure, NONE)

    def wait_s(self, place: Ints, second: Ints, skipped: int = 0) -> Floats:
        """Returns the time until that departure, which is infinite if there is none."""
        departure = self.next(place, second, skipped)
        return np.where(departure == NONE, np.inf, self._second[departure] - second)


def _sort_keys(place: Ints, second: Ints) -> Ints:
    return (place.astype(np.int64) << _TIME_BITS) + second
