"""All that the day's vehicles have to do, whether or not it is imported."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .frequencies import Frequencies
from .routes import Routes, Trips
from .stop_times import Calls
from .stops import Stops
from .timetable import Timetable
from .values import Flags


def day_duties(
    timetable: Timetable,
    runs: Flags,
    calls: Calls,
    frequencies: Frequencies,
    trips: Trips,
    routes: Routes,
    stops: Stops,
) -> pd.DataFrame:
    """A row for each entry of `timetable`, labelled by its place there, and for each other trip that `runs`.

    Those others are `is_lost`, and may have NaN for times and places. Rows are in order of departure.
    A deadhead of TODS is never lost, since a plan estimates the way between the trips around it.
    """
    kept = calls.trip[timetable.trip]
    lost = np.setdiff1d(np.flatnonzero(runs & ~trips.is_deadhead), kept)
    trip, ends = np.concatenate([kept, lost]), calls.ends

    def with_lost(values: Flags, value: bool) -> Flags:
        return np.concatenate([values, np.full(len(lost), value)])

    is_timed = ends.end_s[lost] >= ends.start_s[lost]
    columns = {
        "trip": trip,
        "trip_id": pd.Series(np.concatenate([timetable.ids, trips.ids[lost]]), dtype=object),
        "block_id": pd.Series(trips.block_ids[trip], dtype=object),
        "route": trips.route[trip],
        "agency": pd.Series(np.append(routes.agency_ids, "")[trips.route[trip]], dtype=object),
        "start_s": np.concatenate([timetable.start_s, np.where(is_timed, ends.start_s[lost], np.nan)]),
        "end_s": np.concatenate([timetable.end_s, np.where(is_timed, ends.end_s[lost], np.nan)]),
        "is_chosen": trips.is_chosen[trip],
        "is_empty": calls.boarding.is_empty[trip],
        "is_deadhead": trips.is_deadhead[trip],
        "is_lost": with_lost(np.zeros(len(kept), dtype=bool), True),
        "is_partial": calls.boarding.ends_in_zone[trip],
        "is_expanded": with_lost(timetable.is_expanded, False),
        "is_inexact": with_lost(np.isin(timetable.trip, frequencies.inexact), False),
    }
    for name, stop in (("from", ends.from_stop[trip]), ("to", ends.to_stop[trip])):
        columns[f"{name}_stop"] = stop
        columns[f"{name}_lon"] = np.append(stops.lon, np.nan)[stop]
        columns[f"{name}_lat"] = np.append(stops.lat, np.nan)[stop]
    return pd.DataFrame(columns).sort_values(["start_s", "end_s", "trip_id"])
