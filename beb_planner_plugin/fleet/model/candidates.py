"""The model's data on each assignment: its possible swaps, and how long it keeps the pool's buses busy.

The charge-scheduling problem treats a swap as one more option for filling the battery. The relieved bus must
still reach the depot, and the relief bus arrives with a full battery less its pull-out. A swap costs the
added deadhead, and reserves a second bus from the relief bus's pull-out until the relieved bus is full again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...arrays import Floats
from ...engine import TOLERANCE_KWH
from ...fleet_settings import FleetSettings, Strategy
from ...scheduling import ChargingNeed, Option, PullIn, Reservation, charging_need, needed_kwh
from ...service_day import NO_SITE, BlockBuilder
from ...settings import Bus, TimetableSettings
from ..assignments import Assignment, Swap

# Keeps floating-point error from rounding a whole number of seconds up to the next.
ROUNDING_TOLERANCE_S = 1e-6


class DepotReturn(NamedTuple):
    """A possible pull-in, and the time at which the bus is reckoned to be full again.

    `plugged_in_s` is its arrival if it is as late as the margin allows.
    """

    pull_in: PullIn
    plugged_in_s: int
    ready_s: int


@dataclass(frozen=True, eq=False)
class Candidate:
    """An assignment that the model may choose. `returns` is keyed by the legs after which it may pull in.

    Each of the `swaps` gives a whole battery, and reserves its relief bus. `need` fits them to a strategy.
    """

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

    def pull_out_s(self, swap: Swap | None) -> int:
        """Returns when the relief bus of this swap pulls out, or with None the block's first bus."""
        of_swap = (option.reservation for option in self.swaps if option.key == swap)
        return (next(of_swap, None) or self.reservation).start_s

    def deadhead_cost(self, settings: FleetSettings) -> float:
        """Returns the present cost of the block's deadhead, without any swaps or detours."""
        block = self.assignment.block
        return max(block.km - block.service_km, 0) * settings.per_empty_km

    def need(
        self, strategy: Strategy, settings: FleetSettings, tops_up: bool = False, is_exact: bool = False
    ) -> ChargingNeed | None:
        """Returns the charges and swaps that the strategy allows, or None if the block has no use for any.

        A block that one battery carries has a use only for the swaps that free its bus, unless it `tops_up`.
        With `is_exact`, the time to recharge follows from what the bus really lacks, and so it tops up too.
        """
        block = self.assignment.block
        tops_up = tops_up or is_exact
        total_kwh = needed_kwh(block, settings.day)
        swaps = list(self._allowed_swaps(strategy, settings.day, is_exact))
        if total_kwh <= 0 and not tops_up:
            block = replace(block, windows=())
            swaps = [swap for swap in swaps if swap.frees_bus]
        elif not tops_up:
            swaps = [_up_to(swap, total_kwh) for swap in swaps]
        if strategy is Strategy.DEPOT_ONLY:
            block = replace(block, windows=())
        useful = [swap for swap in swaps if swap.kwh > TOLERANCE_KWH]
        need = charging_need(
            self.assignment.number, block, settings.day, useful, settings.per_empty_km, tops_up
        )
        return need if need.layovers or total_kwh > 0 else None

    def _allowed_swaps(self, strategy: Strategy, day: TimetableSettings, is_exact: bool) -> Iterator[Option]:
        for swap in self.swaps:
            if not self.assignment.must_keep_bus(swap.layover, strategy):
                yield swap
            elif day.operations.detours and swap.reservation is not None:
                # The same bus comes back, if it is full in time. The block's own reservation covers it.
                visit = swap._replace(reservation=None)
                returned = self.returns[swap.layover]
                charging_s = swap.reservation.start_s - returned.plugged_in_s
                if returned.ready_s <= swap.reservation.start_s:
                    yield visit
                elif is_exact and charging_s > 0:
                    min_gain = returned.pull_in.kwh - recharged_kwh(
                        charging_s, self.assignment.block.bus, day
                    )
                    yield visit._replace(min_arrival_gain=min_gain)


def _up_to(swap: Option, total_kwh: float) -> Option:
    """Returns the swap as one that gives no more than the block needs to finish its day."""
    max_gain = min(swap.max_gain, total_kwh)
    return swap._replace(kwh=max_gain - max(swap.min_arrival_gain, 0), max_gain=max_gain, taper_gain=max_gain)


