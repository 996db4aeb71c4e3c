"""Counts the buses that a set of duties needs, by a sweep over a day that repeats."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...units import DAY_S
from ..assignments import Pool
from .duties import Duty

# Makes exactly half a spare bus round down, despite floating-point error.
ROUNDING_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class LinkedDuties:
    """Consecutive duties of one block that must stay on one bus. Most often this is a single duty."""

    duties: Sequence[Duty]

    @property
    def unit(self) -> int:
        return self.duties[0].assignment.unit

    @property
    def pool(self) -> Pool:
        return self.duties[0].assignment.pool

    @property
    def start_s(self) -> int:
        return self.duties[0].start_s

    @property
    def ready_s(self) -> int:
        return self.duties[-1].ready_s

    @property
    def charged_s(self) -> int:
        return self.duties[-1].charged_s


def link_duties(duties: Sequence[Duty]) -> list[LinkedDuties]:
    """Links each duty that must keep its bus to the next one, provided that the bus is ready in time."""
    groups: list[list[Duty]] = []
    previous = None
    for duty in duties:
        if previous is not None and previous.keeps_bus and previous.ready_s <= duty.start_s:
            groups[-1].append(duty)
        else:
            groups.append([duty])
        previous = duty
    return [LinkedDuties(group) for group in groups]


def max_overlap(intervals: Iterable[tuple[int, int]]) -> int:
    """Returns the most intervals that overlap at any time, if each repeats every day.

    An interval is its start and its end in seconds, and may be longer than a day.
    """
    changes = []
    # The sweep starts just before midnight.
    overlap = 0
    for start_s, end_s in intervals:
        changes += [(start_s % DAY_S, 1), (end_s % DAY_S, -1)]
        overlap += end_s // DAY_S - start_s // DAY_S
    highest = overlap
    for _, change in sorted(changes):
        overlap += change
        highest = max(highest, overlap)
    return highest


def daily_buses(duties: Sequence[Duty]) -> dict[Pool, int]:
    """Returns each pool's buses in daily use: the most that are out or recharging at once."""
    busy_intervals = defaultdict(list)
    for linked in link_duties(duties):
        busy_intervals[linked.pool].append((linked.start_s, linked.charged_s))
    return {pool: max_overlap(busy_intervals[pool]) for pool in sorted(busy_intervals)}


def buses_at_depot(daily: Mapping[Pool, int], depot: int) -> int:
    return sum(buses for pool, buses in daily.items() if pool.depot == depot)


def buses_to_buy(daily: Mapping[Pool, int], spare_ratio: float) -> dict[int, int]:
    """Returns the buses of each type with their spares, which all depots share, to the nearest bus."""
    of_type: Counter[int] = Counter()
    for pool, buses in daily.items():
        of_type[pool.bus_type] += buses
    bought = {}
    for bus_type, buses in sorted(of_type.items()):
        spares = math.ceil(buses * spare_ratio / 100 - 0.5 - ROUNDING_TOLERANCE)
        bought[bus_type] = buses + spares
    return bought
