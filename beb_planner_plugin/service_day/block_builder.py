"""Builds a `Block` from a chain of trips, by following its bus through the day.

It adds the pull-out, the deadheads and the pull-in, sums the distance and the energy, and lists the charging
windows of every layover. The margins are applied here: lateness shortens each window, and the energy margin
raises the energy of each leg.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..engine import Sites
from ..geo import distances_km
from ..ids import column
from ..progress import Progress
from ..settings import Bus, TimetableSettings
from ..text import count, listing
from .blocks import Block, ChargingWindow, Checkpoint, checkpoint_at_end_of
from .chains import Chain
from .day import Day, deadhead_seconds
from .legs import Leg
from .terminals import NO_SITE

# The stop number of a charging window at the depot.
AT_DEPOT = -1
# Timetables are in whole minutes, so a deadhead may seem to take this much longer than its layover.
ROUNDING_S = 60


class _LayoverPath(NamedTuple):
    """A bus's path through a layover: inbound from its last leg to a stop, and outbound to its next leg."""

    stop: int
    inbound_km: float
    inbound_s: int
    outbound_km: float
    outbound_s: int
    is_detour: bool


class BlockBuilder:
    """Builds blocks for one day, one set of sites and one set of settings.

    Attributes:
        buses: Each route's bus, before the weather and the battery's age are applied.
        site_of_stop: The site number of each of the day's stops, or NO_SITE.
        may_visit_depot: Whether a detour may go to the depot, to charge there.
    """

    def __init__(
        self, day: Day, buses: Sequence[Bus], sites: Sites, site_of_stop: Ints, settings: TimetableSettings
    ) -> None:
        self.day = day
        self.buses = buses
        self.sites = sites
        self.settings = settings
        self.site_of_stop: list[int] = site_of_stop.tolist()
        self.may_visit_depot = True
        self._detour_stops = _nearest_stop_of_each_site(day, sites, site_of_stop)
        self._seconds_by_km: dict[float, int] = {}
        # These have a value for each trip. NaN means that the bus's usual consumption applies.
        self._service_km = day.service_km
        self._trip_kwh: list[float] = column(day.trips, "kwh", np.nan).clip(lower=0).tolist()
        self._deadhead_kwh_per_km: list[float] = column(day.trips, "empty_rate", np.nan).tolist()
        self._wait_kw: list[float] = column(day.trips, "wait_kw", 0).tolist()

    def block(
        self,
        chain: Chain,
        depot_km: Floats | None,
        bus: Bus | None = None,
        detours_after: Container[int] | None = None,
    ) -> Block:
        """Builds the chain's block.

        `depot_km` is the distance by road between each stop and the block's depot. Without it, the block has
        no pull-out or pull-in. A `bus`, if given, must already have the day's conditions applied. Detours are
        many, so `detours_after` may name the only trips after which they are listed.
        """
        bus = bus or self.bus(chain)
        legs = tuple(leg for trip in chain.trips for leg in self.day.legs[trip])
        leg_kwh = tuple(kwh for trip in chain.trips for kwh in self._leg_kwh(trip, bus))
        leg_pairs = list(zip(legs, legs[1:]))
        deadhead_s = tuple(
            int(self.day.deadhead_s[leg.destination, next_leg.origin]) for leg, next_leg in leg_pairs
        )
        checkpoints = self._checkpoints(legs, leg_kwh, deadhead_s, bus, depot_km)
        windows: list[ChargingWindow] = []
        for layover, (leg, next_leg) in enumerate(leg_pairs):
            arrival = checkpoints[checkpoint_at_end_of(layover)]
            may_detour = detours_after is None or leg.trip in detours_after
            windows.extend(self._windows(layover, leg, next_leg, arrival, bus, depot_km, may_detour))
        return Block(
            chain=chain,
            bus=bus,
            legs=legs,
            leg_kwh=leg_kwh,
            deadhead_s=deadhead_s,
            windows=tuple(windows),
            service_km=sum(self._service_km[list(chain.trips)].tolist()),
            checkpoints=checkpoints,
        )

    def bus(self, chain: Chain) -> Bus:
        """Returns the worst case of the buses of the chain's routes, with the day's conditions applied."""
        routes = set(self.day.route[list(chain.trips)].tolist())
        return self.settings.conditions.applied_to(_worst_case_bus([self.buses[route] for route in routes]))

    def deadhead_kwh_per_km(self, trip: int, bus: Bus) -> float:
        """Returns the kWh per km of a deadhead, pull-out or pull-in next to this trip."""
        kwh_per_km = self._deadhead_kwh_per_km[trip]
        return bus.kwh_per_km if math.isnan(kwh_per_km) else kwh_per_km

    def deadhead_s(self, deadhead_km: float) -> int:
        """Returns the time that a deadhead of this length takes, rounded up to whole seconds."""
        if deadhead_km not in self._seconds_by_km:
            self._seconds_by_km[deadhead_km] = int(deadhead_seconds(deadhead_km, self.settings.operations))
        return self._seconds_by_km[deadhead_km]

    def trip_kwh(self, trips: Sequence[int]) -> Floats:
        """Returns the energy of each of these trips on its own route's bus, without the margin."""
        buses = [self.settings.conditions.applied_to(bus) for bus in self.buses]
        return floats([sum(self._leg_kwh(trip, buses[self.day.route[trip]])) for trip in trips])

    def _leg_kwh(self, trip: int, bus: Bus) -> list[float]:
        """Returns the energy of each of the trip's legs. A trip's own kWh are shared out by distance."""
        legs = self.day.legs[trip]
        trip_kwh = self._trip_kwh[trip]
        if math.isnan(trip_kwh):
            return [leg.km * bus.kwh_per_km for leg in legs]
        # A trip's own kWh include its waits. Those are taken out here, since the layovers count them.
        driving_s = sum(leg.end_s - leg.start_s for leg in legs)
        waiting_s = float(self.day.end_s[trip] - self.day.start_s[trip] - driving_s)
        driving_kwh = max(trip_kwh - self._wait_kw[trip] * waiting_s / 3600, 0)
        trip_km = sum(leg.km for leg in legs)
        shares = [leg.km / trip_km if trip_km else 1 / len(legs) for leg in legs]
        return [driving_kwh * share for share in shares]

    def _checkpoints(
        self,
        legs: Sequence[Leg],
        leg_kwh: Sequence[float],
        deadhead_s: Sequence[int],
        bus: Bus,
        depot_km: Floats | None,
    ) -> tuple[Checkpoint, ...]:
        """Sums the distance and the energy from the pull-out to the pull-in, without any detours."""
        first_leg = legs[0]
        last_leg = legs[-1]
        pull_out_km = 0 if depot_km is None else float(depot_km[first_leg.origin])
        pull_in_km = 0 if depot_km is None else float(depot_km[last_leg.destination])
        margin_factor = 1 + self.settings.margins.energy_margin / 100

        checkpoints = [Checkpoint(first_leg.start_s - self.deadhead_s(pull_out_km), km=0.0, kwh=0.0)]
        km = pull_out_km
        kwh = pull_out_km * self.deadhead_kwh_per_km(first_leg.trip, bus)
        for number, leg in enumerate(legs):
            # A leg that overlaps the one before it on paper starts when that one ends.
            checkpoints.append(Checkpoint(max(leg.start_s, checkpoints[-1].second), km, kwh))
            km += leg.km
            kwh += margin_factor * leg_kwh[number]
            checkpoints.append(Checkpoint(leg.end_s, km, kwh))
            if number + 1 < len(legs):
                next_leg = legs[number + 1]
                deadhead_km = float(self.day.deadhead_km[leg.destination, next_leg.origin])
                waiting_s = max(next_leg.start_s - leg.end_s - deadhead_s[number], 0)
                km += deadhead_km
                kwh += (
                    deadhead_km * self.deadhead_kwh_per_km(leg.trip, bus)
                    + self._wait_kw[leg.trip] * waiting_s / 3600
                )
        km += pull_in_km
        kwh += pull_in_km * self.deadhead_kwh_per_km(last_leg.trip, bus)
        checkpoints.append(Checkpoint(last_leg.end_s + self.deadhead_s(pull_in_km), km, kwh))
        return tuple(checkpoints)

    def _windows(
        self,
        layover: int,
        leg: Leg,
        next_leg: Leg,
        arrival: Checkpoint,
        bus: Bus,
        depot_km: Floats | None,
        may_detour: bool,
    ) -> Iterator[ChargingWindow]:
        """Yields a window for each place that the bus can charge at between these two legs."""
        operations = self.settings.operations
        late_s = round(60 * self.settings.margins.late_minutes)
        # Power flows only if the driving takes less than this.
        available_s = next_leg.start_s - leg.end_s - late_s - 60 * operations.connect_minutes

        charge_then_deadhead = self._path_via(leg.destination, leg, next_leg)
        direct_km = charge_then_deadhead.outbound_km
        direct_s = charge_then_deadhead.outbound_s
        paths = [charge_then_deadhead]
        if direct_s > 0:
            paths.append(self._path_via(next_leg.origin, leg, next_leg))
        if may_detour and operations.detours and leg.trip != next_leg.trip:
            paths += self._detours(leg, next_leg, available_s, depot_km)

        kwh_per_km = self.deadhead_kwh_per_km(leg.trip, bus)
        wait_kw = self._wait_kw[leg.trip]
        for path in paths:
            driving_s = path.inbound_s + path.outbound_s
            if driving_s >= available_s or not self._can_charge_at(path.stop, bus):
                continue
            detour_km = max(path.inbound_km + path.outbound_km - direct_km, 0) if path.is_detour else 0
            yield ChargingWindow(
                site=NO_SITE if path.stop == AT_DEPOT else self.site_of_stop[path.stop],
                stop=path.stop,
                after_trip=leg.trip,
                layover=layover,
                start_s=leg.end_s + late_s + path.inbound_s,
                end_s=next_leg.start_s - path.outbound_s,
                km=arrival.km + path.inbound_km,
                kwh=arrival.kwh + path.inbound_km * kwh_per_km + wait_kw * late_s / 3600,
                wait_kw=wait_kw,
                detour_km=detour_km,
                detour_kwh=detour_km * kwh_per_km,
                detour_s=max(driving_s - direct_s, 0) if path.is_detour else 0,
            )

    def _can_charge_at(self, stop: int, bus: Bus) -> bool:
        if stop == AT_DEPOT:
            return True
        site = self.site_of_stop[stop]
        return site != NO_SITE and self.sites.can_serve(site, bus.charger_kw)

    def _path_via(self, stop: int, leg: Leg, next_leg: Leg, is_detour: bool = False) -> _LayoverPath:
        day = self.day
        inbound_km = float(day.deadhead_km[leg.destination, stop])
        inbound_s = int(day.deadhead_s[leg.destination, stop])
        outbound_km = float(day.deadhead_km[stop, next_leg.origin])
        outbound_s = int(day.deadhead_s[stop, next_leg.origin])
        return _LayoverPath(stop, inbound_km, inbound_s, outbound_km, outbound_s, is_detour)

    def _detours(
        self, leg: Leg, next_leg: Leg, available_s: float, depot_km: Floats | None
    ) -> list[_LayoverPath]:
        """Returns the paths by way of the sites of other terminals that are in reach, and of the depot."""
        day = self.day
        stops = self._detour_stops
        inbound_s = day.deadhead_s[leg.destination, stops]
        outbound_s = day.deadhead_s[stops, next_leg.origin]
        is_other_terminal = (inbound_s > 0) & (outbound_s > 0)
        is_in_time = inbound_s + outbound_s < available_s
        nearer_end_km = np.minimum(
            day.deadhead_km[leg.destination, stops], day.deadhead_km[stops, next_leg.origin]
        )
        is_near = nearer_end_km <= self.settings.operations.max_empty_km
        reachable = stops[is_other_terminal & is_in_time & is_near].tolist()
        paths = [self._path_via(stop, leg, next_leg, is_detour=True) for stop in reachable]
        if depot_km is not None and self.may_visit_depot:
            paths.append(self._path_via_depot(leg, next_leg, depot_km))
        return paths

    def _path_via_depot(self, leg: Leg, next_leg: Leg, depot_km: Floats) -> _LayoverPath:
        inbound_km = float(depot_km[leg.destination])
        outbound_km = float(depot_km[next_leg.origin])
        return _LayoverPath(
            stop=AT_DEPOT,
            inbound_km=inbound_km,
            inbound_s=self.deadhead_s(inbound_km),
            outbound_km=outbound_km,
            outbound_s=self.deadhead_s(outbound_km),
            is_detour=True,
        )


