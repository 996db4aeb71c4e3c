"""Simulates the stations as first-come, first-served queues, on days that differ from the timetable.

The dispatcher knows the schedule and each battery's state of charge, but nothing of what is still to happen:

- A bus joins a station's queue in each layover that the schedule books there, from the booked time. It asks
  for the booked energy, or for more if it needs that to get back to the schedule's state of charge.
- In any other layover at a station, it joins if it is below that state of charge and might not finish.
- Buses are served in the order in which they joined. Each leaves when its next trip is due, charged or not.

This is a discrete-event simulation whose events are the visits of `visits.py`. No trip waits for a charge, so
the order of a day's events does not depend on the numbers of chargers. The simulation is therefore
vectorised: step k handles the k-th visit of every day, in every scenario. A scenario gives each station a
number of chargers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, floats
from ..engine import TOLERANCE_KWH, tapered_power_share
from ..progress import Progress, stop_if_cancelled
from ..settings import TimetableSettings
from .driven import DrivenBlock
from .replay import connecting_s
from .terminals import NO_SITE
from .visits import Visit, block_visits, cumulative_margin_kwh

# A bus with no booking does not take a charger for less than this percent of its battery.
MIN_CATCH_UP_PERCENT = 1
STEPS_BETWEEN_CANCEL_CHECKS = 200


@dataclass(frozen=True, eq=False)
class SimulatedDays:
    """What happened on the simulated days. All but `lowest_soc` are by visit and day, in the first scenario.

    Attributes:
        lowest_soc: The lowest state of charge, by scenario, day and block.
        wait_s: How long the bus waited in the queue, or NaN if it did not join it.
        start_s: The time from which power flowed, if it got any.
        kwh: The energy that it got.
    """

    lowest_soc: Floats
    wait_s: Floats
    start_s: Floats
    kwh: Floats


class _VisitArrays:
    """The fields of a list of visits, each as an array."""

    def __init__(self, visits: Sequence[Visit]) -> None:
        self.block = np.array([visit.block for visit in visits], dtype=np.int64)
        self.station = np.array([visit.station for visit in visits], dtype=np.int64)
        self.arrival_s = floats([visit.arrival_s for visit in visits])
        self.earliest_s = floats([visit.earliest_s for visit in visits])
        self.departure_s = floats([visit.departure_s for visit in visits])
        self.uncharged_kwh = floats([visit.uncharged_kwh for visit in visits])
        self.booked_kwh = floats([visit.booked_kwh for visit in visits])
        self.target_kwh = floats([visit.target_kwh for visit in visits])
        self.kwh_per_s = floats([visit.kwh_per_s for visit in visits])


class _Chargers:
    """The time from which each charger is free, in each scenario and on each day."""

    def __init__(self, counts: Ints, day_count: int) -> None:
        """`counts` has the number of chargers, by scenario and station."""
        self._scenarios = np.arange(len(counts))[:, None]
        self._days = np.arange(day_count)
        # The axes are scenario, day, station and charger. Small stations are padded with chargers that are
        # never free.
        max_count = max(counts.max(initial=0), 1)
        exists = np.arange(max_count) < counts[:, None, :, None]
        self._free_s = np.where(exists, -np.inf, np.inf).repeat(day_count, axis=1)

    def first_free(self, station: Ints) -> tuple[Ints, Floats]:
        """Given a station for each day, returns its first free charger and that time, by scenario and day."""
        free_s = self._free_s[:, self._days, station]
        return free_s.argmin(axis=2), free_s.min(axis=2)

    def set_free_from(self, station: Ints, charger: Ints, free_s: Floats) -> None:
        self._free_s[self._scenarios, self._days, station, charger] = free_s


class Dispatcher:
    """Runs the schedule of some electric blocks through simulated days."""

    def __init__(
        self, driven_blocks: Sequence[DrivenBlock], stations: Sequence[int], settings: TimetableSettings
    ) -> None:
        """`stations` has the stations' site numbers. The depot counts as one more station after them."""
        self.driven_blocks = driven_blocks
        self._settings = settings
        self._depot = len(stations)
        station_of_site = {site: station for station, site in enumerate([*stations, NO_SITE])}
        self.visits = [
            visit
            for number, driven in enumerate(driven_blocks)
            for visit in block_visits(number, driven, station_of_site, settings)
        ]
        self._arrays = _VisitArrays(self.visits)

        # The remaining attributes have a value for each block.
        blocks = [driven.block for driven in driven_blocks]
        self._kwh_per_percent = floats([block.bus.battery_kwh / 100 for block in blocks])
        self._taper_from_kwh = floats([block.bus.taper_soc for block in blocks]) * self._kwh_per_percent
        self._taper_share = floats([tapered_power_share(block.bus, settings.levels) for block in blocks])
        predicted_kwh = floats([block.kwh - cumulative_margin_kwh(block, settings)[-1] for block in blocks])
        self._final_uncharged_kwh = settings.levels.initial_soc * self._kwh_per_percent - predicted_kwh

    def run(
        self, charger_counts: Ints, late_s: Sequence[Floats], extra_kwh: Sequence[Floats], progress: Progress
    ) -> SimulatedDays:
        """Simulates every day in every scenario.

        `charger_counts` is by scenario and station. `late_s` and `extra_kwh` have an array for each block, by
        leg and day, as in `variation.Deviations`.
        """
        visits = self._arrays
        day_count = late_s[0].shape[1]
        days = np.arange(day_count)
        connect_s = connecting_s(self._settings)
        arrival_s = visits.arrival_s[:, None] + self._by_visit(late_s, day_count)
        join_s = np.maximum(arrival_s, visits.earliest_s[:, None])
        uncharged_kwh = visits.uncharged_kwh[:, None] - self._by_visit(extra_kwh, day_count)

        chargers = _Chargers(self._with_depot(charger_counts), day_count)
        charged_kwh = np.zeros((len(charger_counts), day_count, len(self.driven_blocks)))
        lowest_kwh = np.full(charged_kwh.shape, np.inf)
        visit_wait_s = np.full(join_s.shape, np.nan)
        visit_start_s = np.full(join_s.shape, np.nan)
        visit_kwh = np.full(join_s.shape, np.nan)
        # In a step, `visit` has one visit for each day. What depends on the chargers is by scenario and day.
        for step, visit in enumerate(np.argsort(join_s, axis=0, kind="stable")):
            if step % STEPS_BETWEEN_CANCEL_CHECKS == 0:
                stop_if_cancelled(progress)
            block = visits.block[visit]
            station = visits.station[visit]
            joined_s = join_s[visit, days]
            battery_kwh = uncharged_kwh[visit, days] + charged_kwh[:, days, block]
            lowest_kwh[:, days, block] = np.minimum(lowest_kwh[:, days, block], battery_kwh)

            joins_queue, wanted_kwh = self._request(visit, battery_kwh)
            charger, free_s = chargers.first_free(station)
            start_s = np.minimum(np.maximum(joined_s, free_s), visits.departure_s[visit]) + connect_s
            kwh, charging_s = self._charge(visit, battery_kwh, wanted_kwh, start_s)
            chargers.set_free_from(station, charger, np.where(kwh > 0, start_s + charging_s, free_s))
            charged_kwh[:, days, block] += kwh

            wait_s = np.maximum(start_s[0] - connect_s - joined_s, 0)
            visit_wait_s[visit, days] = np.where(joins_queue[0], wait_s, np.nan)
            visit_start_s[visit, days] = start_s[0]
            visit_kwh[visit, days] = kwh[0]

        whole_day_extra_kwh = floats([by_leg[-1] for by_leg in extra_kwh]).T
        final_kwh = self._final_uncharged_kwh - whole_day_extra_kwh + charged_kwh
        lowest_soc = np.minimum(lowest_kwh, final_kwh) / self._kwh_per_percent
        return SimulatedDays(lowest_soc, wait_s=visit_wait_s, start_s=visit_start_s, kwh=visit_kwh)

    def _by_visit(self, by_block: Sequence[Floats], day_count: int) -> Floats:
        """Picks each visit's row from its block's array: that of the leg which ends at the visit."""
        rows = [by_block[visit.block][visit.layover] for visit in self.visits]
        return floats(rows).reshape(len(self.visits), day_count)

    def _with_depot(self, charger_counts: Ints) -> Ints:
        """Adds the depot as a last station, with a charger for each bus that visits it, so none waits."""
        bus_count = len({visit.block for visit in self.visits if visit.station == self._depot})
        return np.column_stack([charger_counts, np.full(len(charger_counts), bus_count)])

    def _request(self, visit: Ints, battery_kwh: Floats) -> tuple[Bools, Floats]:
        """Returns whether each bus joins the queue, and the energy that it asks for, which is 0 if not."""
        visits = self._arrays
        booked_kwh = visits.booked_kwh[visit]
        kwh_per_percent = self._kwh_per_percent[visits.block[visit]]
        deficit_kwh = visits.target_kwh[visit] - battery_kwh
        free_capacity_kwh = self._settings.levels.max_soc * kwh_per_percent - battery_kwh
        wanted_kwh = np.minimum(np.maximum(booked_kwh, deficit_kwh), free_capacity_kwh)
        threshold_kwh = np.where(booked_kwh > 0, TOLERANCE_KWH, MIN_CATCH_UP_PERCENT * kwh_per_percent)
        joins_queue = wanted_kwh > threshold_kwh
        return joins_queue, np.where(joins_queue, wanted_kwh, 0)

    def _charge(
        self, visit: Ints, battery_kwh: Floats, wanted_kwh: Floats, start_s: Floats
    ) -> tuple[Floats, Floats]:
        """Returns the energy that each bus gets between `start_s` and its departure, and the time it takes.

        A bus charges at its full rate until the taper begins, and at a constant share of that rate above it.
        """
        visits = self._arrays
        block = visits.block[visit]
        kwh_per_s = visits.kwh_per_s[visit]
        taper_share = self._taper_share[block]
        below_taper_kwh = np.maximum(self._taper_from_kwh[block] - battery_kwh, 0)
        at_full_rate_kwh = kwh_per_s * np.maximum(visits.departure_s[visit] - start_s, 0)
        with_taper_kwh = below_taper_kwh + taper_share * (at_full_rate_kwh - below_taper_kwh)
        possible_kwh = np.minimum(at_full_rate_kwh, with_taper_kwh)
        kwh = np.maximum(np.minimum(wanted_kwh, possible_kwh), 0)
        above_taper_kwh = np.maximum(kwh - below_taper_kwh, 0)
        charging_s = (kwh + above_taper_kwh * (1 / taper_share - 1)) / kwh_per_s
        return kwh, charging_s
