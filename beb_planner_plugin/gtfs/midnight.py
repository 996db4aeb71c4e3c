"""Finds the trips after midnight that a feed writes as 00:30 where GTFS asks for 24:30.

Read as written, such trips open their block's day, and the bus seems to be out for 24 hours. They are
recognised by the block's rest: it lies between them and the other trips, and not at midnight.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints, floats
from ..units import DAY_S
from .notes import Notes
from .vehicles import NO_VEHICLE, PADDING_S, SAME_TERMINAL_KM, gaps, is_too_tight, joined_blocks

_HOUR_S = 3600
# The first trip after midnight starts before this time.
_SMALL_HOURS_S = 3 * _HOUR_S
# One that starts later, but before this time, may as well be the first of the morning. It is never moved.
_DAWN_S = 5 * _HOUR_S
# A bus without a rest of this length runs round the clock.
_SHORTEST_REST_S = _HOUR_S
# A rest that begins later than this is a break in a day's work, unless it is as long as a night.
_MORNING_S = _NIGHT_S = 8 * _HOUR_S


class _EarlyTrips(NamedTuple):
    """The duties that come before the rest of a block or route, and how well they would fit a day later.

    Attributes:
        rows: Their labels.
        start_s: Their first departure, as written.
        rest_s: The time from them to the other duties, as written.
        gap_s: The shortest time between one of them and another duty, once they are moved.
        fits_one_bus: Whether one bus could make every change between them and the others, once moved.
        fits_places: Whether moving them spares the bus a change of terminal that no trip accounts for.
    """

    rows: list[int]
    start_s: float
    rest_s: float
    gap_s: float
    fits_one_bus: bool
    fits_places: bool

    @property
    def are_surely_late(self) -> bool:
        if self.start_s >= _SMALL_HOURS_S:
            return False
        has_long_rest = self.rest_s >= 2 * _HOUR_S
        if has_long_rest and self.gap_s <= min(2 * _HOUR_S, self.rest_s / 2):
            return True
        return (has_long_rest or self.fits_places) and self.gap_s <= min(4 * _HOUR_S, self.rest_s / 4)

    @property
    def may_be_late(self) -> bool:
        if self.start_s < _SMALL_HOURS_S:
            return self.rest_s > self.gap_s
        return self.rest_s >= max(_NIGHT_S, 2 * self.gap_s)


def with_late_trips_moved(duties: Any, links: Ints, notes: Notes) -> Any:
    """The duties in order of departure, with 24 hours added to those that continue an evening's work.

    Trips that have neither a block nor a link are judged route by route.
    """
    is_early = (duties["start_s"] < _DAWN_S).to_numpy()
    if not is_early.any():
        return duties
    block = joined_blocks(duties, links)
    group = np.where(block != NO_VEHICLE, block, -2 - duties["route"].to_numpy())
    is_judged = np.isin(group, group[is_early]) & duties["start_s"].notna().to_numpy()
    moved, doubted = [], []
    for number, own in duties[is_judged].groupby(group[is_judged]):
        is_block = number >= 0
        # A route that has departures past 24:00 may well mean its early ones as they are written.
        is_mixed_route = not is_block and own["start_s"].max() >= DAY_S
        early = _early_trips(own, is_block)
        if early is None or ((is_block or is_mixed_route) and not early.fits_one_bus):
            continue
        if early.are_surely_late and not is_mixed_route:
            moved += early.rows
        elif early.may_be_late:
            doubted += early.rows
    notes.warn_about(
        duties["trip_id"][duties.index.isin(moved) & ~duties["is_lost"]],
        "trip",
        "Added 24 hours to the times of {}, which go on after midnight from the evening's trips of the same "
        "block or route. GTFS writes 00:30 of that night as 24:30.",
    )
    notes.warn_about(
        duties["trip_id"][duties.index.isin(doubted) & ~duties["is_lost"]],
        "early trip",
        "Kept the times of {} that may belong to the end of the day of the same block or route. If so, add "
        "24 hours to those times in stop_times.txt or frequencies.txt: GTFS writes 00:30 of that night as "
        "24:30.",
    )
    later_s = DAY_S * duties.index.isin(moved)
    duties = duties.assign(start_s=duties["start_s"] + later_s, end_s=duties["end_s"] + later_s)
    return duties.sort_values(["start_s", "end_s", "trip_id"])


def _early_trips(duties: Any, is_block: bool) -> _EarlyTrips | None:
    """The duties before the longest rest that could part one day's work from the next, if there is one."""
    start_s, end_s = floats(duties["start_s"]), floats(duties["end_s"])
    busy_until_s = np.maximum.accumulate(end_s)[:-1]
    rest_s = start_s[1:] - busy_until_s
    is_rest = (rest_s >= _SHORTEST_REST_S) & (start_s[:-1] < DAY_S)
    is_rest &= (busy_until_s <= _MORNING_S) | (rest_s >= _NIGHT_S)
    if not is_rest.any():
        return None
    last = int(np.where(is_rest, rest_s, 0).argmax())

    # Once moved, the early duties may fall between others that are already written past 24:00.
    later_s = DAY_S * (np.arange(len(duties)) <= last)
    order = np.argsort(start_s + later_s, kind="stable")
    is_change = np.diff(later_s[order]) != 0
    gap_s = (start_s + later_s)[order][1:] - np.maximum.accumulate((end_s + later_s)[order])[:-1]
    gap_s, km = gap_s[is_change], gaps(duties.iloc[order])[1][is_change]
    rest_km = gaps(duties.iloc[last : last + 2])[1][0]
    return _EarlyTrips(
        rows=duties.index[: last + 1].tolist(),
        start_s=start_s[0],
        rest_s=rest_s[last],
        gap_s=gap_s.min(),
        fits_one_bus=not is_too_tight(gap_s + PADDING_S, km).any(),
        fits_places=is_block and bool(km.max() <= SAME_TERMINAL_KM < rest_km),
    )
