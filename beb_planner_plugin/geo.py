"""Distances on a sphere, and a flat plane for geometry at a city's scale.

The library's frames hold points as `lon` and `lat` columns and other geometry as a `wkb` column, all in
WGS 84 degrees. Bytes, because shapely 1.8 objects do not sit safely in numpy arrays.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from shapely import wkb
from shapely.geometry import LineString

from .arrays import Floats, Ints, floats

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def great_circle_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Floats:
    """Haversine distance; the arguments broadcast."""
    x1, y1, x2, y2 = (np.radians(floats(degrees)) for degrees in (lon1, lat1, lon2, lat2))
    half = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return floats(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(half, 1.0))))


def distances_km(rows: Any, columns: Any) -> Floats:
    """The distance from every point of one frame to every point of another."""
    lon, lat = floats(rows["lon"])[:, None], floats(rows["lat"])[:, None]
    return great_circle_km(lon, lat, columns["lon"], columns["lat"])


def near_longitude(lon: ArrayLike, reference: float) -> Floats:
    """The same meridians, within 180 degrees of `reference`: no jump at the 180th meridian."""
    degrees = floats(lon)
    return floats(degrees - 360 * np.round((degrees - reference) / 360))


@dataclass(frozen=True)
class Plane:
    """East and north in km from an origin. Good for shapes and neighbours; lengths want great circles."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> Plane:
        """Centred on the points, whatever their order."""
        angle = np.radians(floats(lon))
        centre = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
        return cls(round(float(centre), 2), round(float(floats(lat).mean()), 2))

    @property
    def _km_per_degree_east(self) -> float:
        return float(KM_PER_DEGREE * np.cos(np.radians(self.lat)))

    def to_km(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        east = (near_longitude(lon, self.lon) - self.lon) * self._km_per_degree_east
        return east, (floats(lat) - self.lat) * KM_PER_DEGREE

    def to_degrees(self, east: ArrayLike, north: ArrayLike) -> tuple[Floats, Floats]:
        return self.lon + floats(east) / self._km_per_degree_east, self.lat + floats(north) / KM_PER_DEGREE


def straight_line(lon1: float, lat1: float, lon2: float, lat2: float) -> bytes:
    return bytes(LineString([(lon1, lat1), (float(near_longitude(lon2, lon1)), lat2)]).wkb)


def line_km(line: bytes) -> float:
    geometry = wkb.loads(line)
    parts = [floats(part.coords) for part in getattr(geometry, "geoms", [geometry]) if not part.is_empty]
    return float(sum(great_circle_km(*part[:-1, :2].T, *part[1:, :2].T).sum() for part in parts))


def on_sphere_km(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Points in space, for k-d trees. A chord orders neighbours as the great circle does."""
    x, y = np.radians(floats(lon)), np.radians(floats(lat))
    return floats(
        EARTH_RADIUS_KM * np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])
    )


def cluster(lon: ArrayLike, lat: ArrayLike, radius_km: float) -> Ints:
    """For each point, the first point that claims it: the paper's Algorithm 2.

    Taken in order, a point that is not yet claimed claims all unclaimed points closer than the radius.
    """
    x, y, points = floats(lon), floats(lat), on_sphere_km(lon, lat)
    tree = cKDTree(points)
    leader = np.full(len(points), -1, dtype=np.int64)
    for i in range(len(points)):
        if leader[i] < 0:
            near = np.array(tree.query_ball_point(points[i], radius_km), dtype=np.int64)
            near = near[(leader[near] < 0) & (great_circle_km(x[i], y[i], x[near], y[near]) < radius_km)]
            leader[near] = leader[i] = i
    return leader
