"""routes.txt and trips.txt: the bus routes that were asked for, and their trips."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..text import listing, natural_key, split_names
from .notes import Notes, some
from .tables import NO_VALUE, Layout, Tables
from .values import Flags, Texts, ints, matches, one_row_each, positions, texts

NO_DIRECTION = -1

_BUS_TYPES = (3, *range(200, 300), *range(700, 800))
# Demand-responsive buses and share taxis are numbered among the buses, but run no fixed timetable.
_ON_DEMAND_TYPES = (715, 717)
# Some agencies run buses for riders with special needs to a timetable, and others only on request.
_SPECIAL_NEEDS_TYPES = (707, 708, 709)
_TROLLEYBUS_TYPES = (11, *range(800, 900))

_ROUTES = Layout(
    "routes.txt",
    required=("route_id", "route_type"),
    optional=("route_short_name", "route_long_name", "agency_id"),
    numbers=("route_type",),
)
_TRIPS = Layout(
    "trips.txt",
    required=("route_id", "service_id", "trip_id"),
    optional=("direction_id", "block_id", "shape_id", "tods_trip_type"),
)
# TODS leaves the words for its types of trip to the agency, and a trip with riders should have none.
_DEADHEAD = re.compile(r".*(pull.?(out|in|back)|dead|non.?rev|not.in.service|empty).*", re.IGNORECASE)
_IN_SERVICE = re.compile(
    r"((revenue|regular|standard|normal|passenger|school|(in.)?service).*)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Routes:
    """Every route of the feed, sorted by id. `are_named` says that a filter chose them.

    An internal route is one that TODS adds, as a rule for its deadheads.
    """

    ids: Texts
    names: Texts
    long_names: Texts
    agency_ids: Texts
    is_internal: Flags
    has_type: Flags
    is_chosen: Flags
    are_named: bool


@dataclass(frozen=True)
class Trips:
    """Every trip of the feed, sorted by id. `route` is an index into Routes, or -1 if that lacks it.

    `is_deadhead` marks the pull-outs, pull-ins and other deadheads of TODS.
    """

    ids: Texts
    route: Ints
    is_chosen: Flags
    is_deadhead: Flags
    service_ids: Texts
    direction: Ints
    block_ids: Texts
    shape_ids: Texts

    def near_chosen(self, links: Ints) -> Flags:
        """The chosen trips, and all that may share a vehicle with one."""
        is_near = self.is_chosen.copy()
        is_near[links.ravel()] = True
        block_ids = set(self.block_ids[is_near]) - {""}
        is_near[[block_id in block_ids for block_id in self.block_ids]] = True
        return is_near


def read_routes(tables: Tables, route_filter: str, notes: Notes) -> Routes:
    table = one_row_each(tables.read(_ROUTES), "routes.txt", "route_id", ["route_type", "route_short_name"])
    ids, short, long = (texts(table[name]) for name in ("route_id", "route_short_name", "route_long_name"))
    names = np.where(short != "", short, np.where(long != "", long, ids))
    types = floats(table["route_type"])
    is_bus, is_trolleybus = np.isin(types, _BUS_TYPES), np.isin(types, _TROLLEYBUS_TYPES)
    is_internal, has_type = table["is_added"].to_numpy(), ~np.isnan(types)
    are_named = bool(split_names(route_filter))
    if are_named:
        chosen = _filtered(route_filter, ids, names, types, notes)
    else:
        chosen = is_bus & ~np.isin(types, _ON_DEMAND_TYPES)
        if not chosen.any():
            found = listing("blank" if np.isnan(kind) else f"{kind:g}" for kind in sorted(set(types)))
            raise InputError(
                f"routes.txt has no bus routes: column route_type holds only {found}. Buses are 3, 200-299 "
                "and 700-799; to import trolleybuses, on-demand routes (715) or share taxis (717), name them "
                "in the route filter."
            )
        notes.info_about(
            ids[is_trolleybus], "trolleybus route", "Left out {}; the route filter can name them."
        )
        notes.warn_about(
            names[is_bus & ~chosen],
            "on-demand route",
            "Left out {} of demand-responsive buses or share taxis; the route filter can name them.",
        )
        notes.warn_about(
            names[np.isin(types, _SPECIAL_NEEDS_TYPES)],
            "route",
            "Read {} for riders with special needs as scheduled bus service. If they run only on request, "
            "name the other routes in the route filter.",
        )
        notes.warn_about(
            ids[~has_type & ~is_internal], "route", "Left out {} with a blank route_type in routes.txt."
        )
        others = has_type & ~is_bus & ~is_trolleybus
        notes.info_about(names[others], "route", "Left out {} of rail, ferry, taxi or other modes.")
    return Routes(ids, names, long, texts(table["agency_id"]), is_internal, has_type, chosen, are_named)


def _filtered(route_filter: str, ids: Texts, names: Texts, types: Floats, notes: Notes) -> Flags:
    is_bus, is_trolleybus = np.isin(types, _BUS_TYPES), np.isin(types, _TROLLEYBUS_TYPES)
    folded_ids, folded_names = (texts([text.casefold() for text in column]) for column in (ids, names))
    chosen = np.zeros(len(ids), dtype=bool)
    unknown, other_modes = [], []
    for entry in split_names(route_filter):
        # Riders' names come before ids, and bus 5 before trolleybus 5, which its id still reaches.
        spellings = [
            names == entry,
            ids == entry,
            folded_names == entry.casefold(),
            folded_ids == entry.casefold(),
        ]
        matches = [
            match & mode for match in spellings for mode in (is_bus, is_trolleybus) if (match & mode).any()
        ]
        if matches:
            chosen |= matches[0]
            passed_over = (spellings[0] | spellings[1]) & (is_bus | is_trolleybus) & ~matches[0]
            notes.info_about(
                ids[passed_over],
                "other route",
                f"'{entry}' was read as a bus route's name; it also fits {{}}.",
            )
        elif any(match.any() for match in spellings):
            other_modes.append(entry)
        else:
            unknown.append(entry)
    if unknown:
        offered = listing(sorted({str(name) for name in names[is_bus | is_trolleybus]}, key=natural_key), 12)
        raise InputError(
            f"No route_short_name or route_id in routes.txt matches {listing(unknown)}. Separate the route "
            f"filter's names with commas, and choose from: {offered}."
        )
    if other_modes:
        raise InputError(
            f"By route_type in routes.txt, no bus runs on {some(other_modes, 'route')}. Name only bus and "
            "trolleybus routes in the route filter."
        )
    return chosen


def read_trips(tables: Tables, routes: Routes, notes: Notes) -> Trips:
    decisive = ["route_id", "service_id", "direction_id", "block_id", "shape_id"]
    table = one_row_each(tables.read(_TRIPS), "trips.txt", "trip_id", decisive)
    route = positions(table["route_id"], routes.ids)
    is_deadhead = _is_deadhead(table, route, routes)
    route = _with_routes_of_blocks(table, route, is_deadhead, routes)
    notes.warn_about(
        table["route_id"][route < 0],
        "route_id",
        "Left out the trips of {} that trips.txt has and routes.txt lacks.",
    )
    is_chosen = (route >= 0) & routes.is_chosen[route]
    if not is_chosen.any():
        raise InputError(
            f"Column route_id of trips.txt has no trips for {some(routes.names[routes.is_chosen], 'route')}. "
            "Choose other routes, or spell the ids as routes.txt does."
        )
    spelling = positions(table["direction_id"], ["0", "1", "0.0", "1.0"])
    notes.warn_about(
        (
            text
            for text in table["direction_id"][(spelling < 0) & is_chosen].unique()
            if text.lower() not in NO_VALUE
        ),
        "value",
        "Read as blank {} of direction_id in trips.txt, which should be 0 or 1.",
    )
    return Trips(
        ids=texts(table["trip_id"]),
        route=ints(route),
        is_chosen=is_chosen,
        is_deadhead=is_deadhead,
        service_ids=texts(table["service_id"]),
        direction=ints(np.where(spelling < 0, NO_DIRECTION, spelling % 2)),
        block_ids=texts(table["block_id"]),
        shape_ids=texts(table["shape_id"]),
    )


def _is_deadhead(trips: Any, route: Ints, routes: Routes) -> Flags:
    """A public trip is a deadhead only if its type says so. One that TODS adds may have any other sign."""
    kind, is_added = trips["tods_trip_type"], trips["is_added"].to_numpy()
    has_no_mode = (route < 0) | (routes.is_internal & ~routes.has_type)[route]
    return np.asarray(matches(kind, _DEADHEAD) | (is_added & (has_no_mode | ~matches(kind, _IN_SERVICE))))


def _with_routes_of_blocks(trips: Any, route: Ints, is_deadhead: Flags, routes: Routes) -> Ints:
    """Gives each deadhead without a public route one of its block, which decides its mode and its agency."""
    lacks_route = is_deadhead & ((route < 0) | routes.is_internal[route])
    if not lacks_route.any():
        return route
    keys = texts(trips[["block_id", "service_id"]])
    is_known = ~is_deadhead & (route >= 0) & (keys[:, 0] != "")
    of_block = dict(zip(keys[is_known, 0], route[is_known]))
    of_block_and_service = dict(zip(map(tuple, keys[is_known]), route[is_known]))
    # A deadhead without such a block is left out later, but is read first, since it may show a garage.
    any_route = next(iter(route[~is_deadhead & (route >= 0) & routes.is_chosen[route]]), -1)
    route = route.copy()
    route[lacks_route] = [
        of_block_and_service.get((block_id, service_id), of_block.get(block_id, any_route))
        for block_id, service_id in keys[lacks_route]
    ]
    return route
