"""Reads and checks the input layers of a day, and turns them into the `Timetable` that a plan works on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..engine import Scheme, Shortfall, Sites, measure_schemes, prepare_sites, require_zones
from ..errors import InputError
from ..geo import line_km
from ..grid import Grid
from ..inputs import (
    ChargingStops,
    Layers,
    needed,
    ordered_routes,
    route_buses,
    route_lines,
    warn_if_fraction,
    warn_if_unusual_buses,
    warn_if_weak_stations,
    with_located_points,
)
from ..progress import Progress, stop_if_cancelled
from ..settings import BatteryAge, Bus, Conditions, TimetableSettings, Weather
from ..text import clock, count, kwh_words
from .block_builder import BlockBuilder, build_blocks
from .blocks import Block
from .chains import day_chains
from .day import Day, read_day
from .depots import blocks_by_depot, nearby_depots, tell_depots_in_use
from .terminals import NO_SITE, terminal_sites, terminal_stops

# A line counts as at least this long, so that its length can be divided by.
MIN_LINE_KM = 1e-9


@dataclass(frozen=True, eq=False)
class Timetable:
    """A day's trips as blocks, with the sites at which those may charge."""

    day: Day
    routes: pd.DataFrame
    blocks: Sequence[Block]
    sites: Sites
    settings: TimetableSettings

    def describe(self, block: Block, shortfall: Shortfall) -> str:
        """Says, for a user, how much energy the block lacks and between which points of its day."""
        start = "the start" if shortfall.start is None else self._point_name(block, shortfall.start)
        end = self._point_name(block, shortfall.end)
        return f"{kwh_words(shortfall.missing_kwh)} short between {start} and {end}"

    def _point_name(self, block: Block, point: int) -> str:
        """Names a point of a battery trace, which is one of the block's windows or the end of its day."""
        if point == len(block.windows):
            return "the end of its day"
        window = block.windows[point]
        place = "the depot" if window.site == NO_SITE else self.sites.name(window.site)
        return f"{place} at {clock(window.start_s)}"


class DayStudy:
    """Reads a day's layers in stages: the trips at once, and then `builder`, `timetable` and `schemes`.

    The stages are separate because the fleet plan, and the check of given stations, each adjust the builder
    before any block is built.
    """

    def __init__(self, layers: Layers, settings: TimetableSettings, progress: Progress) -> None:
        self.settings = settings
        self.progress = progress
        self.routes = ordered_routes(layers.routes)
        trips = needed(layers.trips, "TRIPS")
        stops = needed(layers.stops, "STOPS")
        self.day = read_day(trips, stops, self.routes, settings.operations, progress, layers.depots)
        if not self.day.service_km.any():
            raise InputError("Every km in TRIPS is 0, or is_empty; give each trip its length.")
        self.terminal_stops = terminal_stops(self.day, stops, settings.operations.site_metres)
        _require_a_site_in_reach(layers.sites, self.terminal_stops)
        self.given_depot_count = 0 if layers.depots is None else len(layers.depots)
        if layers.depots is not None and self.given_depot_count:
            layers = replace(
                layers, depots=nearby_depots(layers.depots, self.day, settings.operations, progress)
            )
        # These layers have only the depots that matter, and each point's stop_id agrees with its position.
        self.layers = with_located_points(
            layers, self.terminal_stops, settings.bus, settings.costs, progress, keep_own_ids=True
        )

    def builder(self, grid: Grid | None, favoured: pd.DataFrame | None = None) -> BlockBuilder:
        """Reads the sites and each route's bus, and returns a builder of blocks that uses them.

        Each of the `favoured` points becomes a site, in preference to any other at its terminal.
        """
        layers = self.layers
        settings = self.settings
        progress = self.progress
        table, site_of_stop = terminal_sites(
            self.day, layers.sites, layers.built, settings, progress, favoured
        )
        sites = prepare_sites(table, layers.built, grid, settings.costs, settings.max_connection_km, progress)
        buses = route_buses(self.routes, layers.fleet, settings.bus, progress)
        warn_if_weak_stations(layers.built, "BUILT_STATIONS", buses, progress)
        warn_if_weak_stations(favoured, "STATIONS", buses, progress)
        _warn_if_implausible_settings(self.day, buses, settings, progress)
        return BlockBuilder(self.day, buses, sites, site_of_stop, settings)

    def timetable(self, builder: BlockBuilder) -> Timetable:
        """Chains the trips, and builds their blocks."""
        chains = day_chains(self.day, self.layers.depots, self.settings.operations, self.progress)
        blocks = build_blocks(builder, chains, self.layers.depots, self.progress)
        stop_if_cancelled(self.progress)
        if self.layers.depots is not None:
            uses = blocks_by_depot(self.layers.depots, self.day, chains)
            tell_depots_in_use(uses, self.given_depot_count, self.progress)
        return Timetable(self.day, self.routes, blocks, builder.sites, self.settings)

    def schemes(self, timetable: Timetable, progress: Progress) -> tuple[Scheme, ...]:
        """Measures, for each layer of fairness zones, the km in service that each block runs in each zone."""
        schemes: tuple[Scheme, ...] = ()
        if self.layers.zones:
            lines, usage = _line_usage(timetable, progress)
            schemes = measure_schemes(self.layers.zones, lines, progress, usage)
        require_zones(self.settings.min_fairness, schemes)
        return schemes


