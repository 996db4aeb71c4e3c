"""Tells a feed's garages from the layover points among the stops that no rider uses.

TODS may name the garages. Otherwise they show in the day's blocks: a bus comes to a garage at the start or
end of its block or for a long break, and to a layover point between two trips.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import floats
from .notes import Notes
from .stops import Stops
from .values import Flags, ints

_LONGEST_LAYOVER_S = 3600


class RiderlessStops(NamedTuple):
    """Each has an entry for each stop of the feed."""

    is_garage: Flags
    is_layover_point: Flags


def classify_riderless_stops(duties: Any, is_riderless: Flags, stops: Stops, notes: Notes) -> RiderlessStops:
    """`duties` are all of `duties.day_duties`."""
    visits = _visits(duties[duties["start_s"].notna()], np.append(is_riderless, False))
    stop, size = ints(visits["stop"]), len(stops.ids)
    all_visits = np.bincount(stop, minlength=size)
    layovers = np.bincount(stop, weights=floats(visits["is_layover"]), minlength=size)
    is_layover_point = (2 * layovers > all_visits) & ~stops.is_garage
    is_inferred = (all_visits > 0) & ~is_layover_point & ~stops.is_garage
    is_placed = ~np.isnan(stops.lon)
    notes.info_about(stops.names[stops.is_garage & is_placed], "garage", "The TODS files give {}.")
    notes.warn_about(
        stops.names[stops.is_garage & ~is_placed],
        "garage",
        "Left out {} without a position. Fill in stop_lat and stop_lon in stops_supplement.txt.",
    )
    notes.info_about(
        stops.names[is_inferred],
        "stop",
        "Buses pull out from or pull in to {} that no rider uses. They are marked is_garage in STOPS.",
    )
    return RiderlessStops((stops.is_garage | is_inferred) & is_placed, is_layover_point)


def _visits(duties: Any, is_riderless: Flags) -> Any:
    """A row for each start and end of a trip at a riderless stop, which says whether it is in a layover."""
    if not is_riderless[ints(duties[["from_stop", "to_stop"]])].any():
        return pd.DataFrame({"stop": [], "is_layover": []})
    blocks = duties.groupby("block_id")
    pauses_s = {
        "from_stop": duties["start_s"] - blocks["end_s"].shift(1),
        "to_stop": blocks["start_s"].shift(-1) - duties["end_s"],
    }
    duties = duties.assign(route_trips=duties.groupby("route")["trip"].transform("size"))
    visits = pd.concat(
        [duties.assign(stop=duties[end], pause_s=pause_s) for end, pause_s in pauses_s.items()],
        ignore_index=True,
    )
    visits = visits[is_riderless[ints(visits["stop"])]]
    # Without blocks, a layover point is known by being part of the usual round of its route.
    uses = visits.groupby(["route", "stop"])["trip"].transform("size")
    is_usual = (uses > 2) & (2 * uses >= visits["route_trips"]) & ~visits["is_empty"]
    is_short = visits["pause_s"] <= _LONGEST_LAYOVER_S
    return visits.assign(is_layover=np.where(visits["block_id"] != "", is_short, is_usual))
