"""Snaps the points of a drawn or edited stations layer to the day's terminals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..geo import distances_km
from ..ids import column
from ..inputs import merged, snap
from ..progress import Progress
from ..service_day import Day

PLACE_FIELDS = ["stop_id", "stop_name", "lon", "lat"]
# Points within a metre of each other are at the same place, since saving a layer may round its coordinates.
SAME_PLACE_KM = 0.001


def snap_to_terminals(
    points: pd.DataFrame,
    day: Day,
    site_layers: Sequence[pd.DataFrame],
    site_metres: float,
    progress: Progress,
) -> pd.DataFrame:
    """Returns a row for each station. All the points at one terminal are one station.

    A point that lies on a site of one of the `site_layers` counts there. Any other moves to the nearest
    terminal stop within `site_metres`. A point that is near neither keeps its place: it is paid for, though
    no bus charges there.
    """
    points = points.reset_index(drop=True)
    points = points.assign(power_kw=column(points, "power_kw", np.nan))
    places = _known_places(points, day, site_layers)

    # A point that is far from all of those becomes a place of its own, and loses the stop_id that it claims.
    is_far = distances_km(points, places).min(axis=1) > site_metres / 1000 + SAME_PLACE_KM
    points = points.assign(stop_id=column(points, "stop_id", "").mask(is_far, ""))
    far_ids = [f"point {number + 1}" for number in points.index[is_far]]
    far_places = points[is_far].reindex(columns=PLACE_FIELDS).assign(stop_id=far_ids)

    stations = snap(points, pd.concat([places, far_places]), np.inf, progress)
    return _merge_by_terminal(stations, day, site_metres, progress)


def _known_places(points: pd.DataFrame, day: Day, site_layers: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Returns the day's stops, and the named sites on which one of the points lies."""
    tables = [day.stops]
    for sites in site_layers:
        if len(sites) and len(points):
            tables.append(sites[distances_km(sites, points).min(axis=1) <= SAME_PLACE_KM])
    return pd.concat([table.reindex(columns=PLACE_FIELDS) for table in tables]).dropna(subset=["stop_id"])


def _merge_by_terminal(
    stations: pd.DataFrame, day: Day, site_metres: float, progress: Progress
) -> pd.DataFrame:
    """Merges the stations of each terminal into the one with the most chargers, since buses share them."""
    distance_km = distances_km(stations, day.stops)
    is_at_terminal = distance_km.min(axis=1) <= site_metres / 1000
    nearest_terminal = day.terminal[distance_km.argmin(axis=1)]
    # A station that is at no terminal gets a negative number of its own, so that it merges with no other.
    own_number = -1 - np.arange(len(stations))
    stations = stations.assign(terminal=np.where(is_at_terminal, nearest_terminal, own_number))
    stations = stations.sort_values("chargers", ascending=False, kind="stable")
    stations["stop_id"] = stations.groupby("terminal")["stop_id"].transform("first")
    return merged(stations, progress)
