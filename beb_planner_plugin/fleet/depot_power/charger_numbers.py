"""Numbers the depot chargers that the buses use, by greedy interval colouring.

A bus occupies one charger from the start of its first charging interval to the end of its last. These times
lie on a circle, since the day repeats. The circle is cut at its quietest time, which leaves intervals on a
line, and those are coloured in order of their starts. A bus that is plugged in across the cut gets the same
number on both sides if that is possible. If not, the numbers shift from one day to the next, as bus numbers
do.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Ints
from ...units import DAY_S
from .schedules import ChargingInterval


class _Span(NamedTuple):
    start_s: int
    end_s: int


class _Occupation(NamedTuple):
    """The part of a bus's time at a charger that lies between two cuts. Times count from the first cut."""

    start_s: int
    end_s: int
    request: int
    cut_s: int


def number_chargers(
    intervals: Sequence[ChargingInterval], charger_count: int
) -> list[tuple[ChargingInterval, int]]:
    """Returns each interval with its charger, from 1. It is split at the cut if its number changes there."""
    spans = _plugged_in_spans(intervals)
    daily_cut_s = _quietest_second(spans.values())
    numbers = _colour(spans, daily_cut_s, charger_count)
    numbered: list[tuple[ChargingInterval, int]] = []
    for interval in intervals:
        parts: list[tuple[ChargingInterval, int]] = []
        for cut_s in _cuts_of(interval.start_s, interval.end_s, daily_cut_s):
            start_s = max(interval.start_s, cut_s)
            end_s = min(interval.end_s, cut_s + DAY_S)
            number = numbers[interval.request, cut_s]
            if parts:
                previous_part, previous_number = parts[-1]
                if previous_number == number:
                    parts.pop()
                    start_s = previous_part.start_s
            parts.append((interval._replace(start_s=start_s, end_s=end_s), number))
        numbered += parts
    return numbered


def _plugged_in_spans(intervals: Sequence[ChargingInterval]) -> dict[int, _Span]:
    """Returns, by request, the time from the start of its first interval to the end of its last."""
    spans: dict[int, _Span] = {}
    for interval in intervals:
        start_s = spans[interval.request].start_s if interval.request in spans else interval.start_s
        spans[interval.request] = _Span(start_s, interval.end_s)
    return spans


def _quietest_second(spans: Collection[_Span]) -> int:
    """Returns the start of a span, as a second of the day, that the fewest other spans run across."""
    starts = np.array([span.start_s for span in spans], dtype=np.int64)
    lengths = np.array([span.end_s for span in spans], dtype=np.int64) - starts

    def spans_across(second: int) -> int:
        offsets = (second - starts) % DAY_S
        return np.count_nonzero((offsets > 0) & (offsets < lengths))

    return min(np.unique(starts % DAY_S).tolist(), key=spans_across, default=0)


def _cuts_of(start_s: int, end_s: int, daily_cut_s: int) -> range:
    """Returns the last cut at or before the start, and every later one before the end."""
    first_cut_s = start_s - (start_s - daily_cut_s) % DAY_S
    return range(first_cut_s, end_s, DAY_S)


def _colour(spans: Mapping[int, _Span], daily_cut_s: int, charger_count: int) -> dict[tuple[int, int], int]:
    """Returns the charger of each occupation, by its request and its cut."""
    occupations = [
        _Occupation(max(span.start_s - cut_s, 0), min(span.end_s - cut_s, DAY_S), request, cut_s)
        for request, span in spans.items()
        for cut_s in _cuts_of(span.start_s, span.end_s, daily_cut_s)
    ]
    # These arrays have an entry for each charger, and for as many more as could be needed. If a bus is on a
    # charger across the cut, `wanted_from_s` says when it would like that charger again.
    free_from_s = np.zeros(charger_count + len(occupations), dtype=np.int64)
    wanted_from_s = np.full(len(free_from_s), DAY_S)
    charger_of_request: dict[int, int] = {}
    numbers = {}
    for occupation in sorted(occupations):
        charger = charger_of_request.get(occupation.request)
        if charger is None or free_from_s[charger] > occupation.start_s:
            charger = _best_free_charger(free_from_s[:charger_count], wanted_from_s, occupation)
        charger_count = max(charger_count, charger + 1)
        free_from_s[charger] = occupation.end_s
        plugged_in_s = spans[occupation.request].start_s
        if plugged_in_s < occupation.cut_s:
            wanted_from_s[charger] = (plugged_in_s - daily_cut_s) % DAY_S
        charger_of_request[occupation.request] = charger
        numbers[occupation.request, occupation.cut_s] = charger + 1
    return numbers


def _best_free_charger(free_from_s: Ints, wanted_from_s: Ints, occupation: _Occupation) -> int:
    """Prefers a charger that no bus wants back meanwhile. If none is free, it returns the next new one.

    Of those it takes the one that is wanted back soonest, which saves the others for longer occupations.
    """
    free = np.flatnonzero(free_from_s <= occupation.start_s)
    not_wanted = free[wanted_from_s[free] >= occupation.end_s]
    best = not_wanted if len(not_wanted) else free
    return int(best[wanted_from_s[best].argmin()]) if len(best) else len(free_from_s)