def recharge_s(kwh: float, bus: Bus, settings: TimetableSettings) -> int:
    """Returns the model's time for a depot charger to refill a bus that lacks this energy."""
    stored_kw, tapered_kwh, slow_share = _depot_charging(bus, settings)
    # Tapered energy takes as long as a larger amount would take at full power.
    full_power_kwh = kwh + min(tapered_kwh, kwh) * (1 / slow_share - 1)
    return math.ceil(3600 * full_power_kwh / stored_kw - ROUNDING_TOLERANCE_S)


def recharged_kwh(seconds: int, bus: Bus, settings: TimetableSettings) -> float:
    """Returns the most that a bus may lack, if a depot charger is to refill it in this time."""
    stored_kw, tapered_kwh, slow_share = _depot_charging(bus, settings)
    full_power_kwh = stored_kw * seconds / 3600
    return max(slow_share * full_power_kwh, full_power_kwh - tapered_kwh * (1 / slow_share - 1))


def _depot_charging(bus: Bus, settings: TimetableSettings) -> tuple[float, float, float]:
    """Returns the kW that reach the battery, the last kWh, which come more slowly, and their share of it."""
    levels = settings.levels
    stored_kw = bus.accepted_kw(settings.operations.depot_kw) * settings.conditions.efficiency / 100
    tapered_kwh = max((levels.initial_soc - bus.taper_soc) * bus.battery_kwh / 100, 0)
    return stored_kw, tapered_kwh, bus.slow_share(levels.max_soc)


def make_candidate(
    assignment: Assignment, depot_km: Floats, builder: BlockBuilder, settings: FleetSettings
) -> Candidate:
    """Works out an assignment's pull-ins and swaps. `depot_km` is the road from its depot to each stop."""
    runs = _DepotRuns(assignment, depot_km, builder, settings)
    layovers = assignment.layovers_between_trips
    returns = {leg: runs.depot_return(leg) for leg in (*layovers, assignment.last_leg)}
    return Candidate(assignment, returns, tuple(runs.swap(layover, returns[layover]) for layover in layovers))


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
        arrival_s = self._block.legs[leg_number].end_s + self._builder.deadhead_s(
            self._pull_in_km(leg_number)
        )
        pull_in = PullIn(self._assignment.pool.depot, arrival_s, self._kwh_at_depot(leg_number))
        plugged_in_s = arrival_s + round(60 * day.margins.late_minutes)
        # Earlier charges and swaps are not known here, so the bus is reckoned to have had none.
        reckoned_kwh = min(pull_in.kwh, self._usable_kwh)
        return DepotReturn(
            pull_in, plugged_in_s, plugged_in_s + recharge_s(reckoned_kwh, self._block.bus, day)
        )

    def swap(self, layover: int, relieved: DepotReturn) -> Option:
        block = self._block
        next_leg = block.legs[layover + 1]
        arrival = block.arrival(layover)
        departure = block.departure(layover + 1)
        pull_out_km = float(self._depot_km[next_leg.origin])
        pull_out_kwh = pull_out_km * self._builder.deadhead_kwh_per_km(next_leg.trip, block.bus)

        # An option is stated in the energy gained since the block began. To reach the depot, the relieved bus
        # must have gained `min_arrival_gain`. The relief bus makes up for all that was used, less its own
        # pull-out.
        min_arrival_gain = relieved.pull_in.kwh - self._usable_kwh - TOLERANCE_KWH
        max_gain = departure.kwh - pull_out_kwh
        kwh = max_gain - max(min_arrival_gain, 0)
        taper_gain = max_gain  # A swap does not taper.

        pull_out_s = next_leg.start_s - self._builder.deadhead_s(pull_out_km)
        reservation = Reservation(self._assignment.pool, pull_out_s, relieved.ready_s)
        added_km = self._pull_in_km(layover) + pull_out_km - (departure.km - arrival.km)
        cost = max(added_km, 0) * self._settings.per_empty_km
        key = Swap(self._assignment.number, layover)
        return Option(
            key,
            layover,
            NO_SITE,
            kwh,
            min_arrival_gain,
            max_gain,
            taper_gain,
            reservation,
            cost,
            relieved.pull_in,
        )

    def _pull_in_km(self, leg_number: int) -> float:
        return float(self._depot_km[self._block.legs[leg_number].destination])

    def _kwh_at_depot(self, leg_number: int) -> float:
        """Returns the energy that the block uses up to the end of this leg, and on a pull-in from there."""
        end_of_leg = self._block.arrival(leg_number)
        kwh_per_km = self._builder.deadhead_kwh_per_km(self._block.legs[leg_number].trip, self._block.bus)
        return end_of_leg.kwh + self._pull_in_km(leg_number) * kwh_per_km
