"""Version 1 of TODS: ops_locations.txt, deadheads.txt and deadhead_times.txt, as rows of the GTFS files."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..text import count
from .notes import Notes
from .tables import Layout
from .values import Texts, texts

_POSITION = ("ops_location_lat", "ops_location_lon")
_LAYOUTS = (
    Layout("ops_locations.txt", ("ops_location_id", *_POSITION), ("ops_location_name",), _POSITION),
    Layout("deadheads.txt", ("deadhead_id", "service_id"), ("block_id", "shape_id")),
    Layout(
        "deadhead_times.txt",
        required=("deadhead_id", "location_sequence"),
        optional=("arrival_time", "departure_time", "ops_location_id", "stop_id", "shape_dist_traveled"),
        numbers=("location_sequence", "shape_dist_traveled"),
    ),
)


class Deadheads:
    """The rows of stops.txt and trips.txt must be asked for before those of stop_times.txt."""

    def __init__(self, read: Callable[[Layout], Any], notes: Notes) -> None:
        self._read, self._notes = read, notes
        self._tables: dict[str, Any] = {}
        # The files have ids of their own, so one that GTFS uses too is renamed.
        self._renamed: dict[str, dict[str, str]] = {"stops.txt": {}, "trips.txt": {}}

    def rows_for(self, file: str, table: Any) -> Any | None:
        """The rows to add to the `table` of this GTFS file, with its names for the columns."""
        if file == "stops.txt":
            self._tables = self._read_all()
        rows = self._tables.get(file)
        if rows is None or rows.empty:
            return None
        if file == "stops.txt":
            return pd.DataFrame(
                {
                    "stop_id": self._own_ids(rows["ops_location_id"], table["stop_id"], file),
                    "stop_name": texts(rows["ops_location_name"]),
                    "stop_lat": rows["ops_location_lat"],
                    "stop_lon": rows["ops_location_lon"],
                    "tods_location_type": "operational location",
                }
            )
        if file == "trips.txt":
            self._notes.info(f"Read {count(len(rows), 'deadhead')} from deadheads.txt.")
            trip_ids = self._own_ids(rows["deadhead_id"], table["trip_id"], file)
            return rows.assign(trip_id=trip_ids, tods_trip_type="deadhead")
        location_ids = self._as_renamed(rows["ops_location_id"], "stops.txt")
        return rows.assign(
            trip_id=self._as_renamed(rows["deadhead_id"], "trips.txt"),
            stop_id=np.where(location_ids != "", location_ids, texts(rows["stop_id"])),
            stop_sequence=rows["location_sequence"],
        )

    def _read_all(self) -> dict[str, Any]:
        try:
            return dict(zip(("stops.txt", "trips.txt", "stop_times.txt"), map(self._read, _LAYOUTS)))
        except InputError as error:
            # Some scheduling programs write other tables under these names.
            self._notes.warn(f"Read no deadheads or garages from the files of TODS version 1. {error}")
            return {}

    def _own_ids(self, ids: Any, gtfs_ids: Any, file: str) -> Texts:
        taken = {*ids, *gtfs_ids}
        for shared in sorted(set(ids) & set(gtfs_ids)):
            name = shared
            while name in taken:
                name = f"ops-{name}"
            taken.add(name)
            self._renamed[file][shared] = name
        return self._as_renamed(ids, file)

    def _as_renamed(self, ids: Any, file: str) -> Texts:
        return texts([self._renamed[file].get(name, name) for name in ids])
