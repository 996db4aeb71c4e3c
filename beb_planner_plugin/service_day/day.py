"""Reads the TRIPS and STOPS layers into arrays: the trips, their terminals, and the deadheads between those.

Stops are grouped into terminals by greedy leader clustering. A deadhead is estimated from the straight line
between two stops, with a fixed detour factor and a speed that rises with the distance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..geo import cluster, distances_km
from ..ids import align, column, unique_by
from ..progress import Progress
from ..settings import Default, Operations
from ..text import listing
from ..waits import Wait
from .garages import feed_garages, without_replaced_pull_outs
from .legs import Leg, cut_at_waits, read_trip_waits, usable_waits
from .operators import trip_operators
from .trips import planned_trips, service_date

# Clustering joins points that are strictly closer than its radius. Adding this to the radius makes stops at
# the very same position one terminal, even when SITE_METRES is 0.
RADIUS_TOLERANCE_KM = 1e-9
# Unless the user gives a speed, a deadhead is at the default speed for this distance, and then on main roads.
LOCAL_STREETS_KM = 4
MAIN_ROAD_KMH = 60


@dataclass(frozen=True, eq=False)
class Day:
    """The trips of one service day. Trips, stops and routes are numbered by their rows in their tables.

    Attributes:
        trips: The trips, in order of departure.
        stops: The stops at which a trip starts, ends or waits. The column `calls` says how often.
        route: Each trip's route.
        operator: Each trip's operator. No block is estimated or joined across operators.
        origin: Each trip's first stop.
        destination: Each trip's last stop.
        start_s: Each trip's departure, in seconds from midnight.
        end_s: Each trip's arrival.
        terminal: Each stop's terminal. Stops that are close together share one.
        deadhead_km: The distance by road from each stop to each other.
        deadhead_s: The time that this takes. A deadhead within one terminal takes energy, but no time.
        legs: Each trip's legs.
        garages: The name, lon and lat of the garages that the feed gives, of which there may be none.
        date: The date of the service, or "" if TRIPS does not state it.
    """

    trips: pd.DataFrame
    stops: pd.DataFrame
    route: Ints
    operator: Ints
    origin: Ints
    destination: Ints
    start_s: Ints
    end_s: Ints
    terminal: Ints
    deadhead_km: Floats
    deadhead_s: Ints
    legs: Sequence[tuple[Leg, ...]]
    garages: pd.DataFrame
    date: str

    @property
    def own_kwh_count(self) -> int:
        """The number of trips whose energy is given in TRIPS."""
        return int(column(self.trips, "kwh", np.nan).notna().sum())

    def operator_of(self, trips: Sequence[int]) -> int:
        """Returns the operator of one bus's trips. A deadhead's route may be any, so it counts last."""
        return int(self.operator[next((trip for trip in trips if not self._is_empty[trip]), trips[0])])

    @cached_property
    def _is_empty(self) -> list[bool]:
        return list(self.trips["is_empty"])

    @property
    def service_km(self) -> Floats:
        """Each trip's km in service, which is 0 for a deadhead that the feed lists as a trip."""
        return floats(self.trips["km"].where(~self.trips["is_empty"], 0))


