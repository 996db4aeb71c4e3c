"""The layers that are made from a feed: its stops, routes and trips."""

from __future__ import annotations

from ...beb_planner_plugin.energy.settings import COLDEST_C, HOTTEST_C
from .fields import POSITION, Schema, Shape, flag, number, signed, text, whole
from .schemas import ROUTE, ROUTE_ID, STOP_ID, STOP_NAME, WARNINGS

STOPS = Schema(
    "STOPS",
    "Stops",
    Shape.POINT,
    "The stops that the buses serve, and the garages that the feed gives.",
    (
        STOP_ID,
        STOP_NAME,
        *POSITION,
        flag(
            "is_garage", "Whether buses pull out from it. A fleet plan without `DEPOTS` uses it. Empty: no."
        ),
    ),
    needs_geometry=True,
)
ROUTES = Schema(
    "ROUTES",
    "Routes",
    Shape.MULTILINE,
    "One feature a route: its round trip, one part a direction.",
    (
        ROUTE_ID,
        ROUTE,
        text("long_name", "The route's long name."),
        number("length_km", "The whole round trip, with the gaps between its directions.", True, high=10_000),
        text("agency", "Who runs it. Plans estimate no block across agencies, unless the feed's blocks do."),
        text("feed", "The feed's file or folder, for the report's title."),
        WARNINGS,
    ),
    tells_warnings=True,
)
ROUTE_STOPS = Schema(
    "ROUTE_STOPS",
    "Route stops",
    Shape.POINT,
    "Every call of every round trip. A stop that ends one direction and starts the next is in both.",
    (
        ROUTE_ID,
        whole("direction", "0 or 1.", needed=True),
        whole("seq", "The order of the calls.", needed=True),
        STOP_ID,
        number("km", "From the round trip's start.", needed=True),
        *POSITION,
    ),
)
TRIPS = Schema(
    "TRIPS",
    "Trips",
    Shape.LINE,
    "The trips of one service day.",
    (
        text(
            "trip_id",
            "The feed's id of the trip. A deadhead at its start or end adds `/before` or `/after`.",
            needed=True,
        ),
        ROUTE_ID,
        text("block_id", "The bus that runs it, where the feed says."),
        text("from_stop", "The id of its first stop.", needed=True),
        text("to_stop", "The id of its last stop.", needed=True),
        number("start_s", "Departure, in seconds from the service day's midnight.", needed=True),
        number("end_s", "Arrival, likewise.", needed=True),
        number("km", "Its length.", needed=True, high=5000),
        flag("is_empty", "Whether it takes no riders. Its km then count as empty running. Empty: no."),
        text(
            "waits",
            "Its waits at stops, which are layovers too. Each is `from-until@km@stop_id;`, in seconds and km "
            "from the trip's start.",
        ),
        text(
            "blk_next",
            "The next trip of its block; the last names the first. If that trip is missing, the block is not "
            "whole.",
        ),
        text("date", "The service day, such as 2026-03-17, or a weekday's name if the feed has no dates."),
        text("route", "Its route's short name, for `tripenergy`."),
        number(
            "kwh",
            "The energy that it takes from the battery, heating included. Plans use it as it is, whatever "
            "`WEATHER` says. Empty: its km times the bus's consumption.",
            low=-5000,
            high=20_000,
        ),
        number("wait_kw", "What its bus draws while it stands, in and after the trip. Empty: 0.", high=200),
        number("empty_rate", "The kWh a km of an empty run before or after it. Empty: the bus's.", high=100),
        number("climb_m", "All its metres uphill, for `tripenergy`. Empty: estimated.", high=50_000),
        number("descent_m", "All its metres downhill, likewise.", high=50_000),
        number("temp_c", "The outside temperature. Empty: `TEMPERATURE`.", low=COLDEST_C, high=HOTTEST_C),
        WARNINGS,
    ),
)
ENERGY_TRIPS = Schema(
    "ENERGY_TRIPS",
    "Trip energy",
    Shape.LINE,
    "`TRIPS` with each trip's energy, and with any fields of your own. Plans take it as `TRIPS`.",
    (
        *TRIPS.fields,
        signed("kwh_km", "Its kWh a km, for the map."),
        number("height_pct", "The part of its line that had heights. Empty: its climb was given.", high=100),
        text("estimated", "The values that were not given. A later run replaces those that are unchanged."),
    ),
    tells_warnings=True,
)
