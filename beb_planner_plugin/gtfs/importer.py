"""The import from start to end."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..progress import SILENT, Progress, Step, stop_if_cancelled
from ..settings import DETOUR_FACTOR
from ..text import natural_key
from . import frames
from .account import note_measures, note_round_trips, route_labels
from .agencies import agency_names
from .blocks import with_blocks
from .duties import day_duties
from .frequencies import Frequencies, read_frequencies
from .garage_legs import GarageLegs
from .garages import classify_riderless_stops
from .links import read_links
from .notes import Notes
from .ordinary_day import Workload
from .out_and_back import RoundTrip, round_trip
from .patterns import Pattern, group_trips, measure
from .routes import Routes, Trips, read_routes, read_trips
from .service_days import ServiceDay, choose_day
from .shapes import read_shapes
from .source import find_feed
from .stop_times import Calls, read_calls
from .stops import Stops, read_stops
from .supplements import SupplementedTables
from .tables import Tables
from .timetable import build_timetable
from .trip_waits import find_waits
from .values import Flags, ints, texts

_MOST_DETOUR_FACTOR = 10


@dataclass(frozen=True, eq=False)
class Network:
    """A feed's bus routes. Ids are str, geometry is WKB in degrees, and no order depends on the feed's rows.

    stops: stop_id, stop_name, lon, lat, is_garage; by stop_id.
    routes: route_id, route, long_name, length_km, agency, wkb; by name.
    route_stops: route_id, direction, seq, stop_id, km, lon, lat; by route, then seq.
    trips: trip_id, route_id, block_id, from_stop, to_stop, start_s, end_s, km, is_empty, waits, blk_next,
        date, wkb; by start_s.
    date: the service day of `trips`, or None if the feed has no dates.
    notes: what was assumed, repaired or left out.
    """

    stops: pd.DataFrame
    routes: pd.DataFrame
    route_stops: pd.DataFrame
    trips: pd.DataFrame
    date: datetime.date | None
    notes: tuple[str, ...]


def import_feed(
    path: str | Path,
    route_filter: str = "",
    date: datetime.date | None = None,
    detour_factor: float = DETOUR_FACTOR,
    progress: Progress = SILENT,
) -> Network:
    """Reads a GTFS zip or folder.

    `route_filter` holds comma-separated short names or ids. With a `date`, routes and trips are that day's;
    without, routes come from the whole feed and trips from its busiest ordinary day.
    """
    if not 1 <= detour_factor <= _MOST_DETOUR_FACTOR:
        raise InputError(
            f"The detour factor is {detour_factor:g}. Give a value from 1 to {_MOST_DETOUR_FACTOR}: the "
            "distance by road over the straight distance between stops."
        )
    notes = Notes()
    tables = SupplementedTables(find_feed(path), notes, Step(progress, 0.0, 0.6))
    # Stops first: their names are the best clue to a legacy code page.
    stops = read_stops(tables)
    routes = read_routes(tables, route_filter, notes)
    trips = read_trips(tables, routes, notes)
    links = read_links(tables, trips.ids, notes)
    is_near = trips.near_chosen(links)
    calls = read_calls(tables, routes, trips, is_near, stops, notes, progress)
    trip_ids = trips.ids[calls.trip]
    frequencies = read_frequencies(tables, trip_ids, trips.ids, notes)
    is_empty = calls.boarding.is_empty[calls.trip]
    if is_empty.all():
        raise InputError(
            "By pickup_type and drop_off_type in stop_times.txt, no chosen trip takes riders. Choose other "
            "routes, or leave those columns blank where riders get on and off."
        )
    day = _service_day(tables, trips, is_near, calls, frequencies, date, notes, progress)
    runs_that_day = day.runs[calls.trip]

    drafts, draft_of_trip = group_trips(calls, trips, stops, progress)
    shapes = read_shapes(tables, {draft.shape_id for draft in drafts}, notes, progress)
    patterns = measure(drafts, shapes, detour_factor, Step(progress, 0.6, 0.9))
    pattern_of_trip = [patterns[number] for number in draft_of_trip.tolist()]

    counted = runs_that_day & ~is_empty if date else ~is_empty
    runs = _runs_by_route(trips, calls, counted, pattern_of_trip)
    labels = route_labels(routes)
    # Routes of nothing but empty or on-demand trips have notes of their own.
    explained = calls.boarding.is_empty | (calls.boarding.is_on_demand & (not routes.are_named))
    is_explained = routes.is_internal | np.isin(
        np.arange(len(labels)), np.setdiff1d(trips.route[explained], trips.route[~explained])
    )
    notes.warn_about(
        (labels[route] for route in np.flatnonzero(routes.is_chosen & ~is_explained) if route not in runs),
        "route",
        f"Left out {{}} without usable trips{f' on {date}' if date else ''}.",
    )
    note_measures(runs, labels, detour_factor, notes)

    is_kept = runs_that_day & (is_empty | np.isin(trips.route[calls.trip], list(runs)))
    timetable = build_timetable(calls, trip_ids, pattern_of_trip, is_kept, frequencies, notes, progress)
    duties = day_duties(timetable, day.runs, calls, frequencies, trips, routes, stops)
    riderless = classify_riderless_stops(duties, calls.served.is_riderless, stops, notes)
    legs = GarageLegs(calls, pattern_of_trip, stops)
    runs = _runs_by_route(trips, calls, counted, legs.route_patterns(riderless.is_layover_point))
    round_trips = _round_trips(runs, routes, stops, progress)
    note_round_trips(round_trips, routes, labels, notes)

    duties = with_blocks(duties, links, runs, notes).sort_index().sort_values("start_s", kind="stable")
    stop_if_cancelled(progress)
    waits = find_waits(calls, timetable, ints(duties.index), pattern_of_trip, stops)
    duties = legs.split(duties, timetable, waits, notes)
    route_stops = frames.route_stops_frame(round_trips, routes, stops)
    day_trips = frames.trips_frame(duties, day.name, routes, stops, progress)
    network = Network(
        stops=frames.stops_frame(stops, riderless.is_garage, route_stops, day_trips, waits),
        routes=frames.routes_frame(round_trips, routes, agency_names(tables, routes.agency_ids, notes)),
        route_stops=route_stops,
        trips=day_trips,
        date=day.date,
        notes=notes.sentences,
    )
    progress.advance(1.0)
    notes.send(progress)
    return network


def _service_day(
    tables: Tables,
    trips: Trips,
    is_near: Flags,
    calls: Calls,
    frequencies: Frequencies,
    date: datetime.date | None,
    notes: Notes,
    progress: Progress,
) -> ServiceDay:
    """The trips with riders choose the day. Its `runs` has an entry for each trip of the feed."""
    journeys = pd.DataFrame(
        {
            "route": trips.route[calls.trip],
            "from_stop": calls.ends.from_stop[calls.trip],
            "to_stop": calls.ends.to_stop[calls.trip],
            "start_s": calls.departure_s[calls.bounds[:-1]],
            "end_s": calls.arrival_s[calls.bounds[1:] - 1],
        }
    ).fillna(-1)
    counts = ~calls.boarding.is_empty[calls.trip]
    work = Workload(
        trip=ints(np.cumsum(is_near) - 1)[calls.trip[counts]],
        route=ints(journeys["route"])[counts],
        journey=ints(journeys.groupby(list(journeys)).ngroup())[counts],
        departures=frequencies.departures_a_trip(len(counts))[counts],
    )
    day = choose_day(tables, trips.service_ids[is_near], work, date, notes, progress)
    runs = is_near.copy()
    runs[is_near] = day.runs
    return replace(day, runs=runs)


def _runs_by_route(
    trips: Trips, calls: Calls, counted: Flags, patterns: Sequence[Pattern]
) -> dict[int, list[tuple[int, Pattern]]]:
    """Each route's distinct pairs of direction and pattern, without those that go nowhere.

    `counted` and `patterns` have an entry for each trip of `calls`.
    """
    pattern, distinct = pd.factorize(texts(patterns))
    columns = (trips.route[calls.trip], trips.direction[calls.trip], pattern)
    runs: dict[int, list[tuple[int, Pattern]]] = {}
    for route, way, number in sorted(set(zip(*(column[counted].tolist() for column in columns)))):
        if distinct[number].length_km > 0:
            runs.setdefault(route, []).append((way, distinct[number]))
    if not runs:
        raise InputError("No chosen trip goes anywhere. Check stop_lat and stop_lon in stops.txt.")
    return runs


def _round_trips(
    runs: dict[int, list[tuple[int, Pattern]]], routes: Routes, stops: Stops, progress: Progress
) -> dict[int, RoundTrip]:
    round_trips = {}
    for route in sorted(runs, key=lambda index: natural_key(str(routes.names[index]))):
        stop_if_cancelled(progress)
        round_trips[route] = round_trip(runs[route], stops)
    return round_trips