def _require_a_site_in_reach(sites: pd.DataFrame | None, stops: ChargingStops) -> None:
    """Refuses a layer that has nothing to do with the terminals. Moved points only get a warning."""
    if sites is not None and not any(match.served or match.is_stale for match in stops.match(sites)):
        raise InputError(
            f"No point of SITES is within {stops.reach_m:g} m of where a trip starts or ends; "
            "add terminals to it, raise SITE_METRES, or leave SITES empty."
        )


def _warn_if_implausible_settings(
    day: Day, buses: Sequence[Bus], settings: TimetableSettings, progress: Progress
) -> None:
    """Warns of values that look like mistakes, and of settings that were changed but have no effect."""
    conditions = settings.conditions
    warn_if_unusual_buses(buses, settings.levels, progress)
    warn_if_fraction("ELECTRIC_SHARE", settings.electric_share, progress)
    if conditions.weather is Weather.MILD and conditions.winter_factor != Conditions.winter_factor:
        progress.warn("WINTER_FACTOR has no effect while WEATHER is mild.")
    if conditions.battery_age is BatteryAge.NEW and conditions.aged_capacity != Conditions.aged_capacity:
        progress.warn("AGED_CAPACITY has no effect while BATTERY_AGE is new.")
    warn_if_fraction("ENERGY_MARGIN", settings.margins.energy_margin, progress)
    if day.own_kwh_count and conditions.weather is Weather.WINTER:
        progress.warn(
            "WEATHER is winter, "
            f"but does not change the {count(day.own_kwh_count, 'trip')} with a kwh of their own. "
            "For a colder day, estimate the trips' energy again at its temperature."
        )


def _line_usage(timetable: Timetable, progress: Progress) -> tuple[list[bytes], sparse.csr_matrix]:
    """Returns the trips' distinct lines, and a matrix of how many times each block drives each of them.

    A trip counts as its km in service over its line's length. So its km are spread over the zones in the same
    proportions as its line, even where the two lengths differ.
    """
    blocks = timetable.blocks
    line_of_trip = _trip_lines(timetable, progress)
    lines = list(dict.fromkeys(line_of_trip))
    line_numbers = {line: number for number, line in enumerate(lines)}
    lengths_km = np.maximum([line_km(line) for line in lines], MIN_LINE_KM)

    trips = [trip for block in blocks for trip in block.chain.trips]
    rows = [number for number, block in enumerate(blocks) for _ in block.chain.trips]
    columns = [line_numbers[line_of_trip[trip]] for trip in trips]
    times_driven = timetable.day.service_km[trips] / lengths_km[columns]
    return lines, sparse.csr_matrix((times_driven, (rows, columns)), shape=(len(blocks), len(lines)))


def _trip_lines(timetable: Timetable, progress: Progress) -> list[bytes]:
    """Returns each trip's line as WKB. A trip that has none is given its route's."""
    day = timetable.day
    lines: list[Any] = day.trips["wkb"].tolist() if "wkb" in day.trips else [None] * len(day.trips)
    if all(isinstance(line, bytes) for line in lines):
        return lines
    progress.warn("Trips without geometry are spread over the zones as their whole route is.")
    line_of_route = route_lines(timetable.routes)
    return [
        line if isinstance(line, bytes) else line_of_route[route] for line, route in zip(lines, day.route)
    ]
