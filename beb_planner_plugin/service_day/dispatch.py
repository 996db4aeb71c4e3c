"""Runs a plan through days that differ from the timetable, as a dispatcher could.

In go the electric blocks with their schedule, and for each day how late each bus is and how much more it
uses. The rule knows the schedule and each battery's level, and nothing of what is still to happen:

- A bus joins a station's queue in each layover that the schedule books there, from the booked time. It asks
  for the booked kWh, or for more if that is needed to get back to the schedule's level.
- In any other layover at a station, it joins if it is behind that level and may not finish its day.
- Buses are served in the order in which they joined. Each leaves when its next trip is due, charged or not.

Since no trip waits for a charge, a day's queue order does not depend on the chargers. So all the days, and
all the sets of chargers to be tried, step through their queues together as arrays.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, floats
from ..engine import TOLERANCE_KWH, tapered_power_share
from ..progress import Progress, stop_if_cancelled
from ..settings import TimetableSettings
from .blocks import Block
from .replay import DrivenBlock, connecting_s, stored_kwh_per_s
from .terminals import NO_SITE

# A bus that could finish while using this much more than predicted makes nothing up.
SAFE_FACTOR = 1.25
# Less than this percent of a battery is not worth a charger that was not booked.
LEAST_CATCH_UP = 1


class Visit(NamedTuple):
    """A layover at a station. `uncharged_kwh` is the predicted level on arrival, had it never charged."""

    driven: int
    layover: int
    station: int
    arrival_s: int
    booked_s: int
    leave_s: int
    uncharged_kwh: float
    booked_kwh: float
    target_kwh: float
    kwh_per_s: float


@dataclass(frozen=True, eq=False)
class Days:
    """`lowest_soc` is by set of chargers, day and outing. The others are by visit and day, for the first set.

    A bus that did not queue has a wait of NaN.
    """

    lowest_soc: Floats
    wait_s: Floats
    start_s: Floats
    kwh: Floats


class Dispatcher:
    def __init__(
        self, driven_blocks: Sequence[DrivenBlock], stations: Sequence[int], settings: TimetableSettings
    ) -> None:
        """`stations` are site numbers. The depot, where no bus has to wait, is one more after them."""
        self.driven_blocks, self.settings = driven_blocks, settings
        numbers = {site: number for number, site in enumerate([*stations, NO_SITE])}
        self.visits = [v for n, driven in enumerate(driven_blocks) for v in self._visits(n, driven, numbers)]
        buses = [driven.block.bus for driven in driven_blocks]
        self.percent = floats([bus.battery_kwh / 100 for bus in buses])
        self.knee = floats([bus.taper_soc for bus in buses]) * self.percent
        self.slow = floats([tapered_power_share(bus, settings.levels) for bus in buses])
        planned_kwh = floats(
            [driven.block.kwh - self._margin_kwh(driven.block)[-1] for driven in driven_blocks]
        )
        self.final_kwh = settings.levels.initial_soc * self.percent - planned_kwh

    def _margin_kwh(self, block: Block) -> Floats:
        """What the plan's margin has added by the end of each leg. A real day has no margin."""
        return floats(np.cumsum(block.leg_kwh) * self.settings.margins.energy_margin / 100)

    def _visits(self, number: int, driven: DrivenBlock, stations: Mapping[int, int]) -> list[Visit]:
        block, levels, late_s = (
            driven.block,
            self.settings.levels,
            round(60 * self.settings.margins.late_minutes),
        )
        percent, margin_kwh = block.bus.battery_kwh / 100, self._margin_kwh(block)
        charged = {charge.point: charge.kwh for charge in driven.run.charges}
        booked = {b.window: b.start_s for b in driven.bookings if b.window in charged}
        booked_layovers = {block.windows[position].layover for position in booked}
        visits: dict[int, Visit] = {}
        taken = 0.0
        for position, window in enumerate(block.windows):
            is_free = window.layover not in booked_layovers and window.layover not in visits
            if window.site not in stations or not (position in booked or is_free):
                continue
            booked_s, kwh = booked.get(position, window.start_s), charged.get(position, 0.0)
            taken += kwh
            planned = levels.initial_soc * percent - window.kwh_by(booked_s)
            rest_kwh = block.kwh - window.kwh_by(booked_s) - (margin_kwh[-1] - margin_kwh[window.layover])
            target = min(planned + taken, levels.min_soc * percent + SAFE_FACTOR * rest_kwh)
            times = window.start_s - late_s, booked_s - late_s, window.end_s
            uncharged = planned + margin_kwh[window.layover]
            visits[window.layover] = Visit(
                number,
                window.layover,
                stations[window.site],
                *times,
                uncharged,
                kwh,
                target,
                stored_kwh_per_s(block.bus, window, self.settings),
            )
        return list(visits.values())

    def run(
        self, chargers: Ints, late_s: Sequence[Floats], more_kwh: Sequence[Floats], progress: Progress
    ) -> Days:
        """`chargers` is by set and station. The other two have an array for each outing, by leg and day."""
        levels, connecting, day_count = self.settings.levels, connecting_s(self.settings), late_s[0].shape[1]
        visits, day = self.visits, np.arange(day_count)
        columns = np.array(visits, dtype=float).reshape(-1, len(Visit._fields)).T
        driven, _, station = columns[:3].astype(np.int64)
        arrival_s, booked_s, leave_s, uncharged, booked_kwh, target, rate = columns[3:]
        shape = (len(visits), day_count)
        late = floats([late_s[visit.driven][visit.layover] for visit in visits]).reshape(shape)
        more = floats([more_kwh[visit.driven][visit.layover] for visit in visits]).reshape(shape)
        joins_s = np.maximum(arrival_s[:, None] + late, booked_s[:, None])

        at_depots = len({visit.driven for visit in visits if visit.station == chargers.shape[1]})
        chargers = np.column_stack([chargers, np.full(len(chargers), at_depots)])
        # When each charger is free, by set, day and station. One that does not exist never is.
        exists = np.arange(max(chargers.max(initial=0), 1)) < chargers[:, None, :, None]
        free_s = np.where(exists, -np.inf, np.inf).repeat(day_count, axis=1)
        taken = np.zeros((len(chargers), day_count, len(self.driven_blocks)))
        lowest = np.full(taken.shape, np.inf)
        wait_s, started_s, got_kwh = (np.full(shape, np.nan) for _ in range(3))
        sets = np.arange(len(chargers))[:, None]
        for step, v in enumerate(np.argsort(joins_s, axis=0, kind="stable")):
            if step % 200 == 0:
                stop_if_cancelled(progress)
            bus, at, joined_s = driven[v], station[v], joins_s[v, day]
            level = uncharged[v] - more[v, day] + taken[:, day, bus]
            lowest[:, day, bus] = np.minimum(lowest[:, day, bus], level)
            wanted = np.minimum(
                np.maximum(booked_kwh[v], target[v] - level), levels.max_soc * self.percent[bus] - level
            )
            queues = wanted > np.where(booked_kwh[v] > 0, TOLERANCE_KWH, LEAST_CATCH_UP * self.percent[bus])
            frees_s = free_s[:, day, at]
            charger, first_free_s = frees_s.argmin(axis=2), frees_s.min(axis=2)
            start_s = np.minimum(np.maximum(joined_s, first_free_s), leave_s[v]) + connecting
            kwh, seconds = self._charge(
                bus, rate[v], level, wanted * queues, np.maximum(leave_s[v] - start_s, 0)
            )
            free_s[sets, day, at, charger] = np.where(kwh > 0, start_s + seconds, first_free_s)
            taken[:, day, bus] += kwh
            wait_s[v, day] = np.where(queues[0], np.maximum(start_s[0] - connecting - joined_s, 0), np.nan)
            started_s[v, day], got_kwh[v, day] = start_s[0], kwh[0]
        final = self.final_kwh - floats([kwh[-1] for kwh in more_kwh]).T + taken
        return Days(np.minimum(lowest, final) / self.percent, wait_s, started_s, got_kwh)

    def _charge(
        self, bus: Ints, rate: Floats, level: Floats, wanted: Floats, most_s: Floats
    ) -> tuple[Floats, Floats]:
        """The kWh that each bus gets, and the seconds that they take."""
        room, slow = np.maximum(self.knee[bus] - level, 0), self.slow[bus]
        offered = rate * most_s
        kwh = np.clip(np.minimum(wanted, np.minimum(offered, room + slow * (offered - room))), 0, None)
        return kwh, (kwh + np.maximum(kwh - room, 0) * (1 / slow - 1)) / rate