def build_blocks(
    builder: BlockBuilder, chains: Sequence[Chain], depots: pd.DataFrame | None, progress: Progress
) -> list[Block]:
    """Builds each chain's block. A bus pulls out from the nearest depot, and pulls in to the nearest."""
    depot_km = None if depots is None else depot_distances_km(builder, depots).min(axis=0)
    blocks = [builder.block(chain, depot_km) for chain in chains]
    warn_if_deadheads_do_not_fit(blocks, progress)
    return blocks


def depot_distances_km(builder: BlockBuilder, depots: pd.DataFrame) -> Floats:
    """Returns the km by road from each depot to each of the day's stops."""
    return distances_km(depots, builder.day.stops) * builder.settings.operations.empty_factor


def warn_if_deadheads_do_not_fit(blocks: Sequence[Block], progress: Progress) -> None:
    """Warns of every block in which a deadhead would make the bus late for its next trip."""
    late_counts = {block.chain.block_id: _late_deadhead_count(block) for block in blocks}
    block_ids = [block_id for block_id, late_count in late_counts.items() if late_count]
    if block_ids:
        progress.warn(
            f"The feed leaves too little time for {count(sum(late_counts.values()), 'deadhead')} "
            f"in {count(len(block_ids), 'block')} ({listing(block_ids, most=5)}). The plan counts the "
            "energy, and assumes that the bus is on time but does not charge. If buses really drive faster "
            "or more directly, change EMPTY_SPEED_KMH or EMPTY_FACTOR."
        )


