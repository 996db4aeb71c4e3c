"""Finds the blocks that may be drivers' shifts on one bus.

Some feeds publish each shift as a block of its own. The sign of that is a handover: a block starts at the
terminal where another has just ended. Pairing the blocks at one terminal is an assignment problem. It makes
as many pairs as it can, and among those prefers the ones that stay on the same route and wait least.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ..arrays import Ints
from ..geo import distances_km
from ..settings import Operations
from .day import Day
from .estimation import MAX_SPAN_S

# The longest time between two blocks that still counts as a handover.
MAX_HANDOVER_S = 20 * 60
# The most by which a pair can be penalised: 1 for a change of route, and up to 1 for the wait.
MAX_PAIR_PENALTY = 2


class _Blocks(NamedTuple):
    """Each block's first trip, last trip, kind and operator."""

    first_trip: Ints
    last_trip: Ints
    kind: Ints
    operator: Ints


def group_by_handovers(
    day: Day,
    trips_by_block: Sequence[Sequence[int]],
    kinds: Sequence[int],
    depots: pd.DataFrame | None,
    operations: Operations,
) -> list[list[int]]:
    """Returns the numbers of the blocks of each bus, in the order in which it runs them.

    Every block is in one group, which may hold no other. Only blocks of one kind and operator share a bus.
    """
    blocks = _Blocks(
        first_trip=np.array([trips[0] for trips in trips_by_block], dtype=np.int64),
        last_trip=np.array([trips[-1] for trips in trips_by_block], dtype=np.int64),
        kind=np.array(kinds, dtype=np.int64),
        operator=np.array([day.operator_of(trips) for trips in trips_by_block], dtype=np.int64),
    )
    terminals = set(day.terminal[day.destination[blocks.last_trip]].tolist())
    # A driver who starts at a depot or a garage takes a fresh bus.
    for places in (depots, day.garages):
        if places is not None:
            is_there = (distances_km(day.stops, places) <= operations.site_metres / 1000).any(axis=1)
            terminals -= set(day.terminal[is_there].tolist())
    successor: dict[int, int] = {}
    for terminal in sorted(terminals):
        successor.update(_pair_blocks(day, blocks, terminal))
    return _follow_successors(day, blocks, successor)


def _pair_blocks(day: Day, blocks: _Blocks, terminal: int) -> dict[int, int]:
    """Solves one terminal's assignment problem. Returns the block that follows each block that is paired."""
    ending = np.flatnonzero(day.terminal[day.destination[blocks.last_trip]] == terminal)
    starting = np.flatnonzero(day.terminal[day.origin[blocks.first_trip]] == terminal)
    # The matrices have a row for each block that ends here, and a column for each that starts here.
    arriving_trips = blocks.last_trip[ending, None]
    departing_trips = blocks.first_trip[starting]
    wait_s = day.start_s[departing_trips] - day.end_s[arriving_trips]
    # Without this condition, blocks of no duration could follow one another in a cycle.
    starts_later = day.start_s[departing_trips] > day.start_s[blocks.first_trip[ending, None]]
    is_same_kind = blocks.kind[starting] == blocks.kind[ending, None]
    is_same_operator = blocks.operator[starting] == blocks.operator[ending, None]
    is_allowed = (wait_s >= 0) & (wait_s <= MAX_HANDOVER_S) & starts_later & is_same_kind & is_same_operator

    route_penalty = np.where(day.route[departing_trips] == day.route[arriving_trips], 0, 1)
    wait_penalty = (wait_s / MAX_HANDOVER_S) ** 2
    # One more pair is worth more than the penalties of all pairs together.
    pair_reward = MAX_PAIR_PENALTY * (len(ending) + 1)
    reward = np.where(is_allowed, pair_reward - route_penalty - wait_penalty, 0)
    return {
        int(ending[row]): int(starting[column])
        for row, column in zip(*linear_sum_assignment(-reward))
        if is_allowed[row, column]
    }


def _follow_successors(day: Day, blocks: _Blocks, successor: dict[int, int]) -> list[list[int]]:
    """Strings the pairs together into groups, and starts a new group where one would span too long."""
    start_s = day.start_s[blocks.first_trip]
    end_s = day.end_s[blocks.last_trip]
    groups = []
    for block in sorted(set(range(len(start_s))) - set(successor.values())):
        group = [block]
        while block in successor:
            block = successor[block]
            if end_s[block] - start_s[group[0]] > MAX_SPAN_S:
                groups.append(group)
                group = []
            group.append(block)
        groups.append(group)
    return groups