def read_day(
    trips: pd.DataFrame,
    stops: pd.DataFrame,
    routes: pd.DataFrame,
    operations: Operations,
    progress: Progress,
    depots: pd.DataFrame | None = None,
) -> Day:
    """Checks the layers, and returns the day of the trips that belong to these routes."""
    trips = planned_trips(trips, routes, progress)
    stops = unique_by(stops, ["stop_id"], "STOPS")
    garages = feed_garages(stops, trips)
    trips = without_replaced_pull_outs(trips, stops, depots, operations.ignore_blocks, progress)
    route = pd.Index(routes["route_id"]).get_indexer(trips["route_id"])
    origin_ids, end_ids = _first_and_last_stop_ids(trips, stops)
    waits_by_trip = [
        usable_waits(waits, km, connect_s=60 * operations.connect_minutes)
        for waits, km in zip(read_trip_waits(trips, stops["stop_id"], progress), trips["km"])
    ]
    wait_ids = [wait.stop_id for waits in waits_by_trip for wait in waits]
    stops = _stops_called_at(stops, [*origin_ids, *end_ids, *wait_ids])
    stop_index = pd.Index(stops["stop_id"])
    origin = stop_index.get_indexer(origin_ids)
    destination = stop_index.get_indexer(end_ids)
    start_s = np.rint(floats(trips["start_s"])).astype(np.int64)
    end_s = np.rint(floats(trips["end_s"])).astype(np.int64)
    leg_fields = zip(
        origin.tolist(), destination.tolist(), start_s.tolist(), end_s.tolist(), trips["km"].tolist()
    )
    whole_trips = [Leg(trip, *fields) for trip, fields in enumerate(leg_fields)]

    terminal = _group_into_terminals(stops, operations.site_metres)
    deadhead_km = distances_km(stops, stops) * operations.empty_factor
    is_same_terminal = terminal[:, None] == terminal
    return Day(
        trips=trips,
        stops=stops,
        route=route,
        operator=trip_operators(trips, routes, route, progress),
        origin=origin,
        destination=destination,
        start_s=start_s,
        end_s=end_s,
        terminal=terminal,
        deadhead_km=deadhead_km,
        deadhead_s=np.where(is_same_terminal, 0, deadhead_seconds(deadhead_km, operations)),
        legs=_cut_into_legs(whole_trips, waits_by_trip, stops),
        garages=garages,
        date=service_date(trips, progress),
    )


def deadhead_seconds(km: Floats | float, operations: Operations) -> Ints:
    """Returns the time that deadheads of these lengths take, rounded up to whole seconds."""
    seconds = 3600 * km / operations.empty_speed_kmh
    if isinstance(operations.empty_speed_kmh, Default):
        local_s = 3600 * LOCAL_STREETS_KM / operations.empty_speed_kmh
        seconds = np.minimum(seconds, local_s + 3600 * (km - LOCAL_STREETS_KM) / MAIN_ROAD_KMH)
    whole_seconds: Ints = np.ceil(seconds).astype(np.int64)
    return whole_seconds


def _first_and_last_stop_ids(trips: pd.DataFrame, stops: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Returns the ids of the trips' first stops and of their last stops, as STOPS spells them."""
    stop_ids = list(align([*trips["from_stop"], *trips["to_stop"]], stops["stop_id"]))
    unknown = sorted(set(stop_ids) - set(stops["stop_id"]))
    if unknown:
        raise InputError(
            f"TRIPS starts or ends at stops that STOPS does not have ({listing(unknown)}); "
            "give the whole STOPS layer of the same import, and restrict the stations with SITES."
        )
    return stop_ids[: len(trips)], stop_ids[len(trips) :]


def _stops_called_at(stops: pd.DataFrame, called_ids: Sequence[str]) -> pd.DataFrame:
    """Keeps the stops whose ids are listed, and counts in `calls` how often each is."""
    calls = pd.Series(called_ids).value_counts()
    stops = stops[stops["stop_id"].isin(calls.index)].reset_index(drop=True)
    return stops.assign(stop_name=column(stops, "stop_name", ""), calls=stops["stop_id"].map(calls))


def _group_into_terminals(stops: pd.DataFrame, site_metres: float) -> Ints:
    """Returns each stop's terminal. The busiest stop that is left claims all others within `site_metres`.

    Joining neighbours of neighbours instead (single linkage) would make a whole downtown one terminal.
    """
    busiest_first = np.argsort(-stops["calls"].to_numpy(), kind="stable")
    ranked = stops.iloc[busiest_first]
    leaders = cluster(ranked["lon"], ranked["lat"], site_metres / 1000 + RADIUS_TOLERANCE_KM)
    _, terminal_by_rank = np.unique(leaders, return_inverse=True)
    rank_of_stop = np.argsort(busiest_first)
    return terminal_by_rank[rank_of_stop]


def _cut_into_legs(
    whole_trips: Sequence[Leg], waits_by_trip: Sequence[Sequence[Wait]], stops: pd.DataFrame
) -> list[tuple[Leg, ...]]:
    stop_numbers = {stop_id: number for number, stop_id in enumerate(stops["stop_id"])}
    return [cut_at_waits(trip, waits, stop_numbers) for trip, waits in zip(whole_trips, waits_by_trip)]
