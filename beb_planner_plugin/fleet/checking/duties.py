"""Cuts a decision's blocks into duties, and simulates the battery on each.

A duty is a bus's run from the depot and back, so a swap cuts a block into two duties. Each duty is built anew
from its trips, as a block of its own that starts with a full battery. It is then driven with the bookings of
on-route chargers that fall inside it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...arrays import Floats
from ...fleet_settings import Strategy
from ...service_day import Block, BlockBuilder, Booking, DrivenBlock, as_driven
from ...settings import TimetableSettings
from ..assignments import Assignment, ChosenAssignment, Swap
from .charging import refill_s


@dataclass(frozen=True, eq=False)
class Duty:
    """The run of one bus over an assignment's legs from `first_leg` to `last_leg`."""

    assignment: Assignment
    first_leg: int
    last_leg: int
    # The decision's keys, which number the charging windows of the whole block. `driven` renumbers them.
    bookings: tuple[Booking, ...]
    # Whether the same bus must also take the block's next duty.
    keeps_bus: bool
    driven: DrivenBlock
    # What the battery really lacks at the depot.
    missing_kwh: float
    # All that the block has used by this pull-in, without any detours or earlier swaps.
    used_kwh: float
    # When the bus is full by the cautious rule. It is reckoned to lack `used_kwh`, up to a whole battery, and
    # to arrive as late as the margin allows.
    reckoned_ready_s: int
    # When the bus may pull out again, if its charger has full power.
    ready_s: int
    # The time by which it has its energy for certain. That is `ready_s`, unless the buses have to share their
    # depot's power. Then it is the pull-out that `share_depot_power` has given the bus.
    charged_s: int

    @property
    def start_s(self) -> int:
        return self.driven.block.checkpoints[0].second

    @property
    def end_s(self) -> int:
        return self.driven.block.checkpoints[-1].second

    @property
    def deadhead_km(self) -> float:
        return max(self.driven.block.km - self.driven.block.service_km, 0)

    @property
    def min_soc(self) -> float:
        return min(self.driven.trace.soc)

    @property
    def runs_low(self) -> bool:
        return self.driven.trace.shortfall is not None


