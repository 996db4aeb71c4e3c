"""What the buses ask of a depot's chargers, and the schedules that answer them.

Times count from midnight of the service day, and may run into the next days. The day repeats, so a depot's
load at a time of day is the sum of its loads at that time on all days. Power and energy are as drawn from the
grid, before the losses in charging.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, floats
from ...units import DAY_S
from ..rotation import ScheduledDuty
from .tariff import energy_bill

# By how much a solver's schedule may exceed a limit.
LIMIT_TOLERANCE_KW = 1e-5
# Keeps floating-point error from rounding a whole number of seconds up to the next.
ROUNDING_TOLERANCE_S = 1e-6


class ChargingRequest(NamedTuple):
    """The energy that a bus must get between its pull-in and its next pull-out."""

    arrival_s: int
    departure_s: int
    kwh: float
    max_kw: float


class ChargingInterval(NamedTuple):
    """A time in which the bus of the request with this number charges at a constant power."""

    request: int
    start_s: int
    end_s: int
    kw: float

    @property
    def kwh(self) -> float:
        return self.kw * (self.end_s - self.start_s) / 3600


class DailyPeriod(NamedTuple):
    """A part of every day, which may run past midnight."""

    start_s: int
    end_s: int

    def overlaps(self, start_s: int, end_s: int) -> bool:
        length_s = self.end_s - self.start_s
        if length_s <= 0:
            return False
        offset_s = (start_s - self.start_s) % DAY_S
        starts_inside = offset_s < length_s
        reaches_next_start = offset_s + end_s - start_s > DAY_S
        return starts_inside or reaches_next_start


WHOLE_DAY = DailyPeriod(0, DAY_S)


class PowerLimit(NamedTuple):
    """The most that a depot may draw during a part of the day."""

    kw: float
    period: DailyPeriod = WHOLE_DAY


@dataclass(frozen=True, eq=False)
class ChargingSchedule:
    """All the charging at one depot. The intervals are in order of request, and then of time."""

    intervals: Sequence[ChargingInterval]

    def load_curve(self) -> tuple[Floats, Floats]:
        """Returns the seconds at which the load changes, from 0 to midnight, and the kW from each onward."""
        changes: dict[int, float] = defaultdict(float, {0: 0.0, DAY_S: 0.0})
        for interval in self.intervals:
            midnights_covered = interval.end_s // DAY_S - interval.start_s // DAY_S
            changes[0] += interval.kw * midnights_covered
            changes[interval.start_s % DAY_S] += interval.kw
            changes[interval.end_s % DAY_S] -= interval.kw
        seconds = sorted(changes)
        load_kw = np.cumsum([changes[second] for second in seconds])
        # Rounding error can leave a load just below zero.
        return floats(seconds), np.maximum(load_kw, 0)

    def peak_kw(self, period: DailyPeriod = WHOLE_DAY) -> float:
        seconds, load_kw = self.load_curve()
        edges = seconds.astype(int).tolist()
        steps = zip(edges, edges[1:], load_kw.tolist())
        return max((kw for start_s, end_s, kw in steps if period.overlaps(start_s, end_s)), default=0.0)

    def is_within(self, limits: Sequence[PowerLimit]) -> bool:
        return all(self.peak_kw(limit.period) <= limit.kw + LIMIT_TOLERANCE_KW for limit in limits)

    @property
    def kwh(self) -> float:
        return sum(interval.kwh for interval in self.intervals)

    def daily_bill(self, prices: Floats) -> float:
        """Returns the cost of one day's energy at these hourly prices, without demand charges."""
        return energy_bill(
            prices,
            start_s=floats([interval.start_s for interval in self.intervals]),
            end_s=floats([interval.end_s for interval in self.intervals]),
            kw=floats([interval.kw for interval in self.intervals]),
        )


@dataclass(frozen=True, eq=False)
class DepotPowerPlan:
    """A depot's charging schedule and its connection to the grid. Without a grid, `node` is NO_NODE.

    Request n of a schedule is the charge after duty n. `on_arrival` is only there for comparison.
    """

    scheduled_duties: Sequence[ScheduledDuty]
    schedule: ChargingSchedule
    on_arrival: ChargingSchedule
    node: int
    line_km: float


def charge_on_arrival(requests: Sequence[ChargingRequest]) -> ChargingSchedule:
    """Returns the unmanaged schedule, in which each bus charges at full power as soon as it pulls in."""
    intervals = []
    for number, request in enumerate(requests):
        length_s = max(math.ceil(3600 * request.kwh / request.max_kw - ROUNDING_TOLERANCE_S), 1)
        kw = 3600 * request.kwh / length_s
        intervals.append(ChargingInterval(number, request.arrival_s, request.arrival_s + length_s, kw))
    return ChargingSchedule(intervals)
