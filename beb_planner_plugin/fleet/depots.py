"""The table of depots, and the limits on the work that each may be given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..geo import Plane
from ..ids import column
from ..progress import Progress
from ..service_day import Day

ASSUMED_DEPOT = "Assumed depot"

# The kinds of limit, as a `Breach` and `Siting.enforces` name them.
BUS_LIMIT = "buses"
ENERGY_LIMIT = "depot kwh"


@dataclass(frozen=True)
class DepotLimits:
    """The limits that one search must keep, by depot number. A depot without a limit has no entry.

    `max_buses` limits the buses in daily use, and starts as the user's own limits. `max_kwh` limits the
    energy that a depot is reckoned to recharge in a day, and starts empty. One of them is tightened whenever
    a depot turns out to lack the power for its buses.
    """

    max_buses: Mapping[int, float]
    max_kwh: Mapping[int, float]

    @classmethod
    def given_in(cls, depots: pd.DataFrame) -> DepotLimits:
        max_buses = {depot: limit for depot, limit in enumerate(depots["max_buses"]) if limit < np.inf}
        return cls(max_buses, max_kwh={})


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
