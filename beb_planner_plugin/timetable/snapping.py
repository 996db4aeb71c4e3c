"""Puts the points of a drawn or edited stations layer on the day's terminals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..geo import distances_km
from ..ids import column
from ..inputs import merged, snap
from ..progress import Progress
from ..service_day import Day

FIELDS = ["stop_id", "stop_name", "lon", "lat"]


def on_terminals(
    stations: pd.DataFrame, day: Day, others: list[pd.DataFrame], site_metres: float, progress: Progress
) -> pd.DataFrame:
    """One row a station. A point counts at the nearest terminal stop, or at the point of `others` under it.

    One that is far from both keeps its place: it is paid for, though no bus charges there.
    """
    stations = stations.reset_index(drop=True).assign(power_kw=lambda own: column(own, "power_kw", np.nan))
    places = [day.stops]
    for table in (table for table in others if len(table) and len(stations)):
        places.append(table[distances_km(table, stations).min(axis=1) <= 0.001])
    known = pd.concat([table.reindex(columns=FIELDS) for table in places]).dropna(subset=["stop_id"])
    is_far = distances_km(stations, known).min(axis=1) > site_metres / 1000 + 0.001
    names = [f"point {number + 1}" for number in stations.index[is_far]]
    stations = stations.assign(stop_id=column(stations, "stop_id", "").mask(is_far, ""))
    known = pd.concat([known, stations[is_far].reindex(columns=FIELDS).assign(stop_id=names)])
    placed = snap(stations, known, np.inf, progress)

    # Chargers at one terminal are shared, so its points become the one with the most.
    apart_km = distances_km(placed, day.stops)
    terminal = np.where(apart_km.min(axis=1) <= site_metres / 1000, day.terminal[apart_km.argmin(axis=1)], -1)
    placed = placed.assign(terminal=np.where(terminal < 0, -1 - np.arange(len(placed)), terminal))
    placed = placed.sort_values("chargers", ascending=False, kind="stable")
    placed["stop_id"] = placed.groupby("terminal")["stop_id"].transform("first")
    return merged(placed, progress)
