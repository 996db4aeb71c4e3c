"""Reads the stations that an analyst gives to `check_timetable`, and fits the search's inputs to them."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..engine import Replay, Sites, given_node
from ..grid import Grid
from ..ids import align, column
from ..inputs import merged, snapped_stations
from ..progress import Progress
from ..service_day import NO_SITE, Block, DayStudy, Timetable, served_stops
from ..text import count


class GivenStation(NamedTuple):
    """A station as the analyst gave it.

    `chargers` is infinite if it is to have as many as it needs, and `power_kw` is NaN if it is not stated.
    `node` is the grid node that it is connected to.
    """

    chargers: float
    power_kw: float
    node: int


def station_table(points: pd.DataFrame, study: DayStudy, progress: Progress) -> pd.DataFrame:
    """Returns the given points as stations at the day's terminals, without those that have 0 chargers.

    A point that serves no terminal keeps its place: it is paid for, though no bus charges there.
    """
    stops = study.terminal_stops.with_sites(study.layers.sites, study.layers.built)
    stations = _merged_by_terminal(snapped_stations(points, stops, progress), study, progress)
    for stop_id in stations["stop_id"][stations["chargers"] == 0]:
        progress.warn(f"The point at {stop_id} has 0 chargers, so it does not count as a station.")
    return stations[stations["chargers"] != 0]


def _merged_by_terminal(stations: pd.DataFrame, study: DayStudy, progress: Progress) -> pd.DataFrame:
    """Merges the stations of each terminal into the one with the most chargers, since buses share them."""
    stop = served_stops(stations, study.day, study.settings.operations.site_metres)
    # A station that is at no terminal gets a negative number of its own, so that it merges with no other.
    own_number = -1 - np.arange(len(stations))
    stations = stations.assign(terminal=np.where(stop >= 0, study.day.terminal[stop], own_number))
    stations = stations.sort_values("chargers", ascending=False, kind="stable")
    stations["stop_id"] = stations.groupby("terminal")["stop_id"].transform("first")
    return merged(stations, "STATIONS", progress)


def stations_by_site(
    stations: pd.DataFrame, sites: Sites, grid: Grid | None, progress: Progress
) -> dict[int, GivenStation]:
    """Returns the table's stations by site number, and adds any required or built site that it lacks."""
    site_ids = pd.Index(sites.table["stop_id"])
    site_numbers = site_ids.get_indexer(align(stations["stop_id"], site_ids)).tolist()
    rows = stations.assign(chargers=column(stations, "chargers", math.inf)).to_dict("records")
    given = {}
    for site, row in zip(site_numbers, rows):
        node = given_node(sites, grid, site, row["node_id"], progress)
        given[site] = GivenStation(row["chargers"], row["power_kw"], node)
    for site in np.flatnonzero(sites.must_open).tolist():
        if site not in given:
            progress.warn(f"{sites.name(site)} is required or already built, so it counts as a station too.")
            node = given_node(sites, grid, site, "", progress)
            given[site] = GivenStation(sites.min_chargers(site), power_kw=math.nan, node=node)
    return given


def usable_where_given(sites: Sites, given_sites: Collection[int]) -> Sites:
    """Lets buses charge at each given station, even where its site is excluded or has too little power."""
    is_given = np.isin(np.arange(len(sites.table)), list(given_sites))
    return replace(sites, usable=sites.usable | is_given, spare_kw=np.where(is_given, np.inf, sites.spare_kw))


def restricted_to(block: Block, given_sites: Collection[int]) -> Block:
    """Returns the block with only its charging windows at the given stations and at the depot."""
    windows = [window for window in block.windows if window.site in given_sites or window.site == NO_SITE]
    return replace(block, windows=tuple(windows))


def sites_for_search(sites: Sites, given: Mapping[int, GivenStation]) -> Sites:
    """Returns sites on which the given chargers already exist, with no costs, power limits or grid.

    A station whose number of chargers was left open has one, and may get more. No other site can get any.
    """
    site_count = len(sites.table)
    max_chargers = np.zeros(site_count)
    existing = np.zeros(site_count, dtype=np.int64)
    for site, station in given.items():
        max_chargers[site] = station.chargers
        existing[site] = 1 if math.isinf(station.chargers) else station.chargers
    return replace(
        sites,
        station_cost=np.zeros(site_count),
        connection_cost=np.zeros(site_count),
        spare_kw=np.full(site_count, np.inf),
        max_chargers=max_chargers,
        existing=existing,
        must_open=max_chargers > 0,
        reach_km=np.zeros((site_count, 0)),
    )


def with_all_given_chargers(
    replay: Replay, given: Mapping[int, GivenStation], timetable: Timetable, progress: Progress
) -> Replay:
    """Returns the replay with the chargers that were given, instead of those that the schedule uses.

    Every given charger is paid for, and loads the grid as if it were in use at some time.
    """
    sites = timetable.sites
    max_bus_kw = max(block.bus.charger_kw for block in timetable.blocks)
    min_bus_kw = min(block.bus.charger_kw for block in timetable.blocks)
    chargers = {}
    power_kw = {}
    for site, station in given.items():
        used_count = replay.chargers.get(site, 0)
        drawn_kw = replay.power_kw.get(site, 0.0)
        charger_count = max(used_count, 1) if math.isinf(station.chargers) else int(station.chargers)
        idle_count = max(charger_count - max(used_count, sites.min_chargers(site)), 0)
        chargers[site] = charger_count
        # If buses charge at different powers, only the station's own figure says which of them share it. So
        # that figure is used whenever some mix of these buses could draw it.
        if charger_count * min_bus_kw <= station.power_kw <= charger_count * max_bus_kw:
            power_kw[site] = max(drawn_kw, station.power_kw)
        else:
            power_kw[site] = drawn_kw + idle_count * max_bus_kw
        if idle_count:
            progress.info(
                f"This schedule leaves {count(idle_count, 'charger')} at {sites.name(site)} unused."
            )
    return Replay(replay.traces, chargers, power_kw)
