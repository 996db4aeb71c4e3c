"""The table of depots."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..geo import Plane
from ..ids import column
from ..progress import Progress
from ..service_day import Day

ASSUMED_DEPOT = "Assumed depot"


def depot_table(depots: pd.DataFrame | None, day: Day, progress: Progress) -> pd.DataFrame:
    """Returns each depot's lon, lat, distinct name, max_buses and max_kw, in order of name.

    A limit that is not given is infinite. If no depots are given, one is assumed.
    """
    if depots is None or depots.empty:
        depots = _assumed_depot(day)
        progress.warn(
            "No DEPOTS are given, so one is assumed in the middle of the trips' ends. The empty running, the "
            "swaps and the number of buses all depend on it; give the real ones before you buy."
        )
    depots = depots.assign(name=column(depots, "name", ""))
    depots = depots.sort_values(["name", "lon", "lat"]).reset_index(drop=True)
    names = depots["name"].where(depots["name"] != "", "Depot")
    occurrence = names.groupby(names).cumcount() + 1
    numbered = names + " " + occurrence.astype(str)
    return depots[["lon", "lat"]].assign(
        name=names.where(~names.duplicated(keep=False), numbered),
        max_buses=np.floor(column(depots, "max_buses", np.inf)),
        max_kw=column(depots, "max_kw", np.inf),
    )


def _assumed_depot(day: Day) -> pd.DataFrame:
    """Returns a table of one depot, at the centroid of all the trips' first and last stops."""
    ends = day.stops.iloc[np.concatenate([day.origin, day.destination])]
    plane = Plane.around(ends["lon"], ends["lat"])
    x_km, y_km = plane.to_km(ends["lon"], ends["lat"])
    lon, lat = plane.to_degrees(x_km.mean(), y_km.mean())
    wrapped_lon = (float(lon) + 180) % 360 - 180
    return pd.DataFrame({"name": [ASSUMED_DEPOT], "lon": wrapped_lon, "lat": float(lat)})
