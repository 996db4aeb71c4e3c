"""Finds the blocks that are one bus's day, published as drivers' shifts.

In go the feed's blocks; out come runs of them in which each starts at the terminal where the last one ended,
soon after. At each terminal this is an assignment: as many pairs as can be made, and among those the ones
that keep the route and wait least.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ..geo import distances_km
from ..settings import Operations
from .day import Day
from .depot_time import LONGEST_OUT_S

HANDOVER_S = 20 * 60


def handovers(
    day: Day,
    blocks: Sequence[Sequence[int]],
    kinds: Sequence[int],
    depots: pd.DataFrame | None,
    operations: Operations,
) -> list[list[int]]:
    """Every block's number, in the run that it belongs to. At a depot the driver takes a fresh bus."""
    first, last = (np.array([trips[i] for trips in blocks], dtype=np.int64) for i in (0, -1))
    terminals = set(day.terminal[day.end[last]].tolist())
    if depots is not None:
        at_depot = distances_km(day.stops, depots).min(axis=1) <= operations.site_metres / 1000
        terminals -= set(day.terminal[at_depot].tolist())
    following: dict[int, int] = {}
    for terminal in sorted(terminals):
        ending = np.flatnonzero(day.terminal[day.end[last]] == terminal)
        starting = np.flatnonzero(day.terminal[day.origin[first]] == terminal)
        wait_s = day.start_s[first[starting]] - day.end_s[last[ending], None]
        is_later = day.start_s[first[starting]] > day.start_s[first[ending], None]
        fits = (wait_s >= 0) & (wait_s <= HANDOVER_S) & is_later
        fits &= np.take(kinds, starting) == np.take(kinds, ending)[:, None]
        changes_route = day.route[first[starting]] != day.route[last[ending], None]
        # One more pair is worth more than all the preferences together.
        worth = fits * (2 * len(ending) + 2 - changes_route - (wait_s / HANDOVER_S) ** 2)
        for a, b in zip(*linear_sum_assignment(-worth)):
            if fits[a, b]:
                following[int(ending[a])] = int(starting[b])
    runs = []
    for number in sorted(set(range(len(blocks))) - set(following.values())):
        runs.append([number])
        while number in following:
            number = following[number]
            if day.end_s[last[number]] - day.start_s[first[runs[-1][0]]] > LONGEST_OUT_S:
                runs.append([])
            runs[-1].append(number)
    return runs
