"""The four frames of a Network. Text is held as str in object columns on every version of pandas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import floats
from ..progress import Progress, stop_if_cancelled
from ..waits import Wait, waits_text
from .blocks import next_trip_ids
from .lines import multi_line_wkb
from .out_and_back import RoundTrip
from .patterns import Pattern
from .routes import Routes
from .stops import Stops
from .values import Flags, Texts, ints

_TRIP_LINE_TOLERANCE_KM = 0.015
_SAME_PLACE_KM = 0.001


def _text(values: Any) -> Any:
    return pd.Series(values, dtype=object)


def stops_frame(
    stops: Stops, is_garage: Flags, route_stops: Any, trips: Any, waits: Mapping[int, Sequence[Wait]]
) -> Any:
    wanted = {*route_stops["stop_id"], *trips["from_stop"].unique(), *trips["to_stop"].unique()}
    wanted.update(wait.stop_id for own in waits.values() for wait in own)
    used = _text(stops.ids).isin(wanted).to_numpy() | is_garage
    return pd.DataFrame(
        {
            "stop_id": _text(stops.ids[used]),
            "stop_name": _text(stops.names[used]),
            "lon": stops.lon[used],
            "lat": stops.lat[used],
            "is_garage": is_garage[used],
        }
    )


def routes_frame(round_trips: Mapping[int, RoundTrip], routes: Routes, agencies: Texts) -> Any:
    route = list(round_trips)
    return pd.DataFrame(
        {
            "route_id": _text(routes.ids[route]),
            "route": _text(routes.names[route]),
            "long_name": _text(routes.long_names[route]),
            "length_km": floats([trip.length_km for trip in round_trips.values()]),
            "agency": _text(agencies[route]),
            "wkb": _text([multi_line_wkb(trip.lines) for trip in round_trips.values()]),
        }
    )


def route_stops_frame(round_trips: Mapping[int, RoundTrip], routes: Routes, stops: Stops) -> Any:
    legs = []
    for route, trip in round_trips.items():
        seq = 1
        for leg, km in zip(trip.legs, trip.stops_km()):
            # Some feeds give a wait at a stop two rows.
            is_new = np.concatenate(
                [[True], (np.diff(leg.pattern.stops) != 0) | (np.diff(km) > _SAME_PLACE_KM)]
            )
            size = int(is_new.sum())
            own = np.full(size, route), np.full(size, leg.direction), seq + np.arange(size)
            legs.append((*own, leg.pattern.stops[is_new], km[is_new]))
            seq += size
    route_of, direction, seqs, stop, stop_km = (np.concatenate(column) for column in zip(*legs))
    return pd.DataFrame(
        {
            "route_id": _text(routes.ids[route_of]),
            "direction": ints(direction),
            "seq": ints(seqs),
            "stop_id": _text(stops.ids[stop]),
            "km": stop_km,
            "lon": stops.lon[stop],
            "lat": stops.lat[stop],
        }
    )


def trips_frame(duties: Any, day: str, routes: Routes, stops: Stops, progress: Progress) -> Any:
    """`duties` are those of `GarageLegs.split`."""
    numbers: dict[Pattern, int] = {}
    pattern = ints([numbers.setdefault(own, len(numbers)) for own in duties["pattern"].tolist()])
    lines = np.empty(len(numbers), dtype=object)
    for used, number in numbers.items():
        stop_if_cancelled(progress)
        lines[number] = used.line.simplified(_TRIP_LINE_TOLERANCE_KM).wkb(stops.lon[used.stops[0]])
    return pd.DataFrame(
        {
            "trip_id": _text(duties["trip_id"].tolist()),
            "route_id": _text(routes.ids[ints(duties["route"])]),
            "block_id": _text(duties["block_id"].tolist()),
            "from_stop": _text(stops.ids[ints(duties["from_stop"])]),
            "to_stop": _text(stops.ids[ints(duties["to_stop"])]),
            "start_s": ints(duties["start_s"]),
            "end_s": ints(duties["end_s"]),
            "km": floats([used.length_km for used in numbers])[pattern],
            "is_empty": duties["is_empty"].to_numpy(dtype=bool),
            "waits": _text([waits_text(own) if own else "" for own in duties["waits"].tolist()]),
            "blk_next": _text(next_trip_ids(duties).tolist()),
            "date": _text([day] * len(duties)),
            "route": _text(routes.names[ints(duties["route"])]),
            "wkb": _text(lines[pattern]),
        }
    )
