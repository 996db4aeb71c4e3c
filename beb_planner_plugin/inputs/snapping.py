"""The one rule for which stop a site or a station serves: its position decides, and not its stop_id.

A point serves the nearest stop within reach. Its stop_id counts only where the position cannot tell: if the
point or its stop has no position, or if the point is about as near to the stop that it names as to another.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..arrays import Floats, floats
from ..geo import great_circle_km, on_sphere_km
from ..ids import align, column

# Distances that differ by less than this are equal, since saving a layer may round its coordinates.
SAME_SPOT_M = 1
# A point this close to a stop or a site was put on it on purpose.
ON_TOP_M = 5
# A point that is moved this little keeps its stop, even if the stop across the street is now nearer.
NUDGE_M = 25


class Place(NamedTuple):
    """A stop or a site. Its position is NaN if its layer has none."""

    stop_id: str
    stop_name: str
    lon: float
    lat: float


class Match(NamedTuple):
    """What the rule says of one point."""

    # The stop or site that the point's stop_id names, if any, and the distance to it.
    named: Place | None
    named_m: float
    # Whether the point stands at that place. If it names a place and does not, its stop_id is stale.
    is_at_named: bool
    # The nearest stop at which buses can charge, and the distance to it.
    nearest: Place | None
    nearest_m: float
    # The stop at which buses would charge from this point.
    served: Place | None
    # The site on which the point lies, if that is nearer than any stop.
    site: Place | None

    @property
    def is_stale(self) -> bool:
        return self.named is not None and not self.is_at_named


@dataclass(frozen=True, eq=False)
class ChargingStops:
    """The stops at which a kind of plan lets buses charge, and how far from one a point may stand.

    Attributes:
        stops: Those stops, which messages call by `noun`.
        reach_m: A point serves the nearest of them within this distance.
        named_reach_m: A point that names the nearest stop may stand this far from it, if that is more.
        cure: What a message advises for a point that serves no stop.
        other_stops: More stops that a stop_id may name, although no bus charges at them.
        sites: Sites that have been located already. A station that stands on one is that site's station.
    """

    stops: pd.DataFrame
    noun: str
    reach_m: float
    named_reach_m: float = NUDGE_M
    cure: str = "move it"
    other_stops: pd.DataFrame = field(default_factory=pd.DataFrame)
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)

    def with_sites(self, *tables: pd.DataFrame | None) -> ChargingStops:
        given = [place_table(table) for table in (self.sites, *tables) if table is not None]
        return replace(self, sites=pd.concat(given))

    def match(self, points: pd.DataFrame) -> list[Match]:
        points = place_table(points)
        stops, sites = _places(self.stops), _places(self.sites)
        stop_of = {stop.stop_id: stop for stop in stops}
        any_stop_of = {**{stop.stop_id: stop for stop in _places(self.other_stops)}, **stop_of}
        site_of = {site.stop_id: site for site in sites}
        stop_ids = align(points["stop_id"], [*any_stop_of, *site_of])
        named_stops = _with_distances(points, [any_stop_of.get(stop_id) for stop_id in stop_ids])
        named_sites = _with_distances(points, [site_of.get(stop_id) for stop_id in stop_ids])

        matches = []
        for named_stop, named_site, (nearest, nearest_m), (site, site_m) in zip(
            named_stops, named_sites, _nearest(points, stops), _nearest(points, sites)
        ):
            # A site may stand a little way from its stop, and a station on either of them is in place.
            named, named_m = named_site if named_site[1] < named_stop[1] or not named_stop[0] else named_stop
            is_at_named = named is not None and self._is_at_named(named_m, nearest_m)
            if site_m > min(ON_TOP_M, nearest_m - SAME_SPOT_M):
                site = None
            own = named if is_at_named else site
            served = stop_of.get(own.stop_id) if own else None
            if served is None and nearest_m <= self.reach_m + SAME_SPOT_M:
                served = nearest
            matches.append(Match(named, named_m, is_at_named, nearest, nearest_m, served, site))
        return matches

    def _is_at_named(self, named_m: float, nearest_m: float) -> bool:
        if np.isinf(named_m):
            # The point or its stop has no position, so the stop_id is all there is to go by.
            return True
        if named_m <= nearest_m + SAME_SPOT_M:
            return named_m <= max(self.reach_m, self.named_reach_m)
        return named_m <= NUDGE_M and nearest_m > ON_TOP_M


def place_table(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the fields of a `Place` for each row, with "" and NaN for what the table does not give."""
    texts = {name: column(table, name, "") for name in ("stop_id", "stop_name")}
    return pd.DataFrame({**texts, **{name: column(table, name, np.nan) for name in ("lon", "lat")}})


def _places(table: pd.DataFrame) -> list[Place]:
    """Returns a place for each stop_id, in their order, so that the order of the rows settles no tie."""
    places = place_table(table).sort_values(["stop_id", "lon"]).drop_duplicates("stop_id")
    return [Place(*row) for row in places.itertuples(index=False) if row.stop_id]


def _nearest(points: pd.DataFrame, places: list[Place]) -> list[tuple[Place | None, float]]:
    """Returns the place that is nearest to each point, with the metres to it."""
    placed = [place for place in places if not np.isnan(place.lon + place.lat)]
    nearest: list[Place | None] = [None] * len(points)
    rows = np.flatnonzero(points[["lon", "lat"]].notna().all(axis=1))
    if placed and len(rows):
        # Of the bays that share one position, the first stands for all.
        distinct = list({(place.lon, place.lat): place for place in reversed(placed)}.values())
        tree = cKDTree(on_sphere_km(*_positions(list(distinct))))
        _, found = tree.query(on_sphere_km(points["lon"].iloc[rows], points["lat"].iloc[rows]))
        for row, number in zip(rows, found):
            nearest[row] = distinct[number]
    return _with_distances(points, nearest)


def _with_distances(points: pd.DataFrame, places: list[Place | None]) -> list[tuple[Place | None, float]]:
    """Pairs each point's place with the metres to it, which are infinite if either has no position."""
    metres = 1000 * great_circle_km(points["lon"], points["lat"], *_positions(places))
    return list(zip(places, np.where(np.isnan(metres), np.inf, metres).tolist()))


def _positions(places: list[Place | None]) -> tuple[Floats, Floats]:
    lon = floats([place.lon if place else np.nan for place in places])
    lat = floats([place.lat if place else np.nan for place in places])
    return lon, lat
