"""Cuts each trip at its waits, into legs that a bus drives without a halt long enough to charge in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from ..errors import InputError
from ..ids import align, column
from ..progress import Progress
from ..text import count, listing
from ..waits import Wait, read_waits

# A wait this near a trip's end is at its terminal, which some feeds list twice.
AT_TERMINAL_KM = 0.02


class Leg(NamedTuple):
    """`trip`, `origin` and `end` are positions in the day's trips and stops."""

    trip: int
    origin: int
    end: int
    start_s: int
    end_s: int
    km: float


def trip_waits(trips: pd.DataFrame, stop_ids: pd.Series, progress: Progress) -> list[list[Wait]]:
    """Each trip's waits. Leaving one out only loses a chance to charge, so a doubtful one is left out."""
    found, cut_short, unfit = [], [], []
    lengths_s = trips["end_s"] - trips["start_s"]
    for trip_id, text, length_s, km in zip(
        trips["trip_id"], column(trips, "waits", ""), lengths_s, trips["km"]
    ):
        waits, rest = read_waits(text)
        if rest and not rest.endswith("..."):
            raise InputError(
                f"In TRIPS, waits of trip {trip_id} holds '{rest[:40]}'; write each wait as "
                "from-until@km@stop_id; or empty the field."
            )
        cut_short += [trip_id] * bool(rest)
        seconds = [0, *(second for wait in waits for second in wait[:2]), length_s]
        places = [0, *(wait.km for wait in waits), km + AT_TERMINAL_KM]
        if waits and (seconds != sorted(seconds) or places != sorted(places)):
            unfit.append(trip_id)
            waits = []
        found.append(waits)
    named = sorted({wait.stop_id for waits in found for wait in waits})
    spelled, known = dict(zip(named, align(named, stop_ids))), set(stop_ids)
    for names, noun, why in (
        (cut_short, "trip", "a Shapefile cut their waits short; save TRIPS in a GeoPackage"),
        (unfit, "trip", "their waits do not fit their times and km"),
        ([name for name in named if spelled[name] not in known], "stop", "STOPS does not have them"),
    ):
        if names:
            progress.warn(f"Waits are lost for {count(len(names), noun)} ({listing(names, 5)}), as {why}.")
    return [
        [wait._replace(stop_id=spelled[wait.stop_id]) for wait in waits if spelled[wait.stop_id] in known]
        for waits in found
    ]


def cut_at_waits(whole: Leg, waits: Sequence[Wait], stop_numbers: Mapping[str, int]) -> tuple[Leg, ...]:
    """A wait at either end shortens the trip instead, and so joins the layover beside it."""
    legs, rest, done_km = [], whole, 0.0
    for wait in waits:
        stop, km = stop_numbers[wait.stop_id], min(wait.km, whole.km)
        from_s, until_s = whole.start_s + wait.from_s, whole.start_s + wait.until_s
        if whole.km - km <= AT_TERMINAL_KM:
            rest = rest._replace(end_s=from_s)
            break
        if km - done_km <= AT_TERMINAL_KM:
            rest = rest._replace(start_s=until_s)
            continue
        legs.append(rest._replace(end=stop, end_s=from_s, km=km - done_km))
        rest, done_km = rest._replace(origin=stop, start_s=until_s, km=whole.km - km), km
    return (*legs, rest)
