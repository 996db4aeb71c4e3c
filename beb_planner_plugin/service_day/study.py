"""The layers of a day, read and checked once: its trips, blocks, sites, grid and zones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..engine import Scheme, Shortfall, Sites, measure_schemes, prepare_sites, require_zones
from ..errors import InputError
from ..geo import line_km
from ..grid import Grid
from ..inputs import (
    Layers,
    needed,
    ordered_routes,
    route_buses,
    route_lines,
    warn_if_fraction,
    warn_if_unusual_buses,
)
from ..progress import Progress, stop_if_cancelled
from ..settings import BatteryAge, Bus, Conditions, TimetableSettings, Weather
from ..text import clock, count, kwh_words
from .blocks import Block
from .building import BlockBuilder, build_blocks
from .chains import day_chains
from .day import Day, read_day
from .terminals import NO_SITE, terminal_sites


@dataclass(frozen=True, eq=False)
class Timetable:
    day: Day
    routes: pd.DataFrame
    blocks: Sequence[Block]
    sites: Sites
    settings: TimetableSettings

    def describe(self, block: Block, short: Shortfall) -> str:
        def place(position: int) -> str:
            if position == len(block.windows):
                return "the end of its day"
            window = block.windows[position]
            return (
                f"{'the depot' if window.site == NO_SITE else self.sites.name(window.site)} at "
                f"{clock(window.start_s)}"
            )

        start = "the start" if short.start is None else place(short.start)
        return f"{kwh_words(short.missing_kwh)} short between {start} and {place(short.end)}"


class DayStudy:
    def __init__(self, layers: Layers, settings: TimetableSettings, progress: Progress) -> None:
        self.layers, self.settings, self.progress = layers, settings, progress
        self.routes = ordered_routes(layers.routes)
        trips, stops = needed(layers.trips, "TRIPS"), needed(layers.stops, "STOPS")
        self.day = read_day(trips, stops, self.routes, settings.operations, progress)
        if not self.day.service_km.any():
            raise InputError("Every km in TRIPS is 0, or is_empty; give each trip its length.")

    def builder(self, grid: Grid | None, favoured: pd.DataFrame | None = None) -> BlockBuilder:
        """Each of the `favoured` points is a site, and stands for its terminal."""
        layers, settings, progress = self.layers, self.settings, self.progress
        table, site_of_stop = terminal_sites(
            self.day, layers.sites, layers.built, settings, progress, favoured
        )
        sites = prepare_sites(table, layers.built, grid, settings.costs, settings.max_connection_km, progress)
        buses = route_buses(self.routes, layers.fleet, settings.bus, progress)
        _doubt(self.day, buses, settings, progress)
        return BlockBuilder(self.day, buses, sites, site_of_stop, settings)

    def timetable(self, builder: BlockBuilder) -> Timetable:
        chains = day_chains(self.day, self.layers.depots, self.settings.operations, self.progress)
        blocks = build_blocks(builder, chains, self.layers.depots, self.progress)
        stop_if_cancelled(self.progress)
        return Timetable(self.day, self.routes, blocks, builder.sites, self.settings)

    def schemes(self, timetable: Timetable) -> tuple[Scheme, ...]:
        found = _schemes(self.layers, timetable, self.progress)
        require_zones(self.settings.min_fairness, found)
        return found


def _doubt(day: Day, buses: Sequence[Bus], settings: TimetableSettings, progress: Progress) -> None:
    warn_if_unusual_buses(buses, settings.levels, progress)
    warn_if_fraction("ELECTRIC_SHARE", settings.electric_share, progress)
    hard = settings.conditions
    if hard.weather is Weather.MILD and hard.winter_factor != Conditions.winter_factor:
        progress.warn("WINTER_FACTOR has no effect while WEATHER is mild.")
    if hard.battery_age is BatteryAge.NEW and hard.aged_capacity != Conditions.aged_capacity:
        progress.warn("AGED_CAPACITY has no effect while BATTERY_AGE is new.")
    warn_if_fraction("ENERGY_MARGIN", settings.margins.energy_margin, progress)
    if day.own_kwh_count and hard.weather is Weather.WINTER:
        progress.warn(
            "WEATHER is winter, but does not change the "
            f"{count(day.own_kwh_count, 'trip')} with a kwh of their "
            "own. For a colder day, estimate the trips' energy again at its temperature."
        )


def _schemes(layers: Layers, timetable: Timetable, progress: Progress) -> tuple[Scheme, ...]:
    """A trip's km are spread over the zones as its line is; without one, as its route's line is."""
    if not layers.zones:
        return ()
    day, blocks = timetable.day, timetable.blocks
    shapes: list[Any] = day.trips["wkb"].tolist() if "wkb" in day.trips else [None] * len(day.trips)
    if not all(isinstance(shape, bytes) for shape in shapes):
        progress.warn("Trips without geometry are spread over the zones as their whole route is.")
        of_route = route_lines(timetable.routes)
        shapes = [
            shape if isinstance(shape, bytes) else of_route[route] for shape, route in zip(shapes, day.route)
        ]
    numbers = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    lengths_km = np.maximum([line_km(shape) for shape in numbers], 1e-9)
    trips = [trip for block in blocks for trip in block.chain.trips]
    lines = [numbers[shapes[trip]] for trip in trips]
    owners = [number for number, block in enumerate(blocks) for _ in block.chain.trips]
    times = day.service_km[trips] / lengths_km[lines]
    usage = sparse.csr_matrix((times, (owners, lines)), (len(blocks), len(numbers)))
    return measure_schemes(layers.zones, list(numbers), progress, usage)
