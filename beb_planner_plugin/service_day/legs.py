"""Cuts trips into legs at their waits.

A wait is a scheduled halt inside a trip, which the `waits` field of TRIPS lists. A bus can charge during a
wait just as it can between two trips. So the rest of the package works with legs, the stretches that a bus
drives without such a halt, and calls the time between any two legs a layover. Most trips are a single leg.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..ids import align, column
from ..progress import Progress
from ..text import count, listing
from ..waits import Wait, read_waits

# A wait this close to the start or end of a trip is at its terminal, which some feeds list twice.
AT_TERMINAL_KM = 0.02
# An error message quotes this many characters of a field that cannot be read.
QUOTED_CHARACTERS = 40


class Leg(NamedTuple):
    """A trip, or the part of one between two waits.

    `trip` is a position in the day's trips. `origin` and `destination` are positions in the day's stops.
    """

    trip: int
    origin: int
    destination: int
    start_s: int
    end_s: int
    km: float


def read_trip_waits(trips: pd.DataFrame, stop_ids: pd.Series, progress: Progress) -> list[list[Wait]]:
    """Returns each trip's waits.

    Leaving a wait out only loses a chance to charge, so an implausible one is left out with a warning.
    """
    waits_by_trip = []
    truncated_trips = []
    inconsistent_trips = []
    durations_s = trips["end_s"] - trips["start_s"]
    texts = column(trips, "waits", "")
    for trip_id, text, duration_s, km in zip(trips["trip_id"], texts, durations_s, trips["km"]):
        waits, unread = read_waits(text)
        if unread.endswith("..."):
            truncated_trips.append(trip_id)
        elif unread:
            raise InputError(
                f"In TRIPS, waits of trip {trip_id} holds '{unread[:QUOTED_CHARACTERS]}'; "
                "write each wait as from-until@km@stop_id; or empty the field."
            )
        if waits and not _fit_in_trip(waits, duration_s, km):
            inconsistent_trips.append(trip_id)
            waits = []
        waits_by_trip.append(waits)
    cause = "a Shapefile cut their waits short; save TRIPS in a GeoPackage"
    _warn_of_lost_waits(truncated_trips, "trip", cause, progress)
    _warn_of_lost_waits(inconsistent_trips, "trip", "their waits do not fit their times and km", progress)
    return _at_known_stops(waits_by_trip, stop_ids, progress)


def usable_waits(waits: Sequence[Wait], trip_km: float, connect_s: float) -> list[Wait]:
    """Drops the waits that are too short to connect to a charger.

    A short wait at either end of the trip is kept, because it lengthens the layover next to it.
    """
    usable = []
    for wait in waits:
        is_mid_trip = AT_TERMINAL_KM < wait.km < trip_km - AT_TERMINAL_KM
        if wait.until_s - wait.from_s > connect_s or not is_mid_trip:
            usable.append(wait)
    return usable


def cut_at_waits(trip: Leg, waits: Sequence[Wait], stop_numbers: Mapping[str, int]) -> tuple[Leg, ...]:
    """Cuts a whole trip into legs. A wait at either end only shortens it, and lengthens the layover there."""
    legs = []
    remainder = trip
    covered_km = 0.0
    for wait in waits:
        stop = stop_numbers[wait.stop_id]
        wait_km = min(wait.km, trip.km)
        arrival_s = trip.start_s + wait.from_s
        departure_s = trip.start_s + wait.until_s
        if trip.km - wait_km <= AT_TERMINAL_KM:
            remainder = remainder._replace(end_s=arrival_s)
            break
        if wait_km - covered_km <= AT_TERMINAL_KM:
            remainder = remainder._replace(start_s=departure_s)
            continue
        legs.append(remainder._replace(destination=stop, end_s=arrival_s, km=wait_km - covered_km))
        remainder = remainder._replace(origin=stop, start_s=departure_s, km=trip.km - wait_km)
        covered_km = wait_km
    return (*legs, remainder)


def _fit_in_trip(waits: Sequence[Wait], duration_s: float, trip_km: float) -> bool:
    """Says whether the waits follow one another, in both time and distance, within the trip."""
    seconds = [0, *(second for wait in waits for second in (wait.from_s, wait.until_s)), duration_s]
    distances_km = [0, *(wait.km for wait in waits), trip_km + AT_TERMINAL_KM]
    return seconds == sorted(seconds) and distances_km == sorted(distances_km)


def _at_known_stops(
    waits_by_trip: Sequence[Sequence[Wait]], stop_ids: pd.Series, progress: Progress
) -> list[list[Wait]]:
    """Spells each wait's stop_id as STOPS does, and drops the waits at stops that STOPS does not have."""
    names = sorted({wait.stop_id for waits in waits_by_trip for wait in waits})
    known = set(stop_ids)
    spelling = {name: stop_id for name, stop_id in zip(names, align(names, stop_ids)) if stop_id in known}
    unknown = [name for name in names if name not in spelling]
    _warn_of_lost_waits(unknown, "stop", "STOPS does not have them", progress)
    return [
        [wait._replace(stop_id=spelling[wait.stop_id]) for wait in waits if wait.stop_id in spelling]
        for waits in waits_by_trip
    ]


def _warn_of_lost_waits(names: Sequence[str], noun: str, cause: str, progress: Progress) -> None:
    if names:
        progress.warn(f"Waits are lost for {count(len(names), noun)} ({listing(names, most=5)}), as {cause}.")
