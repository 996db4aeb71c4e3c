"""The tracts that the routes touch, cleaned and in an order of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, floats
from ..errors import InputError
from ..geo import Plane, great_circle_km
from ..progress import Progress, Step, stop_if_cancelled
from ..text import count
from .overlay import Overlay, Streets, overlay_streets
from .shapes import load_area, rings_of

# Ten square metres: what is left over from clipping a layer, not a place.
SLIVER_KM2 = 1e-5

_METRE_KM = 0.001
_MUCH_OUTSIDE = 0.1
_REPAIRED = "Repaired the invalid polygons of {}."


@dataclass(frozen=True)
class Tracts:
    """Valid areas on the routes' plane, ordered by place and never by row. `rows` says where each was."""

    areas: list[Any]
    weight: Floats
    centre: Floats
    area_km2: Floats
    rows: Ints

    def __len__(self) -> int:
        return len(self.areas)

    def take(self, kept: Ints) -> Tracts:
        areas = [self.areas[at] for at in kept]
        return Tracts(areas, self.weight[kept], self.centre[kept], self.area_km2[kept], self.rows[kept])


def _loaded(frame: pd.DataFrame, plane: Plane, progress: Progress) -> tuple[list[Any], Bools, Ints]:
    """Every row's area and whether it was repaired, and the rows that are places."""
    areas, was_invalid = [], np.zeros(len(frame), dtype=bool)
    for row, geometry in enumerate(frame["wkb"]):
        stop_if_cancelled(progress)
        progress.advance(row / len(frame))
        area, was_invalid[row] = load_area(geometry, plane)
        areas.append(area)
    area_km2 = floats([area.area for area in areas])
    rows = np.flatnonzero(area_km2 >= SLIVER_KM2)
    if not len(rows):
        raise InputError(
            "TRACTS has no polygon with an area. Give a polygon layer, and check its filter and its CRS."
        )
    _report(progress, np.sum(area_km2 == 0), "Left out {} with no polygon.")
    _report(progress, np.sum(area_km2 > 0) - len(rows), "Left out {} of under 10 square metres, as slivers.")
    return areas, was_invalid, rows


def distinct_tracts(
    frame: pd.DataFrame, weight: Floats, plane: Plane, progress: Progress
) -> tuple[Ints, list[Any]]:
    """The rows and areas of all tracts, on the routes or not, with each place once."""
    areas, was_invalid, rows = _loaded(frame, plane, progress)
    _report(progress, was_invalid[rows].sum(), _REPAIRED)
    centre = floats([areas[row].centroid.coords[0] for row in rows])
    rows = np.delete(rows, _copies([areas[row] for row in rows], centre, weight[rows], progress))
    return rows, [areas[row] for row in rows]


def touched_tracts(frame: pd.DataFrame, streets: Streets, progress: Progress) -> Tracts:
    areas, was_invalid, rows = _loaded(frame, streets.plane, Step(progress, 0, 0.5))
    rows = rows[_touched([areas[row] for row in rows], streets, Step(progress, 0.5, 1))]
    _report(progress, was_invalid[rows].sum(), _REPAIRED)
    weight = np.zeros(len(frame))
    weight[rows] = _usable_weights(floats(frame["weight"])[rows], progress)

    centre = np.zeros((len(frame), 2))
    centre[rows] = [areas[row].centroid.coords[0] for row in rows]
    centre[rows] = np.column_stack([_steadied(values) for values in centre[rows].T])
    area_km2 = floats([area.area for area in areas]).round(5)
    rows = rows[np.lexsort((area_km2[rows], -weight[rows], centre[rows, 1], centre[rows, 0]))]
    copies = _copies([areas[row] for row in rows], centre[rows], weight[rows], progress)
    rows = np.delete(rows, copies)
    return Tracts([areas[row] for row in rows], weight[rows], centre[rows], area_km2[rows], rows)


def _report(progress: Progress, tract_count: Any, message: str) -> None:
    if tract_count:
        progress.warn(message.format(count(int(tract_count), "tract")))


def is_touched(inside: Overlay) -> Bools:
    """A route that only grazes a corner brings no street into the tract."""
    return np.asarray(inside.km.sum(axis=0)).ravel() >= _METRE_KM


def no_touch_error(areas: Sequence[Any], streets: Streets) -> InputError:
    return InputError(
        f"No route touches a tract: the nearest is about {_gap_km(areas, streets):,.1f} km from the "
        "routes. Check that both layers have the right CRS and cover the same place."
    )


def _touched(areas: Sequence[Any], streets: Streets, progress: Progress) -> Ints:
    inside = overlay_streets(streets, areas, progress)
    touched = np.flatnonzero(is_touched(inside))
    if not len(touched):
        raise no_touch_error(areas, streets)
    if inside.outside_km > _MUCH_OUTSIDE * inside.total_km:
        progress.warn(
            f"{inside.outside_km / inside.total_km:.0%} of the routes' length ({inside.outside_km:,.0f} km) "
            "lies outside the tracts and will not count towards fairness. Add tracts that cover it."
        )
    return touched


def _gap_km(areas: Sequence[Any], streets: Streets) -> float:
    """Between some thousand points of each layer, which is near enough for a message."""
    corners = np.concatenate([ring for area in areas for ring in rings_of(area)])
    on_routes = np.concatenate([streets.segments.start, streets.segments.end])
    (lon1, lat1), (lon2, lat2) = (
        streets.plane.to_degrees(*points[:: len(points) // 1500 + 1].T) for points in (corners, on_routes)
    )
    return float(great_circle_km(lon1[:, None], lat1[:, None], lon2, lat2).min())


def _usable_weights(weight: Floats, progress: Progress) -> Floats:
    known = np.where(np.isfinite(weight), weight, 0.0)
    if not (known > 0).any():
        raise InputError(
            "WEIGHT_FIELD is zero, negative or empty in every tract that the routes touch. "
            "Choose a field of counts, such as population."
        )
    _report(progress, np.sum(~np.isfinite(weight)), "The weight is empty in {} and counts as 0.")
    _report(progress, np.sum(known < 0), "The weight is negative (a no-data code?) in {} and counts as 0.")
    return floats(np.maximum(known, 0.0))


def _steadied(km: Floats) -> Floats:
    """To the metre, and alike where nearly alike: a reprojection's rounding must not break a grid's ties."""
    order = np.argsort(km)
    group = np.empty(len(km), dtype=np.int64)
    group[order] = np.cumsum(np.append(0, np.diff(km[order]) > _METRE_KM / 4))
    return floats((np.bincount(group, weights=km) / np.bincount(group)).round(3)[group])


def _copies(areas: Sequence[Any], centre: Floats, weight: Floats, progress: Progress) -> Ints:
    copies: set[int] = set()
    for first, second in sorted(cKDTree(centre).query_pairs(2 * _METRE_KM)):
        stop_if_cancelled(progress)
        if first in copies or second in copies:
            continue
        if areas[first].symmetric_difference(areas[second]).area < 0.01 * areas[first].area:
            copies.add(second if weight[second] <= weight[first] else first)
    _report(progress, len(copies), "Left out {} that repeat another's polygon; the largest weight counts.")
    return np.array(sorted(copies), dtype=np.int64)
