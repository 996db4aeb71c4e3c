"""frequencies.txt: trips that stand for a departure every so many seconds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Ints, floats
from ..units import DAY_S
from . import limits
from .notes import Notes
from .tables import Layout, Tables, bad_value
from .values import Flags, Texts, ints, positions, seconds

_FILE = "frequencies.txt"
_LAYOUT = Layout(
    _FILE,
    required=("trip_id", "start_time", "end_time", "headway_secs"),
    optional=("exact_times",),
    numbers=("headway_secs", "exact_times"),
)


@dataclass(frozen=True)
class Frequencies:
    """Periods of even headway, sorted by trip and start. `trip` indexes the ids that they were read for.

    The `inexact` trips promise only a headway. Evenly spaced departures are the best guess for them too.
    """

    trip: Ints
    start_s: Ints
    headway_s: Ints
    departures: Ints
    inexact: Ints

    def departures_a_trip(self, trips: int) -> Ints:
        """One for a trip that is not a template."""
        return ints(np.maximum(np.bincount(self.trip, self.departures, minlength=trips), 1))

    def expand(self, wanted: Flags) -> tuple[Ints, Ints]:
        """The template and the start of every departure of the wanted trips."""
        repeats = np.where(wanted[self.trip], self.departures, 0)
        limits.check(int(repeats.sum()), limits.TRIPS_A_DAY, _FILE, "departures in a day")
        period = np.repeat(np.arange(len(repeats)), repeats)
        nth = np.arange(len(period)) - (np.cumsum(repeats) - repeats)[period]
        start_s = self.start_s[period] + nth * self.headway_s[period]
        distinct = np.unique((self.trip[period] << 32) + start_s)
        return ints(distinct >> 32), ints(distinct & 0xFFFFFFFF)


def read_frequencies(tables: Tables, trip_ids: Texts, all_trip_ids: Texts, notes: Notes) -> Frequencies:
    table = tables.read(_LAYOUT)
    unknown = table["trip_id"][positions(table["trip_id"], all_trip_ids) < 0]
    notes.warn_about(unknown, "trip_id", "Skipped {} that frequencies.txt has and trips.txt lacks.")
    table = table[positions(table["trip_id"], trip_ids) >= 0]
    trip = positions(table["trip_id"], trip_ids)
    start_s, end_s = seconds(table["start_time"], _FILE), seconds(table["end_time"], _FILE)
    headway_s = floats(table["headway_secs"])
    for name, values in (("start_time", start_s), ("end_time", end_s), ("headway_secs", headway_s)):
        if np.isnan(values).any():
            raise bad_value(_FILE, name, "", "its value, or remove the row")
    end_s = np.where(end_s < start_s, end_s + DAY_S, end_s)
    # A period without length is how some feeds write a single departure; its headway does not matter.
    headway_s = np.where(end_s <= start_s, DAY_S, np.minimum(headway_s, 100 * DAY_S))
    wrong = headway_s[(headway_s < 1) | (headway_s % 1 != 0)]
    if len(wrong):
        raise bad_value(_FILE, "headway_secs", f"{wrong.min():g}", "the whole seconds between two departures")
    periods = (
        np.unique(ints(np.column_stack([trip, start_s, end_s, headway_s])), axis=0)
        if len(trip)
        else np.zeros((0, 4), dtype=np.int64)
    )
    template, start, end, headway = periods.T
    overlaps = (np.diff(template) == 0) & (start[1:] < end[:-1])
    notes.warn_about(
        trip_ids[template[1:][overlaps]], "trip", "Periods of {} overlap in frequencies.txt; all were kept."
    )
    # The end of a period is not a departure.
    departures = np.maximum(-((start - end) // headway), 1)
    return Frequencies(template, start, headway, departures, trip[floats(table["exact_times"]) != 1])