class DutyBuilder:
    """Builds duties and caches them, since a search checks many decisions that share most of their duties.

    `depot_km` has the length of the road from each depot to each stop. With `is_exact`, a bus is ready when
    it is really full after a late arrival, and otherwise no sooner than the cautious rule reckons.
    """

    def __init__(
        self, builder: BlockBuilder, depot_km: Floats, settings: TimetableSettings, is_exact: bool
    ) -> None:
        self._is_exact = is_exact
        self._builder = builder
        self._depot_km = depot_km
        self._settings = settings
        self._duties: dict[tuple[Assignment, int, int, tuple[Booking, ...], bool], Duty] = {}

    def of_decision(
        self,
        assignments: Sequence[Assignment],
        units: Iterable[int],
        keys: Iterable[Any],
        stations: Iterable[int],
        strategy: Strategy,
    ) -> list[Duty]:
        """Returns the duties of these units in order. A booking at a site without a station is ignored."""
        keys_of = defaultdict(list)
        chosen: dict[int, Assignment] = {}
        for key in sorted(keys):
            number = key.block if isinstance(key, Booking) else key.assignment
            keys_of[number].append(key)
            if isinstance(key, ChosenAssignment):
                # If a unit is given several assignments, the first counts.
                chosen.setdefault(assignments[number].unit, assignments[number])
        open_sites = set(stations)
        duties = []
        for unit in sorted(units):
            assignment = chosen[unit]
            windows = assignment.block.windows
            usable_keys = [
                key
                for key in keys_of[assignment.number]
                if not isinstance(key, Booking) or windows[key.window].site in open_sites
            ]
            duties += self.of_assignment(assignment, usable_keys, strategy)
        return duties

    def of_assignment(self, assignment: Assignment, keys: Sequence[Any], strategy: Strategy) -> list[Duty]:
        """Returns the duties of one assignment, given its bookings and swaps."""
        windows = assignment.block.windows
        bookings = sorted(key for key in keys if isinstance(key, Booking))
        swap_layovers = sorted(key.layover for key in keys if isinstance(key, Swap))
        duties = []
        first_leg = 0
        for last_leg in [*swap_layovers, assignment.last_leg]:
            inside = tuple(key for key in bookings if first_leg <= windows[key.window].layover < last_leg)
            keeps_bus = last_leg != assignment.last_leg and assignment.must_keep_bus(last_leg, strategy)
            duties.append(self._duty(assignment, first_leg, last_leg, inside, keeps_bus))
            first_leg = last_leg + 1
        return duties

    def without_booking(self, duty: Duty, booking: Booking) -> Duty:
        others = tuple(other for other in duty.bookings if other != booking)
        return self._duty(duty.assignment, duty.first_leg, duty.last_leg, others, duty.keeps_bus)

    def _duty(
        self,
        assignment: Assignment,
        first_leg: int,
        last_leg: int,
        bookings: tuple[Booking, ...],
        keeps_bus: bool,
    ) -> Duty:
        cache_key = (assignment, first_leg, last_leg, bookings, keeps_bus)
        if cache_key in self._duties:
            return self._duties[cache_key]
        settings = self._settings
        block = self._block(assignment, first_leg, last_leg, bookings)
        driven = as_driven(block, _renumbered(bookings, assignment.block, block, first_leg), settings)
        arrival_s = block.checkpoints[-1].second

        missing_kwh = max(settings.levels.initial_soc - driven.trace.soc[-1], 0) * block.bus.battery_kwh / 100
        charging_s = 0 if driven.trace.shortfall else refill_s(missing_kwh, block.bus, settings)

        pull_in_kwh = block.checkpoints[-1].kwh - block.checkpoints[-2].kwh
        used_kwh = assignment.block.arrival(last_leg).kwh + pull_in_kwh
        usable_kwh = (settings.levels.initial_soc - settings.levels.min_soc) * block.bus.battery_kwh / 100
        late_arrival_s = arrival_s + round(60 * settings.margins.late_minutes)
        reckoned_ready_s = late_arrival_s + refill_s(min(used_kwh, usable_kwh), block.bus, settings)
        # Both times are rounded up, so one second between them may be no more than rounding.
        ready_s = max(reckoned_ready_s, arrival_s + charging_s - 1)
        if self._is_exact:
            ready_s = min(ready_s, late_arrival_s + charging_s)
        duty = Duty(
            assignment=assignment,
            first_leg=first_leg,
            last_leg=last_leg,
            bookings=bookings,
            keeps_bus=keeps_bus,
            driven=driven,
            missing_kwh=missing_kwh,
            used_kwh=used_kwh,
            reckoned_ready_s=reckoned_ready_s,
            ready_s=ready_s,
            charged_s=ready_s,
        )
        self._duties[cache_key] = duty
        return duty

    def _block(
        self, assignment: Assignment, first_leg: int, last_leg: int, bookings: Sequence[Booking]
    ) -> Block:
        """Returns these legs as a block of their own, with its pull-out, pull-in and booked detours."""
        whole = assignment.block
        trips = tuple(dict.fromkeys(leg.trip for leg in whole.legs[first_leg : last_leg + 1]))
        chain = replace(whole.chain, trips=trips, parts=())
        booked = (whole.windows[booking.window] for booking in bookings)
        detours_after = {
            window.after_trip for window in booked if window.stop != whole.legs[window.layover].destination
        }
        return self._builder.block(chain, self._depot_km[assignment.pool.depot], whole.bus, detours_after)


def _renumbered(
    bookings: Sequence[Booking], whole_block: Block, duty_block: Block, first_leg: int
) -> list[Booking]:
    """Returns the bookings with the numbers that their charging windows have in the duty's own block."""
    number_in_duty = {
        (first_leg + window.layover, window.stop, window.start_s): number
        for number, window in enumerate(duty_block.windows)
    }
    renumbered = []
    for booking in bookings:
        window = whole_block.windows[booking.window]
        number = number_in_duty[window.layover, window.stop, window.start_s]
        renumbered.append(booking._replace(window=number))
    return renumbered
