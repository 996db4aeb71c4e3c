"""Makes a `Block` of a chain of trips: its empty runs, its energy, and where it can charge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..engine import Sites
from ..geo import distances_km
from ..ids import column
from ..progress import Progress
from ..settings import Bus, TimetableSettings
from ..text import count, listing
from .blocks import Block, ChargingWindow, Checkpoint
from .chains import Chain
from .day import Day
from .legs import Leg
from .terminals import NO_SITE

AT_DEPOT = -1


class _Way(NamedTuple):
    """From one leg's end to a place to charge, and on to the next leg's start."""

    stop: int
    there_km: float
    there_s: int
    on_km: float
    on_s: int
    is_detour: bool = False


class BlockBuilder:
    # Whether a detour may go to the depot, to charge there for a while.
    may_visit_depot = True

    def __init__(
        self, day: Day, buses: Sequence[Bus], sites: Sites, site_of_stop: Ints, settings: TimetableSettings
    ) -> None:
        """`buses` has each route's."""
        self.day, self.buses, self.sites, self.settings = day, buses, sites, settings
        self.site_of_stop, self.service_km = site_of_stop.tolist(), day.service_km
        self.own_kwh = column(day.trips, "kwh", np.nan).clip(lower=0).tolist()
        self.wait_kw = column(day.trips, "wait_kw", 0).tolist()
        # A bus that leaves its way for a site drives to that terminal's stop which is nearest to the site.
        own_km = np.where(
            site_of_stop == np.arange(len(sites.table))[:, None], distances_km(sites.table, day.stops), np.inf
        )
        self.site_stops = own_km.argmin(axis=1)[np.isfinite(own_km.min(axis=1))]
        self.empty_rate = column(day.trips, "empty_rate", np.nan).tolist()

    def block(self, chain: Chain, depot_km: Floats | None, bus: Bus | None = None) -> Block:
        """`depot_km` is the road from each stop to the block's depot, if any. `bus` is as on that day."""
        day, settings, trips = self.day, self.settings, list(chain.trips)
        bus = bus or self.bus(chain)
        legs = [leg for trip in trips for leg in day.legs[trip]]
        leg_kwh = [kwh for trip in trips for kwh in self._leg_kwh(trip, bus)]
        margin = 1 + settings.margins.energy_margin / 100
        out_km, in_km = (0, 0) if depot_km is None else depot_km[[legs[0].origin, legs[-1].end]].tolist()
        km, kwh = out_km, out_km * self.rate(trips[0], bus)
        checkpoints, deadhead_s = [Checkpoint(legs[0].start_s - self.drive_s(out_km), 0.0, 0.0)], []
        windows: list[ChargingWindow] = []
        for layover, leg in enumerate(legs):
            checkpoints.append(Checkpoint(max(leg.start_s, checkpoints[-1].second), km, kwh))
            km, kwh = km + leg.km, kwh + margin * leg_kwh[layover]
            checkpoints.append(Checkpoint(leg.end_s, km, kwh))
            if layover + 1 < len(legs):
                following = legs[layover + 1]
                windows += self._windows(layover, leg, following, checkpoints[-1], bus, depot_km)
                empty_km = float(day.deadhead_km[leg.end, following.origin])
                deadhead_s.append(int(day.deadhead_s[leg.end, following.origin]))
                waiting_s = max(following.start_s - leg.end_s - deadhead_s[-1], 0)
                km += empty_km
                kwh += empty_km * self.rate(leg.trip, bus) + self.wait_kw[leg.trip] * waiting_s / 3600
        end_s = legs[-1].end_s + self.drive_s(in_km)
        checkpoints.append(Checkpoint(end_s, km + in_km, kwh + in_km * self.rate(trips[-1], bus)))
        service_km = sum(self.service_km[trips].tolist())
        return Block(
            chain,
            bus,
            tuple(legs),
            tuple(leg_kwh),
            tuple(deadhead_s),
            tuple(windows),
            service_km,
            tuple(checkpoints),
        )

    def bus(self, chain: Chain) -> Bus:
        routes = set(self.day.route[list(chain.trips)].tolist())
        return self.settings.conditions.applied_to(_hardest([self.buses[route] for route in routes]))

    def rate(self, trip: int, bus: Bus) -> float:
        """The kWh a km of an empty run beside this trip."""
        own: float = self.empty_rate[trip]
        return bus.kwh_per_km if np.isnan(own) else own

    def drive_s(self, empty_km: float) -> int:
        return int(np.ceil(3600 * empty_km / self.settings.operations.empty_speed_kmh))

    def _leg_kwh(self, trip: int, bus: Bus) -> list[float]:
        legs, kwh = self.day.legs[trip], self.own_kwh[trip]
        if np.isnan(kwh):
            return [leg.km * bus.kwh_per_km for leg in legs]
        # A trip's own kWh include its waits, which are counted again between the legs.
        waiting_s = (
            self.day.end_s[trip] - self.day.start_s[trip] - sum(leg.end_s - leg.start_s for leg in legs)
        )
        kwh, km = max(kwh - self.wait_kw[trip] * float(waiting_s) / 3600, 0), sum(leg.km for leg in legs)
        return [kwh * (leg.km / km if km else 1 / len(legs)) for leg in legs]

    def _windows(
        self, layover: int, leg: Leg, following: Leg, arrival: Checkpoint, bus: Bus, depot_km: Floats | None
    ) -> Iterator[ChargingWindow]:
        operations, rate, wait_kw = self.settings.operations, self.rate(leg.trip, bus), self.wait_kw[leg.trip]
        late_s = round(60 * self.settings.margins.late_minutes)
        spare_s = following.start_s - leg.end_s - late_s - 60 * operations.connect_minutes
        direct = self._way(leg.end, following.origin, following.origin)
        ways = [self._way(leg.end, leg.end, following.origin)] + [direct] * bool(direct.there_s)
        if operations.detours and leg.trip != following.trip:
            ways += self._detours(leg.end, following.origin, spare_s, depot_km)
        for way in ways:
            site = NO_SITE if way.stop == AT_DEPOT else self.site_of_stop[way.stop]
            is_allowed = way.stop == AT_DEPOT or (
                site != NO_SITE and self.sites.can_serve(site, bus.charger_kw)
            )
            if is_allowed and way.there_s + way.on_s < spare_s:
                detour_km = max(way.there_km + way.on_km - direct.there_km, 0) if way.is_detour else 0
                yield ChargingWindow(
                    site=site,
                    stop=way.stop,
                    after=leg.trip,
                    layover=layover,
                    start_s=leg.end_s + late_s + way.there_s,
                    end_s=following.start_s - way.on_s,
                    km=arrival.km + way.there_km,
                    kwh=arrival.kwh + way.there_km * rate + wait_kw * late_s / 3600,
                    wait_kw=wait_kw,
                    detour_km=detour_km,
                    detour_kwh=detour_km * rate,
                    detour_s=max(way.there_s + way.on_s - direct.there_s, 0) * way.is_detour,
                )

    def _way(self, here: int, stop: int, there: int) -> _Way:
        km, seconds = self.day.deadhead_km, self.day.deadhead_s
        return _Way(
            stop,
            float(km[here, stop]),
            int(seconds[here, stop]),
            float(km[stop, there]),
            int(seconds[stop, there]),
        )

    def _detours(self, here: int, there: int, spare_s: float, depot_km: Floats | None) -> list[_Way]:
        day, stops, most_km = self.day, self.site_stops, self.settings.operations.max_empty_km
        to_s, on_s = day.deadhead_s[here, stops], day.deadhead_s[stops, there]
        is_near = np.minimum(day.deadhead_km[here, stops], day.deadhead_km[stops, there]) <= most_km
        fitting = stops[(to_s > 0) & (on_s > 0) & (to_s + on_s < spare_s) & is_near].tolist()
        ways = [self._way(here, stop, there)._replace(is_detour=True) for stop in fitting]
        if depot_km is not None and self.may_visit_depot:
            to_km, on_km = depot_km[[here, there]].tolist()
            ways.append(_Way(AT_DEPOT, to_km, self.drive_s(to_km), on_km, self.drive_s(on_km), True))
        return ways