def _late_deadhead_count(block: Block) -> int:
    return sum(
        deadhead_s > max(next_leg.start_s - leg.end_s, 0) + ROUNDING_S
        for leg, next_leg, deadhead_s in zip(block.legs, block.legs[1:], block.deadhead_s)
    )


def _nearest_stop_of_each_site(day: Day, sites: Sites, site_of_stop: Ints) -> Ints:
    """Returns the stops that detours go to: for each terminal's site, the terminal's stop nearest to it."""
    is_own_stop = site_of_stop == np.arange(len(sites.table))[:, None]
    km_to_own_stops = np.where(is_own_stop, distances_km(sites.table, day.stops), np.inf)
    has_stops = np.isfinite(km_to_own_stops.min(axis=1))
    nearest_stops: Ints = km_to_own_stops[has_stops].argmin(axis=1)
    return nearest_stops


def _worst_case_bus(buses: Sequence[Bus]) -> Bus:
    """Returns a bus with the smallest battery, the highest consumption and the weakest charging of these."""
    return Bus(
        battery_kwh=min(bus.battery_kwh for bus in buses),
        kwh_per_km=max(bus.kwh_per_km for bus in buses),
        charger_kw=min(bus.charger_kw for bus in buses),
        # A max_kw of 0 means that there is no limit.
        max_kw=min((bus.max_kw for bus in buses if bus.max_kw), default=0),
        taper_soc=min(bus.taper_soc for bus in buses),
    )
