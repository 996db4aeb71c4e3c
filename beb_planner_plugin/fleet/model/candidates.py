"""The model's data on each assignment: its possible swaps, and how long it keeps the pool's buses busy.

The charge-scheduling problem treats a swap as one more option for filling the battery. The relieved bus must
still reach the depot, and the relief bus arrives with a full battery less its pull-out. A swap costs the
added deadhead, and reserves a second bus from the relief bus's pull-out until the relieved bus is full again.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...arrays import Floats
from ...engine import TOLERANCE_KWH
from ...fleet_settings import FleetSettings, Strategy
from ...scheduling import ChargingNeed, Option, Reservation, charging_need, needed_kwh
from ...service_day import NO_SITE, Block, BlockBuilder
from ...settings import Bus, TimetableSettings
from ..assignments import Assignment, Swap

# Keeps floating-point error from rounding a whole number of seconds up to the next.
ROUNDING_TOLERANCE_S = 1e-6


class DepotReturn(NamedTuple):
    """A possible pull-in: the kWh that the bus is reckoned to lack at the depot, and when it is full."""

    kwh: float
    ready_s: int


@dataclass(frozen=True, eq=False)
class Candidate:
    """An assignment that the model may choose. `returns` is keyed by the legs after which it may pull in."""

    assignment: Assignment
    returns: Mapping[int, DepotReturn]
    swaps: tuple[Option, ...]

    @property
    def last_return(self) -> DepotReturn:
        return self.returns[self.assignment.last_leg]

    @property
    def reservation(self) -> Reservation:
        """The block reserves one bus from its first pull-out until its last bus is full again."""
        pull_out_s = self.assignment.block.checkpoints[0].second
        return Reservation(self.assignment.pool, pull_out_s, self.last_return.ready_s)

    def deadhead_cost(self, settings: FleetSettings) -> float:
        """Returns the present cost of the block's deadhead, without any swaps or detours."""
        block = self.assignment.block
        return max(block.km - block.service_km, 0) * settings.per_empty_km

    def need(self, strategy: Strategy, settings: FleetSettings) -> ChargingNeed | None:
        """Returns the charges and swaps that the strategy allows, or None if one battery is enough."""
        block = self.assignment.block
        if needed_kwh(block, settings.day) <= 0:
            return None
        if strategy is Strategy.DEPOT_ONLY:
            block = replace(block, windows=())
        swaps = []
        for swap in self.swaps:
            if not self.assignment.must_keep_bus(swap.layover, strategy):
                swaps.append(swap)
            elif settings.day.operations.detours and _is_full_in_time(swap):
                # The same bus comes back. The block's own reservation already covers it.
                swaps.append(swap._replace(reservation=None))
        return charging_need(self.assignment.number, block, settings.day, swaps, settings.per_empty_km)


def _is_full_in_time(swap: Option) -> bool:
    """Whether the relieved bus is full again by the time that the relief bus has to pull out."""
    return swap.reservation is not None and swap.reservation.end_s <= swap.reservation.start_s


def recharge_s(kwh: float, bus: Bus, settings: TimetableSettings) -> int:
    """Returns the model's time for a depot charger to refill a bus that lacks this energy."""
    levels = settings.levels
    above_taper_kwh = max((levels.initial_soc - bus.taper_soc) * bus.battery_kwh / 100, 0)
    tapered_kwh = min(above_taper_kwh, kwh)
    # Tapered energy takes as long as a larger amount would take at full power.
    full_power_kwh = kwh + tapered_kwh * (1 / bus.slow_share(levels.max_soc) - 1)
    stored_kw = bus.accepted_kw(settings.operations.depot_kw) * settings.conditions.efficiency / 100
    return math.ceil(3600 * full_power_kwh / stored_kw - ROUNDING_TOLERANCE_S)


