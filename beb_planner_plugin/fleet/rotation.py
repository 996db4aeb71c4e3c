"""Gives each duty its bus, by solving a linear assignment problem for each pool.

Every duty is matched to the one that its bus takes next, on the same service day or a later one. The buses
needed equal the total number of nights that these links span, so a matching with the fewest nights uses the
fewest buses. That is as many as are ever busy at once, which is what the plan bought. Among such matchings it
takes the one that spreads the idle time most evenly, since that leaves time to charge cheaply.

First in, first out also has the fewest nights. A large pool is matched in that way first, and then solved in
parts.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..arrays import Ints
from ..units import DAY_S
from .checking import Duty, LinkedDuties, link_duties
from .tuning import TUNING


@dataclass(frozen=True, eq=False)
class ScheduledDuty:
    """A duty with its bus, and the time at which that vehicle next pulls out.

    A bus number stands for a day's work, which the vehicles take in turn. `next_bus` is the number that the
    vehicle has when it next pulls out, so it differs from `bus` only if that is on another service day.
    """

    duty: Duty
    bus: int
    next_bus: int
    next_start_s: int


def rotate_buses(duties: Sequence[Duty]) -> list[ScheduledDuty]:
    """Returns the duties in the same order. Buses are numbered from 1, by pool and then by first pull-out."""
    of_pool = defaultdict(list)
    for linked in sorted(link_duties(duties), key=lambda linked: linked.start_s):
        of_pool[linked.pool].append(linked)
    bus_numbers = count(1)
    of_duty = {}
    for pool in sorted(of_pool):
        for scheduled in _rotate_pool(of_pool[pool], bus_numbers):
            of_duty[scheduled.duty] = scheduled
    return [of_duty[duty] for duty in duties]


def _rotate_pool(groups: Sequence[LinkedDuties], bus_numbers: Iterator[int]) -> Iterator[ScheduledDuty]:
    successors, nights = _match_successors(groups)
    buses = _number_buses(successors, nights, bus_numbers)
    for position, group in enumerate(groups):
        bus = buses[position]
        for duty, next_duty in zip(group.duties, group.duties[1:]):
            yield ScheduledDuty(duty, bus, next_bus=bus, next_start_s=next_duty.start_s)
        successor = successors[position]
        next_start_s = groups[successor].start_s + DAY_S * nights[position]
        yield ScheduledDuty(group.duties[-1], bus, next_bus=buses[successor], next_start_s=next_start_s)


def _match_successors(groups: Sequence[LinkedDuties]) -> tuple[list[int], list[int]]:
    """Returns, for each group, the group that its bus takes next, and how many service days later that is."""
    start_s = np.array([group.start_s for group in groups])
    # Even a group that takes no time cannot follow itself on the same day.
    ready_s = np.maximum([group.charged_s for group in groups], start_s + 1)
    successors = np.zeros(len(groups), dtype=np.int64)
    nights = np.zeros(len(groups), dtype=np.int64)
    pairs = _first_in_first_out(ready_s, start_s)
    for part in np.array_split(pairs, math.ceil(len(pairs) / TUNING.max_rotation_size)):
        earlier, later = np.sort(part, axis=0).T
        matched, nights[earlier] = _best_links(ready_s[earlier, None], start_s[later])
        successors[earlier] = later[matched]
    return successors.tolist(), nights.tolist()


def _first_in_first_out(ready_s: Ints, start_s: Ints) -> Ints:
    """Returns a row for each link of a matching with the fewest nights: the earlier group, and the later."""
    by_ready = np.argsort(ready_s % DAY_S, kind="stable")
    by_start = np.argsort(start_s % DAY_S, kind="stable")
    missed_starts = np.searchsorted((start_s % DAY_S)[by_start], (ready_s % DAY_S)[by_ready])
    # This many buses wait at the depot at midnight, and take the day's first starts.
    waiting = (missed_starts - np.arange(len(by_ready))).max()
    return np.column_stack([by_ready, np.roll(by_start, -waiting)])


def _best_links(ready_s: Ints, start_s: Ints) -> tuple[Ints, Ints]:
    """Returns, for each row of `ready_s`, the position of its next start, and the nights until then."""
    # Entry [i, j] of each matrix is for a bus that takes group j after group i, as soon as it can.
    nights = np.ceil((ready_s - start_s) / DAY_S).astype(int)
    idle_days = (start_s + DAY_S * nights - ready_s) / DAY_S
    # A bus could go on to a duty of the previous service day that starts after midnight. That is right by the
    # clock but confusing in a table, so it has a penalty which is larger than any squared idle time.
    backward_penalty = np.where(nights < 0, 2, 0)
    # The penalty and the idle time add less than 3 to a link, so one night outweighs them on all links.
    night_weight = 3 * len(start_s) + 1
    positions, successors = linear_sum_assignment(night_weight * nights + backward_penalty + idle_days**2)
    return successors, nights[positions, successors]


def _number_buses(
    successors: Sequence[int], nights: Sequence[int], bus_numbers: Iterator[int]
) -> dict[int, int]:
    """Gives one number to each series of groups that follow each other on the same service day."""
    continuations = {successor for successor, night_count in zip(successors, nights) if night_count == 0}
    buses = {}
    for first in range(len(successors)):
        if first in continuations:
            continue
        bus = next(bus_numbers)
        position = first
        buses[position] = bus
        while nights[position] == 0:
            position = successors[position]
            buses[position] = bus
    return buses
