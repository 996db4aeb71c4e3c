"""Works out the shortest layover after each trip of an estimated block.

A scheduler gives a bus recovery time in proportion to its running time, but often at one end of the route
only. The timetable shows where: at the other end, most arrivals meet a departure within a few minutes. On a
frequent route that would also happen by chance, so there the bus keeps a few minutes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Ints
from ...settings import Default, Operations
from ..day import Day
from .departures import Departures
from .tuning import TUNING


class Recovery(NamedTuple):
    """The shortest layover after each trip, if the bus stays at the terminal and if it deadheads."""

    staying_s: Ints
    deadheading_s: Ints


def recovery_times(day: Day, operations: Operations) -> Recovery:
    if not isinstance(operations.min_layover_minutes, Default):
        given_s = np.full(len(day.end_s), round(60 * operations.min_layover_minutes))
        return Recovery(given_s, given_s)
    running_s = day.end_s - day.start_s
    usual_s = np.clip(TUNING.recovery_share * running_s, TUNING.min_recovery_s, TUNING.max_recovery_s)
    usual_s = usual_s.astype(np.int64)

    arrival_terminal = day.terminal[day.destination]
    departure_terminal = day.terminal[day.origin]
    arrival_end = day.route * len(day.terminal) + arrival_terminal
    departure_end = day.route * len(day.terminal) + departure_terminal
    wait_s = Departures(departure_terminal, day.start_s).wait_s(arrival_terminal, day.end_s)
    by_route_end = pd.Series(wait_s < usual_s).groupby(arrival_end)
    turns_quickly = by_route_end.transform("mean").to_numpy() >= TUNING.quick_turn_share
    is_pattern = by_route_end.transform("size").to_numpy() >= TUNING.min_quick_turns
    second_wait_s = Departures(departure_end, day.start_s).wait_s(arrival_end, day.end_s, skipped=1)
    needs_none = is_pattern & (second_wait_s > TUNING.frequent_service_s)
    quick_s = np.where(needs_none, 0, TUNING.min_recovery_s)
    return Recovery(np.where(turns_quickly, quick_s, usual_s), usual_s)
