"""Reading, repairing and probing geometry, the same way on shapely 1.8 and 2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from shapely import wkb
from shapely.geometry import MultiPolygon, Polygon
from shapely.ops import unary_union
from shapely.validation import make_valid

from ..arrays import Bools, Floats, floats
from ..geo import KM_PER_DEGREE, Plane

try:
    from shapely import contains_xy
except ImportError:  # shapely 1.8
    from shapely.vectorized import contains as contains_xy


def parts(geometry: Any, kind: str) -> Iterator[Any]:
    """The non-empty parts of one kind, however deep in collections."""
    if geometry.geom_type != kind:
        for member in getattr(geometry, "geoms", ()):
            yield from parts(member, kind)
    elif not geometry.is_empty:
        yield geometry


def _parts_of_wkb(geometry: object, kind: str) -> Iterator[Any]:
    # A frame shows missing geometry as None or as NaN.
    if isinstance(geometry, bytes) and geometry:
        yield from parts(wkb.loads(geometry), kind)


def _vertices(line: Any) -> Floats:
    points = floats(line.coords)[:, :2]
    finite = np.isfinite(points)
    return points if finite.all() else floats(points[finite.all(axis=1)])


def paths_of(geometry: object) -> list[Floats]:
    """The vertices of each part of a WKB line, as rows of longitude and latitude."""
    paths = (_vertices(line) for line in _parts_of_wkb(geometry, "LineString"))
    return [path for path in paths if len(path) > 1]


def rings_of(area: Any) -> list[Floats]:
    polygons = parts(area, "Polygon")
    return [_vertices(ring) for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]


def load_area(geometry: object, plane: Plane) -> tuple[Any, bool]:
    """A valid, perhaps empty, area in km from WKB in degrees, and whether it needed repair."""
    polygons = []
    for polygon in _parts_of_wkb(geometry, "Polygon"):
        shell, *holes = rings_of(polygon)
        if len(shell) > 3:
            holes_km = [_ring_km(hole, plane) for hole in holes if len(hole) > 3]
            polygons.append(Polygon(_ring_km(shell, plane), holes_km))
    area = polygons[0] if len(polygons) == 1 else MultiPolygon(polygons)
    if area.is_empty or area.is_valid:
        return area, False
    return repaired(area), True


def _ring_km(ring: Floats, plane: Plane) -> Floats:
    east, north = plane.to_km(ring[:, 0], ring[:, 1])
    # A ring on the far side of the Earth would be torn into a band right round it.
    parallel_km = 360 * KM_PER_DEGREE * np.cos(np.radians(plane.lat))
    return floats(np.column_stack([east - parallel_km * np.round((east - east[0]) / parallel_km), north]))


def in_degrees(area: Any, plane: Plane) -> Any:
    """A valid MultiPolygon in degrees, from an area in km."""
    polygons = []
    for polygon in parts(area, "Polygon"):
        shell, *holes = (np.column_stack(plane.to_degrees(*ring.T)) for ring in rings_of(polygon))
        polygons.append(Polygon(shell, holes))
    moved = MultiPolygon(polygons)
    # Rounding can make rings cross where they touched.
    return moved if moved.is_valid else repaired(moved)


def repaired(area: Any) -> Any:
    """A valid MultiPolygon. Part by part, or ground that two parts cover would become a hole."""
    mended = [piece for part in parts(area, "Polygon") for piece in parts(make_valid(part), "Polygon")]
    return MultiPolygon(list(parts(unary_union(mended), "Polygon")))


def contains(area: Any, points: Floats) -> Bools:
    return np.asarray(contains_xy(area, points[:, 0], points[:, 1]), dtype=np.bool_)