def build_blocks(
    builder: BlockBuilder, chains: Sequence[Chain], depots: pd.DataFrame | None, progress: Progress
) -> list[Block]:
    """Each starts from the depot nearest to its first stop, and ends at that nearest to its last."""
    depot_km = None if depots is None else depot_roads(builder, depots, progress).min(axis=0)
    blocks = [builder.block(chain, depot_km) for chain in chains]
    warn_if_hurried(blocks, progress)
    return blocks


def depot_roads(builder: BlockBuilder, depots: pd.DataFrame, progress: Progress) -> Floats:
    """The km from each depot to each stop."""
    km = distances_km(depots, builder.day.stops) * builder.settings.operations.empty_factor
    if km.min() > 50:
        progress.warn(f"The nearest of DEPOTS is {km.min():,.0f} km from any terminal; check its CRS.")
    return km


def warn_if_hurried(blocks: Sequence[Block], progress: Progress) -> None:
    hurried = [block.chain.block_id for block in blocks if _is_hurried(block)]
    if hurried:
        progress.warn(
            f"The feed leaves under half the time that an empty run needs in {count(len(hurried), 'block')} "
            f"({listing(hurried, 5)}). Its energy counts, and the bus does not charge then."
        )


def _is_hurried(block: Block) -> bool:
    layovers = zip(block.legs, block.legs[1:], block.deadhead_s)
    return any(
        deadhead_s and following.start_s - leg.end_s < deadhead_s / 2
        for leg, following, deadhead_s in layovers
    )


def _hardest(buses: Sequence[Bus]) -> Bus:
    """A block that serves several routes has their smallest battery, highest use and weakest charging."""
    return Bus(
        min(bus.battery_kwh for bus in buses),
        max(bus.kwh_per_km for bus in buses),
        min(bus.charger_kw for bus in buses),
        min((bus.max_kw for bus in buses if bus.max_kw), default=0),
        min(bus.taper_soc for bus in buses),
    )
