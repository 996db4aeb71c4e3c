"""Which bus takes which duty, today and tomorrow.

In go a pool's tours. Each is followed by another, on the same day or a later one, and the buses needed are
the nights that those links span in all. So the fewest buses are an assignment, and they equal the most that
are ever busy at once. Among equal answers it shares out the rest evenly, which leaves room to charge cheaply.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..units import DAY_S
from .checking import Duty, link_duties


@dataclass(frozen=True, eq=False)
class Turn:
    """A duty and its bus, which next leaves at `next_start_s` as `next_bus`: its name on that day."""

    duty: Duty
    bus: int
    next_bus: int
    next_start_s: int


def rotate(duties: Sequence[Duty]) -> list[Turn]:
    """In the duties' order. Buses are numbered from 1, pool after pool, by their first departure."""
    of_pool = defaultdict(list)
    for tour in sorted((linked.duties for linked in link_duties(duties)), key=lambda tour: tour[0].start_s):
        of_pool[tour[0].assignment.pool].append(tour)
    turns: dict[Duty, Turn] = {}
    numbered = 0
    for _, own in sorted(of_pool.items()):
        following, nights = _links(own)
        bus = {}
        for at in sorted(set(range(len(own))) - {following[i] for i in range(len(own)) if not nights[i]}):
            numbered += 1
            bus[at] = numbered
            while not nights[at]:
                at = following[at]
                bus[at] = numbered
        for number, tour_duties in enumerate(own):
            for duty, later in zip(tour_duties, tour_duties[1:]):
                turns[duty] = Turn(duty, bus[number], bus[number], later.start_s)
            start_s = own[following[number]][0].start_s + DAY_S * nights[number]
            turns[tour_duties[-1]] = Turn(tour_duties[-1], bus[number], bus[following[number]], start_s)
    return [turns[duty] for duty in duties]


def _links(own: Sequence[Sequence[Duty]]) -> tuple[list[int], list[int]]:
    """For each tour, the next of its bus and the midnights between their service days."""
    start_s = np.array([tour[0].start_s for tour in own])
    ready_s = np.maximum([tour[-1].ready_s for tour in own], start_s + 1)[:, None]
    nights = -((start_s - ready_s) // DAY_S)
    rest = (start_s + DAY_S * nights - ready_s) / DAY_S
    # Going on with the day before's small hours is right on the clock, but reads oddly: a last resort.
    worth = (3 * len(own) + 1) * nights + 2 * (nights < 0) + rest**2
    tour, following = linear_sum_assignment(worth)
    return following.tolist(), nights[tour, following].tolist()
