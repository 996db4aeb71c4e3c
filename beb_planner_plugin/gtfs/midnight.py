"""Finds the trips after midnight that a feed writes as 00:30 where GTFS asks for 24:30.

Read as written, such trips open their block's day, and the bus seems to be out for 24 hours. They are
recognised by the block's rest: it lies between them and the other trips, and not at midnight.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Ints, floats
from ..units import DAY_S
from .notes import Notes
from .vehicles import NO_VEHICLE, PADDING_S, gaps, is_too_tight, joined_blocks

# The first trip after midnight starts before this time.
_SMALL_HOURS_S = 3 * 3600
# A bus without a rest of this length runs round the clock. One that has it at midnight has ended its day.
_SHORTEST_REST_S = 2 * 3600
# A rest that begins later than this is a break in a day's work, unless it is as long as a night.
_MORNING_S = _NIGHT_S = 8 * 3600


def with_late_trips_moved(duties: Any, links: Ints, notes: Notes) -> Any:
    """The duties in order of departure, with 24 hours added to those that continue an evening's work.

    Trips that have neither a block nor a link are judged route by route.
    """
    is_early = (duties["start_s"] < _SMALL_HOURS_S).to_numpy()
    if not is_early.any():
        return duties
    block = joined_blocks(duties, links)
    group = np.where(block != NO_VEHICLE, block, -2 - duties["route"].to_numpy())
    is_judged = np.isin(group, group[is_early]) & duties["start_s"].notna().to_numpy()
    moved = []
    for number, own in duties[is_judged].groupby(group[is_judged]):
        # A route that has departures past 24:00 already means its early ones as they are written.
        if _can_go_on_at_midnight(own) if number >= 0 else own["start_s"].max() < DAY_S:
            moved.extend(own.index[: _trips_before_rest(own)])
    notes.warn_about(
        duties["trip_id"][duties.index.isin(moved) & ~duties["is_lost"]],
        "trip",
        "Added 24 hours to the times of {}, which go on after midnight from the evening's trips of the same "
        "block or route. GTFS writes 00:30 of that night as 24:30.",
    )
    later_s = DAY_S * duties.index.isin(moved)
    duties = duties.assign(start_s=duties["start_s"] + later_s, end_s=duties["end_s"] + later_s)
    return duties.sort_values(["start_s", "end_s", "trip_id"])


def _can_go_on_at_midnight(block: Any) -> bool:
    """Whether one bus could run the block's first trip, a day later, after its last."""
    gap_s, km = gaps(block.iloc[[-1, 0]])
    return not is_too_tight(gap_s + DAY_S + PADDING_S, km).any()


def _trips_before_rest(duties: Any) -> int:
    """The number of leading duties that belong to the night after the others, which may be 0."""
    start_s, busy_until_s = floats(duties["start_s"]), np.maximum.accumulate(floats(duties["end_s"]))
    midnight_gap_s = start_s[0] + DAY_S - busy_until_s[-1]
    rest_s = start_s[1:] - busy_until_s[:-1]
    is_rest = rest_s >= max(_SHORTEST_REST_S, 2 * midnight_gap_s)
    is_rest &= (busy_until_s[:-1] <= _MORNING_S) | (rest_s >= _NIGHT_S)
    if midnight_gap_s > _SHORTEST_REST_S or not is_rest.any():
        return 0
    return int(np.where(is_rest, rest_s, 0).argmax()) + 1
