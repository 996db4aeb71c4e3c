"""Lays the town's straight plan on the globe, bent as hills and rivers would bend it."""

from __future__ import annotations

import math

from .town import Point

# Empty grassland, so that a base map shows no real town underneath.
_HUB_LON, _HUB_LAT = -100.85, 42.3
_KM_PER_DEGREE = 6371 * math.pi / 180
_KM_PER_DEGREE_EAST = _KM_PER_DEGREE * math.cos(math.radians(_HUB_LAT))


def distance_km(one: Point, other: Point) -> float:
    # Not math.dist, whose last digit differs between Python versions.
    return math.sqrt((one[0] - other[0]) ** 2 + (one[1] - other[1]) ** 2)


def between(start: Point, end: Point, fraction: float) -> Point:
    return start[0] + (end[0] - start[0]) * fraction, start[1] + (end[1] - start[1]) * fraction


def bent(point: Point) -> Point:
    """Streets are straight downtown and wind more the further out they run."""
    x, y = point
    winding = min(distance_km(point, (0, 0)) / 9, 1)
    east = 0.45 * math.sin(y / 3.1 + 0.6) + 0.11 * winding * math.sin(1.5 * y + 0.4 * x)
    north = 0.55 * math.sin(x / 4.3 - 0.4) + 0.11 * winding * math.sin(1.3 * x - 0.5 * y)
    return x + east, y + north


def lon_lat(point: Point) -> Point:
    east, north = bent(point)
    return round(_HUB_LON + east / _KM_PER_DEGREE_EAST, 5), round(_HUB_LAT + north / _KM_PER_DEGREE, 5)
