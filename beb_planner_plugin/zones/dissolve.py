"""Merging tracts into zones that have no seams and do not overlap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from shapely.geometry import MultiPolygon, Polygon
from shapely.ops import unary_union

from ..arrays import Ints, floats
from ..geo import Plane
from ..progress import Progress, stop_if_cancelled
from .neighbours import GAP_KM
from .shapes import in_degrees, parts
from .tracts import SLIVER_KM2, Tracts

_MITRE = 2
_BATCH = 64


def dissolve(tracts: Tracts, zone: Ints, plane: Plane, progress: Progress) -> list[Any]:
    """A MultiPolygon in degrees for each zone. Ground that two zones would share goes to the first."""
    merged = [
        _union([tracts.areas[row] for row in np.flatnonzero(zone == number)], progress)
        for number in range(zone.max() + 1)
    ]
    overlap_km2 = tracts.area_km2.sum() - _union(merged, progress).area
    if overlap_km2 > 0.001 * tracts.area_km2.sum() + SLIVER_KM2 * len(tracts):
        progress.warn(
            f"The tracts overlap by {overlap_km2:,.2f} square km. Each keeps its whole weight, and ground "
            "that two zones would share goes to one of them."
        )

    bounds = floats([area.bounds for area in merged])
    zones, with_gaps = list(merged), 0
    for number, area in enumerate(merged):
        progress.advance(number / len(merged))
        reaches = (bounds[:, :2] <= bounds[number, 2:] + GAP_KM) & (
            bounds[:, 2:] >= bounds[number, :2] - GAP_KM
        )
        near = [other for other in np.flatnonzero(reaches.all(axis=1)) if other != number]
        stop_if_cancelled(progress)
        filling = _gap_filling(area, [zones[other] for other in near])
        with_gaps += filling is not None
        mended = area if filling is None else area.union(filling)
        for other in near:
            stop_if_cancelled(progress)
            if other < number and mended.intersection(zones[other]).area > SLIVER_KM2:
                rest = mended.difference(zones[other])
                # A zone wholly on top of another must still be drawn.
                mended = rest if rest.area > SLIVER_KM2 else mended
        zones[number] = mended
    if with_gaps:
        progress.info(f"Closed gaps of up to {GAP_KM * 1000:.0f} m between the tracts of a zone.")
    return [_finished(area, plane, progress) for area in zones]


def _union(areas: Sequence[Any], progress: Progress) -> Any:
    """In batches, since one long call could not be cancelled."""
    stop_if_cancelled(progress)
    if len(areas) <= _BATCH:
        return unary_union(areas)
    return _union(
        [_union(areas[at : at + _BATCH], progress) for at in range(0, len(areas), _BATCH)], progress
    )


def _gap_filling(area: Any, other_zones: Sequence[Any]) -> Any:
    """What closes the narrow gaps that cut an area up or pierce it. None if it has none."""
    if _ring_count(area) == 1:
        return None
    closed = area.buffer(GAP_KM / 2, join_style=_MITRE).buffer(-GAP_KM / 2, join_style=_MITRE)
    if closed.is_empty or _ring_count(closed) >= _ring_count(area):
        return None
    for other in other_zones:
        closed = closed.difference(other)
    return closed


def _ring_count(area: Any) -> int:
    return sum(1 + len(polygon.interiors) for polygon in parts(area, "Polygon"))


def _finished(area_km: Any, plane: Plane, progress: Progress) -> Any:
    """In degrees and without slivers. They go last, since the change of units can make new ones."""
    stop_if_cancelled(progress)
    area = in_degrees(area_km, plane)
    sliver = SLIVER_KM2 * area.area / area_km.area
    largest, *others = sorted(parts(area, "Polygon"), key=lambda polygon: -polygon.area)
    kept = [largest, *(polygon for polygon in others if polygon.area >= sliver)]
    return MultiPolygon(
        [
            Polygon(each.exterior, [hole for hole in each.interiors if Polygon(hole).area >= sliver])
            for each in kept
        ]
    )
