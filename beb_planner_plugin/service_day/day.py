"""The service day's trips between their terminals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, floats
from ..errors import InputError
from ..geo import cluster, distances_km
from ..ids import align, column, unique_by
from ..progress import Progress
from ..settings import Operations
from ..text import listing
from .legs import AT_TERMINAL_KM, Leg, cut_at_waits, trip_waits
from .trips import planned_trips, service_day


@dataclass(frozen=True, eq=False)
class Day:
    """Trips are in order of departure. `origin` and `end` are positions in `stops`, `route` in the routes.

    `stops` are those where a trip starts, ends or waits. Stops close together are one terminal. Driving
    between them costs energy, but no time.
    """

    trips: pd.DataFrame
    stops: pd.DataFrame
    route: Ints
    origin: Ints
    end: Ints
    start_s: Ints
    end_s: Ints
    terminal: Ints
    deadhead_km: Floats
    deadhead_s: Ints
    legs: Sequence[tuple[Leg, ...]]
    date: str

    @property
    def own_kwh_count(self) -> int:
        """How many trips come with their energy."""
        return int(column(self.trips, "kwh", np.nan).notna().sum())

    @property
    def service_km(self) -> Floats:
        """Each trip's km with riders."""
        return floats(self.trips["km"].where(~self.trips["is_empty"], 0))


def read_day(
    trips: pd.DataFrame, stops: pd.DataFrame, routes: pd.DataFrame, operations: Operations, progress: Progress
) -> Day:
    trips = planned_trips(trips, routes, progress)
    stops = unique_by(stops, ["stop_id"], "STOPS")
    ends = pd.Series(align([*trips["from_stop"], *trips["to_stop"]], stops["stop_id"]))
    unknown = sorted(set(ends) - set(stops["stop_id"]))
    if unknown:
        raise InputError(
            f"TRIPS starts or ends at stops that STOPS does not have ({listing(unknown)}); give "
            "the whole STOPS "
            "layer of the same import, and restrict the stations with SITES."
        )
    waits = trip_waits(trips, stops["stop_id"], progress)
    # A wait too short to connect in is no layover, unless it lengthens one at the trip's end.
    waits = [
        [
            w
            for w in own
            if w.until_s - w.from_s > 60 * operations.connect_minutes
            or not AT_TERMINAL_KM < w.km < km - AT_TERMINAL_KM
        ]
        for own, km in zip(waits, trips["km"])
    ]
    calls = pd.Series([*ends, *(wait.stop_id for own in waits for wait in own)]).value_counts()
    stops = stops[stops["stop_id"].isin(calls.index)].reset_index(drop=True)
    stops = stops.assign(stop_name=column(stops, "stop_name", ""), calls=stops["stop_id"].map(calls))
    origin, end = pd.Index(stops["stop_id"]).get_indexer(ends).reshape(2, -1)

    apart_km = distances_km(stops, stops)
    # The busiest stop claims those near it. Joining neighbours of neighbours instead would make a whole
    # downtown one terminal.
    order = np.argsort(-stops["calls"].to_numpy(), kind="stable")
    leaders = cluster(
        stops["lon"].iloc[order], stops["lat"].iloc[order], operations.site_metres / 1000 + 1e-9
    )
    terminal = np.unique(leaders, return_inverse=True)[1][np.argsort(order)]
    deadhead_km = apart_km * operations.empty_factor
    deadhead_s = np.ceil(3600 * deadhead_km / operations.empty_speed_kmh) * (terminal[:, None] != terminal)
    start_s, end_s = (np.rint(floats(trips[field])).astype(np.int64) for field in ("start_s", "end_s"))
    numbers = {stop_id: number for number, stop_id in enumerate(stops["stop_id"])}
    wholes = zip(range(len(trips)), *(part.tolist() for part in (origin, end, start_s, end_s, trips["km"])))
    return Day(
        trips=trips,
        stops=stops,
        route=pd.Index(routes["route_id"]).get_indexer(trips["route_id"]),
        origin=origin,
        end=end,
        start_s=start_s,
        end_s=end_s,
        terminal=terminal,
        deadhead_km=deadhead_km,
        deadhead_s=deadhead_s.astype(np.int64),
        legs=[cut_at_waits(Leg(*whole), own, numbers) for whole, own in zip(wholes, waits)],
        date=service_day(trips, progress),
    )
