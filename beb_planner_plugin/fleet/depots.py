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
    """Returns each depot's lon, lat, name, max_buses and max_kw. `depots` are those that `DayStudy` kept.

    A limit that is not given is infinite. If no depots are given, one is assumed.
    """
    if depots is None or depots.empty:
        depots = _assumed_depot(day)
        progress.warn(
            "No DEPOTS are given, so one is assumed in the middle of the trips' ends. The empty running, the "
            "swaps and the number of buses all depend on it; give the real ones before you buy."
        )
    return depots[["lon", "lat", "name"]].assign(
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