def make_candidate(
    assignment: Assignment, depot_km: Floats, builder: BlockBuilder, settings: FleetSettings
) -> Candidate:
    """Works out an assignment's pull-ins and swaps. `depot_km` is the road from its depot to each stop."""
    runs = _DepotRuns(assignment, depot_km, builder, settings)
    returns = {}
    swaps = []
    for layover in _swap_layovers(assignment.block, settings.day):
        returns[layover] = runs.depot_return(layover)
        swap = runs.swap(layover, returns[layover].ready_s)
        if swap is not None:
            swaps.append(swap)
    returns[assignment.last_leg] = runs.depot_return(assignment.last_leg)
    return Candidate(assignment, returns, tuple(swaps))


def _swap_layovers(block: Block, settings: TimetableSettings) -> list[int]:
    """A bus may be swapped only between two trips, and only if one battery does not carry the block."""
    if needed_kwh(block, settings) <= 0:
        return []
    leg_pairs = zip(block.legs, block.legs[1:])
    return [layover for layover, (leg, next_leg) in enumerate(leg_pairs) if leg.trip != next_leg.trip]


class _DepotRuns:
    """Works out the energy, time and cost of the runs between one assignment's stops and its depot."""

    def __init__(
        self, assignment: Assignment, depot_km: Floats, builder: BlockBuilder, settings: FleetSettings
    ) -> None:
        self._assignment = assignment
        self._block = assignment.block
        self._depot_km = depot_km
        self._builder = builder
        self._settings = settings
        levels = settings.day.levels
        self._usable_kwh = (levels.initial_soc - levels.min_soc) * self._block.bus.battery_kwh / 100

    def depot_return(self, leg_number: int) -> DepotReturn:
        day = self._settings.day
        # Earlier charges and swaps are not known here, so the bus is reckoned to have had none.
        missing_kwh = min(self._kwh_at_depot(leg_number), self._usable_kwh)
        pull_in_s = self._builder.deadhead_s(self._pull_in_km(leg_number))
        arrival_s = self._block.legs[leg_number].end_s + pull_in_s + round(60 * day.margins.late_minutes)
        return DepotReturn(missing_kwh, arrival_s + recharge_s(missing_kwh, self._block.bus, day))

    def swap(self, layover: int, relieved_ready_s: int) -> Option | None:
        """Returns the option of a swap in this layover, or None if it could gain no energy."""
        block = self._block
        next_leg = block.legs[layover + 1]
        arrival = block.arrival(layover)
        departure = block.departure(layover + 1)
        pull_out_km = float(self._depot_km[next_leg.origin])
        pull_out_kwh = pull_out_km * self._builder.deadhead_kwh_per_km(next_leg.trip, block.bus)

        # An option is stated in the energy gained since the block began. To reach the depot, the relieved bus
        # must have gained `min_arrival_gain`. The relief bus makes up for all that was used, less its own
        # pull-out.
        min_arrival_gain = self._kwh_at_depot(layover) - self._usable_kwh - TOLERANCE_KWH
        max_gain = min(departure.kwh - pull_out_kwh, needed_kwh(block, self._settings.day))
        kwh = max_gain - max(min_arrival_gain, 0)
        if kwh <= TOLERANCE_KWH:
            return None
        taper_gain = max_gain  # A swap does not taper.

        pull_out_s = next_leg.start_s - self._builder.deadhead_s(pull_out_km)
        reservation = Reservation(self._assignment.pool, pull_out_s, relieved_ready_s)
        added_km = self._pull_in_km(layover) + pull_out_km - (departure.km - arrival.km)
        cost = max(added_km, 0) * self._settings.per_empty_km
        key = Swap(self._assignment.number, layover)
        return Option(key, layover, NO_SITE, kwh, min_arrival_gain, max_gain, taper_gain, reservation, cost)

    def _pull_in_km(self, leg_number: int) -> float:
        return float(self._depot_km[self._block.legs[leg_number].destination])

    def _kwh_at_depot(self, leg_number: int) -> float:
        """Returns the energy that the block uses up to the end of this leg, and on a pull-in from there."""
        end_of_leg = self._block.arrival(leg_number)
        kwh_per_km = self._builder.deadhead_kwh_per_km(self._block.legs[leg_number].trip, self._block.bus)
        return end_of_leg.kwh + self._pull_in_km(leg_number) * kwh_per_km
